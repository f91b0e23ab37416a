"""Breaking a long path: a region with few rows that still lets each cut below it hold.

Each cut from below arrives as a demand `form @ x + constant < 0`. A box meets the easy ones. Of the rest, the
tightest become rows, a little tighter still, and the others are sums of those rows. Each row is a demand in turn.
"""

import numpy as np
from numpy.typing import NDArray

from exactfalsify.model.core import Row
from exactfalsify.proof.trees import root_row
from exactfalsify.search.forward.claims import Claim, Demands, bits_for
from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.merging import row_of
from exactfalsify.search.forward.tree import Node, Spread
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.shared.programs import Program
from exactfalsify.search.tuning import (
    BREAK_COST,
    FLAT,
    LEAST_SPREAD,
    LEAST_SPREAD_FOR_SIDES,
    LIKE_TIGHTNESS,
    MOST_SPREAD,
    NEGLIGIBLE,
    NEW_ROW_COST,
    PRODUCT_ROUNDING,
    ROW_SUM_COST,
    TINY,
)


def _tight_and_apart(gaps: Array) -> Indices:
    """The order in which to take demands: the tightest first, and those of like tightness by bisection.

    Cuts at consecutive steps are nearly alike. In order of time each would become a row. By bisection, most fall
    between two that are rows already, and are their sum.
    """
    places = np.arange(1, len(gaps) + 1)
    bands = np.floor(np.log(gaps) / np.log(LIKE_TIGHTNESS))
    return np.lexsort((-(places & -places), bands))


class Break:
    """The region at a node: `rows`, and for those that are no clock's, `demands` on the path above."""

    def __init__(self, dynamics: Dynamics, node: Node, box: Spread, below: Demands) -> None:
        self.task, self.node, self.below = dynamics.task, node, below
        self.rows: list[Row] = dynamics.clocks.rows(node.readings)
        self._claims: list[Claim] = []
        self._forms: list[Array] = []
        self._bounds: list[float] = []
        self.task.spend(BREAK_COST(claims=len(below.claims)))
        slacks = np.array([claim.slack for claim in below.claims])
        centre, radius, unit = box.centre.copy(), box.radius.copy(), box.radius + FLAT * box.size + NEGLIGIBLE
        for state, (low, high) in zip(dynamics.clocks.states, node.readings, strict=True):
            scale = 2 * dynamics.clocks.scale
            centre[state], radius[state], unit[state] = (low + high) / scale, (high - low) / scale, 0
        magnitudes = np.abs(below.forms)
        # What each demand allows `form @ (x - centre)` to reach, with some of its slack left for rounding.
        self.allowed = -below.constants - below.forms @ centre - slacks / 16
        spreads = (self.allowed - magnitudes @ radius) / (magnitudes @ unit + TINY)
        least = np.array(
            [LEAST_SPREAD_FOR_SIDES if claim.is_side else LEAST_SPREAD for claim in below.claims]
        )
        spread = 0.9 * spreads[spreads > least].min(initial=MOST_SPREAD)
        self.centre, self.half = centre, radius + spread * unit
        self.reach = np.abs(centre) + self.half
        for state in np.flatnonzero(magnitudes.any(axis=0) & (unit > 0)).tolist():
            self._add_sides(state, 0.98 * spread * unit[state])
        self._first = len(self._claims)
        self._program = Program(-np.ones(len(unit)), np.ones(len(unit)), self.task.spend)
        left = np.flatnonzero(spreads < spread / 0.95)
        widths = np.sqrt(np.abs((below.forms[left] @ box.shape * below.forms[left]).sum(axis=1)))
        widths += 10 * FLAT * magnitudes[left] @ self.reach
        left = left[_tight_and_apart(slacks[left] / (widths + TINY))]
        while len(left):
            if (unmet := self._add_up(left)) is None:
                self._add_own(int(left[0]))
            left = left[1:] if unmet is None else unmet
        forms = np.array(self._forms).reshape(-1, len(unit))
        self.demands = Demands(self._claims, forms, -np.array(self._bounds))

    def _add(self, form: Array, bound: float, claim: Claim) -> None:
        self.rows.append(row_of(form, bound))
        self._claims.append(claim)
        self._forms.append(form)
        self._bounds.append(bound)

    def _add_sides(self, state: int, slack: float) -> None:
        for sign in (1, -1):
            form = np.zeros(len(self.centre))
            form[state] = sign
            bound = sign * self.centre[state] + self.half[state] - slack / 100
            bound = float(shortened(bound, bits_for(self.reach[state], slack / 200)))
            self._add(form, bound, Claim([(self.node.count, 1)], slack=slack, is_side=True))

    def _add_own(self, position: int) -> None:
        """A row takes a falling share of the slack at each region, so that the slack lasts."""
        claim, form = self.below.claims[position], self.below.forms[position]
        self.task.spend(NEW_ROW_COST(states=len(form)))
        share = claim.slack / (claim.age + 2)
        error = share / 16
        bound = -self.below.constants[position] - share
        bits = bits_for(np.abs(form) @ self.reach + abs(bound), error)
        form = np.where(np.abs(form) * self.reach * len(form) < error, 0, shortened(form, bits))
        bound = float(shortened(bound, bits))
        own = Claim(
            [(self.node.count, 1)],
            claim.pending,
            claim.slack - share - 2 * error,
            claim.age + 1,
            claim.is_side,
        )
        claim.weights.append((root_row(len(self.rows)), 1))
        self._add(form, bound, own)

    def _update_program(self) -> None:
        known = self._first + self._program.rows
        if known < len(self._forms):
            forms = np.array(self._forms[known:])
            norms = np.abs(forms) @ self.half + TINY
            limits = np.array(self._bounds[known:]) - forms @ self.centre
            self._program.add_rows(forms * self.half / norms[:, None], limits / norms)

    def _add_up(self, left: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """Meet the first demand by a sum of rows, and the others that the same rows meet. Gives the rest."""
        age = self.below.claims[left[0]].age
        # A row that others could not replace seldom becomes replaceable, so it is tried ever less often.
        if len(self._forms) == self._first or age & (age - 1):
            return None
        self._update_program()
        forms = self.below.forms[left] * self.half
        self.task.spend(ROW_SUM_COST(claims=len(left)))
        solution = self._program.maximise(forms[0] / (np.abs(forms[0]).sum() + TINY))
        if solution is None or solution.point @ forms[0] > self.allowed[left[0]]:
            return None
        tight = np.flatnonzero(solution.duals > 0) + self._first
        rows = np.array([self._forms[i] for i in tight]).reshape(len(tight), len(self.half))
        limits = np.array([self._bounds[i] for i in tight]) - rows @ self.centre
        scaled = rows * self.half
        norms, inner = np.abs(scaled).sum(axis=1), np.abs(solution.point) < 1
        weights = np.linalg.lstsq((scaled[:, inner] / norms[:, None]).T, forms[:, inner].T)[0].T / norms
        weights = np.maximum(weights, 0)
        magnitudes = weights @ (np.abs(rows) @ self.reach + np.abs(limits))
        slacks = np.array([self.below.claims[i].slack for i in left])
        weights = shortened(weights, bits_for(magnitudes, slacks / 32)[:, None])
        highest = weights @ limits + np.abs(forms - weights @ scaled).sum(axis=1)
        is_met = highest + PRODUCT_ROUNDING * magnitudes < self.allowed[left] + slacks / 32
        if not is_met[0]:
            return None
        positions = (len(self._claims) - len(self.rows) - 1 - tight).tolist()
        for demand, found in zip(left[is_met].tolist(), weights[is_met].tolist(), strict=True):
            self.below.claims[demand].weights += [(p, y) for p, y in zip(positions, found, strict=True) if y]
        return np.compress(~is_met, left)
