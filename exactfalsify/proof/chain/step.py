"""The step `x' = Ax + Bu + c` of a chain, and the states that matter to a goal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Interval, Model
from exactfalsify.proof.box import Box


@dataclass(frozen=True)
class Part:
    """The states that can affect a goal, whose rows of `[A B]` have this many `entries`.

    The `held` ones are clocks and `parameters`. Other states read only the latter.
    """

    moving: tuple[int, ...]
    held: tuple[int, ...]
    parameters: tuple[int, ...]
    entries: int

    @property
    def states(self) -> tuple[int, ...]:
        return self.moving + self.held


class LinearStep:
    """The only step of a model whose inputs are at the claimed gain."""

    def __init__(self, model: Model) -> None:
        self.update, self.size, self.inputs = model.steps[0].update, len(model.states), Box.of_inputs(model)
        self._increments: dict[int, Interval] = {}
        self._parts: dict[tuple[int, ...], Part] = {}

    def increments(self, state: int) -> Interval:
        """The least and the greatest `Bu + c` of a state."""
        if state not in self._increments:
            new = self.update[state]
            forced = [term for term in new.terms if term[0] >= self.size]
            down, up = (self.inputs.supremum((i, sign * b) for i, b in forced) or ZERO for sign in (-1, 1))
            self._increments[state] = new.constant - down, new.constant + up
        return self._increments[state]

    def drive(self, state: int, parameters: Mapping[int, Fraction]) -> Fraction:
        """The most that one step adds to a moving state, given the magnitudes of the parameters."""
        terms = self.update[state].terms if parameters else ()
        pushed = sum((abs(value) * parameters[j] for j, value in terms if j in parameters), ZERO)
        return pushed + max(map(abs, self.increments(state)))

    def part(self, mentioned: tuple[int, ...]) -> Part:
        """The states that matter to a goal that mentions these."""
        if mentioned not in self._parts:
            states, relevant, read, held = list(mentioned), set(mentioned), set[int](), []
            for state in states:  # the list grows
                others = {j for j, _ in self.update[state].terms if j < self.size and j != state}
                states += others - relevant
                relevant |= others
                read |= others
                held += [state] * (not others and (state, ONE) in self.update[state].terms[:1])
            held = sorted(state for state in held if state not in read or not any(self.increments(state)))
            moving = sorted(relevant.difference(held))
            entries = sum(len(self.update[i].terms) for i in states)
            self._parts[mentioned] = Part(
                tuple(moving), tuple(held), tuple(i for i in held if i in read), entries
            )
        return self._parts[mentioned]

    def lasting(self, start: Box, held: Iterable[int]) -> Box:
        """The initial bounds that these held states never cross."""
        increments = {state: self.increments(state) for state in held}
        return Box(
            {i: start.low[i] for i, (least, _) in increments.items() if least >= 0 and i in start.low},
            {i: start.high[i] for i, (_, most) in increments.items() if most <= 0 and i in start.high},
        )

    def reach_box(self, start: Box, part: Part, sizes: Mapping[int, Fraction], precision: int) -> Box:
        """`|x| <= sizes` and the lasting bounds of the held states, rounded outwards to this many binary places."""
        held, one = self.lasting(start, part.held), 1 << precision
        low, high = {**held.low, **{i: -size for i, size in sizes.items()}}, {**held.high, **sizes}
        return Box(
            {i: Fraction(floor(end * one), one) for i, end in low.items()},
            {i: Fraction(ceil(end * one), one) for i, end in high.items()},
        )
