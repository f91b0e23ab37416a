"""The crude bound on a flow's states, against which residuals are charged, and which ends a chain early."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

import numpy as np
from scipy.sparse import csr_array

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ZERO, round_up
from exactfalsify.proof.flow_kinds import ReachBound
from exactfalsify.search.shared.boxes import FloatBox
from exactfalsify.search.shared.definite import diagonal, factored, terms_at
from exactfalsify.search.shared.floats import Array, Mask
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.shared.norms import FloatNorm, find_norm
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import LP_DOUBT, MOST_EXPONENT, NEGLIGIBLE, NORM_ROUNDING, PRODUCT_ROUNDING


@dataclass(frozen=True)
class Tail:
    """A bound on `w·x` over the reach set, and the certificate's weight and point for it."""

    value: float
    weight: float
    point: Array


@dataclass(frozen=True, eq=False)
class Reach:
    """On the `normed` states, `(x - centre)ᵀP(x - centre) <= radius²`. All of the flow's states lie in `box`."""

    normed: Mask
    P: csr_array
    centre: Array
    radius: float
    box: FloatBox
    evidence: Callable[[], ReachBound]

    @cached_property
    def _solve(self) -> Callable[[Array], Array]:
        own = self.P.diagonal()
        factors = factored(ignore, self.P, is_symmetric=True) if self.P.nnz > len(own) else None
        return factors.solve if factors else lambda w: w / own

    @cached_property
    def spread(self) -> float:
        """How much more an error in a direction can cost on the box than on the ellipsoid."""
        return 1 + float(self.box.magnitudes[self.normed] @ np.sqrt(self.P.diagonal())) / self.radius

    def tail(self, w: Array) -> Tail:
        own, rest = w[self.normed], w.copy()
        solved = self._solve(own)
        noise = NORM_ROUNDING * abs(self.P) @ np.abs(solved)
        weight = float(np.sqrt(abs(solved @ self.P @ solved) + noise @ np.abs(solved))) * (1 + LP_DOUBT)
        rest[self.normed] -= self.P @ solved
        errors = np.zeros(len(w))
        errors[self.normed] = 2 * noise
        value = self.box.bound(rest[None], errors[None])[0] + (own - rest[self.normed]) @ self.centre
        return Tail(float(value) + weight * self.radius, weight, solved / weight if weight else solved)


def _size(norm: FloatNorm, centre: Array, spread: csr_array) -> float:
    """The checker's bound on the norm of `centre + spread·v`, for `|v| <= 1`."""
    lines, own = norm.squares.lines, np.abs(centre) + abs(spread).sum(axis=1)
    along = np.abs(lines @ centre) + abs(lines @ spread).sum(axis=1) + PRODUCT_ROUNDING * (abs(lines) @ own)
    return float(np.sqrt(((own / norm.widths) ** 2).sum() + norm.squares.weights @ along**2))


def held_box(flow: FloatFlow, start: FloatBox, last: Fraction | None) -> FloatBox:
    """For the states that depend on no state."""
    inputs, time = FloatBox(flow.low, flow.high), np.inf if last is None else float(last)
    down, up = inputs.supremum(-flow.B) - flow.c, inputs.supremum(flow.B) + flow.c
    return FloatBox(
        start.low - np.where(down > 0, down * time, 0), start.high + np.where(up > 0, up * time, 0)
    )


def by_norm(spend: Spend, flow: FloatFlow, start: FloatBox, last: Fraction | None) -> Reach | None:
    """The bound up to time `last`, or for all time. None if no norm is found that gives one."""
    normed, held = np.diff(flow.A.indptr) > 0, held_box(flow, start, last)
    A, coupling = csr_array(flow.A[normed][:, normed]), flow.A[normed][:, ~normed]
    room = None if last is None else 1 / (2 * float(last) + NEGLIGIBLE)
    if held.unbounded[~normed][coupling.indices].any() or (norm := find_norm(spend, A, room)) is None:
        return None
    inputs = FloatBox(flow.low, flow.high)
    push = flow.B[normed] @ inputs.centre + flow.c[normed] + coupling @ held.centre[~normed]
    spread = csr_array(
        np.column_stack([flow.B[normed] * inputs.radius, coupling.toarray() * held.radius[~normed]])
    )
    decays = norm.rate < -(room or 0)
    growth = ZERO if decays else round_up(Fraction(max(norm.rate, 0) + (room or 0) / 4), 3)
    centre = start.centre[normed]
    if decays and push.any() and (factors := factored(spend, A)):
        centre = -factors.solve(push)
    lost = PRODUCT_ROUNDING * (abs(A) @ np.abs(centre) + np.abs(push))
    pushed = _size(norm, A @ centre + push, spread) + _size(norm, 0 * centre, diagonal(lost))
    first = _size(
        norm, start.centre[normed] - centre, diagonal(start.radius[normed] + PRODUCT_ROUNDING * abs(centre))
    )
    size, bits = (
        max(first, pushed / (float(growth) - norm.rate), NEGLIGIBLE**0.25),
        ceil(3 * growth * (last or 0) / 2),
    )
    if not np.isfinite(size) or bits > MOST_EXPONENT / 2:
        return None
    unit = round_up(Fraction(size * 1.001), 2)
    low, high, widths = held.low.copy(), held.high.copy(), norm.widths * float(unit) * 2.0**bits
    low[normed], high[normed] = centre - widths, centre + widths
    states = np.array(flow.states, dtype=int)[normed].tolist()

    def evidence() -> ReachBound:
        return ReachBound(last, norm.exact(spend, states, unit), terms_at(states, centre), growth)

    return Reach(normed, norm.P / float(unit) ** 2, centre, 2.0**bits, FloatBox(low, high), evidence)
