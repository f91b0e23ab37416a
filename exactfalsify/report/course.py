"""A run in floats, for figures. It is followed exactly, and each state is rounded afterwards."""

from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Model, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.replay import states_of
from exactfalsify.report.run_table import approximate, reached
from exactfalsify.search.runs.floats import Array, vector_of


@dataclass(frozen=True)
class Course:
    """`inputs` has an entry for each step, and the other lists one for each state of the run."""

    times: list[int]
    modes: list[int]
    states: Array
    inputs: Array
    unsafe_label: str
    unsafe: StateSet

    @classmethod
    def of(cls, model: Model, trace: Trace) -> "Course":
        times, modes, states = [], [], []
        for state in states_of(trace):
            times.append(state.time)
            modes.append(state.mode)
            states.append(vector_of([approximate(value, state.scale) for value in state.numerators]))
        given = [vector_of(move.inputs) for move in trace.moves if move.transition.is_step]
        inputs = np.array(given).reshape(trace.steps, len(model.inputs))
        return cls(times, modes, np.array(states), inputs, *reached(model, state))
