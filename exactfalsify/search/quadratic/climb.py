"""The search for a ladder that suffices: first its rate of decay, then ever more rungs."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from math import inf

from exactfalsify.model.messages import counted
from exactfalsify.search.quadratic.blocks import Block
from exactfalsify.search.quadratic.ladder import Ladder, Shape
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.quadratic.setting import Setting
from exactfalsify.search.tuning import (
    FIRST_NARROWING,
    FIRST_RUNGS,
    HOPELESS_SHORTFALL,
    LEAST_LADDER_ROOM,
    LEAST_NARROWING,
    MOST_INTERIOR_STEP,
    MOST_LADDER_ROOM,
    MOST_RATE,
    MOST_RUNGS,
    RATE_FACTOR,
    RATE_SHARES,
    ROOM_FACTOR,
    ROOM_PRICE,
    RUNG_FACTOR,
    STALLED_CLIMB,
    STRIDE_FACTOR,
)


class _Suffices(Exception):
    """Ends the search from within. Its argument is the ladder."""


class Climb:
    """`blocks` has the edges that land, and `hazards` those that no run may take."""

    def __init__(self, setting: Setting, blocks: Sequence[Block], hazards: Sequence[Passage]) -> None:
        self._setting, self._blocks, self._hazards = setting, blocks, hazards
        self._known = setting.task.kept.setdefault("quadratic", {})
        self._measuring = all(
            h.edge.source == hazards[0].edge.source and Block(h).decisive == [len(h.slacks) - 1]
            for h in hazards
        )
        self._shortfalls: dict[Shape, float] = {}
        self._cost_of_a_rung = 0.0

    def _shortfall(self, shape: Shape) -> float:
        """By how much the best ladder of this shape fails; infinite if there is none. Raises `_Suffices`."""
        if shape not in self._shortfalls:
            self._setting.task.report(f"a ladder of {counted(shape.rungs + 1, 'rung')}")
            ladder = Ladder(self._setting, self._blocks, self._hazards, shape, self._measuring)
            self._cost_of_a_rung = ladder.program.step_cost / (shape.rungs + 1)
            for careful in (False, True):
                shortfall = -ladder.solve(self._known, careful)
                if shortfall > 0:
                    break
                if ladder.settle():
                    raise _Suffices(ladder)
            else:
                roomier = replace(shape, room=shape.room * ROOM_FACTOR)
                shortfall = self._shortfall(roomier) if roomier.room <= MOST_LADDER_ROOM else inf
            self._shortfalls[shape] = shortfall if shortfall < HOPELESS_SHORTFALL else inf
        return self._shortfalls[shape]

    def _improved(self, shape: Shape, *changes: Callable[[Shape], Shape]) -> Shape:
        """Makes the first change that helps, for as long as it helps much."""
        first = shape
        for change in changes:
            while (before := self._shortfall(shape)) > (after := self._shortfall(other := change(shape))):
                shape = other
                if after > before * (1 - LEAST_NARROWING):
                    break
            if shape != first:
                break
        return shape

    def _with_best_rate(self, shape: Shape) -> Shape:
        return self._improved(
            shape,
            lambda s: replace(s, rate=min(s.rate * RATE_FACTOR, MOST_RATE)),
            lambda s: replace(s, rate=s.rate / RATE_FACTOR),
        )

    def _with_best_stride(self, shape: Shape) -> Shape:
        """A rung should stand for less time than the last one does."""
        longest = 1 / (shape.rate * self._setting.cycles.period)

        def longer(s: Shape) -> Shape:
            return replace(s, stride=s.stride * STRIDE_FACTOR) if s.stride * STRIDE_FACTOR <= longest else s

        def shorter(s: Shape) -> Shape:
            return replace(s, stride=max(s.stride // STRIDE_FACTOR, 1))

        if shape.rungs == FIRST_RUNGS:
            return self._improved(longer(shape) if shape.stride == 1 else shape, longer, shorter)
        return self._improved(shape, shorter)

    def _with_least_room(self, shape: Shape) -> Shape:
        """Less room, while that may be all that is missing."""

        def tighter(s: Shape) -> Shape:
            may_help = self._shortfall(s) < ROOM_PRICE * s.room and s.room > LEAST_LADDER_ROOM
            return replace(s, room=s.room / ROOM_FACTOR) if may_help else s

        return self._improved(shape, tighter)

    def _first(self, hint: Shape | None) -> Shape | None:
        """One ellipsoid in each place, or a short ladder like the hint. If there is none, the rate is too high."""
        if hint and hint.rungs and self._shortfall(short := Shape(FIRST_RUNGS, hint.rate, hint.stride)) < inf:
            return short
        rates = [min(self._setting.cloud.rate * share, MOST_RATE) for share in RATE_SHARES]
        shapes = (Shape(0, rate) for rate in ([hint.rate, *rates] if hint else rates))
        found = next((shape for shape in shapes if self._shortfall(shape) < inf), None)
        return found and self._with_best_rate(found)

    def _levels(self, hint: Shape | None) -> Iterator[float]:
        shape, before = self._first(hint), inf
        while shape is not None:
            shortfall = self._shortfall(shape := self._with_least_room(shape))
            gain = FIRST_NARROWING if before == inf else before - shortfall
            doubt = min(shortfall / gain, STALLED_CLIMB) if gain > 0 else STALLED_CLIMB
            rungs = max(shape.rungs * RUNG_FACTOR, FIRST_RUNGS)
            has_stalled = shortfall == inf or (shape.rungs > FIRST_RUNGS and doubt == STALLED_CLIMB)
            if has_stalled or rungs > MOST_RUNGS or self._cost_of_a_rung * rungs > MOST_INTERIOR_STEP:
                return
            yield self._cost_of_a_rung * rungs * (1 + doubt**2)
            shape, before = self._with_best_stride(replace(shape, rungs=rungs)), shortfall

    @property
    def has_some_ladder(self) -> bool:
        """Whether any ladder was found, even one that falls short."""
        return any(shortfall < inf for shortfall in self._shortfalls.values())

    def run(self, hint: Shape | None) -> Generator[float, None, Ladder | None]:
        """A ladder that keeps clear of the hazards, rounded and tested in floats. The hint served a similar one.

        Before each longer ladder it yields that one's cost, raised if the last one gained little of what is missing.
        """
        try:
            yield from self._levels(hint)
        except _Suffices as success:
            found: Ladder = success.args[0]
            return found
        return None
