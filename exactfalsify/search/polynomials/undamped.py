"""The crude bound for a plant with undamped motions. Any rounding would make them grow, so its norm is exact."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from exactfalsify.exact.conserved import as_squares, time_average
from exactfalsify.exact.matrices import Matrix, null_space, product, solve
from exactfalsify.exact.rational import ONE, ZERO, Vector, round_up, shorten
from exactfalsify.model.core import Model, Terms, dense
from exactfalsify.proof.box import Box
from exactfalsify.proof.flow_kinds import Norm, ReachBound, Squares
from exactfalsify.search.polynomials.reach import Reach, held_box
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.floats import Array, vector_of
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    DAMPED_SHARE,
    EXACT_FORM_COST,
    MOST_UNDAMPED_SIZE,
    MOST_UNDAMPED_STATES,
    NEGLIGIBLE,
    TINY,
    UNDAMPED,
)


def _floats(matrix: Matrix) -> Array:
    return np.array([vector_of(row) for row in matrix])


def _decimals(matrix: Array) -> list[Vector]:
    return [tuple(map(shorten, row)) for row in (matrix + matrix.T) / 2]


def _transposed(matrix: Matrix) -> list[Vector]:
    return list(zip(*matrix, strict=True))


def _sum(first: Matrix, second: Matrix) -> list[Vector]:
    return [tuple(a + b for a, b in zip(*rows, strict=True)) for rows in zip(first, second, strict=True)]


def _equilibrium(model: Model, states: list[int], A: Matrix) -> Vector | None:
    """None if there is none, or if an input that is not fixed moves it."""
    size, push = len(model.states), []
    for state in states:
        rate = model.flows[0].update[state]
        forced = [(model.inputs[v - size], a) for v, a in rate.terms if v >= size]
        if any(u.radius for u, _ in forced):
            return None
        push.append(-rate.constant - sum(a * u.low for u, a in forced))
    return solve(_transposed(A), push)


def _form(A: Matrix, offset: Array, radii: Array, direction: Array) -> list[Vector] | None:
    """A form that never grows. Each undamped mode is weighted so that the bound is the sum of their amplitudes."""
    floats = _floats(A)
    poles, modes = np.linalg.eig(floats)
    small, coordinates = UNDAMPED * np.abs(poles).max(), np.linalg.pinv(modes)
    lasting = poles.real >= -small
    amplitudes = np.abs(coordinates @ offset) * (np.abs(poles) > small) + np.abs(coordinates) @ radii
    amplitudes, seen = (
        x + DAMPED_SHARE * x.max() + NEGLIGIBLE for x in (amplitudes, np.abs(direction @ modes))
    )
    Q = (coordinates.conj().T * (seen / amplitudes * lasting) @ coordinates).real
    if (
        poles.real.max() > small
        or not np.isfinite(Q).all()
        or (found := time_average(A, _decimals(Q))) is None
    ):
        return None
    kept, damped = found
    one = np.eye(len(A))
    shifted = floats - (np.abs(poles).max() or 1) * (one - _floats(damped))
    P, sizes = linalg.solve_continuous_lyapunov(shifted.T, -one), np.abs(offset) + radii
    P *= DAMPED_SHARE * (seen * amplitudes) @ lasting / (sizes @ np.abs(P) @ sizes + NEGLIGIBLE)
    if not np.isfinite(P).all():
        return None
    return _sum(kept, product(_transposed(damped), product(_decimals(P), damped)))


def _nearest(A: Matrix, P: Matrix, rest: Vector, target: Vector) -> Vector:
    """The equilibrium that is nearest to the target."""
    if not (free := null_space(A, len(A))):
        return rest
    seen, gap = product(free, P), [[a - b] for a, b in zip(target, rest, strict=True)]
    amounts = solve(product(seen, _transposed(free)), [value for (value,) in product(seen, gap)])
    return _sum([rest], product([amounts], free))[0] if amounts else rest


def _norm(states: list[int], A: Matrix, P: Matrix, start: Box, centre: Vector) -> Norm | None:
    """The form as a norm whose unit ball holds the initial box."""

    def terms(values: Sequence[Fraction]) -> Terms:
        return tuple((state, value) for state, value in zip(states, values, strict=True) if value)

    own = _floats(P).diagonal()
    share = np.linalg.eigvalsh(_floats(P) / np.sqrt(np.outer(own, own)))[0] if (own > TINY).all() else 0
    if not share > 0:
        return None
    widths = [Fraction(width) for width in np.exp2(np.ceil(np.log2(own * share / 2) / -2))]
    taken = [[-(i == j) / width**2 for j in range(len(A))] for i, width in enumerate(widths)]
    loss = [[-value for value in row] for row in product(P, A)]
    squares, less = as_squares(_sum(P, taken)), as_squares(_sum(loss, _transposed(loss)))
    if squares is None or less is None:
        return None
    at, size = dict(zip(states, centre, strict=True)), ZERO
    for y, line in [
        *((w**-2, ((i, ONE),)) for i, w in zip(states, widths, strict=True)),
        *((y, terms(row)) for y, row in squares),
    ]:
        middle = sum(a * at[i] for i, a in line)
        ends = ((start.supremum((i, sign * a) for i, a in line) or 0) - sign * middle for sign in (1, -1))
        size += y * max(ends) ** 2
    unit = round_up(Fraction(float(size) ** 0.5 * (1 + DAMPED_SHARE / 10) + NEGLIGIBLE**0.25), 10)

    def scaled(given: list[tuple[Fraction, Vector]]) -> Squares:
        return tuple((y / unit**2, terms(line)) for y, line in given)

    return Norm(
        terms([unit * width for width in widths]), scaled(squares), ZERO, scaled(less), terms([ONE] * len(A))
    )


def by_energy(task: Task, flow: FloatFlow, start: Box, direction: Array) -> Reach | None:
    """The bound for all time that is tightest in this direction, if no input moves the plant."""
    normed = (np.diff(flow.A.indptr) > 0) | np.isin(np.arange(len(flow.states)), flow.A.indices)
    states, box = np.array(flow.states, dtype=int)[normed].tolist(), BoxImage(start, flow.states)
    if not 0 < len(states) <= MOST_UNDAMPED_STATES:
        return None
    task.spend(EXACT_FORM_COST(products=len(states) ** 3))
    A = [dense(task.model.flows[0].update[state].terms, states) for state in states]
    bits = max(a.numerator.bit_length() + a.denominator.bit_length() for row in A for a in row)
    if len(A) ** 2 * bits > MOST_UNDAMPED_SIZE or (rest := _equilibrium(task.model, states, A)) is None:
        return None
    if (P := _form(A, box.centre[normed] - vector_of(rest), box.radius[normed], direction[normed])) is None:
        return None
    centre = _nearest(A, P, rest, tuple((start.low[i] + start.high[i]) / 2 for i in states))
    if (norm := _norm(states, A, P, start, centre)) is None:
        return None
    widths, at, held = vector_of([w for _, w in norm.widths]), vector_of(centre), held_box(flow, box, None)
    lines = np.array([vector_of(dense(line, states)) for _, line in norm.squares])
    floats = np.diag(widths**-2) + lines.T * vector_of([y for y, _ in norm.squares]) @ lines
    held.low[normed], held.high[normed] = at - widths, at + widths
    bound = ReachBound(None, norm, tuple((i, x) for i, x in zip(states, centre, strict=True) if x))
    return Reach(normed, csr_array(floats), at, 1.0, FloatBox(held.low, held.high), lambda: bound)
