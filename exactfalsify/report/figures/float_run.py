"""A run in floats, for figures. A discrete one is followed as the checker followed it, and rounded afterwards."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, to_float
from exactfalsify.model.core import Model, StateSet, Transition
from exactfalsify.proof.kinds import Trace
from exactfalsify.report.run_values import RunLine, Value, lines_of, reached
from exactfalsify.search.shared.floats import Array

KEPT_AT_EACH_END = 12
_FEWEST_INSTANTS = 300
_MOST_INSTANTS = 4000
_MOST_VALUES = 4_000_000


def _float(value: Value | None) -> float:
    """NaN for a value whose error a figure would show."""
    if value is None or value.error * 1000 > max(abs(value.numerator), value.scale >> 64):
        return math.nan
    try:
        return value.numerator / value.scale
    except OverflowError:
        return math.inf


def _instants(trace: Trace, step: Fraction) -> Iterator[Fraction]:
    """Counted from the start of each flow move, so that one exponential serves them all."""
    time = ZERO
    for move in (move for move in trace.moves if move.duration):
        yield from (time + count * step for count in range(1, math.ceil(move.duration / step)))
        time += move.duration


@dataclass(frozen=True)
class FloatRun:
    """Each list has an entry for each state of the run. `values` has all variables, and NaN where there is none.

    `ends` holds the first and the last few lines of a discrete run by position, free of the range of floats.
    A continuous run also has states inside its flows. `moves` has the transition that leaves each state or holds it.
    """

    trace: Trace
    times: list[float]
    modes: list[int]
    values: Array
    ends: dict[int, RunLine]
    unsafe_label: str
    unsafe: StateSet
    moves: list[Transition | None]

    @classmethod
    def of(cls, model: Model, trace: Trace) -> "FloatRun":
        if model.flows:
            return cls._continuous(model, trace)
        times, modes, ends = list[float](), [], {}
        values = np.empty((len(trace.moves) + 1, len(model.variables) + len(model.signals)))
        for position, line in enumerate(lines_of(model, trace)):
            times.append(line.time)
            modes.append(line.mode)
            values[position] = list(map(_float, line.values))
            if min(position, len(trace.moves) - position) < KEPT_AT_EACH_END:
                ends[position] = line
        moves = [*(move.transition for move in trace.moves), None]
        return cls(trace, times, modes, values, ends, *reached(model, line), moves)

    @classmethod
    def _continuous(cls, model: Model, trace: Trace) -> "FloatRun":
        from exactfalsify.report.flow_values import reached_in_floats, sketched_lines

        count = min(max(_MOST_VALUES // max(len(model.names), 1), _FEWEST_INSTANTS), _MOST_INSTANTS)
        lines = list(sketched_lines(model, trace, _instants(trace, trace.time / count)))
        times, modes = [to_float(line.time) for line in lines], [line.mode for line in lines]
        moves = [line.move.transition if line.move else None for line in lines]
        values = np.array([line.values for line in lines])
        return cls(trace, times, modes, values, {}, *reached_in_floats(model, lines[-1]), moves)
