"""A few simulated runs in plain floats, to see cheaply which modes and transitions are plainly in use."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Row, StateSet, Terms, Transition
from exactfalsify.search.shared.emptiness import groups_of, point_in
from exactfalsify.search.tuning import AT_REST, LEAST_BOUND, SETTLED, WANDERING_PRODUCTS, WANDERING_STEPS

_Form = tuple[list[tuple[int, float]], float]


@dataclass
class Wandering:
    """What the runs did. `endless` says that one reached the horizon, came to rest, or was still going."""

    modes: set[int] = field(default_factory=set)
    moves: set[Transition] = field(default_factory=set)
    most_steps: int = 0
    endless: bool = False


def _form(terms: Terms, constant: float) -> _Form:
    return [(variable, to_float(value)) for variable, value in terms], constant


def _slacks(rows: Sequence[Row]) -> list[tuple[_Form, float]]:
    """Each row's negated slack, and the most that it may be: what looks like a tie is taken to be one."""
    forms = [(_form(row.terms, -to_float(row.bound)), row.strict) for row in rows]
    return [
        (form, (-SETTLED if strict else SETTLED) * max(abs(form[1]), LEAST_BOUND)) for form, strict in forms
    ]


def _at(form: _Form, values: Sequence[float]) -> float:
    total = form[1]
    for variable, coefficient in form[0]:
        total += coefficient * values[variable]
    return total


def _start(model: Model, initial: StateSet) -> list[float] | None:
    state = [0.0] * len(model.states)
    for variables, rows in groups_of(initial.rows + model.modes[initial.mode or 0].invariant):
        try:
            point = point_in(variables, rows)
        except OverflowError:
            return None
        if point is None:
            return None
        for variable, value in zip(variables, point, strict=True):
            state[variable] = to_float(value)
    return state


def _helping(model: Model, jump: Transition) -> dict[int, float]:
    """For each input that has one, the end of its interval that helps every row of the guard."""
    signs = {(variable, value > 0) for row in jump.rows for variable, value in row.terms}
    return {
        variable: to_float(u.low if (variable, True) in signs else u.high)
        for variable, u in enumerate(model.inputs, len(model.states))
        if ((variable, True) in signs) != ((variable, False) in signs)
    }


class _Walker:
    def __init__(self, model: Model) -> None:
        self.model, self.seen, self.random = model, Wandering(), random.Random(0)
        self.products = 0
        self.leaving = [model.leaving(mode) for mode in range(len(model.modes))]
        self.invariants = [_slacks(mode.invariant) for mode in model.modes]
        self.rows = {move: _slacks(move.rows) for move in model.transitions}
        self.updates = {
            m: [_form(new.terms, to_float(new.constant)) for new in m.update] for m in model.transitions
        }
        self.costs = {move: 40 + sum(len(new.terms) + 3 for new in move.update) for move in model.transitions}
        self.helping = {jump: _helping(model, jump) for jump in model.jumps if jump.has_inputs}
        self.inputs = [(to_float(u.centre), to_float(u.radius)) for u in model.inputs]

    @property
    def satisfied(self) -> bool:
        return self.seen.endless and all(jump in self.seen.moves for jump in self.model.jumps)

    def _after(self, move: Transition, values: list[float]) -> list[float] | None:
        self.products += 10
        if helping := self.helping.get(move):
            values = [helping.get(variable, value) for variable, value in enumerate(values)]
        if not all(_at(form, values) <= most for form, most in self.rows[move]):
            return None
        self.products += self.costs[move]
        state = [_at(form, values) for form in self.updates[move]]
        return state if all(_at(form, state) <= most for form, most in self.invariants[move.target]) else None

    def _move(self, mode: int, values: list[float], calm: bool) -> tuple[Transition, list[float]] | None:
        """A jump not yet seen if one is enabled; else steps first on a calm run, and any move on another."""
        options = list(self.leaving[mode])
        if not calm:
            self.random.shuffle(options)
        options.sort(key=lambda move: move.is_step or move in self.seen.moves)
        return next(((m, state) for m in options if (state := self._after(m, values)) is not None), None)

    def walk(self, mode: int, state: list[float], calm: bool) -> None:
        """One run: with inputs at their centres if `calm`, else at corners that change now and then."""
        steps, jumps, size, marked = 0, 0, 0.0, (mode, state)
        inputs, fickleness = [centre for centre, _ in self.inputs], self.random.choice((0.01, 0.1, 0.5))
        self.seen.modes.add(mode)
        while jumps < 3 * len(self.model.jumps) + 1 and not self.satisfied:
            if not calm and (not steps or self.random.random() < fickleness):
                inputs = [centre + radius * self.random.choice((-1, 1)) for centre, radius in self.inputs]
            found = self._move(mode, state + inputs, calm)
            if steps == self.model.horizon or steps >= WANDERING_STEPS or self.products > WANDERING_PRODUCTS:
                self.seen.endless |= steps == self.model.horizon or steps > self.seen.most_steps
                break
            if found is None:
                break
            move, state = found
            mode, steps, jumps = move.target, steps + move.is_step, 0 if move.is_step else jumps + 1
            self.seen.modes.add(mode)
            self.seen.moves.add(move)
            if move.is_step and calm:
                size = max(size, *map(abs, state))
                if mode == marked[0] and all(
                    abs(a - b) <= AT_REST * size for a, b in zip(state, marked[1], strict=True)
                ):
                    self.seen.endless = True
                    break
                marked = (mode, state) if steps % 12 == 0 else marked
        self.seen.most_steps = max(self.seen.most_steps, steps)


def wander(model: Model) -> Wandering:
    """Simulate until every jump has fired and some run has not got stuck, or a fixed amount of work is done."""
    one_free_mode = len(model.modes) == 1 and not model.jumps and not model.modes[0].invariant
    if one_free_mode and any(not step.rows for step in model.steps):
        return Wandering({0}, set(model.steps), endless=True)
    walker = _Walker(model)
    starts = [(s.mode or 0, state) for s in model.initial if (state := _start(model, s)) is not None]
    for attempt in range(12):
        for mode, state in starts:
            if walker.products <= WANDERING_PRODUCTS:
                walker.walk(mode, state, calm=attempt == 0)
    return walker.seen
