"""The model in floats, with each input scaled to [-1, 1] and each mode's rows stacked for one test."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof.rows import row_before
from exactfalsify.search.forward.clocks import Alarm, Clocks, Readings
from exactfalsify.search.runs.floats import Array, FloatMove, FloatRows, vector_of
from exactfalsify.search.task import NotApplicable, Task

TOLERANCE = 1e-10
"""Floats are trusted to this fraction of the terms that they add up. Anything closer is a tie."""

_MOST_STATES = 400
_LARGEST_BITS = 330


@dataclass(frozen=True, eq=False)
class Map:
    """`x' = states @ x + inputs @ v + offset` for v in [-1, 1]. `|x'| <= magnitudes @ |x| + magnitude`."""

    states: Array
    inputs: Array
    offset: Array
    magnitudes: Array
    magnitude: Array


@dataclass(frozen=True, eq=False)
class Gate:
    """Rows that a node's runs may or may not be able to satisfy: an unsafe set's, or a transition's.

    A transition's are its guard, then the invariant that it enters, both as rows on the state before it.
    `slacks` gives their slacks.
    """

    rows: tuple[Row, ...]
    slacks: Map
    alarms: tuple[Alarm, ...]
    transition: Transition | None = None
    update: Map | None = None

    def unsettled(self, readings: Readings) -> list[int]:
        """The rows that clocks with one value leave open, given that no alarm rings."""
        settled = {alarm.row for alarm in self.alarms if readings[alarm.clock][0] == readings[alarm.clock][1]}
        return [row for row in range(len(self.rows)) if row not in settled]


@dataclass(frozen=True)
class Gates:
    """A mode's unsafe sets, then its transitions. `spans` gives each one's rows among the stacked `slacks`."""

    unsafe: tuple[Gate, ...]
    leaving: tuple[Gate, ...]
    slacks: Map
    spans: dict[Gate, range]


def _require_floats(model: Model) -> None:
    if len(model.states) > _MOST_STATES:
        raise NotApplicable(f"it keeps dense matrices, and so takes at most {_MOST_STATES} states")
    groups = [s.rows for s in model.initial + model.unsafe] + [mode.invariant for mode in model.modes]
    rows = [row for group in groups + [move.rows for move in model.transitions] for row in group]
    forms = [(row.terms, row.bound) for row in rows]
    forms += [(new.terms, new.constant) for move in model.transitions for new in move.update]
    numbers = [v for terms, constant in forms for v in (constant, *(value for _, value in terms))]
    numbers += [end for u in model.inputs for end in (u.centre, u.radius)]
    if any(abs(v.numerator.bit_length() - v.denominator.bit_length()) > _LARGEST_BITS for v in numbers):
        raise NotApplicable("it works in floats, and so takes numbers between 1e-99 and 1e99")


class Dynamics:
    """What all parts of the search share: the task, its clocks, and each mode's gates.

    `open_ties` counts the ties at a gate since one was last refuted.
    """

    def __init__(self, task: Task) -> None:
        model = task.model
        _require_floats(model)
        self.task, self.model, self.size = task, model, len(model.states)
        self.clocks = Clocks(model)
        self.open_ties: Counter[Gate] = Counter()
        self._centres = vector_of([u.centre for u in model.inputs])
        self._radii = vector_of([u.radius for u in model.inputs])
        self.modes = [self._gates(mode) for mode in range(len(model.modes))]

    def _map(self, matrix: Array, offset: Array) -> Map:
        self.task.spend(60 + 3 * int(np.count_nonzero(matrix)))
        states, inputs = matrix[:, : self.size], matrix[:, self.size :]
        magnitude = np.abs(offset) + np.abs(inputs) @ (np.abs(self._centres) + self._radii)
        scaled = (inputs * self._radii)[:, self._radii > 0]
        return Map(states.copy(), scaled, offset + inputs @ self._centres, np.abs(states), magnitude)

    def slacks(self, rows: Sequence[Row]) -> Map:
        floats = FloatRows.of(rows, len(self.model.variables))
        return self._map(-floats.matrix, floats.bounds)

    def gate(self, rows: tuple[Row, ...]) -> Gate:
        return Gate(rows, self.slacks(rows), self.clocks.alarms(rows))

    def _passage(self, transition: Transition) -> Gate:
        entered = self.model.modes[transition.target].invariant
        rows = transition.rows + tuple(row_before(row, transition) for row in entered)
        floats = FloatMove.of(self.model, transition)
        update = self._map(floats.map, floats.offset)
        return Gate(rows, self.slacks(rows), self.clocks.alarms(rows), transition, update)

    def _gates(self, mode: int) -> Gates:
        unsafe = tuple(self.gate(entry.rows) for entry in self.model.unsafe_in(mode))
        leaving = tuple(self._passage(transition) for transition in self.model.leaving(mode))
        rows: list[Row] = []
        spans = {}
        for gate in unsafe + leaving:
            spans[gate] = range(len(rows), len(rows) + len(gate.rows))
            rows += gate.rows
        return Gates(unsafe, leaving, self.slacks(rows), spans)

    def time_constant(self) -> float:
        """The number of steps that the slowest motion takes to change the state by its own size."""
        slowest = np.inf
        moving = [i for i in range(self.size) if i not in self.clocks.states]
        for gate in (gate for gates in self.modes for gate in gates.leaving):
            if gate.update and gate.transition and gate.transition.is_step and moving:
                self.task.spend(100 + self.size**3 / 100)
                eigenvalues = np.linalg.eigvals(gate.update.states[np.ix_(moving, moving)])
                slowest = min(slowest, float(np.abs(eigenvalues - 1).min()))
        return 1 / max(slowest, 1e-9)
