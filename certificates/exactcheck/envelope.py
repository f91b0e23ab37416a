"""A crude bound on the states of `x' = Ax + Bu + c`, by repeated squaring in rounded integers.

Numbers here are multiples of 2^-precision. It bounds the rounding errors and the tail of a chain.
"""

from .linear import Form, add_multiple
from .reading import bits
from .refusals import Meter, require

Matrix = dict[int, Form]


def divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def _norm(matrix: Matrix) -> int:
    return max((sum(map(abs, row.values())) for row in matrix.values()), default=0)


def _square(power: Matrix, error: int, precision: int, meter: Meter) -> tuple[Matrix, int]:
    """If the true power is within `error` of `power` in the infinity norm, the same holds of the results."""
    norm, squared, entries = _norm(power), {}, 0
    meter.within("digits", norm.bit_length() // 3)
    for state, row in power.items():
        meter.spend(2 * sum(len(power[via]) + 1 for via in row), norm.bit_length(), norm.bit_length())
        total: Form = {}
        for via, coefficient in row.items():
            add_multiple(total, coefficient, power[via])
        squared[state] = {j: value >> precision for j, value in total.items() if abs(value) >> precision}
        entries += len(total)
        meter.room(2 * entries, 2 * norm.bit_length())
    meter.within("digits", error.bit_length() // 3)
    return squared, divide_up(error * (2 * norm + error), 1 << precision) + len(power)


def _advance(power: Matrix, error: int, box: Form, drive: Form, precision: int, meter: Meter) -> Form:
    """An upper bound on `|P| box + drive`, for each matrix P within `error` of `power`."""
    longest = max(bits(row.values()) for row in [{0: error}, *power.values()])
    meter.spend(60 + 3 * sum(len(row) + 10 for row in power.values()), bits(box.values()), longest)
    meter.room(4 * len(box), bits(box.values()) + longest)
    spill = error * max(box.values(), default=0)
    products = {i: sum(abs(value) * box[j] for j, value in row.items()) for i, row in power.items()}
    return {i: divide_up(product + spill, 1 << precision) + drive[i] for i, product in products.items()}


def _larger(first: Form, second: Form) -> Form:
    return {state: max(value, second[state]) for state, value in first.items()}


def envelope(
    power: Matrix,
    start: Form,
    drive: Form,
    guess: Form,
    squarings: int,
    last: int | None,
    precision: int,
    meter: Meter,
) -> Form:
    """A bound on `|x|` at all times up to `last`, from `|x_0| <= start` and `|Bu + c| <= drive`.

    `power` is A with each entry rounded down. After k squarings it stands for the power 2^k; `box` bounds
    the first 2^k states, and `drive` what 2^k steps add to the power's image.
    """
    box, error = start, len(power)
    meter.spend(100 * squarings)
    for _ in range(squarings):
        box = _larger(box, _advance(power, error, box, drive, precision, meter))
        drive = _advance(power, error, drive, drive, precision, meter)
        power, error = _square(power, error, precision, meter)
    box = _larger(box, guess)
    for _ in range(1 if last is None else last >> squarings):
        grown = _larger(box, _advance(power, error, box, drive, precision, meter))
        if grown == box:
            return box
        box = grown
    require(last is not None, "envelope", "the box is not mapped into itself")
    return box
