"""A matrix as it was given, before it is known to fit the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Terms
from exactfalsify.model.messages import quoted


def require_shape(shape: Sequence[int], place: str, limits: Limits, is_dense: bool = True) -> None:
    """Refuse a shape before any memory is spent on it."""
    if len(shape) > 2:
        raise InputError(f"{place}: has {len(shape)} dimensions, but a matrix has two")
    limits.require("dimension", max(shape, default=0), place)
    if is_dense:
        limits.require("bytes", 8 * math.prod(shape), place)


@dataclass(frozen=True)
class Sparse:
    """`entries` holds the non-zero values by row and column. A flat list is one row.

    A table of text may name its rows and columns. If its shape is wrong, `hint` may tell why; `doubt` says
    that its first row may be a header, which only a known height can settle.
    """

    height: int
    width: int
    entries: dict[tuple[int, int], Fraction]
    row_names: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()
    hint: str = ""
    doubt: str = ""

    def transposed(self) -> "Sparse":
        entries = {(j, i): value for (i, j), value in self.entries.items()}
        return Sparse(self.width, self.height, entries, self.column_names, self.row_names)

    def require_order(self, rows: Sequence[str], columns: Sequence[str], place: str) -> None:
        """Refuse labels that put one of the model's names in another position than the model does."""
        for kind, labels, names in (("row", self.row_names, rows), ("column", self.column_names, columns)):
            known = set(names) if labels and len(labels) == len(names) else set()
            for position, (label, name) in enumerate(zip(labels, names, strict=False), 1):
                if label != name and label in known:
                    cause = f"{kind} {position} is labelled {quoted(label)}, but stands for {quoted(name)}"
                    raise InputError(f"{place}: {cause}; put the matrix and the model in the same order")

    def fitted(self, height: int, width: int, place: str, meaning: str) -> "Sparse":
        """The matrix in the given shape. Only a vector may be turned, since only then is nothing in doubt."""
        if (self.height, self.width) == (height, width) or not (self.height * self.width or height * width):
            return replace(self, height=height, width=width)
        is_turned = (self.width, self.height) == (height, width)
        if is_turned and 1 in (height, width):
            return self.transposed()
        shapes = f"is {self.height} by {self.width}, but must be {height} by {width}"
        hint = "is it transposed?" if is_turned else self.hint if self.width == 2 * width else self.doubt
        raise InputError(f"{place}: {shapes} ({meaning}){hint and '; '}{hint}")

    def rows(self) -> list[Terms]:
        rows: list[list[tuple[int, Fraction]]] = [[] for _ in range(self.height)]
        for row, column in sorted(self.entries):
            rows[row].append((column, self.entries[row, column]))
        return [tuple(row) for row in rows]
