"""The chain in the checker's own fixed point, for gaps and sizes that are beyond floats."""

import math
from fractions import Fraction

from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Row, terms_of
from exactfalsify.proof.box import Box
from exactfalsify.proof.chain.links import links_of
from exactfalsify.proof.kinds import ChainRange, Move, Multipliers, Trace
from exactfalsify.proof.rows import combine
from exactfalsify.search.chain.envelope import Envelope, from_log2
from exactfalsify.search.chain.goal import Goal
from exactfalsify.search.chain.sizing import link_time
from exactfalsify.search.chain.target import Target
from exactfalsify.search.chain.witness import first_state
from exactfalsify.search.shared.replays import replayed
from exactfalsify.search.tuning import WALK_COST


class Walk:
    """The links of a goal, followed to `time` with `2^precision · D` as their scale.

    The envelope holds up to time `last`. It is at least the checker's, so whatever is ruled out here is
    ruled out there.
    """

    def __init__(self, goal: Goal, envelope: Envelope, precision: int, last: int | None) -> None:
        self.goal, self.envelope, self.precision, self.last = goal, envelope, precision, last
        step, part, self._one = goal.setting.step, goal.part, goal.denominator << precision
        goal.setting.task.spend(WALK_COST(entries=part.entries, states=len(part.states)))
        self._rounding = math.ceil(from_log2(envelope.rounding))
        self._rounding += bool(self._rounding)
        sizes = dict(zip(part.moving, map(from_log2, envelope.sizes.tolist()), strict=True))
        self._reach = step.reach_box(goal.start.box, part, sizes, precision)
        self._links = links_of(step, goal.row, self._one, self._rounding)
        self._link = next(self._links)
        self._signs: list[tuple[bool, ...]] = []
        self._initial: list[tuple[int, Multipliers]] = []
        self.has_tail = False
        self.is_certain = False
        """Whether more precision cannot rule out the time at which the walk stopped."""

    @property
    def time(self) -> int:
        return len(self._signs)

    @property
    def plan(self) -> ChainRange:
        squarings, terms = self.envelope.squarings, self.envelope.terms(self.goal.part)
        return ChainRange(
            self.last,
            self.goal.multipliers,
            self.time,
            self.precision,
            squarings,
            terms,
            tuple(self._initial),
        )

    @property
    def _offset(self) -> int:
        return math.ceil(self._link.constant)

    @property
    def _doubt(self) -> int:
        """By how much the rounding may have raised the bound."""
        return 2 * self._rounding * self.time + (self._link.constant.denominator > 1)

    def _over(self, box: Box) -> Fraction | None:
        top = box.supremum(self._link.weights.items())
        return None if top is None else top + self._offset

    @property
    def _direction(self) -> dict[int, Fraction]:
        return {state: Fraction(weight, self._one) for state, weight in self._link.weights.items()}

    def _is_below(self, top: int | Fraction | None, strict: bool = False) -> bool:
        return top is not None and (top < 0 or (top == 0 and (strict or self.goal.row.strict)))

    def _is_clear(self) -> bool:
        start = self.goal.start
        if self._is_below(least := self._over(start.box)):
            return True
        is_coarse = start.coupled or (least == 0 and not start.is_box)
        if is_coarse and (found := start.maximise(self._direction)) is not None:
            row = combine(start.rows, found)
            if self._is_below(least := row.bound * self._one + self._offset, row.strict):
                self._initial.append((self.time, found))
                return True
        self.is_certain = least is None or least >= self._doubt
        return False

    def go(self, first: int, until: int) -> None:
        """Stop at `until`, where the tail is ruled out, or at a time from `first` on that is not clear."""
        task, next_tail = self.goal.setting.task, self.time
        while self.time < until:
            if self.time >= next_tail:
                next_tail += 1 + self.time // 64
                if self._is_below(self._over(self._reach)):
                    self.has_tail = True
                    return
            if self.time >= first and not self._is_clear():
                return
            task.spend(link_time(self.goal, max(map(int.bit_length, self._link.weights.values()), default=0)))
            self._link = next(self._links)
            self._signs.append(self._link.rises)

    def _corner(self) -> Vector:
        box, corner = self.goal.start.box, []
        for state in range(self.goal.setting.plant.size):
            is_upper = self._link.weights.get(state, 0) > 0
            ends = box.end(state, is_upper), box.end(state, not is_upper), ZERO
            corner.append(next(end for end in ends if end is not None))
        return tuple(corner)

    def run(self, target: Target) -> Trace | None:
        """The extreme run for the time at which the walk stopped, if it is unsafe."""
        task, start = self.goal.setting.task, self.goal.start
        model = task.model
        made = {
            signs: Move(
                model.steps[0],
                tuple(u.high if up else u.low for u, up in zip(model.inputs, signs, strict=True)),
            )
            for signs in set(self._signs)
        }
        moves = tuple(made[signs] for signs in reversed(self._signs))
        if start.is_box and (run := replayed(task, Trace(0, self._corner(), moves), target.rows)) is not None:
            return run
        if self.is_certain and not (start.is_box and start.floats.is_bounded):
            terms = terms_of({state: -weight for state, weight in self._direction.items()})
            row = Row(terms, Fraction(self._offset - self._doubt, self._one), self.goal.row.strict)
            if (found := first_state(target, [row])) is not None:
                return replayed(task, Trace(0, found, moves), target.rows)
        return None
