"""Replaying a proposed run: in fixed precision if it is long and has room, and exactly otherwise."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Enclosure, Trace
from exactfalsify.proof.replay import InDoubt, last_state
from exactfalsify.proof.signal_runs import ends_unsafe, plain_run
from exactfalsify.search.shared.enclosures import Planner
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import REPLAY_COST, ROOM_BITS


def _counter(task: Task) -> Callable[[int], None]:
    """It counts one move on states of so many bits."""
    updates = (move.update for move in task.model.transitions)
    entries = max((sum(len(new.terms) + 2 for new in update) for update in updates), default=0)
    return lambda bits: task.spend(REPLAY_COST(entries=entries, bits=entries * bits))


def _enclosed(task: Task, trace: Trace, affine: Trace, is_run: Callable[[Trace, int], bool]) -> Trace | None:
    """The trace with the coarsest enclosure that decides it, or None if that shows it to be no run.

    `affine` has the same moves without signals. Raises `InDoubt` if exact replay is needed, or is as quick.
    """
    planner = Planner(task, affine)
    if plan := planner.plan():
        for room in ROOM_BITS:
            enclosure = plan.enclosure(room)
            if enclosure.precision > 3 * task.limits.digits or not planner.pays(enclosure.precision):
                break
            with suppress(InDoubt):
                enclosed = replace(trace, enclosure=enclosure)
                return enclosed if is_run(enclosed, 1 << plan.error_bits) else None
    raise InDoubt


def replayed(task: Task, trace: Trace, goal: Sequence[Row]) -> Trace | None:
    """The trace, with an enclosure if that pays, if replay shows that it is a run and ends in `goal`."""
    count = _counter(task)

    def is_run(given: Trace, error: int) -> bool:
        end = last_state(task.model, given, count, error)
        return end is not None and end.satisfies(goal)

    try:
        return _enclosed(task, trace, trace, is_run)
    except InDoubt:
        return trace if is_run(trace, 0) else None


def with_room(task: Task, trace: Trace, bits: int) -> Trace:
    """For a run whose rows hold within `2^-bits` of its states, which therefore needs no replay here."""
    plan = Planner(task, trace).plan()
    enclosure = plan and plan.enclosure(max(bits, 0) + ROOM_BITS[0])
    return (
        replace(trace, enclosure=enclosure)
        if enclosure and enclosure.precision <= task.limits.digits
        else trace
    )


def with_signals_enclosed(task: Task, trace: Trace, guess: Enclosure) -> Trace:
    """A supposed unsafe run of any model, with an enclosure if that pays and confirms it.

    The pieces that the plan assumes are those on the grid of `guess`.
    """
    model, count = task.model, _counter(task)

    def poll() -> None:
        count(guess.precision)

    affine, bare = plain_run(model, replace(trace, enclosure=guess), poll), replace(trace, enclosure=None)
    with suppress(InDoubt):
        return _enclosed(task, bare, affine, lambda run, error: ends_unsafe(model, run, poll, error)) or bare
    return bare
