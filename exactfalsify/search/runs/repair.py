"""An exact run along a given path: a float LP proposes it, and it is rounded, corrected and replayed."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import ZERO, Vector, to_float
from exactfalsify.model.core import Row, StateSet, Transition
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.proof.replay import last_state
from exactfalsify.search.runs.condensed import Condensed
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.runs.program import Program, Solution
from exactfalsify.search.task import Task

_TIE = 1e-9
"""A slack below this, relative to what the unknowns can change, is treated as an equation."""

_MOST_EXACT_UNKNOWNS = 30


class _Repair:
    """Maximises the least slack. Each unknown is scaled to [-1, 1], and a row joins the LP once it binds."""

    def __init__(self, task: Task, path: Condensed) -> None:
        self.task, self.path = task, path
        low = np.array([-np.inf if end is None else to_float(end) for end in path.low])
        high = np.array([np.inf if end is None else to_float(end) for end in path.high])
        bounded = np.isfinite(high - low)
        self.centre = np.where(bounded, (low + high) / 2, np.clip(0, low, high))
        self.radius = np.where(bounded, (high - low) / 2, np.maximum(np.abs(self.centre), 1))
        self.low = np.where(bounded, -1, (low - self.centre) / self.radius)
        self.high = np.where(bounded, 1, (high - self.centre) / self.radius)
        self.pass_cost = 50 + len(path.moves) * (6 + path.states * (path.states + path.inputs) / 500)
        self.at_centre = path.slacks(self.centre)[0]
        self.seen = np.zeros(len(path.rows), dtype=np.bool_)
        self.numbers: list[int] = []
        self.matrix, self.bounds = np.zeros((0, len(low))), np.zeros(0)
        self.equations: set[int] = set()
        self.hopeless = False

    def _add_binding_rows(self, point: Array) -> bool:
        self.task.spend(self.pass_cost)
        slack = np.where(self.seen, np.inf, self.path.slacks(self.centre + self.radius * point)[1])
        order = np.argsort(slack, kind="stable")[: 20 + int(self.seen.sum()) // 2]
        numbers = order[slack[order] < 1e-6]
        if not len(numbers):
            return False
        self.seen[numbers] = True
        self.task.spend(self.pass_cost * (1 + len(numbers) / 20))
        gradients = self.path.gradients(numbers.tolist()) * self.radius
        norms = np.abs(gradients).sum(axis=1)
        size = np.abs(self.at_centre[numbers]) / np.maximum(np.abs(slack[numbers]), 1e-300)
        free = (norms > 1e-14 * size) | ((norms > 0) & (np.abs(slack[numbers]) < 1e-6))
        free |= gradients[:, np.isinf(self.high - self.low)].any(axis=1)
        self.hopeless |= bool((slack[numbers][~free] < -1e-6).any())
        self.numbers += numbers[free].tolist()
        self.matrix = np.vstack([self.matrix, gradients[free] / norms[free, None]])
        self.bounds = np.concatenate([self.bounds, self.at_centre[numbers[free]] / norms[free]])
        return True

    def _solve(self) -> Solution | None:
        tied = np.array([number in self.equations for number in self.numbers], dtype=np.bool_)
        program = Program(np.append(self.low, -np.inf), np.append(self.high, 1.0))
        program.add_rows(np.column_stack([self.matrix, ~tied]), self.bounds)
        self.task.spend(300 + 3 * program.cost)
        return program.maximise(np.append(np.zeros(len(self.low)), 1.0))

    def propose(self) -> tuple[Array, float] | None:
        """Scaled unknowns and their least slack off the equations; None if floats find no run."""
        point, slack = np.zeros(len(self.low)), 1.0
        while self._add_binding_rows(point):
            while True:
                solution = None if self.hopeless else self._solve()
                if solution is None or solution.value < -_TIE:
                    self.hopeless |= solution is not None and solution.value < -1e-6
                    return None
                point, slack = solution.point[:-1], solution.value
                binding = {n for n, dual in zip(self.numbers, solution.duals, strict=True) if dual > 1e-9}
                if slack > _TIE or binding <= self.equations:
                    break
                self.equations |= binding
        return point, slack

    def _rounded(self, point: Array, digits: int) -> list[Fraction]:
        values = []
        for i, (low, high) in enumerate(zip(self.path.low, self.path.high, strict=True)):
            if low is not None and (not self.radius[i] or point[i] <= self.low[i] + 1e-12):
                values.append(low)
            elif high is not None and point[i] >= self.high[i] - 1e-12:
                values.append(high)
            else:
                places = digits - math.floor(math.log10(self.radius[i]))
                value = round(Fraction(self.centre[i] + self.radius[i] * point[i]), places)
                value = value if low is None else max(value, low)
                values.append(value if high is None else min(value, high))
        return values

    def unknowns(self, point: Array, digits: int) -> Vector | None:
        """The point in short decimals, with those that have most room moved so that the equations hold."""
        values = self._rounded(point, digits)
        rows = []
        for number in sorted(self.equations):
            self.task.spend(self.path.places[number] * 5 * self.path.states**2)
            rows.append(self.path.exact_row(number))
        misses = [bound - sum((a * values[i] for i, a in row.items()), ZERO) for row, bound in rows]
        if any(misses):
            tied = [number in self.equations for number in self.numbers]
            room = np.minimum(np.minimum(point - self.low, self.high - point), 1)
            effect = np.abs(self.matrix[tied]) * (room + 1e-9)
            best = np.unique(np.argsort(-effect, axis=1, kind="stable")[:, : 2 * len(rows) + 2])
            free = sorted(best[self.radius[best] > 0].tolist(), key=lambda i: -effect[:, i].max())
            self.task.spend(20 * len(rows) ** 2 * len(free))
            changes = solve([[row.get(i, ZERO) for row, _ in rows] for i in free], misses)
            if changes is None:
                return None
            for i, change in zip(free, changes, strict=True):
                values[i] += change
        return tuple(values)


def _exactly(task: Task, start: StateSet, moves: Sequence[Transition], goal: Sequence[Row]) -> Trace | None:
    path = Path.from_root(task.model, start.mode or 0, start.rows)
    for move in moves:
        path = path.then(task.model, move)
    program = PathProgram(task.model, path.assuming(goal))
    task.spend(program.cost)
    try:
        outcome = program.decide()
    except NumbersTooLong:
        return None
    return outcome if isinstance(outcome, Trace) else None


def run_along(task: Task, start: StateSet, moves: Sequence[Transition], goal: Sequence[Row]) -> Trace | None:
    """A run from an initial set that makes these moves and ends in `goal`. None proves nothing."""
    path = Condensed(task.model, start, moves, goal)
    with np.errstate(all="ignore"):
        repair = _Repair(task, path)
        proposal = repair.propose()
        if proposal is not None and np.isfinite(repair.centre + repair.radius * proposal[0]).all():
            point, slack = proposal
            enough = 1 + math.ceil(-math.log10(max(slack, 1e-12)))
            for digits in sorted({enough, min(enough + 5, 14), 14}):
                unknowns = repair.unknowns(point, digits)
                if unknowns is not None:
                    end = last_state(task.model, trace := path.trace(unknowns), task.spend)
                    if end is not None and end.satisfies(goal):
                        return trace
    small = len(path.low) <= _MOST_EXACT_UNKNOWNS and len(moves) <= 100 and len(path.rows) <= 200
    return _exactly(task, start, moves, goal) if small and not repair.hopeless else None
