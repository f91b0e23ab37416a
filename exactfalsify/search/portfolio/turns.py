"""Rounds in which each engine of a plan has one turn."""

import contextlib
import math
from collections.abc import Generator, Iterator, Mapping
from typing import TYPE_CHECKING

from exactfalsify.search.portfolio.plan import Entry, Plan, round_ends
from exactfalsify.search.portfolio.runner import Runner, Standing
from exactfalsify.search.task import Engine, Finding, GaveUp, NotApplicable, Task
from exactfalsify.search.tuning import WORTH_A_PROCESS

if TYPE_CHECKING:
    from exactfalsify.search.portfolio.second_core import SecondCore


class Portfolio:
    """The task's `spend` is told the work of each turn, and is called with 0 while a turn lasts.

    `engines` has those of the plan that are not known by name.
    """

    def __init__(
        self, task: Task, plan: Plan, both_cores: bool = False, engines: Mapping[str, Engine] | None = None
    ) -> None:
        self.task, self.plan, self._may_spawn = task, plan, both_cores
        self._runners = {
            entry.engine: Runner(entry.engine, task, (engines or {}).get(entry.engine)) for entry in plan
        }
        self._elsewhere: dict[str, Standing] = {}
        self._second: SecondCore | None = None
        self._current = plan[0].engine
        self.told = 0.0
        """The work that the task has been told of. That of a turn which a finding ends is missing."""

    def standing(self, engine: str) -> Standing:
        return self._elsewhere.get(engine) or self._runners[engine].standing

    @property
    def work(self) -> float:
        return sum(self.standing(entry.engine).work for entry in self.plan)

    def ending(self, preface: str = "") -> Exception:
        """Why no engine has settled the task, for an engine that ran this portfolio to raise as its own reason."""
        standings = {entry.engine: self.standing(entry.engine) for entry in self.plan}
        if failed := [f"{engine}: {s.text}" for engine, s in standings.items() if s.ending == "failed"]:
            return RuntimeError(failed[0])
        if all(standing.ending == "not applicable" for standing in standings.values()):
            reasons = (reason for standing in standings.values() for reason in standing.text.split("; "))
            return NotApplicable("; ".join(dict.fromkeys(reasons)))
        return GaveUp(
            preface + "; ".join(f"{engine} {s.ending}: {s.text}" for engine, s in standings.items())
        )

    def _alive(self) -> list[Entry]:
        return [entry for entry in self.plan if not self.standing(entry.engine).ending]

    def _poll(self) -> None:
        if text := self.standing(self._current).text:
            self.task.report(f"{self._current}: {text}")
        self.task.spend(0)

    def _spawn(self) -> None:
        """Deal the engines out, largest share first, to whichever process has less so far."""
        from exactfalsify.search.portfolio import second_core

        self._may_spawn = False
        lanes: tuple[list[Entry], list[Entry]] = [], []
        for entry in sorted(self._alive(), key=lambda entry: -entry.share):
            min(lanes, key=lambda lane: sum(other.share for other in lane)).append(entry)
        if lanes[1] and second_core.is_available():
            with contextlib.suppress(OSError):
                self._second = second_core.SecondCore(self.task, tuple(e for e in self.plan if e in lanes[1]))

    def _share_out(self, time: float) -> None:
        if self._may_spawn and self.work > WORTH_A_PROCESS:
            self._spawn()
        if self._second is not None and not self._elsewhere and self._second.has_reached(time):
            for engine in self._second.engines:
                self._elsewhere[engine] = self._runners[engine].standing
                self._runners[engine].stop()

    def _turn(self, entry: Entry, time: float) -> Iterator[Finding]:
        self._current, before = entry.engine, self.standing(entry.engine).work
        if self._second is not None and entry.engine in self._elsewhere:
            for event in self._second.turn(entry.engine, time, self._poll):
                if isinstance(event, Standing):
                    self._elsewhere[entry.engine] = event
                else:
                    yield event
        else:
            yield from self._runners[entry.engine].turn(entry.allowance(time), self._poll)
        work = max(self.standing(entry.engine).work - before, 0)
        self.told += work
        self.task.spend(work)
        self._poll()

    def findings(self, most_work: float = math.inf) -> Generator[Finding, None, None]:
        """The findings, in an order that depends on the task and the plan alone. Close this generator."""
        try:
            for time in round_ends():
                if not self._alive() or self.work >= most_work:
                    return
                self._share_out(time)
                for entry in self._alive():
                    yield from self._turn(entry, time)
        finally:
            if self._second is not None:
                self._second.stop()
            for runner in self._runners.values():
                runner.stop()
