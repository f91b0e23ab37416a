"""Following a run exactly, in integers over one common denominator: `Fraction` would spend its time in gcd."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import gcd

from exactfalsify.exact.rational import Vector, clear_denominators
from exactfalsify.model.core import Model, Row, StateSet, Transition
from exactfalsify.proof.kinds import Trace


@dataclass(frozen=True)
class State:
    """A state of a run after `time` steps. Its values are `numerators / scale`, not in lowest terms."""

    mode: int
    time: int
    numerators: list[int]
    scale: int

    @property
    def exact(self) -> Vector:
        return tuple(Fraction(value, self.scale) for value in self.numerators)

    def extended(self, inputs: Vector) -> "State":
        """The states followed by a step's inputs."""
        given, scale = clear_denominators(inputs)
        widen = scale // gcd(scale, self.scale)
        values = [x * widen for x in self.numerators] + [u * (self.scale * widen // scale) for u in given]
        return State(self.mode, self.time, values, self.scale * widen)

    def satisfies(self, rows: Iterable[Row]) -> bool:
        for row in rows:
            (bound, *weights), _ = clear_denominators([row.bound, *(value for _, value in row.terms)])
            total = sum(w * self.numerators[i] for w, (i, _) in zip(weights, row.terms, strict=True))
            if total + row.strict > bound * self.scale:
                return False
        return True


class _IntegerMap:
    """A transition's update as `Ax + (Bu + c)`. Only A's denominator lengthens the scale at each step."""

    def __init__(self, transition: Transition) -> None:
        self.transition, size = transition, len(transition.update)
        self.own, self.scale = _cleared([[t for t in new.terms if t[0] < size] for new in transition.update])
        self.forced, self.forced_scale = _cleared(
            [
                [(i - size, b) for i, b in new.terms if i >= size] + [(-1, new.constant)]
                for new in transition.update
            ]
        )

    def apply(self, before: State, inputs: Vector) -> State:
        given, input_scale = clear_denominators(inputs)
        given.append(input_scale)
        denominator = self.forced_scale * input_scale
        values = before.numerators
        scale = before.scale * self.scale
        widen = denominator // gcd(denominator, scale)
        scale *= widen
        unit = scale // denominator
        new = [
            sum([a * widen * values[i] for i, a in own], sum([b * given[i] for i, b in forced]) * unit)
            for own, forced in zip(self.own, self.forced, strict=True)
        ]
        if (common := gcd(self.scale, *new)) > 1:
            new, scale = [value // common for value in new], scale // common
        return State(self.transition.target, before.time + self.transition.is_step, new, scale)


def _cleared(rows: list[list[tuple[int, Fraction]]]) -> tuple[list[list[tuple[int, int]]], int]:
    flat, scale = clear_denominators(value for row in rows for _, value in row)
    supply = iter(flat)
    return [[(i, next(supply)) for i, _ in row] for row in rows], scale


def states_of(trace: Trace) -> Iterator[State]:
    """The first state, then the state after each move. No row is tested."""
    state = State(trace.mode, 0, *clear_denominators(trace.state))
    maps: dict[int, _IntegerMap] = {}
    yield state
    for move in trace.moves:
        if id(move.transition) not in maps:
            maps[id(move.transition)] = _IntegerMap(move.transition)
        state = maps[id(move.transition)].apply(state, move.inputs)
        yield state


def last_state(model: Model, trace: Trace, count: Callable[[int], None] = lambda _: None) -> State | None:
    """Where the trace ends if it is a run of the model, the horizon apart. `count` is told each state's bits."""
    for position, state in enumerate(states_of(trace)):
        count(state.scale.bit_length())
        if not state.satisfies(model.modes[state.mode].invariant):
            return None
        if position == 0 and not any(s.mode == state.mode and state.satisfies(s.rows) for s in model.initial):
            return None
        if position < len(trace.moves):
            move = trace.moves[position]
            allowed = all(u.low <= v <= u.high for u, v in zip(model.inputs, move.inputs, strict=False))
            rows = move.transition.rows
            if not allowed or (rows and not state.extended(move.inputs).satisfies(rows)):
                return None
    return state


def unsafe_set_reached(model: Model, state: State) -> StateSet | None:
    """The first unsafe set that holds the state."""
    return next((unsafe for unsafe in model.unsafe_in(state.mode) if state.satisfies(unsafe.rows)), None)


def end_of(trace: Trace, poll: Callable[[], None] = lambda: None) -> State:
    """The last state. No row is tested."""
    for state in states_of(trace):
        poll()
        end = state
    return end
