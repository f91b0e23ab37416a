"""A pool of cuts for one path: the paper's multi-parametric LP.

"Can this box reach that one?" is one LP whose right side varies, and a proof that it is infeasible is a cut,
valid for all boxes, levels and gains. So the LP runs only to find a new cut or to confirm a hit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import comb, gcd

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact.cone import Cone, Integers
from exactfalsify.exact.rational import ONE, ZERO, clear_denominators
from exactfalsify.model.core import Model, Row, dot, terms_of
from exactfalsify.proof.kinds import CellCut, Multipliers, Trace
from exactfalsify.proof.path import Path, pull_back
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.cells.boxes import Boxes
from exactfalsify.search.cells.grid import Face, Grid
from exactfalsify.search.cells.kernel import PairBound, Table
from exactfalsify.search.shared.exact_programs import program_cost
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import BOX_PROGRAM_SHARE, GRID_CUT_COST, MOST_NORMALS, TABLE_COST


@dataclass(frozen=True)
class Resolution:
    """A level and a gain, and the model at that gain."""

    level: int
    gain: Fraction
    model: Model


@dataclass(frozen=True)
class GridCut:
    """At level j and gain g it gives the bound `end · t <= start · s + 2^j (constant + g · spread)`."""

    written: CellCut
    end: Integers
    start: Integers
    constant: Fraction
    spread: Fraction
    strict: bool

    def at(self, resolution: Resolution) -> PairBound:
        constant = (self.constant + resolution.gain * self.spread) * 2**resolution.level
        return PairBound(self.end, self.start, constant, self.strict)


def _primitive(values: Sequence[Fraction | int]) -> tuple[Integers, Fraction]:
    """Coprime integers, and the positive factor that takes the values to them."""
    integers, scale = clear_denominators(values)
    common = gcd(*integers) or 1
    return tuple(value // common for value in integers), Fraction(scale, common)


def normals(generators: Sequence[Integers], size: int) -> Iterator[Integers]:
    """Up to sign, the directions orthogonal to `size - 1` independent generators: their zonotope's facets."""
    pending = [(Cone.whole(size), 0)]
    while pending:
        cone, first = pending.pop()
        if len(cone.lines) == 1:
            yield cone.lines[0]
            continue
        for position in reversed(range(first, len(generators) - len(cone.lines) + 2)):
            lines = cone.cut(generators[position]).lines
            if len(lines) < len(cone.lines):
                pending.append((Cone(lines, [], [], 0), position + 1))


def _implied(row: Row, faces: Sequence[Fraction]) -> bool:
    """Whether a row holds on the closed box with these faces."""
    most = sum((abs(value) * faces[2 * axis + (value > 0)] for axis, value in row.terms), ZERO)
    return most < row.bound if row.strict else most <= row.bound


class Pool:
    """The cuts of a path from `source`, a grid or the faces of an initial set, to the cells of `target`.

    Without a target, the cuts have no direction: they show that no run takes the path.
    """

    def __init__(self, task: Task, path: Path, source: Grid | Sequence[Face], target: Grid | None) -> None:
        self.task, self.path, self.source, self.target = task, path, source, target
        self.states = len(task.model.states)
        self.cuts: list[GridCut] = []
        self._seen: set[CellCut] = set()
        self._table: tuple[Resolution, int, Table] | None = None

    @cached_property
    def live(self) -> list[int]:
        """The numbers of the rows that the grids at both ends do not imply, each row once."""
        first = self.source.rows if isinstance(self.source, Grid) else self.source
        boxes = [
            [face.bound for face in first],
            [row.bound for row in self.target.rows] if self.target else [],
        ]
        times = np.cumsum([0, *(not move.keeps_state for move in self.path.moves)]).tolist()
        live: dict[tuple[Row, int], int] = {}
        for number, (row, place) in enumerate(zip(self.path.rows, self.path.places, strict=True)):
            known = [
                box for box, time in zip(boxes, (0, times[-1]), strict=True) if box and time == times[place]
            ]
            if any(variable >= self.states for variable, _ in row.terms):
                live[row, -1 - place] = number
            elif not any(_implied(row, box) for box in known):
                live.setdefault((row, times[place]), number)
        return list(live.values())

    def cut(self, path: Path, direction: Integers, multipliers: Multipliers) -> GridCut:
        """A cut of this path, or of another with the same moves, in units of the cells of level 0."""
        model, terms = self.task.model, terms_of([Fraction(value) for value in direction])
        self.task.spend(
            GRID_CUT_COST(states=self.states, entries=self.states * len(model.variables) * path.draws)
        )
        right = pull_back(model, path, multipliers, terms)
        at_rest = (
            pull_back(self._at_rest, path, multipliers, terms).constant if path.draws else right.constant
        )
        constant, start, end = at_rest, [ZERO] * self.states, [ZERO] * self.states
        strict, written = any(path.rows[number].strict for number, _ in multipliers), dict(multipliers)
        for axis, weight in right.terms:
            if isinstance(self.source, Grid):
                constant += weight * self.source.origin[axis]
                start[axis] = weight * self.source.size[axis]
            else:
                face = self.source[2 * axis + (weight > 0)]
                constant += abs(weight) * face.bound
                for number, value in face.because:
                    written[number] = written.get(number, ZERO) + abs(weight) * value
        if self.target:
            constant -= dot(terms, self.target.origin)
            end = [d * size for d, size in zip(direction, self.target.size, strict=True)]
        both, factor = _primitive(end + start)
        sides = both[: self.states], both[self.states :]
        spread = (right.constant - at_rest) * factor
        return GridCut(
            CellCut(direction, tuple(sorted(written.items()))), *sides, constant * factor, spread, strict
        )

    @cached_property
    def _at_rest(self) -> Model:
        return self.task.model.at_gain(ZERO)

    def add(self, direction: Sequence[Fraction | int], multipliers: Multipliers = ()) -> None:
        """Take in a cut, unless it is known."""
        whole, _ = _primitive([*(direction or [0] * self.states), *(value for _, value in multipliers)])
        rows = tuple((n, Fraction(y)) for (n, _), y in zip(multipliers, whole[self.states :], strict=True))
        if (key := CellCut(whole[: self.states], rows)) not in self._seen:
            self._seen.add(key)
            self.cuts.append(self.cut(self.path, key.direction, key.rows))

    def add_facets(self) -> bool:
        """Take in the cuts that name no row, and say whether they are all there.

        The end cells that a start box touches form a zonotope. Its generators are the axes, the columns of the
        path's map and those of G, whatever the boxes are.
        """
        program = PathProgram(self.task.model, Path(self.path.mode, self.path.moves))
        free = [u.radius > 0 for u in self.task.model.inputs] * self.path.draws
        if isinstance(self.source, Grid):
            free = [True] * self.states + free
        else:
            free = [
                a.bound + b.bound > 0 for a, b in zip(self.source[::2], self.source[1::2], strict=True)
            ] + free
        axes = [tuple(int(i == j) for j in range(self.states)) for i in range(self.states)]
        columns = [[form.get(j, ZERO) for form in program.end] for j in range(program.size) if free[j]]
        found = (_primitive(column)[0] for column in columns if any(column))
        generators = list(dict.fromkeys([*axes, *(max(g, tuple(-x for x in g)) for g in found)]))
        complete = comb(len(generators), self.states - 1) <= MOST_NORMALS
        for normal in (*axes, *(normals(generators, self.states) if complete else ())):
            self.add(normal)
            self.add([-value for value in normal])
        return complete

    def table_of(self, cuts: Sequence[GridCut], resolution: Resolution) -> Table:
        """The cuts at a resolution. An initial set is one box, which has no bearing on the scores."""
        self.task.spend(TABLE_COST(cuts=len(cuts)))
        grids = [grid for grid in (self.source, self.target) if isinstance(grid, Grid)] or [
            Grid.of([(ZERO, ONE)])
        ]
        closed = grids[0].whole(resolution.level)[1], grids[-1].whole(resolution.level)[1]
        reach = max(grid.reach(resolution.level) for grid in grids)
        return Table([cut.at(resolution) for cut in cuts], self.states, reach, closed)

    def table(self, resolution: Resolution) -> Table:
        if self._table is None or self._table[0] is not resolution or self._table[1] < len(self.cuts):
            self._table = resolution, len(self.cuts), self.table_of(self.cuts, resolution)
        return self._table[2]

    def ask(self, resolution: Resolution, start: Boxes, end: Boxes | None = None) -> Trace | None:
        """A run along the path from a start box to an end box; if there is none, the pool gains the cut."""
        numbers = self.live
        if not isinstance(self.source, Grid):
            numbers = sorted({*numbers, *(number for number, at in enumerate(self.path.places) if not at)})
        path = self.path.only(numbers)
        if isinstance(self.source, Grid):
            path = path.assuming(self.source.rows_of(start, resolution.level), at_start=True)
        first_end = len(path.rows)
        if self.target and end is not None:
            path = path.assuming(self.target.rows_of(end, resolution.level))
        program = PathProgram(resolution.model, path)
        self.task.spend(BOX_PROGRAM_SHARE * program_cost(len(program.inequalities), program.size))
        if isinstance(outcome := program.decide(), Trace):
            return outcome
        direction = [ZERO] * self.states
        for position, value in outcome:
            if position >= first_end:
                axis, is_high = divmod(position - first_end, 2)
                direction[axis] += -value if is_high else value
        self.add(direction, tuple((numbers[at], value) for at, value in outcome if at < len(numbers)))
        return None
