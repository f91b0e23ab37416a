"""Choosing a range's length, precision and squarings so that the checker has least to do."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from exactfalsify.proof.chain.step import Part
from exactfalsify.proof.kinds import ChainRange
from exactfalsify.search.chain.envelope import Envelope, Envelopes
from exactfalsify.search.chain.goal import Goal
from exactfalsify.search.chain.powers import product_time
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.shared.supports import Start
from exactfalsify.search.tuning import (
    FLAT,
    FREE_SQUARINGS,
    LENGTHS_TRIED,
    LINK_COST,
    STALLED_WINDOWS,
    USUAL_PLACES,
)


@dataclass(frozen=True)
class Tail:
    """After `length` links the goal's slack is below `-gap` on the whole reach box."""

    length: int
    gap: float


def link_time(goal: Goal, precision: float) -> float:
    """About how many microseconds the checker takes for one link."""
    bits, other_bits = precision + goal.denominator.bit_length(), goal.setting.plant.scale.bit_length()
    each = product_time(bits, other_bits)
    return LINK_COST(entries=goal.part.entries * each, states=len(goal.part.states) * each)


def envelope_time(products: int, precision: float) -> float:
    return products * product_time(precision, precision)


def places_for(goal: Goal, envelope: Envelope, length: int, with_tail: bool) -> float:
    """The precision at which the rounding of this many links costs the goal's slack less than 1.

    Each link adds R and moves the true maximum by up to R; in the tail, by R times the growth of the reach box.
    """
    lost = max(envelope.rounding, 0) + math.log2(length + 1) + 3
    if with_tail:
        lost += envelope.growth + math.log2(1 + len(goal.part.moving))
    return lost - (goal.denominator.bit_length() - 1)


class Sizing:
    """Plans ranges for the goals of one initial set."""

    def __init__(self, setting: Setting, start: Start) -> None:
        self.setting, self.start = setting, start
        self._envelopes: dict[Part, Envelopes] = {}

    def envelopes(self, goal: Goal) -> Envelopes:
        if goal.part not in self._envelopes:
            self._envelopes[goal.part] = Envelopes(self.setting, self.start, goal.part)
        return self._envelopes[goal.part]

    def worthwhile(self, goal: Goal, last: int | None, budget: Callable[[], float]) -> Iterator[Envelope]:
        """The envelopes whose squarings take the checker less than a budget of microseconds."""
        return self.envelopes(goal).each(
            last, lambda products: envelope_time(products, USUAL_PLACES) < budget()
        )

    def _tails(self, goal: Goal, length: int) -> list[float]:
        allowance, times = FREE_SQUARINGS + length * link_time(goal, USUAL_PLACES), slice(length, length + 1)
        envelopes = self.worthwhile(goal, self.setting.task.model.horizon, lambda: allowance)
        boxes = map(self.envelopes(goal).reach_box, envelopes)
        return [float(goal.over_box(box, times, goal.constants(length + 1))[0]) for box in boxes if box]

    def beyond(self, goal: Goal, length: int) -> float:
        """A bound on the goal's slack at all times from `length` on."""
        return min([math.inf, *self._tails(goal, length)])

    def is_hopeless(self, goal: Goal, length: int) -> bool:
        """Whether the tail has no bound at any length: the dynamics diverge, or a clock runs the wrong way."""
        tails, envelopes = self._tails(goal, length), self.envelopes(goal)
        return bool(envelopes.unbounded or envelopes.diverges or (tails and min(tails) == math.inf))

    def is_stalled(self, goal: Goal, first: int, end: int) -> bool:
        """Whether the tail has stopped shrinking, and the slack rises far too slowly to turn positive."""
        if 2 * first > end:
            return False
        early, late = (float(half.max()) for half in np.array_split(goal.bounds(first, end), 2))
        if STALLED_WINDOWS * (late - early) > -late:
            return False
        tail, before = self.beyond(goal, end), self.beyond(goal, end // 2)
        return self.is_hopeless(goal, end) or abs(tail - before) < FLAT * tail

    def _tail(self, goal: Goal, envelope: Envelope, longest: int) -> Tail | None:
        """The shortest of some lengths at which the tail is ruled out."""
        box = self.envelopes(goal).reach_box(envelope)
        if box is None:
            return None
        lengths = np.append(np.arange(0, longest, 1 + longest // LENGTHS_TRIED), longest)
        bounds = goal.over_box(box, lengths, goal.constants(longest + 1))
        best = int(np.argmax(bounds < 0))
        return Tail(int(lengths[best]), -float(bounds[best])) if bounds[best] < 0 else None

    def _precision(self, goal: Goal, envelope: Envelope, first: int, length: int, tail: Tail | None) -> int:
        places = [float(envelope.precision)]
        if length > first:
            gap = -float(goal.bounds(first, length).max())
            places.append(places_for(goal, envelope, length, False) - math.log2(gap))
        if tail is not None:
            places.append(places_for(goal, envelope, length, True) - math.log2(tail.gap))
            held = np.abs(goal.weights(slice(length, length + 1))[0][0, list(goal.part.held)]).sum()
            places.append(math.log2(held) - math.log2(tail.gap) + 3 if held else 0)
        return math.ceil(max(places))

    def plan(self, goal: Goal, first: int, end: int, last: int | None) -> ChainRange | None:
        """The cheapest range from `first` to `last`, given that the goal is clear from `first` to `end - 1`."""
        whole = last is not None and end > last
        best, chosen = math.inf, None
        # Without links to the end, squarings must not cost more than a longer look at the chain might save.
        allowance = (
            self.setting.task.limits.work if whole else FREE_SQUARINGS + end * link_time(goal, USUAL_PLACES)
        )

        def budget() -> float:
            return min(best, allowance)

        for envelope in self.worthwhile(goal, last, budget):
            tail = self._tail(goal, envelope, end - whole)
            if tail is not None or whole:
                length = tail.length if tail else end
                precision = self._precision(goal, envelope, first, length, tail)
                time = envelope_time(envelope.products, precision) + length * link_time(goal, precision)
                if time < best and precision <= 3 * self.setting.task.limits.digits:
                    best, chosen = time, (envelope, length, precision)
        if chosen is None:
            return None
        envelope, length, precision = chosen
        supports = sorted(goal.supports.items())
        initial = tuple((t, found.multipliers) for t, found in supports if found and first <= t < length)
        terms = envelope.terms(goal.part)
        return ChainRange(last, goal.multipliers, length, precision, envelope.squarings, terms, initial)
