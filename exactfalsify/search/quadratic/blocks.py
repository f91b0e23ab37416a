"""The S-procedure along one edge, as the pieces of a linear matrix inequality in the edge's unknowns."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Factor, InputSlack
from exactfalsify.proof.trees import root_row
from exactfalsify.search.quadratic.frame import power_of_two
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.semidefinite import Pencil, triangle
from exactfalsify.search.tuning import FACING, LP_CLEAR, MOST_PAIRED, TINY

Product = tuple[Factor, Factor, Fraction]


@cache
def monomials(size: int) -> Array:
    """A basis of the symmetric matrices, with entries 0 and 1."""
    rows, columns, _ = triangle(size)
    basis, each = np.zeros((len(rows), size, size)), np.arange(len(rows))
    basis[each, rows, columns] = basis[each, columns, rows] = 1
    return basis


@cache
def at_start(own: int) -> Pencil:
    """A form in 1 and the first state's coordinates, which are an edge's first unknowns."""
    return Pencil.of(monomials(own))


class Block:
    """The factors are 1, the slacks of the rows, and two slacks for each input; each is scaled to about 1.

    `pairs` lists the products of two factors that get a multiplier. The row at the position `apart` is in none.
    """

    def __init__(self, passage: Passage, apart: int | None = None) -> None:
        self.passage, self.edge, self.size = passage, passage.edge, passage.size
        unknowns, rows = np.eye(self.size), len(passage.slacks)
        self._norms = power_of_two(np.linalg.norm(passage.slacks, axis=1))
        inputs = unknowns[self.size - len(passage.inputs) :]
        ends = [unknowns[0] + sign * u for u in inputs for sign in (1, -1)]
        self.factors = np.vstack([unknowns[0], passage.slacks / self._norms[:, None], *ends])
        self.pairs = [(0, row) for row in range(1, 1 + rows)] + self._pairs_of_rows(rows)
        if apart is not None:
            self.pairs = [pair for pair in self.pairs if 1 + passage.positions.index(apart) not in pair]
        self.pairs += [(low, low + 1) for low in range(1 + rows, len(self.factors), 2)]

    def _pairs_of_rows(self, rows: int) -> list[tuple[int, int]]:
        """Two fences, or two of many initial rows, are paired only if they face each other."""
        slopes = self.factors[:, 1:] / (np.linalg.norm(self.factors[:, 1:], axis=1, keepdims=True) + TINY)
        cosines, is_start = slopes @ slopes.T, self.edge.source is None
        is_side = [False] + [rows > MOST_PAIRED and (is_start or at < 0) for at in self.passage.positions]
        pairs = combinations(range(1, 1 + rows), 2)
        return [
            (i, j)
            for i, j in pairs
            if cosines[i, j] < (FACING if is_side[i] and is_side[j] else 1 - LP_CLEAR)
        ]

    @cached_property
    def at_end(self) -> Pencil:
        """A form in 1 and the last state's coordinates."""
        return Pencil.of(self.passage.end.T @ monomials(len(self.passage.end)) @ self.passage.end)

    @cached_property
    def products(self) -> Pencil:
        left, right = np.array(self.pairs, dtype=np.intp).reshape(-1, 2).T
        return Pencil.of(self.factors[left][:, :, None] * self.factors[right][:, None, :])

    @cached_property
    def decisive(self) -> list[int]:
        """The indices, among the passage's rows, of those that make its end unsafe."""
        positions = self.passage.positions
        rows = [i for i, at in enumerate(positions) if at >= self.edge.decisive]
        return rows or [i for i, at in enumerate(positions) if at >= 0]

    def _factor(self, model: Model, index: int, first: int) -> tuple[Factor, Fraction]:
        """A factor as a certificate names it, and by how much its slack exceeds the scaled one."""
        rows = len(self.passage.positions)
        if not index:
            return None, Fraction(1)
        if index <= rows:
            at = self.passage.positions[index - 1]
            return root_row(at) if at < 0 else first + at, Fraction(self._norms[index - 1])
        which, is_upper = divmod(index - 1 - rows, 2)
        u = self.passage.inputs[which]
        return InputSlack(u.place, u.variable, bool(is_upper)), model.inputs[
            u.variable - len(model.states)
        ].radius

    def written(self, model: Model, weights: Sequence[float], first: int) -> list[Product]:
        """The products with these multipliers. A certificate gives the row at position 0 the number `first`."""
        found = []
        for pair, weight in zip(self.pairs, weights, strict=True):
            if weight > 0:
                (left, a), (right, b) = (self._factor(model, index, first) for index in pair)
                found.append((left, right, Fraction(weight) / (a * b)))
        return found
