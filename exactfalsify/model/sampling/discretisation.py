"""Sampling a flow `ẋ = Ax + Bu + c` whose inputs are held over each tick `h`.

The step is the upper part of `exp(hM)`, where `M = [A B c; 0 0 0]`. A row whose series ends stays exact.
Every other coefficient is the correctly rounded decimal, so it depends on the model alone and not on the
machine, the libraries' versions or the way in which it was enclosed.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine, Terms, terms_of
from exactfalsify.model.expressions.numbers import require_short
from exactfalsify.model.sampling.block import RADIUS, Block, Progress
from exactfalsify.model.sampling.exponential import enclose

DIGITS = 15

_CONSTANT = -1
_LEAST_PLACES = 18
_GUARD_DIGITS = (9, 30, 90)
_LONGEST_EXACT_SERIES = 16
_PRIME = 2**61 - 1

Row = dict[int, Fraction]


def sample(
    flow: Sequence[Affine], tick: Fraction, place: str, limits: Limits, progress: Progress
) -> tuple[tuple[Affine, ...], Fraction]:
    """The update over one tick, and a bound on the distance of each coefficient from the exact one."""
    matrix = {
        state: tuple((j, tick * value) for j, value in (*row.terms, (_CONSTANT, row.constant)) if value)
        for state, row in enumerate(flow)
        if row.terms or row.constant
    }
    rows = {state: {state: ONE} for state in range(len(flow)) if state not in matrix}
    for state in _nilpotent_candidates(matrix):
        progress(f"exact row {state + 1} of {len(flow)}")
        if (exact := _exact_row(matrix, state, place, limits)) is not None:
            rows[state] = exact
    rounding = ZERO
    for states in _coupled(matrix):
        if not all(state in rows for state in states):
            rounded, error = _rounded_rows(matrix, states, place, limits, progress)
            rows.update({state: row for state, row in zip(states, rounded, strict=True) if state not in rows})
            rounding = max(rounding, error)
    constants = [rows[state].pop(_CONSTANT, ZERO) for state in range(len(flow))]
    return tuple(Affine(terms_of(rows[state]), c) for state, c in enumerate(constants)), rounding


def _nilpotent_candidates(matrix: dict[int, Terms]) -> list[int]:
    """The rows in which a high power of the matrix sends a random vector to zero, modulo a prime."""
    inverse = cache(lambda denominator: pow(denominator, _PRIME - 2, _PRIME))
    residues = {i: [(j, v.numerator * inverse(v.denominator) % _PRIME) for j, v in matrix[i]] for i in matrix}
    generator = random.Random(0)
    vector: dict[int, int] = defaultdict(lambda: generator.getrandbits(60))
    for _ in range(_LONGEST_EXACT_SERIES):
        image = {i: sum(value * vector[j] for j, value in row) % _PRIME for i, row in residues.items()}
        vector = defaultdict(int, image)
    return [state for state in matrix if not vector[state]]


def _exact_row(matrix: dict[int, Terms], state: int, place: str, limits: Limits) -> Row | None:
    """One row of the exponential, if its series ends."""
    term, total = {state: ONE}, {state: ONE}
    for order in range(1, _LONGEST_EXACT_SERIES + 1):
        product: Row = defaultdict(Fraction)
        for k, factor in term.items():
            for j, value in matrix.get(k, ()):
                product[j] += factor * value
        term = {j: require_short(value / order, place, limits) for j, value in product.items() if value}
        if not term:
            return total
        for j, value in term.items():
            total[j] = total.get(j, ZERO) + value
    return None


def _coupled(matrix: dict[int, Terms]) -> Iterator[list[int]]:
    """The groups of states that affect each other. Like an input, a state that never moves joins none."""
    neighbours: dict[int, list[int]] = {state: [] for state in matrix}
    for state, row in matrix.items():
        for other, _ in row:
            if other in matrix:
                neighbours[state].append(other)
                neighbours[other].append(state)
    seen: set[int] = set()
    for first in matrix:
        if first not in seen:
            group = [first]
            seen.add(first)
            for state in group:
                fresh = set(neighbours[state]) - seen
                seen |= fresh
                group += fresh
            yield sorted(group)


def _rounded_rows(
    matrix: dict[int, Terms], states: list[int], place: str, limits: Limits, progress: Progress
) -> tuple[list[Row], Fraction]:
    """The rows of a group of states, and one unit in the last place of their largest coefficient."""
    columns = states + sorted({j for state in states for j, _ in matrix[state] if j not in matrix})
    position = {variable: number for number, variable in enumerate(columns)}
    block = Block(tuple(tuple((position[j], v) for j, v in matrix[state]) for state in states), len(columns))
    places = _places(block, place, limits)
    for guard in _GUARD_DIGITS:
        enclosure = enclose(block, places + guard, place, limits, progress)
        progress("rounding")
        upper = [{j: _nearest(value + RADIUS, guard) for j, value in row.items()} for row in enclosure]
        pairs = zip(enclosure, upper, strict=True)
        if all(_nearest(value - RADIUS, guard) == high[j] for row, high in pairs for j, value in row.items()):
            break
    # What is still undecided lies half way between two decimals, and goes to the upper one.
    scale = 10 ** (places + guard)
    largest = max((abs(value) for row in upper for value in row.values()), default=0)
    rows = [{columns[j]: Fraction(value, scale) for j, value in row.items() if value} for row in upper]
    return rows, Fraction(_unit(largest, guard), scale)


def _places(block: Block, place: str, limits: Limits) -> int:
    """The decimal places kept. They follow the spread of the block, so that odd units lose nothing."""
    sizes = [ONE, *(abs(value) for row in block.rows for _, value in row)]
    spread = _length(math.floor(max(sizes) / min(sizes))) - 1
    limits.require("exponent", spread, f"{place}: the ratio of the flow's coefficients")
    return _LEAST_PLACES + spread


def _length(number: int) -> int:
    """The count of decimal digits, without `str`, which refuses long numbers."""
    length = number.bit_length() * 30102 // 100000
    while number >= 10**length:
        length += 1
    return length


def _unit(value: int, guard: int) -> int:
    """The last place kept in `value`, whose lowest `guard` digits are never kept."""
    return int(10 ** max(guard, _length(abs(value)) - DIGITS))


def _nearest(value: int, guard: int) -> int:
    if abs(value) <= 2 * RADIUS:
        return 0
    unit = _unit(value, guard)
    return (value + unit // 2) // unit * unit
