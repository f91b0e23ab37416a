"""Exact pre-images of polyhedra. A half-space's sources are the numbers of the rows on the move's path."""

from collections.abc import Sequence
from functools import lru_cache
from math import gcd

from exactfalsify.caching import cached_property
from exactfalsify.exact.cone import inner
from exactfalsify.exact.polyhedra import Disjoint, Halfspace, Polyhedron
from exactfalsify.exact.rational import ONE, Vector, clear_denominators
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof.rows import IntegerUpdate
from exactfalsify.search.shared.halfspaces import halfspaces_of, without_inputs
from exactfalsify.search.task import GaveUp, Spend
from exactfalsify.search.tuning import ENTRY_COST, MEETING_COST, MOST_VERTICES, PREIMAGE_COST


@lru_cache(maxsize=1024)
def _entry_cost(bits: int) -> float:
    return ENTRY_COST(bits=bits, squared=bits * bits)


def combination_cost(halfspace: Halfspace) -> float:
    """The work of combining this half-space with a ray."""
    return len(halfspace.form) * _entry_cost(max(map(int.bit_length, halfspace.form)))


def meet(
    start: Polyhedron | Disjoint, halfspaces: Sequence[Halfspace], spend: Spend
) -> Polyhedron | Disjoint:
    """The intersection, paid for as it grows: in many dimensions the vertices multiply."""
    for halfspace in halfspaces:
        if isinstance(start, Disjoint):
            break
        rays = len(start.cone.rays)
        if rays > MOST_VERTICES:
            raise GaveUp("the pre-images have too many vertices")
        spend(MEETING_COST(pairs=rays * rays, combinations=(rays + 2) * combination_cost(halfspace)))
        start = start.meet((halfspace,))
    return start


class IntegerMove:
    """A transition from `space`, the polyhedron of its source's root, which has `root_rows` rows."""

    def __init__(
        self,
        model: Model,
        transition: Transition,
        space: Polyhedron | Disjoint,
        root_rows: int,
        spend: Spend,
    ) -> None:
        self.model, self.transition, self._space, self._spend = model, transition, space, spend
        self.states, self.inputs = len(model.states), len(model.inputs) * transition.has_inputs
        size = self.states + self.inputs
        self._update = IntegerUpdate(transition.update, range(size))
        guard = halfspaces_of(transition.rows, range(size), root_rows)
        self._on_states = [self._without_inputs(h) for h in guard if not any(h.form[self.states : -1])]
        self._on_inputs = [h for h in guard if any(h.form[self.states : -1])]
        for variable, u in enumerate(model.inputs[: self.inputs], self.states):
            limits = Row(((variable, ONE),), u.high), Row(((variable, -ONE),), -u.low)
            # Their labels are negative, since a cut does not name them.
            self._on_inputs += halfspaces_of(limits, range(size), -2 * variable - 2)
        after, invariant = root_rows + len(guard), model.modes[transition.target].invariant
        self._invariant = [self._before(h) for h in halfspaces_of(invariant, range(self.states), after)]
        self.first_goal = after + len(invariant)

    def _without_inputs(self, halfspace: Halfspace) -> Halfspace:
        return halfspace._replace(form=(*halfspace.form[: self.states], halfspace.form[-1]))

    def _before(self, after: Halfspace) -> Halfspace:
        """The half-space of states and inputs that the update takes into a given one."""
        if self.transition.keeps_state and not self.inputs:
            return after
        form, scale = self._update.pulled_back(after.form), self._update.scale
        form[-1] += scale * after.form[-1]
        common = gcd(*form) or 1
        sources = {label: weight * scale for label, weight in after.sources.items()}
        return Halfspace(tuple([value // common for value in form]), after.strict, sources, common)

    @cached_property
    def _enabled(self) -> Polyhedron | Disjoint:
        return meet(self._space, self._on_states, self._spend)

    def _constraints(self, goal: Sequence[Halfspace], invariant: Sequence[int]) -> list[Halfspace]:
        labelled = (Halfspace(h.form, h.strict, {label: 1}) for label, h in enumerate(goal, self.first_goal))
        return [*map(self._before, labelled), *(self._invariant[i] for i in invariant), *self._on_inputs]

    def preimage(self, goal: Sequence[Halfspace], invariant: Sequence[int]) -> Polyhedron | Disjoint:
        """The states from which this move can end in `goal`, within these rows of the target's invariant."""
        halfspaces = without_inputs(self._constraints(goal, invariant), self.states, self.inputs, self._spend)
        if halfspaces is None:
            raise GaveUp("eliminating the inputs gives too many rows")
        self._spend(PREIMAGE_COST(combinations=sum(map(combination_cost, halfspaces))))
        return meet(self._enabled, halfspaces, self._spend)

    def inputs_into(self, state: Vector, goal: Sequence[Halfspace]) -> Vector:
        """Short inputs that take a state of the pre-image into `goal`."""
        if not self.inputs:
            return ()
        values, scale = clear_denominators(state)
        fixed = []
        for h in self._constraints(goal, range(len(self._invariant))):
            form = (
                *(a * scale for a in h.form[self.states : -1]),
                inner(values, h.form) + scale * h.form[-1],
            )
            fixed.append(Halfspace(form, h.strict, {}))
        allowed = meet(Polyhedron.whole(self.inputs), fixed, self._spend)
        if isinstance(allowed, Disjoint):
            raise ArithmeticError("a state of a pre-image has no input that leads on")
        return allowed.short_point()
