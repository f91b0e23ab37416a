"""What the chains from one initial set share: the flow on the states that matter, and crude bounds on those."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from exactfalsify.model.core import Model, StateSet, Terms, dense
from exactfalsify.search.polynomials.reach import Reach, by_norm
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.floats import vector_of
from exactfalsify.search.shared.flows import FloatFlow, relevant_states, require_float_range
from exactfalsify.search.shared.supports import Start
from exactfalsify.search.task import GaveUp, NotApplicable, Task
from exactfalsify.search.tuning import LONG_UNDAMPED, MOST_DENSE_FLOW, UNDAMPED


def require_one_flow(model: Model) -> None:
    if len(model.modes) > 1 or model.jumps or len(model.flows) != 1:
        raise NotApplicable("it needs one mode with a flow, and no jumps")
    require_float_range(model)


def _may_be_undamped(flow: FloatFlow) -> bool:
    if len(flow.states) > MOST_DENSE_FLOW or not flow.radius:
        return False
    return bool(abs(np.linalg.eigvals(flow.A.toarray()).real.max()) <= UNDAMPED * flow.radius)


class Setting:
    """Flows and bounds are made when a chain first asks for them."""

    def __init__(self, task: Task, initial: StateSet) -> None:
        self.task, self.start = task, Start(task, initial)
        self._flows: dict[tuple[int, ...], FloatFlow] = {}
        self._reaches: dict[object, Reach | None] = {}
        if self.start.contradiction:
            raise GaveUp("an initial set is empty")

    def flow(self, seeds: Iterable[int]) -> FloatFlow:
        """The flow of these states and all that they depend on."""
        model = self.task.model
        if (states := tuple(relevant_states(model.flows[0].update, seeds))) not in self._flows:
            if missing := self.start.box.missing(states):
                raise NotApplicable(f"an initial set does not bound {model.states[missing[0][0]]}")
            self._flows[states] = FloatFlow.of(model.flows[0].update, model.inputs, states)
        return self._flows[states]

    def _by_energy(self, flow: FloatFlow, direction: Terms) -> Reach | None:
        from exactfalsify.search.polynomials.undamped import by_energy

        if (flow, direction) not in self._reaches:
            weights = vector_of(dense(direction, flow.states))
            self._reaches[flow, direction] = by_energy(self.task, flow, self.start.box, weights)
        return self._reaches[flow, direction]

    def reach(self, direction: Terms, last: Fraction | None) -> Reach | None:
        """A bound, up to time `last` or for all time, on the states that matter in a direction."""
        flow = self.flow(state for state, _ in direction)
        is_long = last is None or last * flow.radius > LONG_UNDAMPED
        if (flow, last) not in self._reaches:
            start = BoxImage(self.start.box, flow.states)
            self._reaches[flow, last] = by_norm(self.task.spend, flow, start, last)
        found = self._reaches[flow, last]
        if is_long and (found is None or found.radius > 1) and _may_be_undamped(flow):
            return self._by_energy(flow, direction) or found
        return found
