"""The path tree of each root, with a pool of cuts for each thing that must be shown along it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ONE, clear_denominators
from exactfalsify.model.core import Row, StateSet, Transition, dense
from exactfalsify.proof.kinds import Multipliers, Trace
from exactfalsify.proof.path import Path
from exactfalsify.search.cells.boxes import Boxes, Indices
from exactfalsify.search.cells.grid import Face, Grid, faces_of
from exactfalsify.search.cells.kernel import Table, narrowed, touched
from exactfalsify.search.cells.pool import GridCut, Pool, Resolution
from exactfalsify.search.cells.strides import Rule, Shape
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.task import NotApplicable, Task
from exactfalsify.search.tuning import PROBES, SCORES_COST

Source = Grid | Sequence[Face]


class Avoidance(Pool):
    """No run along the path may end in `goal`: an unsafe set, or beyond the face `side` of the grid."""

    def __init__(self, task: Task, path: Path, source: Source, goal: Sequence[Row], side: int | None) -> None:
        super().__init__(task, path.assuming(goal), source, None)
        self.goal, self.side = tuple(goal), side
        for number, row in enumerate(goal, len(path.rows)):
            last = zip(path.rows, path.places, strict=True)
            denied = (row.negated(), len(path.moves))
            against = next((position for position, entry in enumerate(last) if entry == denied), None)
            self.add((), ((number, ONE),) if against is None else ((against, ONE), (number, ONE)))
        first = self.cuts[0] if self.cuts else None
        self._never = bool(
            first and first.strict and not (first.constant or first.spread or any(first.start))
        )

    def met(self, resolution: Resolution, starts: Boxes) -> Trace | None:
        """A run from one of the boxes into the goal. If there is none, the pool now rules out each box."""
        while len(starts) and not self._never:
            table = self.table(resolution)
            self.task.spend(SCORES_COST(products=table.cost * len(starts) / 2))
            starts = starts[(table.scores(starts) >= 0).all(axis=0)]
            if len(starts) and (run := self.ask(resolution, starts[0])):
                return run
            starts = starts[1:]
        return None

    def refutation(self) -> tuple[Multipliers, ...]:
        return tuple(cut.written.rows for cut in self.cuts)


class LandingPool(Pool):
    """The cells in which runs along the path end. `facets` are all its cuts without rows, if they are few."""

    def __init__(self, task: Task, path: Path, source: Source, target: Grid) -> None:
        super().__init__(task, path, source, target)
        self.facets = tuple(self.cuts) if self.add_facets() else ()
        for number in self.live:
            if path.places[number] == len(path.moves):
                self.add(self._dense(path.rows[number]), ((number, ONE),))
            self.add((), ((number, ONE),))
        self._doubts: tuple[Resolution, Table] | None = None
        self._probes = self._confirmed = self._skipped = 0

    def _dense(self, row: Row) -> list[Fraction]:
        return list(dense(row.terms, range(self.states)))

    def at_end(self, row: Row) -> GridCut:
        """The cut that says only that the last state satisfies a row."""
        direction, scale = clear_denominators(self._dense(row))
        return self.cut(Path(self.path.mode).assuming([row]), tuple(direction), ((0, Fraction(scale)),))

    @cached_property
    def breaches(self) -> list[GridCut]:
        """For each live row, the cut that rules out the starts from which no input breaks it."""
        path, zero = self.path, (0,) * self.states
        broken = (
            Path(path.mode, path.moves, (path.rows[n].negated(),), (path.places[n],)) for n in self.live
        )
        return [self.cut(other, zero, ((0, ONE),)) for other in broken]

    def _doubtful(self, resolution: Resolution, starts: Boxes, parents: Indices) -> Indices:
        """The positions of the hits that may be false, since a row can bind or facets are missing."""
        if not self.facets or not self.live:
            return np.arange(0 if self.facets else len(parents))
        if self._doubts is None or self._doubts[0] is not resolution:
            self._doubts = resolution, self.table_of(self.breaches, resolution)
        return np.flatnonzero((self._doubts[1].scores(starts)[:, parents] >= 0).any(axis=0))

    def _learns(self, resolution: Resolution, starts: Boxes, parents: Indices, hits: Boxes) -> bool:
        """Put a sample of the doubtful hits to the LP, and say whether the pool grew."""
        if self._skipped < self._confirmed - PROBES:
            self._skipped += 1
            return False
        doubtful, known = self._doubtful(resolution, starts, parents), len(self.cuts)
        for _ in range(min(max(PROBES - self._confirmed, 1), len(doubtful))):
            self._probes, self._skipped = self._probes + 1, 0
            chosen = doubtful[self._probes * 40503 % 65536 * len(doubtful) >> 16]  # steps of the golden ratio
            corner = np.where(
                self._probes >> np.arange(self.states)[::-1] & 1, hits[chosen, 0], hits[chosen, 1] - 1
            )
            self.ask(resolution, starts[parents[chosen]], np.array([corner, corner + 1]))
            self._confirmed = 0 if len(self.cuts) > known else self._confirmed + 1
            if not self._confirmed:
                return True
        return False

    def reached(self, resolution: Resolution, starts: Boxes, ends: Boxes) -> Iterator[Boxes]:
        """Boxes that hold every cell of `ends` that a run from a start box touches."""
        table = self.table(resolution)
        for parents, hits in touched(self.task, table, table.scores(starts), ends):
            if self._learns(resolution, starts, parents, hits) or self.table(resolution) is not table:
                yield from self._sifted(resolution, starts, parents, hits)
            else:
                yield hits

    def _sifted(
        self, resolution: Resolution, starts: Boxes, parents: Indices, hits: Boxes
    ) -> Iterator[Boxes]:
        """What is left of some hits under the cuts that were learnt since, and that they lead to in turn."""
        while len(hits):
            table = self.table(resolution)
            left = list(narrowed(self.task, table, table.scores(starts), parents, hits))
            if not left:
                return
            parents, hits = np.concatenate([p for p, _ in left]), np.concatenate([h for _, h in left])
            if not self._learns(resolution, starts, parents, hits):
                break
        yield hits


@dataclass(frozen=True)
class PlanNode:
    """A node of a path tree. It avoids the unsafe sets if it branches, and the grid's outside if it lands."""

    rule: Rule
    path: Path
    avoids: tuple[Avoidance, ...] = ()
    landing: LandingPool | None = None


class PlanRoot:
    """The cells of a mode, or an initial set, with its tree in preorder."""

    def __init__(self, task: Task, grids: Sequence[Grid], shape: Shape, start: StateSet | int) -> None:
        self.task, self.grids, self.shape = task, grids, shape
        self.initial = start if isinstance(start, StateSet) else None
        self.mode = (start.mode or 0) if isinstance(start, StateSet) else start
        rows = self.initial.rows if self.initial else grids[self.mode].rows
        self.path = Path.from_root(task.model, self.mode, rows)

    @cached_property
    def _source(self) -> Source:
        if self.initial is None:
            return self.grids[self.mode]
        faces = [face for face in faces_of(self.task.model, self.path) if face]
        if len(faces) < 2 * len(self.task.model.states):
            raise NotApplicable("an initial set is unbounded, so no grid holds it")
        return faces

    @cached_property
    def refutation(self) -> Multipliers | None:
        """The cut that shows an initial set to be empty, if it is."""
        return Polytope(self.task.spend, self.path.rows).contradiction

    @cached_property
    def nodes(self) -> tuple[PlanNode, ...]:
        task, model, source = self.task, self.task.model, self._source
        nodes = []
        paths: dict[tuple[Transition, ...], Path] = {}
        for rule, moves in self.shape:
            path = paths[moves] = paths[moves[:-1]].then(model, moves[-1]) if moves else self.path
            if rule == "lands":
                grid = self.grids[path.mode]
                sides = (Avoidance(task, path, source, [row.negated()], i) for i, row in enumerate(grid.rows))
                nodes.append(PlanNode(rule, path, tuple(sides), LandingPool(task, path, source, grid)))
            else:
                goals = [unsafe.rows for unsafe in model.unsafe_in(path.mode) if rule == "branches"]
                goals += [()] if rule == "empty" else []
                nodes.append(
                    PlanNode(rule, path, tuple(Avoidance(task, path, source, g, None) for g in goals))
                )
        return tuple(nodes)


class Plan:
    """The roots for one tree per mode. With `at_once`, initial sets land before any move."""

    def __init__(self, task: Task, grids: Sequence[Grid], shapes: Sequence[Shape], at_once: bool) -> None:
        self.task, self.grids, self.shapes, self.at_once = task, tuple(grids), shapes, at_once
        self.modes = [PlanRoot(task, grids, shape, mode) for mode, shape in enumerate(shapes)]
        self.initial = [
            PlanRoot(task, grids, (("lands", ()),) if at_once else shapes[start.mode or 0], start)
            for start in task.model.initial
        ]

    def grown(self, mode: int, side: int) -> "Plan":
        """The plan with a larger grid in one mode, and in those whose grids are the same."""
        grids = [grid.grown(side) if grid == self.grids[mode] else grid for grid in self.grids]
        return Plan(self.task, grids, self.shapes, self.at_once)
