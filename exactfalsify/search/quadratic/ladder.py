"""A ladder of quadratic rows `V_0, ..., V_K >= 0` in each place, as one semidefinite program.

Each rung is kept by the one above, `V_j(next) >= (1 − λ_j)·V_j + λ_j·V_(j+1)`, and the last by itself,
`V_K(next) >= τ·V_K + W`, where W is conserved. Only `V_0` is compared with an unsafe set. With `λ = 1`, the row
`V_j >= 0` says that the state is safe j steps later; with a smaller λ a rung stands for about `1/λ` steps.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.proof.kinds import BySquares, QuadraticRow
from exactfalsify.search.quadratic.blocks import Block, Product, at_start, monomials
from exactfalsify.search.quadratic.frame import exactly, on_grid, power_of_two
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.quadratic.places import Edge
from exactfalsify.search.quadratic.setting import Setting
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.shared.semidefinite import Pencil, Semidefinite, Term
from exactfalsify.search.tuning import (
    CAREFUL_SHARE,
    LADDER_ROOM,
    PRODUCT_ROUNDING,
    QUADRATIC_ROW_COST,
    ROOM_FOR_SOLVER,
    ROOM_KEPT,
    ROUNDING_UNITS,
    SHARE_BITS,
)

Premises = tuple[tuple[int, float], ...]
"""Pairs of a rung at an edge's source and its multiplier. W counts as the rung after the last."""


@dataclass(frozen=True)
class Shape:
    """`1 − τ` is `rate`, and `1/λ` grows from an eighth of `stride`, or from 1, to `stride`.

    The `room` for rounding is shared among the inequalities along a run, and costs about that much of the margin.
    """

    rungs: int
    rate: float
    stride: int = 1
    room: float = LADDER_ROOM

    @property
    def shares(self) -> list[float]:
        strides = np.geomspace(max(1, self.stride / 8), self.stride, self.rungs)
        return [float(share) for share in shortened(1 / strides, SHARE_BITS)]


@dataclass(frozen=True)
class _Claim:
    """One inequality. The multipliers of its block's products are the variables from `first` on."""

    block: Block
    first: int
    premises: Premises = ()
    given: tuple[tuple[int, float], ...] = ()
    """The positions of rows whose multipliers are fixed, with these."""


class Ladder:
    """`blocks` has the edges that land, and `hazards` those into the unsafe set.

    If the ladder is `measuring`, each hazard's last row has the same multiplier. The program then does not depend on
    how far off that row is, so one solution serves every limit.
    """

    def __init__(
        self,
        setting: Setting,
        blocks: Sequence[Block],
        hazards: Sequence[Passage],
        shape: Shape,
        measuring: bool,
    ) -> None:
        self.setting, self.shape, self.program = setting, shape, Semidefinite(setting.task.spend)
        self._room = shape.room / ((shape.rungs + 3) * setting.cycles.period + len(setting.cycles.single))
        self._shares, self._rate = shape.shares, float(shortened(np.array(shape.rate), SHARE_BITS))
        self._least_share = min([self._rate, *self._shares])
        self._heights = [
            1 if p in setting.cycles.single else shape.rungs + 1 for p in range(len(setting.graph.places))
        ]
        self._width = len(monomials(setting.own))
        self._forms = [self.program.new(height * self._width) for height in self._heights]
        self._conserved = self.program.new(setting.conserved.free)
        self.program.new(len(setting.conserved.forms) - setting.conserved.free, signed=True)
        self._margin, self._level = self.program.new(1), 0.0
        self._landings = {block.edge: self._landing(block) for block in blocks}
        self._hazards = self._measured(hazards) if measuring else {h.edge: self._excluded(h) for h in hazards}
        self._point: Array | None = None

    def _require(self, block: Block, terms: list[Term], scale: float = 1, constant: Array | float = 0) -> int:
        first = self.program.new(len(block.pairs), signed=True)
        scaled = [
            (pencil, at, factor * scale) for pencil, at, factor in (*terms, (block.products, first, -1))
        ]
        self.program.require(constant - self._room * np.eye(block.size), scaled)
        return first

    def _premises(self, edge: Edge, rung: int) -> tuple[Premises, float]:
        """And the share by which they move on. The inequality is divided by it, as all its terms are that small."""
        if edge.source is None or edge.source in self.setting.cycles.single:
            return () if edge.source is None else ((0, 1),), 1
        if rung == self.shape.rungs:
            conserved = ((rung + 1, 1),) if self.setting.conserved.forms else ()
            return ((rung, 1 - self._rate), *conserved), min(1, self._rate * self.setting.cycles.period)
        share = self._shares[rung]
        if edge.target not in self.setting.cycles.climbing:
            return ((rung, 1),), share
        return ((rung + 1, 1),) if share == 1 else ((rung, 1 - share), (rung + 1, share)), share

    def _before(self, place: int, rung: int, weight: float) -> Term:
        if rung == self._heights[place]:  # the variables are those of W divided by the rate
            return self.setting.conserved.pencil, self._conserved, -self._rate
        return at_start(self.setting.own), self._forms[place] + rung * self._width, -weight

    def _landing(self, block: Block) -> list[_Claim]:
        edge, claims, conserved = block.edge, [], self.setting.conserved
        for rung in range(self._heights[target := edge.target or 0]):
            premises, share = self._premises(edge, rung)
            terms = [self._before(edge.source or 0, *premise) for premise in premises]
            terms.append((block.at_end, self._forms[target] + rung * self._width, 1))
            claims.append(_Claim(block, self._require(block, terms, 1 / share), premises))
        if conserved.forms and edge.source is None:
            forms = Pencil.of(block.passage.end.T @ conserved.floats @ block.passage.end)
            claims.append(_Claim(block, self._require(block, [(forms, self._conserved, 1)])))
        return claims

    def _clear(self, block: Block, constant: Array | float = 0) -> int:
        terms = [self._before(block.edge.source or 0, 0, 1), (at_start(1), self._margin, -1)]
        return self._require(block, terms, constant=constant)

    def _measured(self, hazards: Sequence[Passage]) -> dict[Edge, _Claim]:
        slacks = [hazard.slacks[-1] for hazard in hazards]
        weight = float(1 / power_of_two(np.max([np.linalg.norm(slack[1:]) for slack in slacks])))
        self._level, claims = max(float(slack[0]) for slack in slacks) * weight, {}
        for hazard, slack in zip(hazards, slacks, strict=True):
            block, constant = Block(hazard, hazard.positions[-1]), np.zeros((hazard.size, hazard.size))
            constant[0] = -weight * slack
            constant[0, 0] += self._level
            given = ((hazard.positions[-1], weight),)
            claims[hazard.edge] = _Claim(block, self._clear(block, constant), ((0, 1),), given)
        self.program.require(np.ones((1, 1)), [(at_start(1), self._margin, -1)])
        return claims

    def _excluded(self, hazard: Passage) -> _Claim:
        """The multipliers of the decisive rows are kept from 0, or a ladder of zeros would be the best."""
        block = Block(hazard)
        first, slopes = self._clear(block), np.linalg.norm(block.factors[1:, 1:], axis=1)
        if rows := [row for row in block.decisive if slopes[row]]:
            self.program.require(-np.ones((1, 1)), [(at_start(1), first + row, slopes[row]) for row in rows])
        self.program.require(np.ones((1, 1)), [(at_start(1), self._margin, -1)])
        return _Claim(block, first, ((0, 1),))

    def solve(self, known: dict[bytes, Array | None], careful: bool = False) -> float:
        """The margin by which the unsafe set is missed, in floats; `-inf` if there is no such ladder."""
        key = self.program.digest() + bytes([careful])
        if key not in known:
            tolerance = self._room * (CAREFUL_SHARE * self._least_share if careful else ROOM_FOR_SOLVER)
            known[key] = self.program.maximise(self._margin, tolerance, careful)
        self._point = known[key]
        return -np.inf if self._point is None else float(self._point[self._margin]) - self._level

    def settle(self) -> bool:
        """Round a solution with a margin as coarsely as its room allows; False if floats cannot tell that it holds."""
        if self._point is None:
            return False
        doubt = PRODUCT_ROUNDING * np.abs(self._point).max() / self._least_share
        for unit in ROUNDING_UNITS:
            point = on_grid(self._point, power_of_two(np.array(unit * self._room * self._least_share)))
            point[self._margin] = self._level
            if self.program.least_eigenvalue(point) > doubt - (1 - ROOM_KEPT) * self._room:
                self._point = point
                return True
        return False

    def _values(self, first: int, count: int) -> Array:
        assert self._point is not None
        return self._point[first : first + count]

    def count(self, place: int) -> int:
        """How many quadratic rows it gives a place."""
        return self._heights[place] + bool(self.setting.conserved.forms)

    def rows(self, place: int) -> list[QuadraticRow]:
        frame, conserved, height = self.setting.frame, self.setting.conserved, self._heights[place]
        self.setting.task.spend(height * QUADRATIC_ROW_COST(entries=len(frame.exact[0]) ** 2))
        values = self._values(self._forms[place], height * self._width).reshape(height, -1)
        forms = [exactly(form) for form in np.tensordot(values, monomials(self.setting.own), 1)]
        if conserved.forms:
            forms.append(conserved.combined(self._values(self._conserved, len(conserved.forms))))
        return [frame.row(form) for form in forms]

    def _terms(
        self, claim: _Claim, first: int, start: int
    ) -> tuple[list[Product], list[tuple[int, Fraction]]]:
        weights = self._values(claim.first, len(claim.block.pairs)).tolist()
        products = claim.block.written(self.setting.model, weights, first)
        products += [(None, first + at, Fraction(weight)) for at, weight in claim.given]
        height = self._heights[claim.block.edge.source or 0]
        return products, [(start + j, Fraction(self._rate if j == height else y)) for j, y in claim.premises]

    def within(self, edge: Edge, first: int, start: int, negation: int) -> list[BySquares]:
        """That an edge keeps each row. At its source, the certificate numbers position 0 `first`, this ladder's
        quadratic rows from `start` on, and the negated one `negation`."""
        terms = [self._terms(claim, first, start) for claim in self._landings[edge]]
        if self.setting.conserved.forms and edge.source is not None:
            terms.append(([], [(start + self._heights[edge.source], Fraction(1))]))
        return [BySquares(tuple(products), (*rows, (negation, Fraction(1)))) for products, rows in terms]

    def refutations(self, firsts: Mapping[int, int], starts: Mapping[int, int]) -> dict[Edge, BySquares]:
        """That no run takes a hazard. `firsts` and `starts` are as for `within`, by place."""
        strict, found = Fraction(float(power_of_two(np.array(self._room * ROOM_KEPT / 2)))), {}
        for edge, claim in self._hazards.items():
            products, rows = self._terms(claim, firsts[edge.source or 0], starts[edge.source or 0])
            found[edge] = BySquares((*products, (None, None, strict)), tuple(rows))
        return found
