"""Exact runs from floats: proposed along a given path by a linear program, then rounded, corrected and replayed."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Row, StateSet, Transition, dense
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path, on_unknowns
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.condensed import Condensed
from exactfalsify.search.shared.exact_programs import decide_path, pull_back_cost
from exactfalsify.search.shared.floats import Array, FloatModel, Mask
from exactfalsify.search.shared.programs import most_slack
from exactfalsify.search.shared.replays import replayed
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    ELIMINATION_COST,
    FIRST_BINDING_ROWS,
    FLOAT_DIGITS,
    LP_CLEAR,
    LP_TOLERANCE,
    NOISE,
    PRODUCT_ROUNDING,
    ROUNDING_COST,
    TINY,
)


class Unknowns:
    """The box of a path's first state and free inputs. Floats see it as `centre + radius · z`, z in [-1, 1]."""

    def __init__(self, floats: FloatModel, path: Path, start: Box) -> None:
        model, inputs = floats.model, Box.of_inputs(floats.model)
        self.floats, self.path, states = floats, path, range(floats.size)
        both = Box({**start.low, **inputs.low}, {**start.high, **inputs.high})
        self.box = BoxImage(both, [*states, *floats.free * path.draws])
        self.numbers = [
            *states,
            *(i + draw * len(model.inputs) for draw in range(path.draws) for i in floats.free),
        ]
        """Of each, among all unknowns of the path."""

    def exact(self, point: Array, digits: int) -> list[Fraction]:
        """All unknowns of the path, in short decimals near a point z."""
        box, model = self.box, self.floats.model
        self.floats.spend(ROUNDING_COST(values=len(point)))
        values = [ZERO] * self.floats.size + [u.low for u in model.inputs] * self.path.draws
        for number, value in zip(
            self.numbers, box.exact(box.rounded(box.centre + box.radius * point, digits)), strict=True
        ):
            values[number] = value
        return values


class _Repair:
    """Maximises the least slack. A row joins the program once it binds, and one with no slack is an equation."""

    def __init__(self, task: Task, path: Path) -> None:
        start = Box.of_rows(
            [
                row
                for row, place in zip(path.rows, path.places, strict=True)
                if not place and row.terms and row.terms[0][0] < len(task.model.states)
            ]
        )
        in_box = (
            not place and len(row.terms) == 1 and start.implies(row)
            for row, place in zip(path.rows, path.places, strict=True)
        )
        self.task = task
        self.path = path.only([number for number, implied in enumerate(in_box) if not implied])
        floats = FloatModel(task.model, task.spend)
        self.condensed, self.unknowns = Condensed(floats, self.path), Unknowns(floats, path, start)
        box = self.unknowns.box
        is_state = np.arange(len(box.low)) < floats.size
        self.centre, self.radius = box.centre * is_state, np.where(is_state, box.radius, 1)
        self.low = np.where(box.unbounded, (box.low - box.centre) / box.radius, -1)
        self.high = np.where(box.unbounded, (box.high - box.centre) / box.radius, 1)
        self.seen = np.zeros(len(self.path.rows), dtype=np.bool_)
        self.numbers: list[int] = []
        self.matrix, self.bounds = np.zeros((0, len(self.low))), np.zeros(0)
        self.equations: set[int] = set()
        self.hopeless = start.is_empty

    def _add_binding_rows(self, point: Array) -> bool:
        slack = np.where(self.seen, np.inf, self.condensed.slacks(self.centre + self.radius * point)[1])
        order = np.argsort(slack, kind="stable")[: FIRST_BINDING_ROWS + int(self.seen.sum()) // 2]
        numbers = order[slack[order] < LP_CLEAR]
        if not len(numbers):
            return False
        self.seen[numbers] = True
        rows = self.condensed.rows(numbers.tolist())
        gradients, at_centre = rows.matrix * self.radius, rows.bounds - rows.matrix @ self.centre
        norms, size = np.abs(gradients).sum(axis=1), np.abs(at_centre) / (np.abs(slack[numbers]) + TINY)
        free = (norms > PRODUCT_ROUNDING * size) | ((norms > 0) & (np.abs(slack[numbers]) < LP_CLEAR))
        free |= gradients[:, self.unknowns.box.unbounded].any(axis=1)
        self.hopeless |= bool((slack[numbers][~free] < -LP_CLEAR).any())
        self.numbers += numbers[free].tolist()
        self.matrix = np.vstack([self.matrix, gradients[free] / norms[free, None]])
        self.bounds = np.concatenate([self.bounds, at_centre[free] / norms[free]])
        return True

    @property
    def _tied(self) -> Mask:
        return np.array([number in self.equations for number in self.numbers], dtype=np.bool_)

    def propose(self) -> tuple[Array, float] | None:
        """A point z and its least slack off the equations; None if floats find no run."""
        point, slack = np.zeros(len(self.low)), 1.0
        while self._add_binding_rows(point):
            while not self.hopeless:
                found = most_slack(
                    self.task.spend, self.low, self.high, self.matrix, self.bounds, ~self._tied
                )
                if found is None or found.value < -LP_TOLERANCE:
                    self.hopeless = found is not None and found.value < -LP_CLEAR
                    return None
                point, slack = found.point, found.value
                binding = {
                    n for n, dual in zip(self.numbers, found.duals, strict=True) if dual > LP_TOLERANCE
                }
                if slack > LP_TOLERANCE or binding <= self.equations:
                    break
                self.equations |= binding
            else:
                return None
        return (point, slack) if np.isfinite(self.centre + self.radius * point).all() else None

    def trace(self, point: Array, digits: int) -> Trace | None:
        """The point in short decimals, with those that have most room moved so that the equations hold."""
        values, slacks = self.unknowns.exact(point, digits), []
        for number in sorted(self.equations):
            self.task.spend(pull_back_cost(self.path))
            slacks.append(on_unknowns(self.task.model, self.path, ((number, ONE),)))
        if any(misses := [-slack.at(values) for slack in slacks]):
            room = np.minimum(np.minimum(point - self.low, self.high - point), 1)
            effect = np.abs(self.matrix[self._tied]) * (room + LP_TOLERANCE)
            best = np.unique(np.argsort(-effect, axis=1, kind="stable")[:, : 2 * len(slacks) + 2])
            free = sorted(best[self.radius[best] > 0].tolist(), key=lambda i: -effect[:, i].max())
            self.task.spend(len(slacks) * ELIMINATION_COST(entries=len(slacks) * len(free)))
            moved = [self.unknowns.numbers[i] for i in free]
            changes = solve(list(zip(*(dense(s.terms, moved) for s in slacks), strict=True)), misses)
            if changes is None:
                return None
            for number, change in zip(moved, changes, strict=True):
                values[number] += change
        return self.path.trace(self.task.model, tuple(values))


def run_along(task: Task, start: StateSet, moves: Sequence[Transition], goal: Sequence[Row]) -> Trace | None:
    """A run from an initial set that makes these moves and ends in `goal`. None proves nothing."""
    path = Path.from_root(task.model, start.mode or 0, start.rows).then(task.model, *moves).assuming(goal)
    with np.errstate(all="ignore"):
        repair = _Repair(task, path)
        if (proposal := repair.propose()) is not None:
            point, slack = proposal
            enough = 1 + math.ceil(-math.log10(max(slack, NOISE)))
            for digits in sorted({enough, min(enough + 5, FLOAT_DIGITS), FLOAT_DIGITS}):
                if (trace := repair.trace(point, digits)) and (run := replayed(task, trace, goal)):
                    return run
    outcome = None if repair.hopeless else decide_path(task, path)
    return outcome if isinstance(outcome, Trace) else None
