"""The portfolio's promises: turns by work, the same result on one core or two, and nothing left running."""

import re
import subprocess
import threading
from contextlib import closing

import pytest

from exactfalsify.caching import cached_property
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.portfolio import runner, second_core, turns
from exactfalsify.search.portfolio.plan import Entry, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Finding, GaveUp, Stopped, Task
from exactfalsify.search.tuning import SECOND
from tests.support import ROOT, case, line


def busy(task):
    while True:
        task.spend(100)
    yield


def after(work):
    def engine(task):
        for _ in range(int(work / 100)):
            task.spend(100)
        yield Finding(None)

    return engine


def raising(error):
    def engine(task):
        raise error
        yield

    return engine


@pytest.fixture
def portfolio(monkeypatch):
    def make(engines, plan=None, **task):
        monkeypatch.setattr(runner, "engine_named", engines.get)
        return Portfolio(Task(line("x"), **task), plan or tuple(map(Entry, engines)))

    return make


def test_work_follows_the_shares_and_the_starts(portfolio):
    plan = Entry("a"), Entry("b", share=3), Entry("late", start=10 * SECOND)
    running = portfolio(dict.fromkeys(("a", "b", "late"), busy), plan)
    assert list(running.findings(2 * SECOND)) == []
    a, b, late = (running.standing(entry.engine).work for entry in plan)
    assert b / a == pytest.approx(3, rel=0.01)
    assert late == 0


def test_findings_come_in_order_of_work(portfolio):
    running = portfolio({"slow": after(SECOND), "quick": after(SECOND / 10)})
    assert [finding.engine for finding in running.findings()] == ["quick", "slow"]


def test_an_engine_that_ends_badly_does_not_end_the_others(portfolio):
    errors = {"a": GaveUp("tired"), "b": ZeroDivisionError("oops"), "c": MemoryError()}
    running = portfolio({name: raising(error) for name, error in errors.items()} | {"d": after(SECOND)})
    assert [finding.engine for finding in running.findings()] == ["d"]
    assert [running.standing(name).ending for name in "abcd"] == ["gave up", "failed", "gave up", "finished"]


def test_stopping_reaches_an_engine_that_never_spends_and_leaves_no_thread(portfolio):
    release, before = threading.Event(), threading.active_count()

    def stuck(task):
        release.wait(60)
        yield from busy(task)

    def spend(work):
        if running.standing("a").work and not work and polls.pop():
            release.set()
            raise Stopped

    polls = [True, False, False]
    running = portfolio({"a": busy, "stuck": stuck}, spend=spend)
    with pytest.raises(Stopped):
        list(running.findings())
    for thread in threading.enumerate():
        if thread.name in ("a", "stuck"):
            thread.join(60)
    assert threading.active_count() <= before


@pytest.fixture
def children(monkeypatch):
    """Starts the second process at once and waits for it, so that it does take the turns."""
    started, popen, has_reached = [], subprocess.Popen, second_core.SecondCore.has_reached

    def record(*args, **options):
        started.append(popen(*args, **options))
        return started[-1]

    def patiently(self, time):
        while not has_reached(self, time) and not self._ended:
            self._receive(1)
        return True

    monkeypatch.setattr(subprocess, "Popen", record)
    monkeypatch.setattr(turns, "WORTH_A_PROCESS", 0)
    monkeypatch.setattr(second_core, "is_available", lambda: True)
    monkeypatch.setattr(second_core.SecondCore, "has_reached", patiently)
    return started


def first_certificate(model, plan, both_cores):
    running = Portfolio(Task(model), plan, both_cores)
    with closing(running.findings()) as findings:
        finding = next(finding for finding in findings if finding.settles)
    return certificate_bytes(model, finding.proof, finding.gain), finding.engine in running._elsewhere


@pytest.mark.parametrize("remote", [False, True])
def test_two_cores_give_the_bytes_that_one_gives(children, remote):
    model = case("hybrid/coupled_mass_reset_high")
    plan = Entry("swarm", share=1.5 if remote else 0.5), Entry("templates")
    alone, _ = first_certificate(model, plan, False)
    assert first_certificate(model, plan, True) == (alone, remote)
    assert [child.poll() is not None for child in children] == [True]


def test_a_killed_second_process_costs_only_its_own_engines(children):
    model = case("hybrid/coupled_mass_reset_high")
    task = Task(model, spend=lambda _: [child.kill() for child in children])
    running = Portfolio(task, (Entry("templates"), Entry("swarm", share=0.5)), True)
    with closing(running.findings()) as findings:
        assert next(findings).engine == "templates"
    assert "process ended" in running.standing("swarm").text


def test_a_plan_names_each_engine_once():
    for name in ("loops/rakovic_high", "large/motor_high", "scale/platoon_high", "paper/switched_notch"):
        engines = [entry.engine for entry in plan_for(case(name))]
        assert len(engines) == len(set(engines)) > 2


def test_an_engine_that_is_paused_within_a_cached_property_blocks_no_other():
    class Costly:
        def __init__(self, task):
            self.task = task

        @cached_property
        def value(self):
            self.task.spend(SECOND)
            return 7

    def engine(task):
        costly = Costly(task)
        task.report(f"{costly.value} and {costly.value}")
        yield from ()

    portfolio = Portfolio(Task(line("x")), (Entry("a"), Entry("b")), engines={"a": engine, "b": engine})
    assert list(portfolio.findings()) == []
    assert [portfolio.standing(name) for name in "ab"] == [(SECOND, "7 and 7", "finished")] * 2


def test_no_engine_uses_the_cached_property_that_locks():
    sources = (ROOT / "exactfalsify" / "search").glob("**/*.py")
    locking = re.compile(r"from functools import .*cached_property")
    assert [path.name for path in sources if locking.search(path.read_text(encoding="utf-8"))] == []
