"""The holes: polyhedra from which the unsafe set can be reached, or a fence be crossed."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from exactfalsify.exact.polyhedra import Disjoint, Halfspace, Polyhedron
from exactfalsify.model.core import Row
from exactfalsify.model.messages import counted
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.backward.preimages import IntegerMove, combination_cost, meet
from exactfalsify.search.shared.halfspaces import halfspaces_of, row_of
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import HOLE_COST, INCLUSION_SHARE, MOST_HOLE_BITS, MOST_HOLES


@dataclass(eq=False)
class Hole:
    """The states of `mode` that satisfy `rows`. Of the invariant's rows, those in `invariant` bound it.

    `move` takes them into `successor`, and `steps` steps to the end of that list of holes. `before` has the
    pre-image under each move into the mode; `outside` how each initial set of the mode misses it.
    """

    mode: int
    rows: list[Halfspace]
    invariant: list[int]
    steps: int = 0
    move: IntegerMove | None = None
    successor: "Hole | None" = None
    span: tuple[float, float] = (-inf, inf)
    covered_by: "Hole | None" = None
    before: dict[IntegerMove, "Covered"] = field(default_factory=dict)
    outside: dict[int, Disjoint] = field(default_factory=dict)

    @property
    def last(self) -> "Hole":
        hole = self
        while hole.successor is not None:
            hole = hole.successor
        return hole


@dataclass(frozen=True)
class Covered:
    """A set of starts of a path that has `rows` rows: it is empty, or it lies in a hole."""

    starts: Polyhedron | Disjoint
    hole: Hole | None
    rows: int


@dataclass(frozen=True)
class Meeting:
    """The part of an initial set that lies in a hole."""

    hole: Hole
    starts: Polyhedron

    def run(self) -> Trace:
        """A run through the hole's successors."""
        hole, moves = self.hole, []
        first = state = self.starts.short_point()
        while hole.move is not None and hole.successor is not None:
            inputs = hole.move.inputs_into(state, hole.successor.rows)
            moves.append(Move(hole.move.transition, inputs))
            state, hole = tuple(new.at(state + inputs) for new in hole.move.transition.update), hole.successor
        return Trace(self.hole.mode, first, tuple(moves))


class Holes:
    """Pre-images, breadth first, of the unsafe sets and of the far side of each row of `fence`, mode by mode."""

    def __init__(self, task: Task, fence: Sequence[tuple[Row, ...]]) -> None:
        self.task, self.model = task, task.model
        model, size = task.model, len(task.model.states)
        # In whole numbers, as a hole's rows are: the far side of each becomes a hole with the same multipliers.
        self.fence = fence = [tuple(map(row_of, halfspaces_of(rows, range(size), 0))) for rows in fence]
        self._roots = [rows + mode.invariant for rows, mode in zip(fence, model.modes, strict=True)]
        self._spaces = [self._polyhedron(rows) for rows in self._roots]
        self._initial = [self._polyhedron(s.rows + model.modes[s.mode or 0].invariant) for s in model.initial]
        self.moves = [
            IntegerMove(model, t, self._spaces[t.source], len(self._roots[t.source]), task.spend)
            for t in model.transitions
        ]
        self.escapes = [
            [
                Hole(at, halfspaces_of([row.negated()], range(size), 0), list(range(len(mode.invariant))))
                for row in rows
            ]
            for at, (rows, mode) in enumerate(zip(fence, model.modes, strict=True))
        ]
        self.uncovered: list[dict[Hole, Polyhedron]] = [{} for _ in model.modes]
        self.unsafe: list[list[Covered]] = [[] for _ in model.modes]
        self.horizon_met = False
        self._queue: deque[Hole] = deque()

    def _polyhedron(self, rows: Sequence[Row]) -> Polyhedron | Disjoint:
        size = len(self.model.states)
        return meet(Polyhedron.whole(size), halfspaces_of(rows, range(size), 0), self.task.spend)

    def _cover(self, starts: Polyhedron | Disjoint, new: Hole, rows: int) -> Covered:
        """Find an earlier hole that holds the starts, or make `new` of them and drop those that it holds."""
        if isinstance(starts, Disjoint):
            return Covered(starts, None, rows)
        known, timeless = self.uncovered[new.mode], self.model.horizon is None
        low, high = new.span = starts.span()
        around = [hole for hole in reversed(known) if hole.span[0] <= low and high <= hole.span[1]]
        within = [hole for hole in known if low <= hole.span[0] and hole.span[1] <= high]
        tests, incidences = len(around) + len(within), len(starts.cone.rays) * len(starts.halfspaces)
        each = combination_cost(max(starts.halfspaces, key=lambda h: abs(h.form[-1])))
        self.task.spend(
            HOLE_COST(holes=len(known), incidences=incidences, tests=tests, combinations=tests * each)
        )

        def lies_in(inner: Polyhedron, rows: list[Halfspace]) -> bool:
            """A row that holds is tried on every ray. One that fails mostly does so on the first few."""
            held = 0
            while held < len(rows) and inner.implies(rows[held]):
                held += 1
            if held:
                self.task.spend(held * len(inner.cone.rays) * each * INCLUSION_SHARE)
            return held == len(rows)

        for hole in around:
            if (timeless or hole.steps <= new.steps) and lies_in(starts, hole.rows):
                return Covered(starts, hole, rows)
        first = len(self.fence[new.mode])
        for halfspace in starts.needed():
            label = next(iter(halfspace.sources))
            if first <= label < len(self._roots[new.mode]):
                new.invariant.append(label - first)
            else:
                new.rows.append(halfspace)
        for hole in within:
            if (timeless or new.steps <= hole.steps) and lies_in(known[hole], new.rows):
                hole.covered_by = new
                del known[hole]
        known[new] = starts
        if len(known) > MOST_HOLES or any(h.form[-1].bit_length() > MOST_HOLE_BITS for h in new.rows):
            raise GaveUp(f"the pre-images had not run out after {new.steps} steps")
        at_once = new.move is not None and new.move.transition.keeps_state
        (self._queue.appendleft if at_once else self._queue.append)(new)
        return Covered(starts, new, rows)

    def _meeting(self, hole: Hole) -> Meeting | None:
        for position, initial in enumerate(self.model.initial):
            if initial.mode == hole.mode:
                first = len(initial.rows) + len(self.model.modes[hole.mode].invariant)
                rows = [Halfspace(h.form, h.strict, {label: 1}) for label, h in enumerate(hole.rows, first)]
                starts = meet(self._initial[position], rows, self.task.spend)
                if isinstance(starts, Polyhedron):
                    return Meeting(hole, starts)
                hole.outside[position] = starts
        return None

    def _seed(self) -> None:
        for mode, (root, space) in enumerate(zip(self._roots, self._spaces, strict=True)):
            for unsafe in self.model.unsafe_in(mode):
                rows = halfspaces_of(unsafe.rows, range(len(self.model.states)), len(root))
                starts = meet(space, rows, self.task.spend)
                self.unsafe[mode].append(self._cover(starts, Hole(mode, [], []), len(root) + len(rows)))
            self._queue.extend(self.escapes[mode])

    def _expand(self, hole: Hole) -> None:
        for move in self.moves:
            if move.transition.target == hole.mode:
                steps = hole.steps + move.transition.is_step
                if self.model.horizon is not None and steps > self.model.horizon:
                    self.horizon_met = True
                    continue
                new = Hole(move.transition.source, [], [], steps, move, hole)
                starts = move.preimage(hole.rows, hole.invariant)
                hole.before[move] = self._cover(starts, new, move.first_goal + len(hole.rows))

    def grow(self) -> Meeting | None:
        """Take pre-images until one meets an initial set, or there are no new ones."""
        self._seed()
        depth = 0
        while self._queue:
            hole = self._queue.popleft()
            if hole.covered_by is None:
                if meeting := self._meeting(hole):
                    return meeting
                if hole.steps > depth:
                    depth = hole.steps
                    kept = counted(sum(map(len, self.uncovered)), "pre-image")
                    self.task.report(f"{kept}, {counted(depth, 'step')} back")
                self._expand(hole)
        return None
