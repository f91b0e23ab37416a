"""Following a run in integers over one common denominator, since `Fraction` would spend its time in gcd.

A trace with an enclosure is followed on its grid, through the same points as the checker's, in linear time.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, inf

from exactfalsify.exact.rational import Vector, clear_denominators
from exactfalsify.model.core import Model, Row, StateSet, Transition
from exactfalsify.proof.kinds import Trace


class InDoubt(Exception):
    """The error of a state is too large to tell whether some rows hold."""


class WholeRow:
    """A row in whole numbers."""

    def __init__(self, row: Row) -> None:
        (self.bound, *weights), _ = clear_denominators([row.bound, *(value for _, value in row.terms)])
        self.terms, self.strict = [(i, w) for w, (i, _) in zip(weights, row.terms, strict=True)], row.strict


@dataclass(frozen=True)
class State:
    """A state of a run after `time` steps. Its values are `numerators / scale`, not in lowest terms.

    The `inexact` ones have been rounded. Rows are tested as if their numerators could be off by `error`.
    """

    mode: int
    time: int
    numerators: list[int]
    scale: int
    inexact: frozenset[int] = frozenset()
    error: int = 0

    @property
    def exact(self) -> Vector:
        return tuple(Fraction(value, self.scale) for value in self.numerators)

    def extended(self, inputs: Vector) -> "State":
        """The states followed by a step's inputs."""
        given, scale = clear_denominators(inputs)
        widen = scale // gcd(scale, self.scale)
        values = [x * widen for x in self.numerators] + [u * (self.scale * widen // scale) for u in given]
        return State(self.mode, self.time, values, self.scale * widen, self.inexact, self.error * widen)

    def _slack(self, row: WholeRow) -> tuple[int, int]:
        """The slack, less 1 if the row is strict; and what an error of 1 can take from it."""
        slack = row.bound * self.scale - sum([w * self.numerators[i] for i, w in row.terms]) - row.strict
        return slack, sum([abs(w) for i, w in row.terms if i in self.inexact]) if self.inexact else 0

    def meets(self, rows: Iterable[WholeRow]) -> bool:
        """Whether all rows hold. Raises `InDoubt` if that depends on the error."""
        is_sure = True
        for slack, weight in map(self._slack, rows):
            if slack < -weight * self.error:
                return False
            is_sure &= slack >= weight * self.error
        if not is_sure:
            raise InDoubt
        return True

    def satisfies(self, rows: Iterable[Row]) -> bool:
        return self.meets(map(WholeRow, rows))

    def room_in(self, rows: Iterable[Row]) -> float:
        """The largest error at which rows that the state satisfies would still hold."""
        slacks = (self._slack(WholeRow(row)) for row in rows)
        return min((slack // weight for slack, weight in slacks if weight), default=inf)


class RowTester:
    """Puts each list of rows into whole numbers only once. The lists must outlive it."""

    def __init__(self) -> None:
        self._whole: dict[int, list[WholeRow]] = {}

    def meets(self, state: State, rows: Sequence[Row]) -> bool:
        if id(rows) not in self._whole:
            self._whole[id(rows)] = list(map(WholeRow, rows))
        return state.meets(self._whole[id(rows)])


class IntegerMap:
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
        self._last_push: tuple[Vector | None, list[tuple[int, int]]] = None, []
        self._spread: dict[frozenset[int], frozenset[int]] = {}

    def _forcing(self, inputs: Vector) -> tuple[list[int], int]:
        """`Bu + c` and its denominator."""
        given, scale = clear_denominators(inputs)
        given.append(scale)
        return [sum([b * given[i] for i, b in row]) for row in self.forced], self.forced_scale * scale

    def exactly(self, before: State, inputs: Vector) -> State:
        forcing, denominator = self._forcing(inputs)
        values = before.numerators
        scale = before.scale * self.scale
        widen = denominator // gcd(denominator, scale)
        scale *= widen
        unit = scale // denominator
        new = [
            sum([a * widen * values[i] for i, a in own], push * unit)
            for own, push in zip(self.own, forcing, strict=True)
        ]
        if (common := gcd(self.scale, *new)) > 1:
            new, scale = [value // common for value in new], scale // common
        return State(self.transition.target, before.time + self.transition.is_step, new, scale)

    def on_grid(self, before: State, inputs: Vector) -> State:
        """The image, rounded down to the same scale. All calls must have one scale."""
        if inputs != self._last_push[0]:
            (forcing, denominator), unit = self._forcing(inputs), before.scale * self.scale
            self._last_push = inputs, [divmod(push * unit, denominator) for push in forcing]
        if (inexact := self._spread.get(before.inexact)) is None:
            reading = (i for i, row in enumerate(self.own) if any(j in before.inexact for j, _ in row))
            self._spread[before.inexact] = inexact = frozenset(reading)
        values, new = before.numerators, []
        for i, (row, (total, lost)) in enumerate(zip(self.own, self._last_push[1], strict=True)):
            for j, a in row:
                total += a * values[j]
            new.append(total // self.scale)
            if i not in inexact and (lost or total % self.scale):
                inexact |= {i}
        time = before.time + self.transition.is_step
        return State(self.transition.target, time, new, before.scale, inexact, before.error)

    def apply(self, trace: Trace, before: State, inputs: Vector) -> State:
        return self.on_grid(before, inputs) if trace.enclosure else self.exactly(before, inputs)


def _cleared(rows: list[list[tuple[int, Fraction]]]) -> tuple[list[list[tuple[int, int]]], int]:
    flat, scale = clear_denominators(value for row in rows for _, value in row)
    supply = iter(flat)
    return [[(i, next(supply)) for i, _ in row] for row in rows], scale


def first_state(trace: Trace, error: int = 0) -> State:
    if trace.enclosure is None:
        return State(trace.mode, 0, *clear_denominators(trace.state))
    unit = trace.enclosure.denominator << trace.enclosure.precision
    return State(trace.mode, 0, [int(x * unit) for x in trace.state], unit, error=error)


def finer(trace: Trace, bits: int) -> Trace:
    """The same run, with this many more places if it has an enclosure."""
    given = trace.enclosure
    return replace(trace, enclosure=given and replace(given, precision=given.precision + bits))


def followed(trace: Trace, error: int = 0) -> Iterator[State]:
    """The first state, then the state after each move, on the enclosure's grid if any. No row is tested."""
    state = first_state(trace, error)
    maps: dict[int, IntegerMap] = {}
    yield state
    for move in trace.moves:
        if id(move.transition) not in maps:
            maps[id(move.transition)] = IntegerMap(move.transition)
        state = maps[id(move.transition)].apply(trace, state, move.inputs)
        yield state


def last_state(
    model: Model, trace: Trace, count: Callable[[int], None] = lambda _: None, error: int = 0
) -> State | None:
    """Where the trace ends if it is a run of the model, the horizon apart. `count` is told each state's bits.

    Raises `InDoubt` if a row is not decided within `error`.
    """
    holds = RowTester().meets
    allowed: Vector = ()
    for position, state in enumerate(followed(trace, error)):
        count(state.scale.bit_length())
        if not holds(state, model.modes[state.mode].invariant):
            return None
        if position == 0 and not any(s.mode == state.mode and state.satisfies(s.rows) for s in model.initial):
            return None
        if position < len(trace.moves):
            inputs, rows = trace.moves[position].inputs, trace.moves[position].transition.rows
            if inputs != allowed:
                if not all(u.low <= v <= u.high for u, v in zip(model.inputs, inputs, strict=False)):
                    return None
                allowed = inputs
            if rows and not holds(state.extended(inputs), rows):
                return None
    return state


def unsafe_set_reached(model: Model, state: State) -> StateSet | None:
    """The first unsafe set that holds the state.

    Of a rounded state it takes the set with most room, which holds the true state if any was certified to.
    """
    holding = (unsafe for unsafe in model.unsafe_in(state.mode) if state.satisfies(unsafe.rows))
    return max(holding, key=lambda unsafe: state.room_in(unsafe.rows), default=None)


def end_of(trace: Trace, poll: Callable[[], None] = lambda: None) -> State:
    """The last state, on the enclosure's grid if any. No row is tested."""
    for state in followed(trace):
        poll()
        end = state
    return end
