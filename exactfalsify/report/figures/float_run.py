"""A run in floats, for figures. It is followed as the checker followed it, and each value is rounded afterwards."""

import math
from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Model, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.report.run_values import RunLine, Value, lines_of, reached
from exactfalsify.search.shared.floats import Array

_KEPT_AT_EACH_END = 12


def _float(value: Value | None) -> float:
    """NaN for a value whose error a figure would show."""
    if value is None or value.error * 1000 > max(abs(value.numerator), value.scale >> 64):
        return math.nan
    try:
        return value.numerator / value.scale
    except OverflowError:
        return math.inf


@dataclass(frozen=True)
class FloatRun:
    """Each list has an entry for each state of the run. `values` has all variables, and NaN where there is none.

    `ends` holds the first and the last few lines by position, free of the range of floats.
    """

    trace: Trace
    times: list[int]
    modes: list[int]
    values: Array
    ends: dict[int, RunLine]
    unsafe_label: str
    unsafe: StateSet

    @classmethod
    def of(cls, model: Model, trace: Trace) -> "FloatRun":
        times, modes, ends = [], [], {}
        values = np.empty((len(trace.moves) + 1, len(model.variables) + len(model.signals)))
        for position, line in enumerate(lines_of(model, trace)):
            times.append(line.time)
            modes.append(line.mode)
            values[position] = list(map(_float, line.values))
            if min(position, len(trace.moves) - position) < _KEPT_AT_EACH_END:
                ends[position] = line
        return cls(trace, times, modes, values, ends, *reached(model, line))
