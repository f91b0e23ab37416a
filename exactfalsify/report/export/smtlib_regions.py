"""A `regions` proof as queries."""

from collections.abc import Iterator
from typing import assert_never

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof import kinds
from exactfalsify.report.export import smt, smt_model
from exactfalsify.report.export.smtlib_quadratic import QuadraticQueries
from exactfalsify.report.trees import Visit, roots, walk

_ARGUMENT = (
    "Each initial set and each region is the root of a tree of paths; xT_i is state i after T moves.",
    "Scopes follow the tree. A node has a child for each transition that leaves its mode, or each side of",
    "a split. No inner node is unsafe, and each leaf is empty, lands in a region, repeats a state, or is",
    "beyond the horizon. So the shortest unsafe run could be followed through the trees without end.",
)


def _filled(cells: kinds.Cells, x: smt.Symbols) -> Iterator[str]:
    for first, beyond in cells.boxes:
        faces = []
        for axis, (origin, width) in enumerate(zip(cells.origin, cells.width, strict=True)):
            sign = "<=" if beyond[axis] == cells.counts[axis] else "<"
            faces.append(f"(<= {smt.number(origin + first[axis] * width)} {x[axis]})")
            faces.append(f"({sign} {x[axis]} {smt.number(origin + beyond[axis] * width)})")
        yield smt.every(faces)


def _membership(region: kinds.Region, x: smt.Symbols) -> str:
    outside = (f"(not {smt.holds(hole, x)})" for hole in region.holes)
    filled = smt.some(_filled(region.cells, x)) if region.cells else "true"
    return smt.every([smt.holds(region.where, x), *outside, filled])


class _TreeQueries:
    def __init__(self, model: Model, proof: kinds.Regions) -> None:
        self.model, self.proof, self.quadratic = model, proof, QuadraticQueries(model, proof)

    def _inputs(self, prefix: str, move: Transition) -> list[str]:
        """A lemma may name the inputs of any move."""
        return smt.symbols(prefix, len(self.model.inputs) * (move.has_inputs or self.quadratic.is_needed))

    def _state(self, moves: int) -> list[str]:
        return smt.symbols(f"x{moves}", len(self.model.states))

    def _definitions(self) -> Iterator[str]:
        model = self.model
        x, y = (smt.symbols(prefix, len(model.states)) for prefix in "xy")
        for position, mode in enumerate(model.modes):
            yield smt.define(f"invariant_{position}", x, smt.holds(mode.invariant, x))
            yield smt.define(f"unsafe_in_{position}", x, smt_model.is_unsafe(model, position, x))
        for move in model.transitions:
            u = self._inputs("u", move)
            body = smt_model.moves(model, move, x, u, y)
            yield smt.define(f"{move.kind}_{move.index}", x + u + y, body)
        for position, initial in enumerate(model.initial):
            yield smt.define(f"initial_{position}", x, smt.holds(initial.rows, x))
        for position, region in enumerate(self.proof.regions):
            yield smt.define(f"region_{position}", x, _membership(region, x))

    def _entering(self, position: int, name: str, visit: Visit) -> str:
        """What the path to a node adds to that of its parent."""
        x, edge = self._state(visit.moves), visit.edge
        if isinstance(edge, Row):
            return f"(assert {smt.holds([edge], x)})"
        if isinstance(edge, Transition):
            u = self._inputs(f"u{visit.moves}", edge)
            moved = smt.call(f"{edge.kind}_{edge.index}", self._state(visit.moves - 1), u, x)
            idle = smt_model.inputs_allowed(self.model, u) if u and not edge.has_inputs else "true"
            return f"{smt.declare(u, x)} (assert {smt.every([moved, idle])})"
        inside = smt.every([smt.call(name, x), *self.quadratic.holding(position, x)])
        return f"{smt.declare(x)} (assert {inside}) (assert {smt.call(f'invariant_{visit.mode}', x)})"

    def _repeats(self, visit: Visit) -> Iterator[str]:
        """For each earlier state of the path in the same mode, that it is the last state."""
        for above in visit.ancestors():
            if above.mode == visit.mode and above.moves < visit.moves:
                pairs = zip(self._state(above.moves), self._state(visit.moves), strict=True)
                yield smt.every(f"(= {earlier} {last})" for earlier, last in pairs)

    def _goal(self, visit: Visit, earliest: int, is_initial: bool) -> tuple[str, str] | None:
        """The name of a node's obligation, and what must hold at the end of its path."""
        x, time, horizon = self._state(visit.moves), earliest + visit.steps, self.model.horizon
        match visit.node:
            case kinds.Branches():
                return "clear", f"(not {smt.call(f'unsafe_in_{visit.mode}', x)})"
            case kinds.Empty():
                return "empty", "false"
            case kinds.Returns():
                return "returns", smt.some(self._repeats(visit))
            case kinds.Expires():
                return "expires", "false" if horizon is None else smt.compared("<", horizon, time)
            case kinds.Lands(region=position):
                region = self.proof.regions[position]
                moved = "true" if is_initial else smt.compared("<", 0, visit.moves)
                fits = [
                    smt.compared("=", visit.mode, region.mode),
                    smt.compared("<=", region.earliest, time),
                    moved,
                ]
                return "lands", smt.every([*fits, smt.call(f"region_{position}", x)])
            case kinds.Splits():
                return None
        assert_never(visit.node)

    def lines(self) -> Iterator[str]:
        yield from map(smt.comment, _ARGUMENT)
        yield from self.quadratic.preamble()
        yield from self._definitions()
        starts = len(self.model.initial)
        for position, root in enumerate(roots(self.model, self.proof)):
            name, scopes = f"initial_{position}" if position < starts else f"region_{position - starts}", 0
            for visit in walk(self.model, root):
                closing = f"(pop {scopes - visit.depth}) " if scopes > visit.depth else ""
                yield f"{closing}(push 1) {self._entering(position, name, visit)}"
                scopes = visit.depth + 1
                place = f"{name}, node {visit.position}"
                if goal := self._goal(visit, root.earliest, position < starts):
                    yield smt.obligation(
                        f"{goal[0]}: {place}", goal[1], *self.quadratic.hints(position, visit)
                    )
                yield from self.quadratic.landings(position, visit, place)
            yield f"(pop {scopes})"


def regions_lines(model: Model, proof: kinds.Regions) -> Iterator[str]:
    return _TreeQueries(model, proof).lines()
