"""A run in floats, for figures. It is followed exactly, and each state is rounded afterwards."""

from dataclasses import dataclass

import numpy as np

from exactfalsify.exact.rational import Vector
from exactfalsify.model.core import Model, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.replay import states_of
from exactfalsify.report.text.run_table import approximate, reached
from exactfalsify.search.shared.floats import Array, vector_of

_KEPT_AT_EACH_END = 12


@dataclass(frozen=True)
class FloatRun:
    """`inputs` has an entry for each step, and the other lists one for each state of the run.

    `ends` holds the first and the last few states by position, rounded but free of the range of floats.
    """

    times: list[int]
    modes: list[int]
    states: Array
    inputs: Array
    ends: dict[int, Vector]
    unsafe_label: str
    unsafe: StateSet

    @classmethod
    def of(cls, model: Model, trace: Trace) -> "FloatRun":
        times, modes, states, ends = [], [], [], {}
        for position, state in enumerate(states_of(trace)):
            times.append(state.time)
            modes.append(state.mode)
            values = tuple(approximate(value, state.scale) for value in state.numerators)
            states.append(vector_of(values))
            if min(position, len(trace.moves) - position) < _KEPT_AT_EACH_END:
                ends[position] = values
        given = [vector_of(move.inputs) for move in trace.moves if move.transition.is_step]
        inputs = np.array(given).reshape(trace.steps, len(model.inputs))
        return cls(times, modes, np.array(states), inputs, ends, *reached(model, state))
