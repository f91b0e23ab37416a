"""A goal, which is a combination of unsafe rows, followed through time in floats.

With `w_t = w·Aᵗ`, the goal's greatest slack at time `t` is

    max over x₀ of w_t·x₀  +  k  +  Σ over s < t of (max over u of w_s·(Bu + c))

and the goal is *clear* at `t` when this is negative by more than the floats' error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Row
from exactfalsify.proof.chain.links import denominator_of
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.chain.plant import coefficient
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.shared.boxes import FloatBox
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.supports import Furthest, Start
from exactfalsify.search.tuning import ARRAY_COST, ENTRIES_AT_ONCE, EPSILON, GOAL_COST, ROUNDING, UNDERFLOW

Times = slice | NDArray[np.intp]


@dataclass(frozen=True)
class Sketch:
    """A run in floats: its first state, and for each step the inputs followed by 1."""

    point: Array
    inputs: Array


class Goal:
    """`row` holds wherever the unsafe rows do. `denominator` is the checker's D."""

    def __init__(self, setting: Setting, start: Start, rows: Sequence[Row], multipliers: Multipliers) -> None:
        self.setting, self.start, self.multipliers = setting, start, multipliers
        self.row = combine(rows, multipliers)
        self.part = setting.step.part(tuple(state for state, _ in self.row.terms))
        setting.task.spend(GOAL_COST(entries=self.part.entries))
        self.denominator = denominator_of(rows, multipliers)
        self._sources = []
        for position, weight in multipliers:
            pullback, sign = setting.plant.pullback(rows[position].terms)
            self._sources.append((pullback, -sign * coefficient(weight)))
        self._constants = np.zeros(0)
        self._first, self._bounds = 0, np.zeros(0)
        self.supports: dict[int, Furthest | None] = {}

    def _columns(self, times: Times, columns: slice) -> tuple[Array, Array]:
        beyond = times.stop if isinstance(times, slice) else int(times.max()) + 1
        values = errors = np.zeros(())
        for pullback, factor in self._sources:
            pullback.extend(self.setting.task, beyond)
            values = values + factor * pullback.values[times, columns]
            errors = errors + abs(factor) * pullback.errors[times, columns]
        self.setting.task.spend(ARRAY_COST(entries=values.size * (1 + len(self._sources))))
        return values, errors

    def weights(self, times: Times) -> tuple[Array, Array]:
        """`w_t` and its errors."""
        return self._columns(times, slice(0, self.setting.plant.size))

    def pushes(self, beyond: int) -> tuple[Array, Array]:
        """`w_(t-1)·[B c]` and its errors, for the times before `beyond`; zero at time 0."""
        return self._columns(slice(0, beyond), slice(self.setting.plant.size, None))

    def constants(self, beyond: int, inputs: FloatBox | None = None) -> Array:
        """For each time before `beyond`, a bound on the part of the slack that the first state leaves alone."""
        if inputs is None and beyond <= len(self._constants):
            return self._constants[:beyond]
        steps = (inputs or self.setting.inputs).bound(*self.pushes(beyond))
        steps[0] += (bound := to_float(self.row.bound)) + ROUNDING * abs(bound)
        sums = np.cumsum(steps)
        sums += EPSILON * np.cumsum(np.abs(sums))
        if inputs is None:
            self._constants = sums
        return sums

    def over_box(self, box: FloatBox, times: Times, constants: Array) -> Array:
        """Bounds on the slack after these numbers of steps from a box."""
        return box.bound(*self.weights(times)) + constants[times]

    def bounds(self, first: int, beyond: int) -> Array:
        """Bounds on the slack at these times, which `tighten` may have lowered."""
        if not self._first <= first <= self._first + len(self._bounds):
            self._first, self._bounds, self.supports = first, np.zeros(0), {}
        known, most = self._first + len(self._bounds), 1 + ENTRIES_AT_ONCE // self.setting.plant.width
        if known < beyond:
            constants = self.constants(beyond)
            chunks = (slice(at, min(at + most, beyond)) for at in range(known, beyond, most))
            added = [self.over_box(self.start.floats, chunk, constants) for chunk in chunks]
            self._bounds = np.concatenate([self._bounds, *added])
        return self._bounds[first - self._first : beyond - self._first]

    def tighten(self, time: int) -> float:
        """The bound at one time, over the initial set itself and not just its box."""
        bound = self.bounds(time, time + 1)
        if self.start.coupled and time not in self.supports:
            weights, errors = self.weights(slice(time, time + 1))
            self.supports[time] = support = self.start.support(weights[0], errors[0])
            if support is not None:
                bound[0] = support.bound + self.constants(time + 1)[time]
        return float(bound[0])

    def clear_until(self, first: int, until: int) -> int:
        """The first time from `first` on at which the goal is not clear, or `until`."""
        time = first
        while time < until:
            beyond = min(until, first + 4 * (time - first) + 256)
            for doubtful in (time + np.flatnonzero(~(self.bounds(time, beyond) < 0))).tolist():
                if not self.tighten(doubtful) < 0:
                    return int(doubtful)
            time = beyond
        return until

    def extreme(self, time: int) -> Sketch:
        """The run that gives the goal most slack at this time."""
        self.tighten(time)
        support = self.supports.get(time)
        point = (
            support.point if support else self.start.floats.corner(self.weights(slice(time, time + 1))[0][0])
        )
        return Sketch(point, self.setting.inputs.corner(self.pushes(time + 1)[0][:0:-1]))

    def on_first_state(self, inputs: Array) -> tuple[Array, Array, float, float]:
        """The slack after these inputs as weights on the first state and a constant, each with its error."""
        time = len(inputs)
        weights, errors = self.weights(slice(time, time + 1))
        pushes, push_errors = (given[:0:-1] for given in self.pushes(time + 1))
        bound = to_float(self.row.bound)
        error = (push_errors * np.abs(inputs)).sum() + ROUNDING * abs(bound)
        return weights[0], errors[0], float(bound + (pushes * inputs).sum()), float(error)

    def slack(self, sketch: Sketch) -> tuple[float, float]:
        """The slack at the end of a run, and its error."""
        weights, errors, constant, error = self.on_first_state(sketch.inputs)
        underflow = UNDERFLOW * (1 + np.abs(sketch.point).sum() + np.abs(sketch.inputs).sum())
        total_error = errors @ np.abs(sketch.point) + error + underflow
        return float(weights @ sketch.point + constant), float(total_error)
