"""Covering all times with ranges, for one initial set and one unsafe set; or finding the run that prevents it."""

import math
from dataclasses import dataclass, replace

from exactfalsify.proof.kinds import ChainRange, Trace
from exactfalsify.search.chain.envelope import Envelope
from exactfalsify.search.chain.goal import Goal
from exactfalsify.search.chain.precise import Walk
from exactfalsify.search.chain.sizing import (
    Sizing,
    envelope_time,
    link_time,
    places_for,
)
from exactfalsify.search.chain.target import Stretch, Target
from exactfalsify.search.chain.witness import run_near, run_of_length
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import (
    CHECKER_UNITS,
    EXTRA_PLACES,
    LONGEST_WALK,
    MOST_MISSES,
    PATIENCE,
    USUAL_PLACES,
)


@dataclass(frozen=True)
class _Closed:
    """A goal that is clear from `first` to `last`. Floats leave the plan for later, since a run may yet turn up."""

    goal: Goal
    first: int
    last: int | None
    plan: ChainRange | None = None


class Cover:
    """The times before `first` are dealt with. `obstacle` says why they do not make a proof."""

    def __init__(self, target: Target, sizing: Sizing) -> None:
        self.target, self.sizing, self.task = target, sizing, target.setting.task
        self.horizon = self.task.model.horizon
        self.first, self.obstacle, self.is_finished = 0, "", False
        self._closed: list[_Closed] = []
        self._goal: Goal | None = None
        self._open_walk: Walk | None = None
        self._rung = self._misses = self._missed = 0
        self._checking = 0.0
        # Without a horizon, a gap that keeps shrinking is one that closes in the limit, and no rung will do.
        self._rungs = 3 if self.horizon is None else len(EXTRA_PLACES)

    def advance(self, until: int) -> Trace | None:
        """Deal with the times before `until`, but for a last range that stays open. Returns the first run."""
        if (walk := self._open_walk) is not None and walk.time < until:
            self._open_walk = None
            walk.go(self.first, until)
            self._accept(walk, until)
        while not self.is_finished and self.first < until and self._open_walk is None:
            stretch = self.target.longest(self.first, until, self._goal)
            self._goal = stretch.goal
            if stretch.end == until:
                self._try_to_finish(stretch)
                break
            if stretch.end > self.first:
                self._close(stretch.goal, stretch.end - 1)
            elif (run := self._unblock(stretch, until)) is not None:
                return self._earlier(run)
        return None

    def _close(self, goal: Goal, last: int | None, plan: ChainRange | None = None) -> None:
        self._closed.append(_Closed(goal, self.first, last, plan))
        self.is_finished = last == self.horizon
        self.first, self._goal = (last or 0) + 1, None
        self._checking += 0 if plan else self.first * link_time(goal, 0)
        if self._checking > self.task.limits.work / CHECKER_UNITS and not self.is_finished:
            self._give_up(f"the {len(self._closed)} ranges up to step {last} would pass the `work` limit")

    def _give_up(self, why: str) -> None:
        self.obstacle, self.is_finished = self.obstacle or why, True

    def _try_to_finish(self, stretch: Stretch) -> None:
        """Any single row may rule out the tail, even one that is not clear earlier."""
        first, end = self.first, stretch.end
        whole = self.horizon is not None and end > self.horizon
        for goal in dict.fromkeys([stretch.goal, *self.target.singles]):
            is_clear = goal.clear_until(first, end) == end
            if (is_clear or not whole) and (
                plan := self.sizing.plan(goal, first if is_clear else end, end, self.horizon)
            ):
                if not is_clear and plan.length > first:
                    self._close(stretch.goal, plan.length - 1)
                self._close(goal, self.horizon, plan)
                return
        if whole:
            self._close(stretch.goal, self.horizon)
        elif self.horizon is None and end >= PATIENCE and self.sizing.is_stalled(stretch.goal, first, end):
            self._give_up(self.why_open(end))

    def _unblock(self, stretch: Stretch, until: int) -> Trace | None:
        """No goal is clear in floats at time `first`: find a run, or a goal that is clear at more places."""
        target, time, sketch = self.target, self.first, stretch.sketch
        if sketch is not None and (run := run_near(target, sketch)) is not None:
            return run
        is_tight = sketch is None or not target.is_unsafe(sketch)
        near = [goal for goal in target.singles if goal is not stretch.goal and self._is_near(goal)]
        goals = [stretch.goal, *near] if is_tight or not target.setting.has_rows else []
        tried_program = False
        while True:
            walks = [walk for goal in goals if (walk := self._walk(goal, until)) is not None]
            if self._accept(max(walks, key=lambda w: (w.has_tail, w.time), default=None), until):
                return None
            for walk in walks:
                if (run := walk.run(target)) is not None:
                    return run
            if not tried_program and self._needs_program():
                tried_program = True
                if (run := run_of_length(target, time, target.rows)) is not None:
                    return run
            goals = [walk.goal for walk in walks if not walk.is_certain]
            if not goals or self._rung + 1 == self._rungs or self.obstacle:
                self._miss(is_tight)
                return None
            self._rung += 1

    def _is_near(self, goal: Goal) -> bool:
        slack, error = goal.slack(goal.extreme(self.first))
        return not slack > error

    def _needs_program(self) -> bool:
        """Whether a run may exist although no corner gives one."""
        start = self.target.start
        is_plain = len(self.target.rows) == 1 and start.is_box and start.floats.is_bounded
        return not is_plain or self.target.setting.has_rows

    def _miss(self, is_tight: bool) -> None:
        """No proof can cover this time. A later one may still have a run, and is tried ever less densely."""
        if not self.obstacle:
            why = "a rounded chain cannot tell whether a run is unsafe"
            self.obstacle = self._no_envelope() or f"at step {self.first}, {why}"
        if not is_tight and self.target.setting.has_rows:
            self.obstacle = (
                "only the invariant or a `when` row may keep the runs safe, and a chain ignores these"
            )
        self._misses += 1
        self._goal, self._missed = None, self.first
        self.first += math.ceil(1.3 ** max(self._misses - 10, 0))
        is_past = self.horizon is not None and self._missed >= self.horizon
        self.first = self.first if self.horizon is None else min(self.first, self.horizon)
        self.is_finished = is_past or self._misses >= MOST_MISSES

    def _earlier(self, run: Trace) -> Trace:
        """Look back, by halves, among the times that were skipped since the last miss."""
        missed = self._missed
        while self._misses and run.steps - missed > 1 and self.target.setting.has_rows:
            middle = (missed + run.steps) // 2
            found = run_of_length(self.target, middle, self.target.rows)
            run, missed = (found, missed) if found else (run, middle)
        return run

    def _cheapest(self, goal: Goal, last: int | None, until: int) -> Envelope | None:
        def time(envelope: Envelope) -> float:
            precision = self._precision(goal, envelope, until)
            links = until + 30 * max(envelope.rounding, 0)  # a cruder envelope takes more links to overcome
            return envelope_time(envelope.products, precision) + links * link_time(goal, precision)

        budget = LONGEST_WALK + until * link_time(goal, USUAL_PLACES)
        return min(self.sizing.worthwhile(goal, last, lambda: budget), key=time, default=None)

    def _precision(self, goal: Goal, envelope: Envelope, until: int) -> int:
        places = (
            max(places_for(goal, envelope, until, envelope.digits is not None), 0) + EXTRA_PLACES[self._rung]
        )
        return max(math.ceil(places), envelope.precision)

    def _walk(self, goal: Goal, until: int) -> Walk | None:
        """Follow a goal in fixed point. If it has no envelope for all time, one up to `until` can still find a run."""
        lasting = self._cheapest(goal, self.horizon, until)
        envelope = lasting or self._cheapest(goal, until - 1, until)
        if envelope is None:
            return None
        precision = self._precision(goal, envelope, until)
        is_dear = until * link_time(goal, precision) > LONGEST_WALK and (self._rung or not lasting)
        if is_dear or precision > 3 * self.task.limits.digits:
            return None
        walk = Walk(goal, envelope, precision, self.horizon if lasting else until - 1)
        walk.go(self._first_with(goal), until)
        return walk

    def _first_with(self, goal: Goal) -> int:
        """Where a range of this goal begins: it takes in the range before, if that has the same goal."""
        joins = self._closed and self._closed[-1].goal is goal and self._closed[-1].last == self.first - 1
        return self._closed[-1].first if joins else self.first

    def _accept(self, walk: Walk | None, until: int) -> bool:
        """Make a walk's range the next one, if it gets anywhere."""
        if walk is None or not (walk.has_tail or walk.time > self.first):
            return False
        goal, last = walk.goal, walk.last if walk.has_tail else walk.time - 1
        if (first := self._first_with(goal)) < self.first:
            self._closed.pop()
            self.first = first
        if walk.last == self.horizon and last == until - 1 != self.horizon:
            self._goal, self._open_walk = goal, walk
        else:
            self._close(goal, last, replace(walk.plan, last=last))
        return True

    def ranges(self) -> tuple[ChainRange, ...]:
        plans = []
        for closed in self._closed:
            plan, goal = closed.plan, closed.goal
            if plan is None and closed.last is not None:
                end = goal.clear_until(closed.first, closed.last + 1)
                plan = self.sizing.plan(goal, closed.first, end, closed.last)
            if plan is None:
                raise GaveUp(
                    self._no_envelope(goal)
                    or "the chain would need more places than the `digits` limit allows"
                )
            plans.append(plan)
        return tuple(plans)

    def why_open(self, until: int) -> str:
        """Why there is no verdict, if the open range reaches `until` and goes no further."""
        why = self.obstacle or self._no_envelope() or "the chain's tail is not ruled out by then"
        return f"it found no unsafe run of up to {until - 1} steps, and {why}"

    def _no_envelope(self, goal: Goal | None = None) -> str:
        """Why the states of a goal, by default the open one, have no bound."""
        goal = goal or self._goal
        if goal is None:
            return ""
        envelopes = self.sizing.envelopes(goal)
        if envelopes.unbounded:
            name = self.task.model.states[envelopes.unbounded[0]]
            return f"a proof needs the initial set to bound {name} on both sides"
        return "a proof for all time needs stable dynamics; give a horizon" if envelopes.diverges else ""
