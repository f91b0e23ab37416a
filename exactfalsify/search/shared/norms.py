"""A quadratic norm for a flow, with the evidence for its rate that the checker asks for."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from exactfalsify.exact.rational import ONE, shorten
from exactfalsify.proof.flow_kinds import Norm
from exactfalsify.search.shared.definite import (
    FloatSquares,
    diagonal,
    dominating_scale,
    least_share,
    squares_of,
    terms_at,
)
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.shared.norm_shapes import Shape, shapes
from exactfalsify.search.task import Spend, Task
from exactfalsify.search.tuning import DECIMAL_COST, NORM_ROUNDING, SHAPE_COST


@dataclass(frozen=True)
class FloatNorm:
    """`zᵀPz = Σ (z_i / widths_i)² + squares`. The widths are powers of two, so their squares add up cheaply."""

    P: csr_array
    rate: float
    widths: Array
    squares: FloatSquares
    less: FloatSquares
    scaling: Array

    def exact(self, spend: Spend, states: list[int], radius: Fraction = ONE) -> Norm:
        """The norm whose unit ball has this radius here."""
        spend(DECIMAL_COST(numbers=3 * len(states) + self.squares.lines.nnz + self.less.lines.nnz))
        factor = float(radius) ** -2
        widths = {width: Fraction(width) * radius for width in set(self.widths.tolist())}
        return Norm(
            widths=tuple(zip(states, map(widths.__getitem__, self.widths.tolist()), strict=True)),
            squares=self.squares.exact(states, factor),
            rate=shorten(self.rate),
            less=self.less.exact(states, factor),
            scaling=terms_at(states, self.scaling),
        )


def _divided(spend: Spend, P: csr_array) -> tuple[Array, FloatSquares] | None:
    """Widths, and the squares that make up the rest of P."""
    own = P.diagonal()
    is_diagonal = (own > 0).all() and P.count_nonzero() == len(own)
    share = 2.0 if is_diagonal else least_share(spend, P)
    for part in (2, 16) if share else ():
        widths = np.exp2(np.ceil(np.log2(own * (share or 0) / part) / -2))
        if is_diagonal:
            rest = own - widths**-2
            return widths, FloatSquares(rest[rest > 0], csr_array(diagonal(np.ones(len(own)))[rest > 0]))
        if squares := squares_of(spend, csr_array(P - diagonal(widths**-2))):
            return widths, squares
    return None


def _shown(spend: Spend, A: csr_array, shape: Shape) -> FloatNorm | None:
    """The norm of this shape, if its rate holds by more than decimals can take away."""
    P, rate = shape.P, shape.rate
    spend(SHAPE_COST(entries=P.nnz + A.nnz, products=P.nnz * A.nnz / A.shape[0]))
    PA = P @ A
    M = csr_array(2 * rate * P - PA - PA.T)
    if not (M.diagonal() > 0).all() or (divided := _divided(spend, P)) is None:
        return None
    sizes = divided[1].magnitudes + abs(P)
    spread = sizes @ abs(A)
    errors = csr_array(NORM_ROUNDING * (2 * abs(rate) * sizes + spread + spread.T))
    guesses = [] if shape.scale is None else [shape.scale]
    if (scaling := dominating_scale(spend, M, errors, guesses)) is not None:
        return FloatNorm(P, rate, *divided, FloatSquares.none(A.shape[0]), scaling)
    if share := least_share(spend, M):
        kept = diagonal(M.diagonal() * share / 4)
        if less := squares_of(spend, csr_array(M - kept)):
            scaling = dominating_scale(spend, kept, csr_array(errors + NORM_ROUNDING * less.magnitudes), [])
            return None if scaling is None else FloatNorm(P, rate, *divided, less, scaling)
    return None


def find_norm(spend: Spend, A: csr_array, room: float | None) -> FloatNorm | None:
    """A norm for `z' = Az`, whose rate is about `room` above the plant's own or 0; with no room, a negative one."""
    if not A.shape[0]:
        return FloatNorm(A, -1.0, np.zeros(0), FloatSquares.none(0), FloatSquares.none(0), np.zeros(0))
    with np.errstate(all="ignore"):
        fitting = (shape for shape in shapes(spend, A, room) if room or shape.rate < 0)
        return next(filter(None, (_shown(spend, A, shape) for shape in fitting)), None)


def norm_of(task: Task, flow: FloatFlow, room: float) -> Norm | None:
    """A norm on all of the flow's states. Those that depend on no state are heavy, so that they couple nothing."""
    is_held = np.diff(flow.A.indptr) == 0
    moving, held = np.flatnonzero(~is_held), np.flatnonzero(is_held)
    found = find_norm(task.spend, csr_array(flow.A[moving][:, moving]), room / 2)
    if found and len(held):
        coupling = flow.A[moving][:, held]
        weights = 4 * len(held) * (coupling.T @ found.P @ coupling).diagonal() / room**2
        order = np.argsort(np.append(moving, held))
        P = csr_array(sparse.block_diag([found.P, diagonal(np.where(weights > 0, weights, 1))]))
        rate = float(shorten(max(found.rate, 0) + room / 2, 6))
        found = _shown(task.spend, flow.A, Shape(csr_array(P[order][:, order]), rate))
    return found.exact(task.spend, flow.states) if found else None
