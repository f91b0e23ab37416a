"""Enclosed replay: follow a run on a grid, and bound the distance to the true run apart.

A move `x' = Ax + Bu + c` takes the error `d` to `Ad + r`, where the rounding `r` is below one unit of the grid.
Bounding that by `‖A‖` at each move would lose the decay of a loop that rotates. So the error is carried over whole
blocks of 1, 2, 4, ... moves, by the norms of their products.
"""

from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from .arithmetic import Form, common_divisor, divide, divided, lowest_terms, scaled, times
from .linear import CONSTANT, IntegerRow, all_hold
from .meter import within
from .model import IntegerTransition
from .packed import PackedMatrix, divide_up, shift
from .reading import fields, natural, number
from .refusals import Malformed, require
from .rounded import RoundedMatrix


@dataclass(frozen=True, eq=False)
class Block:
    """`2^depth` moves in a row. They multiply the error by `product`, and their roundings add at most `drift`."""

    depth: int
    product: RoundedMatrix
    drift: int

    def carried(self, error: int) -> int:
        """A bound on the error after the block, from one before it."""
        product = self.product
        return self.drift - shift(-times(product.norm + product.e, error), -product.precision)

    def then(self, second: "Block") -> "Block":
        product = second.product.after(self.product)
        product.P.kept()
        return Block(self.depth + 1, product, second.carried(self.drift))


class EnclosedReplay:
    """The true state is within `error` units of `point` in each of the `inexact` states, and equal in the others."""

    def __init__(self, evidence: Any, start: Form, *further_keys: str) -> None:
        keys = ("precision", "depth", "denominator", *further_keys)
        precision, depth, given, *_ = fields(evidence, "the enclosure", *keys)
        self.precision, self.depth = natural(precision, "precision"), natural(depth, "depth")
        within("digits", self.precision // 3)
        denominator, below = lowest_terms(*number(given))
        if denominator <= 0 or below != 1:
            raise Malformed("the enclosure's denominator must be a positive whole number")
        self.unit = shift(denominator, self.precision)
        self.point, self.error, self.moves = self._on_grid(start), 0, 0
        self.inexact: Set[int] = set()
        self.halves: list[tuple[Block, int]] = []  # blocks that wait for their second half, and errors before
        self._prepared, self._joined = cache(self._prepare), cache(Block.then)

    def _on_grid(self, values: Form) -> Form:
        values = divided(values, common_divisor(values[CONSTANT], values.values()))
        factor, remainder = divide(self.unit, values[CONSTANT])
        require(not remainder, "grid", "the first state or an input is not on the enclosure's grid")
        return scaled(values, factor)

    def _prepare(self, move: IntegerTransition) -> tuple[PackedMatrix, Block]:
        rows = ((i, move.linear.rows.get(i, {i: move.scale})) for i in move.states)
        linear = RoundedMatrix.of(rows, move.scale, self.precision)
        linear.P.kept()
        linear = replace(linear, e=linear.e + divide_up(shift(move.error, self.precision), move.scale))
        return PackedMatrix(move.update.rows.items()), Block(0, linear, 1 + bool(move.rounded))

    def with_inputs(self, inputs: Form) -> Form:
        return self._on_grid(inputs) | self.point

    def _worst_corner(self, row: IntegerRow, values: Form) -> Form:
        corner = {variable: values[variable] for variable in row.form}
        for state in self.inexact & corner.keys():
            corner[state] += self.error if row.form[state] < 0 else -self.error
        return corner

    def holds(self, rows: list[IntegerRow], values: Form) -> bool:
        """Whether the rows hold at each point that the true one may be."""
        return all(all_hold([row], self._worst_corner(row, values)) for row in rows)

    def advance(self, move: IntegerTransition, inputs: Form) -> None:
        update, block = self._prepared(move)
        sums = update.apply(values := self.with_inputs(inputs))
        is_fine = not move.rounded or times(move.error, max(map(abs, values.values()))) <= move.scale
        require(is_fine, "precision", f"the exponential of {move.name} is too coarse")
        exact = {i for i in update.rows_without(self.inexact) if not divide(sums[i], move.scale)[1]}
        self.point = self.point | divided(sums, move.scale)
        self.inexact, self.moves = ((self.inexact | sums.keys()) - exact) | move.rounded, self.moves + 1

        before = self.error
        while self.halves and self.halves[-1][0].depth == block.depth:
            first, before = self.halves.pop()
            block = self._joined(first, block)
        if block.depth < self.depth:
            self.halves.append((block, before))
        self.error = block.carried(before)
