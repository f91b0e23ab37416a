"""Paths, and the rows that are in scope on them.

A cut can name no other rows, so that a row assumed for one obligation cannot leak into another.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from .arithmetic import SparseMatrix
from .linear import IntegerRow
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
