"""The `chain` engine: for one mode and one step, in any dimension, up to a horizon or for all time."""

from collections.abc import Iterator

import numpy as np

from exactfalsify.proof.kinds import Chain, ChainRange, ChainStart, Empty, Multipliers, Proof, Regions, Trace
from exactfalsify.search.chain.cover import Cover
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.chain.sizing import Sizing
from exactfalsify.search.chain.target import Target
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.task import Finding, GaveUp, Task


def _earliest_run(setting: Setting, covers: list[Cover]) -> Trace | None:
    """Advance all covers through the same windows of time, until each is finished or one meets a run."""
    for until in setting.windows():
        setting.task.report(f"following the chain to step {until - 1}")
        run = None
        for cover in covers:
            run = cover.advance(run.steps if run else until) or run
        if run is not None or all(cover.is_finished for cover in covers):
            break
    else:
        raise GaveUp(next(cover for cover in covers if not cover.is_finished).why_open(until))
    if run is None and (obstacle := next((cover.obstacle for cover in covers if cover.obstacle), "")):
        raise GaveUp(obstacle)
    return run


def _ranges_from_nowhere(target: Target, sizing: Sizing, empty: Multipliers) -> tuple[ChainRange, ...]:
    """For an empty initial set among others. Its contradiction rules out links, but a tail needs a goal."""
    horizon = target.setting.task.model.horizon

    def links(length: int) -> ChainRange:
        return ChainRange(length - 1, (), length, 0, 0, (), tuple((time, empty) for time in range(length)))

    for until in target.setting.windows():
        if horizon is not None and until > horizon:
            return (links(until),)
        for goal in target.singles:
            if (plan := sizing.plan(goal, until, until, horizon)) is not None:
                return (links(plan.length), plan) if plan.length else (plan,)
    raise GaveUp("an initial set is empty, and a chain cannot say so for all time; remove it")


def _settle(task: Task) -> Proof:
    setting, model = Setting(task), task.model
    if all(start.contradiction for start in setting.starts):
        return Regions(tuple((Empty((start.contradiction or (),)),) for start in setting.starts), ())
    absurd = [Polytope(task.spend, unsafe.rows).contradiction for unsafe in model.unsafe]
    sizings = [Sizing(setting, start) for start in setting.starts]
    covers = {
        (i, j): Cover(Target(setting, start, unsafe.rows), sizings[i])
        for i, start in enumerate(setting.starts)
        for j, unsafe in enumerate(model.unsafe)
        if absurd[j] is None
    }
    run = _earliest_run(setting, [cover for cover in covers.values() if not cover.target.start.contradiction])
    if run is not None:
        return run

    def ranges(i: int, j: int) -> tuple[ChainRange, ...]:
        if (never := absurd[j]) is not None:
            return (ChainRange(None, never, 0, 0, 0),)
        empty = setting.starts[i].contradiction
        return (
            _ranges_from_nowhere(covers[i, j].target, sizings[i], empty) if empty else covers[i, j].ranges()
        )

    targets = range(len(model.unsafe))
    return Chain(
        tuple(
            ChainStart(start.implied, tuple(ranges(i, j) for j in targets))
            for i, start in enumerate(setting.starts)
        )
    )


def search(task: Task) -> Iterator[Finding]:
    """The earliest unsafe run, or chains that rule out every unsafe set at every time."""
    with np.errstate(all="ignore"):  # an infinity or a NaN decides nothing, and leads to fixed point
        proof = _settle(task)
    yield Finding(proof)
