"""A matrix as it was given, before it is known to fit the model."""

from dataclasses import dataclass
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Terms

_ENTRIES_PER_MEGABYTE = 1_000


def require_room(entries: int, place: str, limits: Limits) -> None:
    """Refuse more exact coefficients than the memory limit has room for."""
    limits.require("memory", entries // _ENTRIES_PER_MEGABYTE, place)


@dataclass(frozen=True)
class Sparse:
    """`entries` holds the non-zero values by row and column. A flat list is one row."""

    height: int
    width: int
    entries: dict[tuple[int, int], Fraction]

    def transposed(self) -> "Sparse":
        return Sparse(self.width, self.height, {(j, i): value for (i, j), value in self.entries.items()})

    def fitted(self, height: int, width: int, place: str, meaning: str) -> "Sparse":
        """The matrix in the given shape. Only a vector may be turned, since only then is nothing in doubt."""
        if (self.height, self.width) == (height, width) or not (self.height * self.width or height * width):
            return Sparse(height, width, self.entries)
        is_turned = (self.width, self.height) == (height, width)
        if is_turned and 1 in (height, width):
            return self.transposed()
        shapes = f"is {self.height} by {self.width}, but must be {height} by {width}"
        raise InputError(f"{place}: {shapes} ({meaning}){'; is it transposed?' if is_turned else ''}")

    def rows(self) -> list[Terms]:
        rows: list[list[tuple[int, Fraction]]] = [[] for _ in range(self.height)]
        for row, column in sorted(self.entries):
            rows[row].append((column, self.entries[row, column]))
        return [tuple(row) for row in rows]
