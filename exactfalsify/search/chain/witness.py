"""From a run in floats to an exact one. It is replayed here only if floats cannot vouch for it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.rational import Vector, shorten, to_float
from exactfalsify.model.core import Row, terms_of
from exactfalsify.proof.kinds import Move, Multipliers, Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.proof.replay import last_state
from exactfalsify.search.chain.box import Box
from exactfalsify.search.chain.goal import Sketch
from exactfalsify.search.chain.plant import error_of, product_cost
from exactfalsify.search.chain.polytope import Start
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.chain.target import Target
from exactfalsify.search.runs.floats import Array, FloatRows, vector_of

_MOST_EXACT_STATES = 20


def _rounded(values: Array, box: Box, digits: int) -> Array:
    """Values in a box, to some digits of its width. Those on a side, or nearer to it than that, stay there."""
    width = np.where(box.high > box.low, np.minimum(box.high - box.low, 2 * box.magnitudes), 1.0)
    unit = 10.0 ** (np.floor(np.log10(np.maximum(width, 1e-280))) - digits)
    inside = np.where(values - box.low < unit / 2, box.low, np.round(values / unit) * unit)
    return np.clip(np.where(box.high - values < unit / 2, box.high, inside), box.low, box.high)


def _exact(value: float, low: Fraction | None, high: Fraction | None) -> Fraction:
    if low is not None and (value <= to_float(low) or shorten(value) < low):
        return low
    if high is not None and (value >= to_float(high) or shorten(value) > high):
        return high
    return shorten(value)


def point_in_box(start: Start, point: Array) -> Vector:
    lows, highs = ({state: side.value for state, side in sides.items()} for sides in (start.low, start.high))
    return tuple(_exact(value, lows.get(i), highs.get(i)) for i, value in enumerate(point.tolist()))


def _moves(setting: Setting, inputs: Array) -> tuple[Move, ...]:
    model, made = setting.task.model, dict[tuple[float, ...], Move]()
    setting.task.spend(len(inputs))
    rows = [tuple(row) for row in inputs[:, :-1].tolist()]
    for row in dict.fromkeys(rows):
        setting.task.spend(6 * len(row))
        exact = (_exact(value, u.low, u.high) for value, u in zip(row, model.inputs, strict=True))
        made[row] = Move(model.steps[0], tuple(exact))
    return tuple(made[row] for row in rows)


def keeps_to_rows(setting: Setting, sketch: Sketch) -> bool | None:
    """Whether a run satisfies the invariant and the `when` rows throughout. None if floats cannot tell."""
    model, plant, time = setting.task.model, setting.plant, len(sketch.inputs)
    if not setting.has_rows:
        return True
    runs = np.zeros((2, time + 1, plant.width))
    runs[:, 0, : plant.size], runs[:, :time, plant.size :] = sketch.point, sketch.inputs
    for run, matrix in zip(runs, (plant.backward.T, plant.backward_twin.T), strict=True):
        for step in range(time):
            if not step % 256:
                setting.task.spend(min(256, time - step) * (1 + product_cost(matrix)))
            run[step + 1, : plant.size] = matrix @ run[step]
    errors, certain = error_of(*runs), True
    for rows, beyond in ((model.modes[0].invariant, time + 1), (model.steps[0].rows, time)):
        floats = FloatRows.of(rows, plant.width)
        slacks = floats.bounds - runs[0, :beyond] @ floats.matrix.T
        doubt = errors[:beyond] @ np.abs(floats.matrix).T + 1e-15 * np.abs(floats.bounds) + 1e-290
        if (slacks < -doubt).any():
            return False
        certain &= bool((slacks > doubt).all())
    return certain or None


def replayed(target: Target, run: Trace) -> Trace | None:
    """The run, if exact replay shows that it is one and ends in the unsafe set."""
    end = last_state(target.setting.task.model, run, target.setting.task.spend)
    return run if end is not None and end.satisfies(target.rows) else None


def run_of_length(target: Target, time: int, goal: Sequence[Row]) -> Trace | None:
    """A run by one linear program over the first state and all inputs, which heeds every row on the way."""
    from exactfalsify.search.runs.repair import run_along

    task = target.setting.task
    if time and not target.setting.has_room(time + target.setting.plant.size):
        return None
    return run_along(task, target.start.stated, task.model.steps * time, goal)


def first_state(target: Target, rows: Sequence[Row]) -> Vector | None:
    """A point of the initial set, and of the invariant, that satisfies some rows."""
    task, start = target.setting.task, target.start
    found: Trace | Multipliers | None = run_of_length(target, 0, rows)
    if found is None and not start.box.is_bounded and len(task.model.states) <= _MOST_EXACT_STATES:
        # Floats have no scale for a state without bounds.
        program = PathProgram(task.model, Path.from_root(task.model, 0, start.rows).assuming(rows))
        task.spend(program.cost)
        with suppress(NumbersTooLong):
            found = program.decide()
    return found.state if isinstance(found, Trace) else None


def _first_states(target: Target, point: Array, inputs: Array, digits: int) -> Iterator[Vector]:
    """Points of the initial set from which these inputs may lead to the unsafe set."""
    start = target.start
    if start.is_box:
        yield point_in_box(start, _rounded(point, start.box, digits))
    if not start.is_box or not start.box.is_bounded or target.setting.task.model.modes[0].invariant:
        rows = []
        for goal in target.singles:
            weights, errors, constant, error = goal.on_first_state(inputs)
            bound = constant - 2 * (error + float(errors @ start.box.magnitudes))
            if not np.isfinite([bound, *weights]).all():
                return
            room = 0 if start.box.is_bounded else abs(bound) / 1e9
            terms = terms_of([-shorten(weight) for weight in weights.tolist()])
            rows.append(Row(terms, shorten(bound - room), strict=True))
        if (found := first_state(target, rows)) is not None:
            yield found


def run_near(target: Target, sketch: Sketch) -> Trace | None:
    """An unsafe run in short decimals near a sketch."""
    if not (np.isfinite(sketch.point).all() and np.isfinite(sketch.inputs).all()):
        return None
    setting, earlier = target.setting, None
    for digits in (0, 1, 3, 6, 10, 13):
        inputs = _rounded(sketch.inputs, setting.inputs, digits)
        if not target.start.is_box and earlier is not None and np.array_equal(inputs, earlier):
            continue
        earlier = inputs
        for state in _first_states(target, sketch.point, inputs, digits):
            rounded = Sketch(vector_of(state), inputs)
            is_sure = target.is_unsafe(rounded)
            # With one row, the fixed-point walk finds the extreme run itself.
            is_likely = (
                digits == 13 and len(target.rows) > 1 and min(g.slack(rounded)[0] for g in target.singles) > 0
            )
            if (is_sure or is_likely) and (keeps := keeps_to_rows(setting, rounded)) is not False:
                run = Trace(0, state, _moves(setting, inputs))
                return run if is_sure and keeps else replayed(target, run)
    return None
