"""The model in floats, with each mode's rows stacked for one test."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.search.shared.clocks import Clocks, Deadline, Readings
from exactfalsify.search.shared.emptiness import passage_rows
from exactfalsify.search.shared.floats import FloatMap, FloatModel
from exactfalsify.search.task import NotApplicable, Task, require_at_most
from exactfalsify.search.tuning import EIGENVALUES_COST, MOST_DENSE_STATES, MOST_FLOAT_BITS, STAR_ERROR


@dataclass(frozen=True, eq=False)
class Condition:
    """Rows that a node's runs may or may not be able to satisfy: an unsafe set's, or a transition's.

    A transition's are its guard, then the invariant that it enters, both as rows on the state before it.
    `slacks` gives their slacks.
    """

    rows: tuple[Row, ...]
    slacks: FloatMap
    deadlines: tuple[Deadline, ...]
    transition: Transition | None = None
    update: FloatMap | None = None

    def unsettled(self, readings: Readings) -> list[int]:
        """The rows that the clocks do not show to hold."""
        settled = {deadline.row for deadline in self.deadlines if deadline.is_met(readings)}
        return [row for row in range(len(self.rows)) if row not in settled]


@dataclass(frozen=True)
class Conditions:
    """A mode's unsafe sets, then its transitions. `spans` gives each one's rows among the stacked `slacks`."""

    unsafe: tuple[Condition, ...]
    leaving: tuple[Condition, ...]
    slacks: FloatMap
    spans: dict[Condition, range]


def _require_floats(model: Model) -> None:
    require_at_most(MOST_DENSE_STATES, model, "it keeps dense matrices")
    groups = [s.rows for s in model.initial + model.unsafe] + [mode.invariant for mode in model.modes]
    rows = [row for group in groups + [move.rows for move in model.transitions] for row in group]
    forms = [(row.terms, row.bound) for row in rows]
    forms += [(new.terms, new.constant) for move in model.transitions for new in move.update]
    numbers = [v for terms, constant in forms for v in (constant, *(value for _, value in terms))]
    numbers += [end for u in model.inputs for end in (u.centre, u.radius)]
    if any(abs(v.numerator.bit_length() - v.denominator.bit_length()) > MOST_FLOAT_BITS for v in numbers):
        raise NotApplicable("it works in floats, and so takes numbers between 1e-99 and 1e99")


class Dynamics(FloatModel):
    """What all parts of the search share: the task, its clocks, and each mode's conditions.

    `open_ties` counts the ties at a condition since one was last refuted.
    """

    def __init__(self, task: Task) -> None:
        model = task.model
        _require_floats(model)
        super().__init__(model, task.spend)
        self.task, self.clocks = task, Clocks(model)
        self.open_ties: Counter[Condition] = Counter()
        self.modes = [self._conditions(mode) for mode in range(len(model.modes))]

    def condition(self, rows: tuple[Row, ...], move: Transition | None = None) -> Condition:
        return Condition(
            rows, self.slacks(rows), self.clocks.deadlines(rows), move, self.update(move) if move else None
        )

    def _conditions(self, mode: int) -> Conditions:
        unsafe = tuple(self.condition(entry.rows) for entry in self.model.unsafe_in(mode))
        leaving = tuple(
            self.condition(passage_rows(self.model, move), move) for move in self.model.leaving(mode)
        )
        rows: list[Row] = []
        spans = {}
        for condition in unsafe + leaving:
            spans[condition] = range(len(rows), len(rows) + len(condition.rows))
            rows += condition.rows
        return Conditions(unsafe, leaving, self.slacks(rows), spans)

    def time_constant(self) -> float:
        """The number of steps that the slowest motion takes to change the state by its own size."""
        slowest = np.inf
        moving = [i for i in range(self.size) if i not in self.clocks.states]
        for step in self.model.steps if moving else ():
            self.spend(EIGENVALUES_COST(products=self.size**3))
            eigenvalues = np.linalg.eigvals(self.update(step).states[np.ix_(moving, moving)])
            slowest = min(slowest, float(np.abs(eigenvalues - 1).min()))
        return 1 / max(slowest, STAR_ERROR)
