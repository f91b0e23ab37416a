"""The `bang-bang` engine: long runs whose inputs stay at corners. It can find runs, and proves no model safe.

It tries constant inputs first. Then it improves each run by the maximum principle, in the method of successive
approximations: the unsafe direction is pulled back along the run, and each input and each choice of step is set
to go furthest along this costate.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path
from exactfalsify.search.falsify.batch import Policy, Runs, Simulator
from exactfalsify.search.shared.floats import Array, FloatRows, Indices
from exactfalsify.search.shared.replays import replayed
from exactfalsify.search.shared.runs import Unknowns, run_along
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.task import Finding, GaveUp, Task, require_at_most
from exactfalsify.search.tuning import (
    ARRAY_COST,
    BATCH,
    BATCH_ENTRIES,
    FIRST_DEPTH,
    FLOAT_DIGITS,
    HUGE,
    IMPROVEMENTS,
    LATE_PART,
    LEAST_FURTHER,
    MOST_DENSE_STATES,
    NOISE,
    TINY,
)


class _Improver:
    """Run k starts in the initial set `origins[k]`, and aims at the unsafe set `aims[k]`."""

    def __init__(self, task: Task) -> None:
        self.task, self.model, self.simulator = task, task.model, Simulator(task)
        self.size, self.random = len(task.model.states), np.random.default_rng(0)
        self.unsafe = [FloatRows.of(unsafe.rows, self.size) for unsafe in self.model.unsafe]
        self.count = BATCH
        self.origins = self.random.permutation(self.count) % len(self.model.initial)
        self.aims = self.random.permutation(self.count) % len(self.unsafe)
        self.extent, self.nearest = np.zeros(self.size), np.full(len(self.unsafe), np.inf)

    def _starts(self, directions: Array) -> tuple[Indices, Array]:
        """The mode -1 is for a run whose initial set seems empty."""
        modes, points = np.full(self.count, -1), np.zeros(directions.shape)
        for position, initial in enumerate(self.model.initial):
            own = np.flatnonzero(self.origins == position)
            if len(found := furthest_starts(self.task, initial, directions[own], 10)):
                modes[own], points[own] = initial.mode or 0, found[np.arange(len(own)) % len(found)]
        return modes, points

    def _constant(self) -> Policy:
        """Corners in opposite pairs. Half of the runs jump as soon as they can, and half as late."""
        inputs, is_step = len(self.simulator.floats.free), self.simulator.is_step[:-1]
        corners = self.random.choice((-1.0, 1.0), (self.count // 4, inputs))
        corners[0], is_eager = 1, np.arange(self.count) < self.count // 2
        ranks = self.random.random((self.count, len(is_step))) / 2 + (is_step != is_eager[:, None])
        starts = self._starts(self.random.standard_normal((self.count, self.size)))
        return Policy(*starts, ranks, np.tile(np.vstack([corners, -corners]), (2, 1))[None])

    def _misses(self, runs: Runs, unsafe: int) -> Array:
        """By how much each state misses an unsafe set, relative to the extent of the runs."""
        rows, mode = self.unsafe[unsafe], self.model.unsafe[unsafe].mode
        self.task.spend(ARRAY_COST(entries=runs.points.size + runs.modes.size * (4 + len(rows.bounds))))
        misses = np.nan_to_num(
            rows.excess(runs.points, self.extent).max(axis=2, initial=-1), nan=np.inf, posinf=np.inf
        )
        return np.where(runs.modes >= 0 if mode is None else runs.modes == mode, misses, np.inf)

    def _exact(self, policy: Policy, runs: Runs, end: int, run: int, unsafe: int) -> Trace | None:
        """The run as it stands; or else one along the same moves, if rounding has spoilt it."""
        model, start, goal = self.model, self.model.initial[self.origins[run]], self.model.unsafe[unsafe].rows
        numbers = [number for number in runs.moves[:end, run].tolist() if number >= 0]
        moves = [model.transitions[number] for number in numbers]
        path = Path.from_root(model, start.mode or 0, start.rows)
        unknowns = Unknowns(self.simulator.floats, path.then(model, *moves), Box.of_rows(path.rows))
        times = np.minimum(np.arange(runs.draws[end, run]), len(policy.inputs) - 1)
        pinned = self.simulator.pinned[[number for number in numbers if model.transitions[number].has_inputs]]
        inputs = np.where(pinned == 0, policy.inputs[times, run], pinned)
        first = (runs.points[0, run] - unknowns.box.centre[: self.size]) / (
            unknowns.box.radius[: self.size] + TINY
        )
        values = unknowns.exact(np.append(first, inputs), FLOAT_DIGITS // 2)
        return replayed(self.task, unknowns.path.trace(model, tuple(values)), goal) or run_along(
            self.task, start, moves, goal
        )

    def _hit(self, policy: Policy, runs: Runs) -> Trace | None:
        """For each unsafe set, the earliest state in it is tried, and then the deepest."""
        finite = np.where(np.abs(runs.points) < HUGE, runs.points, 0)
        self.task.spend(ARRAY_COST(entries=2 * finite.size))
        self.extent = np.maximum(self.extent, np.ptp(finite, axis=(0, 1)))
        for unsafe, rows in enumerate(self.unsafe):
            misses = self._misses(runs, unsafe)
            self.nearest[unsafe] = min(self.nearest[unsafe], misses.min())
            if (inside := (misses < np.inf) & rows.hold(runs.points)).any():
                for at in dict.fromkeys(
                    [int(inside.argmax()), int(np.where(inside, misses, np.inf).argmin())]
                ):
                    if trace := self._exact(policy, runs, *divmod(at, self.count), unsafe):
                        return trace
        return None

    def _improved(self, policy: Policy, runs: Runs) -> Policy:
        """Half of the runs aim at their nearest miss. The others take the nearest of a late part, which leaves
        the inputs more time to act.
        """
        ends = np.zeros(self.count, np.intp)
        directions = np.zeros((self.count, self.size))
        each = np.arange(self.count)
        lengths = (runs.moves >= 0).sum(axis=0)
        is_late = np.arange(len(runs.moves))[:, None] >= lengths * (each % 2) * LATE_PART
        for unsafe, rows in enumerate(self.unsafe):
            own = each[self.aims == unsafe]
            ends[own] = np.where(is_late, self._misses(runs, unsafe), np.inf)[:, own].argmin(axis=0)
            excess = np.maximum(rows.excess(runs.points[ends[own], own], self.extent), NOISE)
            directions[own] = -(excess / rows.spans(self.extent)) @ rows.matrix
        first, costates, inputs = self.simulator.costates(runs, ends, np.nan_to_num(directions))
        is_step = self.simulator.is_step[:-1]
        modes, starts = self._starts(np.nan_to_num(first))
        has_choice = len({step.source for step in self.model.steps}) < len(self.model.steps)
        ranks = np.where(is_step, np.floor(policy.ranks) + 0.25, policy.ranks)
        inputs = np.where(np.abs(inputs) == 1, inputs, policy.inputs[-1])
        return replace(
            policy,
            modes=modes,
            starts=starts,
            ranks=ranks,
            inputs=inputs,
            costates=costates if has_choice else None,
        )

    def within(self, steps: int) -> Trace | None:
        policy = self._constant()
        for left in range(IMPROVEMENTS, -1, -1):
            for runs in self.simulator.run(policy, steps):
                if trace := self._hit(policy, runs):
                    return trace
            policy = self._improved(policy, runs) if left else policy
        return None


def search(task: Task) -> Iterator[Finding]:
    """Ever longer runs, for as long as they go further, or nearer to an unsafe set, than the shorter ones did."""
    model = task.model
    require_at_most(MOST_DENSE_STATES, model, "it keeps dense matrices")
    if model.initial and model.unsafe:
        runs, steps = _Improver(task), FIRST_DEPTH
        most = BATCH_ENTRIES // (BATCH * (len(model.variables) + 3))
        most = most if model.horizon is None else min(most, model.horizon)
        while True:
            task.report(f"runs of {min(steps, most)} steps")
            extent, nearest = runs.extent, runs.nearest.copy()
            if trace := runs.within(min(steps, most)):
                yield Finding(trace)
                return
            went_further = (runs.extent > extent * (1 + LEAST_FURTHER)).any()
            if steps >= most or not (went_further or (runs.nearest < nearest * (1 - LEAST_FURTHER)).any()):
                break
            steps *= 4
    raise GaveUp("no run with its inputs at corners reached an unsafe set")
