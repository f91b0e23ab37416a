"""What the outer and the inner discrete model share: the cost of composing them, and their runs in floats."""

import math
from collections.abc import Callable

import numpy as np

from exactfalsify.model.core import Model, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.laps import Passage
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.shared.flow_runs import simulated
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import COMPOSING_COST, TINY


def counter(task: Task) -> Callable[[Passage], None]:
    """It counts the work of taking a passage through one event, or to one unsafe set."""

    def count(passage: Passage) -> None:
        entries = sum(len(form) for form, _ in passage.state)
        bits = max(scale.bit_length() for _, scale in passage.state)
        task.spend(COMPOSING_COST(entries=entries, bits=entries * bits))

    return count


def states_along(task: Task, discrete: Model, run: Trace) -> Array:
    """One row for each state of a run."""
    points = simulated(discrete, run, spend=task.spend)
    return np.array([point.values[: len(discrete.states)] for point in points])


def margins(rows: FloatRows, values: Array) -> Array:
    """Each row's slack, relative to the size of its terms."""
    sizes = np.abs(rows.matrix) @ np.abs(values) + np.abs(rows.bounds) + TINY
    return np.asarray(np.nan_to_num((rows.bounds - rows.matrix @ values) / sizes, nan=-1))


def margin(rows: FloatRows, values: Array) -> float:
    """The least of those."""
    return float(margins(rows, values).min(initial=math.inf)) if len(rows.bounds) else math.inf


def reached(discrete: Model, run: Trace, end: Array) -> StateSet:
    """The unsafe set in which the last state of a run lies deepest."""
    mode = run.moves[-1].transition.target if run.moves else run.mode
    return max(discrete.unsafe_in(mode), key=lambda unsafe: margin(FloatRows.of(unsafe.rows, len(end)), end))
