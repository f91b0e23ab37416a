"""Exact pre-images of polyhedra. A half-space's sources are the numbers of the rows on the move's path."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import gcd

from exactfalsify.exact.cone import inner
from exactfalsify.exact.polyhedra import Disjoint, Halfspace, Polyhedron, eliminate
from exactfalsify.exact.rational import ONE, Vector, clear_denominators
from exactfalsify.model.core import Model, Row, Terms, Transition
from exactfalsify.search.task import GaveUp

_MOST_HALFSPACES = 400


def _dense(terms: Terms, constant: Fraction, size: int) -> list[Fraction | int]:
    values: list[Fraction | int] = [0] * size
    for variable, value in terms:
        values[variable] = value
    return [*values, constant]


def halfspaces_of(rows: Sequence[Row], size: int, first: int) -> list[Halfspace]:
    """Rows as half-spaces, labelled from `first` on."""
    result = []
    for label, row in enumerate(rows, first):
        (*left, bound), scale = clear_denominators(_dense(row.terms, row.bound, size))
        result.append(Halfspace((*[-value for value in left], bound), row.strict, {label: scale}))
    return result


def row_of(halfspace: Halfspace) -> Row:
    *left, bound = halfspace.form
    return Row(tuple((i, Fraction(-a)) for i, a in enumerate(left) if a), Fraction(bound), halfspace.strict)


def product_cost(halfspace: Halfspace) -> float:
    """About how many microseconds it takes to combine this half-space with a ray: a gcd is quadratic."""
    words = max(map(int.bit_length, halfspace.form)) / 900
    return len(halfspace.form) * (0.4 + words + words * words)


def meet(
    start: Polyhedron | Disjoint, halfspaces: Sequence[Halfspace], spend: Callable[[float], None]
) -> Polyhedron | Disjoint:
    """The intersection, paid for as it grows: in many dimensions the vertices multiply."""
    for halfspace in halfspaces:
        if isinstance(start, Disjoint):
            break
        rays = len(start.cone.rays)
        if rays > 600:
            raise GaveUp("the pre-images have too many vertices")
        spend(8 + rays * rays / 60 + (rays + 2) * product_cost(halfspace) / 2)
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
        spend: Callable[[float], None],
    ) -> None:
        self.model, self.transition, self._space, self._spend = model, transition, space, spend
        self.states, self.inputs = len(model.states), len(model.inputs) * transition.is_step
        size = self.states + self.inputs
        dense = [value for new in transition.update for value in _dense(new.terms, new.constant, size)]
        flat, self._scale = clear_denominators(dense)
        self._columns = [(*flat[j :: size + 1], self._scale * (j == size)) for j in range(size + 1)]
        guard = halfspaces_of(transition.rows, size, root_rows)
        self._on_states = [self._without_inputs(h) for h in guard if not any(h.form[self.states : -1])]
        self._on_inputs = [h for h in guard if any(h.form[self.states : -1])]
        for variable, u in enumerate(model.inputs[: self.inputs], self.states):
            limits = Row(((variable, ONE),), u.high), Row(((variable, -ONE),), -u.low)
            self._on_inputs += halfspaces_of(limits, size, -2 * variable - 2)  # a cut does not name these
        after, invariant = root_rows + len(guard), model.modes[transition.target].invariant
        self._invariant = [self._before(h) for h in halfspaces_of(invariant, self.states, after)]
        self.first_goal = after + len(invariant)

    def _without_inputs(self, halfspace: Halfspace) -> Halfspace:
        return halfspace._replace(form=(*halfspace.form[: self.states], halfspace.form[-1]))

    def _before(self, after: Halfspace) -> Halfspace:
        """The half-space of states and inputs that the update takes into a given one."""
        if self.transition.keeps_state:
            return after
        form = [inner(after.form, column) for column in self._columns]
        common = gcd(*form) or 1
        sources = {label: weight * self._scale for label, weight in after.sources.items()}
        return Halfspace(tuple([value // common for value in form]), after.strict, sources, common)

    @cached_property
    def _enabled(self) -> Polyhedron | Disjoint:
        return meet(self._space, self._on_states, self._spend)

    def _constraints(self, goal: Sequence[Halfspace], invariant: Sequence[int]) -> list[Halfspace]:
        labelled = (Halfspace(h.form, h.strict, {label: 1}) for label, h in enumerate(goal, self.first_goal))
        return [*map(self._before, labelled), *(self._invariant[i] for i in invariant), *self._on_inputs]

    def preimage(self, goal: Sequence[Halfspace], invariant: Sequence[int]) -> Polyhedron | Disjoint:
        """The states from which this move can end in `goal`, within these rows of the target's invariant."""
        halfspaces = self._constraints(goal, invariant)
        for done in range(self.inputs):
            if len(halfspaces) > _MOST_HALFSPACES:
                raise GaveUp("eliminating the inputs gives too many rows")
            self._spend(len(halfspaces) ** 2)
            halfspaces = eliminate(halfspaces, self.states, done + 2)
        self._spend(30 + sum(4 * product_cost(halfspace) for halfspace in halfspaces))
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
