"""From a run in floats to an exact one. It is replayed here unless floats vouch for the only rows, at its end."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector, shorten
from exactfalsify.model.core import Row, StateSet, terms_of
from exactfalsify.proof.kinds import Move, Multipliers, Trace
from exactfalsify.proof.path import Path
from exactfalsify.search.chain.envelope import log2
from exactfalsify.search.chain.goal import Sketch
from exactfalsify.search.chain.plant import error_of
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.chain.target import Target
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.exact_programs import decide_path
from exactfalsify.search.shared.floats import Array, FloatRows, vector_of
from exactfalsify.search.shared.replays import replayed, with_room
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.shared.sparse import simulate
from exactfalsify.search.tuning import LP_TOLERANCE, ROUNDING, ROUNDING_COST, UNDERFLOW


def _moves(setting: Setting, inputs: Array) -> tuple[Move, ...]:
    rows, step = [tuple(row) for row in inputs[:, :-1].tolist()], setting.task.model.steps[0]
    box = BoxImage(setting.step.inputs, list(setting.step.inputs.low))
    setting.task.spend(ROUNDING_COST(values=len(rows) / 4 + len(set(rows)) * len(box.low)))
    made = {row: Move(step, box.exact(np.array(row))) for row in set(rows)}
    return tuple(made[row] for row in rows)


def keeps_to_rows(setting: Setting, sketch: Sketch) -> bool | None:
    """Whether a run satisfies the invariant and the `when` rows throughout. None if floats cannot tell."""
    model, plant, time = setting.task.model, setting.plant, len(sketch.inputs)
    if not setting.has_rows:
        return True
    runs = np.zeros((2, time + 1, plant.width))
    runs[:, 0, : plant.size], runs[:, :time, plant.size :] = sketch.point, sketch.inputs
    for run, matrix in zip(runs, (plant.backward.T, plant.backward_twin.T), strict=True):
        simulate([matrix] * time, run, setting.task.spend)
    errors, certain = error_of(*runs), True
    for rows, beyond in ((model.modes[0].invariant, time + 1), (model.steps[0].rows, time)):
        floats = FloatRows.of(rows, plant.width)
        slacks = floats.bounds - runs[0, :beyond] @ floats.matrix.T
        doubt = errors[:beyond] @ np.abs(floats.matrix).T + ROUNDING * np.abs(floats.bounds) + UNDERFLOW
        if (slacks < -doubt).any():
            return False
        certain &= bool((slacks > doubt).all())
    return certain or None


def run_of_length(target: Target, time: int, goal: Sequence[Row]) -> Trace | None:
    """A run by one linear program over the first state and all inputs, which heeds every row on the way."""
    task = target.setting.task
    if time and not target.setting.has_room(time + target.setting.plant.size):
        return None
    return run_along(task, StateSet(0, target.start.stated), task.model.steps * time, goal)


def first_state(target: Target, rows: Sequence[Row]) -> Vector | None:
    """A point of the initial set, and of the invariant, that satisfies some rows."""
    task, start = target.setting.task, target.start
    found: Trace | Multipliers | None = run_of_length(target, 0, rows)
    if found is None and not start.floats.is_bounded:  # floats have no scale for a state without bounds
        found = decide_path(task, Path.from_root(task.model, 0, start.rows).assuming(rows))
    return found.state if isinstance(found, Trace) else None


def _first_states(target: Target, point: Array, inputs: Array, digits: int) -> Iterator[Vector]:
    """Points of the initial set from which these inputs may lead to the unsafe set."""
    start = target.start
    if start.is_box:
        yield start.floats.exact(start.floats.rounded(point, digits))
    if not start.is_box or not start.floats.is_bounded or target.setting.task.model.modes[0].invariant:
        rows = []
        for goal in target.singles:
            weights, errors, constant, error = goal.on_first_state(inputs)
            bound = constant - 2 * (error + float(errors @ start.floats.magnitudes))
            if not np.isfinite([bound, *weights]).all():
                return
            room = 0 if start.floats.is_bounded else abs(bound) * LP_TOLERANCE
            terms = terms_of([-shorten(weight) for weight in weights.tolist()])
            rows.append(Row(terms, shorten(bound - room), strict=True))
        if (found := first_state(target, rows)) is not None:
            yield found


def _room(target: Target, sketch: Sketch) -> int:
    """For a run that is surely unsafe: its last state stays so within 2 to the minus this."""
    sizes = [0.0]
    for goal in target.singles:
        slack, error = goal.slack(sketch)
        sizes.append(log2(sum((abs(a) for _, a in goal.row.terms), ZERO)) - math.log2(slack - error))
    return math.ceil(max(sizes))


def run_near(target: Target, sketch: Sketch) -> Trace | None:
    """An unsafe run in short decimals near a sketch."""
    if not (np.isfinite(sketch.point).all() and np.isfinite(sketch.inputs).all()):
        return None
    setting, earlier = target.setting, None
    for digits in (0, 1, 3, 6, 10, 13):
        inputs = setting.inputs.rounded(sketch.inputs, digits)
        if not target.start.is_box and earlier is not None and np.array_equal(inputs, earlier):
            continue
        earlier = inputs
        for state in _first_states(target, sketch.point, inputs, digits):
            near = Sketch(vector_of(state), inputs)
            is_sure = target.is_unsafe(near)
            # With one row, the fixed-point walk finds the extreme run itself.
            is_likely = (
                digits == 13 and len(target.rows) > 1 and min(g.slack(near)[0] for g in target.singles) > 0
            )
            if (is_sure or is_likely) and keeps_to_rows(setting, near) is not False:
                run = Trace(0, state, _moves(setting, inputs))
                if is_sure and not setting.has_rows:
                    return with_room(setting.task, run, _room(target, near))
                return replayed(setting.task, run, target.rows)
    return None
