"""What the outer and the inner discrete model share: the cost of composing them, and their runs in floats."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from exactfalsify.model.core import Model, Row, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.laps import Passage
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows, vector_of
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import COMPOSING_COST, FRACTIONS_COST, TINY


def counter(task: Task) -> Callable[[Passage], None]:
    """It counts the work of taking a passage through one event, or to one unsafe set."""

    def count(passage: Passage) -> None:
        entries = sum(len(form) for form, _ in passage.state)
        bits = max(scale.bit_length() for _, scale in passage.state)
        task.spend(COMPOSING_COST(entries=entries, bits=entries * bits))

    return count


def values_along(task: Task, discrete: Model, run: Trace) -> Array:
    """A row for each state of a run, which is followed by the inputs of its step."""
    floats, size = FloatModel(discrete, task.spend), len(discrete.states)
    values = np.zeros((len(run.moves) + 1, floats.width))
    values[0, :size] = vector_of(run.state)
    for at, move in enumerate(run.moves):
        task.spend(FRACTIONS_COST(products=1 + len(move.inputs) / 4))
        update, values[at, size:] = floats.update(move.transition), move.inputs
        values[at + 1, :size] = update.matrix @ values[at] + update.offset
    return values


def margins(rows: Sequence[Row], values: Array) -> Array:
    """Each row's slack at each point, relative to the size of its terms."""
    floats = FloatRows.of(rows, values.shape[-1])
    sizes = np.abs(values) @ np.abs(floats.matrix).T + np.abs(floats.bounds) + TINY
    return np.asarray(np.nan_to_num((floats.bounds - values @ floats.matrix.T) / sizes, nan=-1))


def margin(rows: Sequence[Row], values: Array) -> float:
    """The least of those."""
    return float(margins(rows, values).min(initial=math.inf))


def reached(discrete: Model, run: Trace, end: Array) -> StateSet:
    """The unsafe set in which the last state of a run lies deepest."""
    mode = run.moves[-1].transition.target if run.moves else run.mode
    return max(discrete.unsafe_in(mode), key=lambda unsafe: margin(unsafe.rows, end))
