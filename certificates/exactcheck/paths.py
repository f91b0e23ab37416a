"""Paths, the rows that are in scope on them, and sums that are pulled back along them.

A cut can name no other rows, so that a row assumed for one obligation cannot leak into another.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from .arithmetic import Form, SparseMatrix, bits, times
from .linear import CONSTANT, IntegerBox, IntegerRow
from .meter import charge
from .model import IntegerTransition


class SymbolicPath(NamedTuple):
    """The runs that make `moves` and satisfy `rows`. `rows[i]` holds after `places[i]` of the moves."""

    moves: tuple[IntegerTransition, ...] = ()
    rows: tuple[IntegerRow, ...] = ()
    places: tuple[int, ...] = ()

    def assuming(self, rows: list[IntegerRow], at_start: bool = False) -> "SymbolicPath":
        """The runs whose last state, or whose first, satisfies these rows too."""
        charge(30 + (len(rows) + len(self.rows) + len(self.moves)) // 4)
        place = 0 if at_start else len(self.moves)
        return SymbolicPath(self.moves, (*self.rows, *rows), self.places + (place,) * len(rows))

    def then(self, transition: IntegerTransition, invariant: list[IntegerRow]) -> "SymbolicPath":
        """The runs that go on by this transition, into a state that satisfies the invariant."""
        enabled = self.assuming(transition.rows)
        return SymbolicPath((*self.moves, transition), enabled.rows, enabled.places).assuming(invariant)

    def maps_back(self, place: int, earlier: int) -> Iterator[tuple[SparseMatrix, int]]:
        """The updates between two places, last first, with their scales. Equal moves may come as one."""
        charge(10 + place - earlier)
        for move, same in groupby(reversed(self.moves[earlier:place])):
            left = len(list(same))
            while left:
                charge(5)
                count = min(left, move.longest_leap)
                yield move.repeated(count)
                left -= count

    @property
    def size(self) -> int:
        """About how many bytes it takes, with the node that it belongs to."""
        return 500 + 32 * (len(self.moves) + len(self.rows))


class AffineSum:
    """The affine function `(form + maxima / inputs.scale) / scale`, changed in place.

    `maxima` is what has replaced the inputs' terms. Kept apart, it spares the other numbers the inputs' scale.
    """

    def __init__(self, form: Form, inputs: IntegerBox) -> None:
        self.form, self.inputs = dict(form), inputs
        self.maxima, self.scale = 0, 1
        self.bits = bits(form.values()) + 1  # no less than those of `scale` or any coefficient, carries aside

    def add(self, weight: int, row: IntegerRow) -> None:
        """Add `weight · row.form`."""
        form, weight = self.form, times(weight, self.scale)
        self.bits = max(self.bits, weight.bit_length() + row.bits)
        count = len(row.form)
        charge(10 + count * (1 + self.bits // 1024), count, weight.bit_length(), row.bits, len(form) + count)
        for variable, coefficient in row.form.items():
            form[variable] = form.get(variable, 0) + weight * coefficient

    def maximise_over_inputs(self) -> None:
        """Replace each input's term by its maximum."""
        form, inputs = self.form, self.inputs
        if not inputs.low:
            return
        count = min(len(form), len(inputs.low))
        charge(5 + 2 * count, count, self.bits, inputs.bits)
        for variable in inputs.low.keys() & form.keys():
            coefficient = form.pop(variable)
            self.maxima += coefficient * (inputs.high if coefficient > 0 else inputs.low)[variable]

    def substitute(self, update: SparseMatrix, scale: int) -> None:
        """Replace each variable that has a row in `update` by that row over `scale`."""
        rows = update.pairs
        longest = max(update.bits, scale.bit_length())
        count, size = update.entries + len(self.form), self.bits + self.inputs.bits
        charge(15 + 2 * len(self.form), count + 2, size, longest, len(update.columns) + len(self.form))
        result: Form = {}
        for variable, weight in self.form.items():
            for other, coefficient in rows.get(variable, ((variable, scale),)):
                if other in result:
                    result[other] += weight * coefficient
                else:
                    result[other] = weight * coefficient
        self.bits += longest + len(self.form).bit_length()
        self.form, self.maxima, self.scale = result, self.maxima * scale, self.scale * scale

    def as_ratio(self) -> tuple[Form, int]:
        """The function as one form and its denominator."""
        unit = self.inputs.scale
        charge(50 + len(self.form), len(self.form) + 1, self.bits, self.inputs.bits, len(self.form))
        form = {variable: coefficient * unit for variable, coefficient in self.form.items()}
        form[CONSTANT] = form.get(CONSTANT, 0) + self.maxima
        return form, self.scale * unit
