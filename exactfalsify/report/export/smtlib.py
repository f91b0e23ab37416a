"""A certificate's claim as SMT-LIB queries, so that a reviewer need not trust the checker.

No cut (a Farkas combination of rows) is exported: the solver decides each obligation from the model's own rows.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import to_text
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof import kinds
from exactfalsify.report.export import smt
from exactfalsify.report.export.smtlib_chain import chain_lines
from exactfalsify.report.text.results import runs_text
from exactfalsify.report.trees import Visit, roots, walk

_TRACE = (
    "xT_i is state i after T moves. All are defined from the start and the inputs; nothing is assumed.",
)
_REGIONS = (
    "Each initial set and each region is the root of a tree of paths; xT_i is state i after T moves.",
    "Scopes follow the tree. A node has a child for each transition that leaves its mode, or each side of",
    "a split. No inner node is unsafe, and each leaf is empty, lands in a region, repeats a state, or is",
    "beyond the horizon. So the shortest unsafe run could be followed through the trees without end.",
)


def _compared(sign: str, first: int, second: int) -> str:
    return f"({sign} {smt.number(first)} {smt.number(second)})"


def _trace_lines(model: Model, trace: kinds.Trace) -> Iterator[str]:
    yield from map(smt.comment, _TRACE)
    x, mode = smt.symbols("x0", len(model.states)), trace.mode
    yield from (smt.define(s, [], smt.number(v), "Real") for s, v in zip(x, trace.state, strict=True))
    start = smt.some(smt.holds(s.rows, x) for s in model.initial if s.mode == mode)
    goals = {"start": [start], "invariant": [smt.holds(model.modes[mode].invariant, x)]}
    goals |= {"move": [], "input": [], "guard": []}
    for position, move in enumerate(trace.moves, 1):
        transition, u = move.transition, [smt.number(value) for value in move.inputs]
        goals["move"].append(_compared("=", transition.source, mode))
        goals["input"] += [smt.inputs_allowed(model, u)] if transition.is_step else []
        goals["guard"].append(smt.holds(transition.rows, x + u))
        values = smt.next_values(transition, x, u)
        x = smt.symbols(f"x{position}", len(x))
        mode = transition.target
        yield from (smt.define(s, [], value, "Real") for s, value in zip(x, values, strict=True))
        goals["invariant"].append(smt.holds(model.modes[mode].invariant, x))
    goals["horizon"] = [] if model.horizon is None else [_compared("<=", trace.steps, model.horizon)]
    goals["end"] = [smt.is_unsafe(model, mode, x)]
    yield from (smt.obligation(f"{name}: the run", smt.every(parts)) for name, parts in goals.items())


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
        self.model, self.proof = model, proof

    def _state(self, moves: int) -> list[str]:
        return smt.symbols(f"x{moves}", len(self.model.states))

    def _definitions(self) -> Iterator[str]:
        model = self.model
        x, y = (smt.symbols(prefix, len(model.states)) for prefix in "xy")
        u = smt.symbols("u", len(model.inputs))
        for position, mode in enumerate(model.modes):
            yield smt.define(f"invariant_{position}", x, smt.holds(mode.invariant, x))
            yield smt.define(f"unsafe_in_{position}", x, smt.is_unsafe(model, position, x))
        for move in model.transitions:
            body = smt.moves(model, move, x, u, y)
            yield smt.define(f"{move.kind}_{move.index}", x + u * move.is_step + y, body)
        for position, initial in enumerate(model.initial):
            yield smt.define(f"initial_{position}", x, smt.holds(initial.rows, x))
        for position, region in enumerate(self.proof.regions):
            yield smt.define(f"region_{position}", x, _membership(region, x))

    def _entering(self, name: str, visit: Visit) -> str:
        """What the path to a node adds to that of its parent."""
        x, edge = self._state(visit.moves), visit.edge
        if isinstance(edge, Row):
            return f"(assert {smt.holds([edge], x)})"
        if isinstance(edge, Transition):
            u = smt.symbols(f"u{visit.moves}", len(self.model.inputs) * edge.is_step)
            moved = smt.call(f"{edge.kind}_{edge.index}", self._state(visit.moves - 1), u, x)
            return f"{smt.declare(u, x)} (assert {moved})"
        return (
            f"{smt.declare(x)} (assert {smt.call(name, x)}) (assert {smt.call(f'invariant_{visit.mode}', x)})"
        )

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
                return "expires", "false" if horizon is None else _compared("<", horizon, time)
            case kinds.Lands(region=position):
                region = self.proof.regions[position]
                moved = "true" if is_initial else _compared("<", 0, visit.moves)
                fits = [
                    _compared("=", visit.mode, region.mode),
                    _compared("<=", region.earliest, time),
                    moved,
                ]
                return "lands", smt.every([*fits, smt.call(f"region_{position}", x)])
            case kinds.Splits():
                return None
        assert_never(visit.node)

    def lines(self) -> Iterator[str]:
        yield from map(smt.comment, _REGIONS)
        yield from self._definitions()
        starts = len(self.model.initial)
        for position, root in enumerate(roots(self.model, self.proof)):
            name, scopes = f"initial_{position}" if position < starts else f"region_{position - starts}", 0
            for visit in walk(self.model, root):
                closing = f"(pop {scopes - visit.depth}) " if scopes > visit.depth else ""
                yield f"{closing}(push 1) {self._entering(name, visit)}"
                scopes = visit.depth + 1
                if goal := self._goal(visit, root.earliest, position < starts):
                    yield smt.obligation(f"{goal[0]}: {name}, node {visit.position}", goal[1])
            yield f"(pop {scopes})"


def _claim_and_queries(model: Model, proof: kinds.Proof) -> tuple[str, Iterator[str]]:
    match proof:
        case kinds.Trace():
            return "some run", _trace_lines(model, proof)
        case kinds.Regions():
            return "no run", _TreeQueries(model, proof).lines()
        case kinds.Chain():
            return "no run", chain_lines(model, proof)
    assert_never(proof)


def obligations(model: Model, gain: Fraction, proof: kinds.Proof, limits: Limits) -> str:
    """A QF_LRA script whose every query is `unsat` if the proof is right. It keeps to the limit on bytes."""
    claim, body = _claim_and_queries(model.at_gain(gain), proof)
    length = runs_text(model.horizon)
    lines = [
        smt.comment(f"Claim: at input gain {to_text(gain)}, {claim} {length} reaches an unsafe set."),
        smt.comment(
            "It holds if the solver answers unsat to every query. Each query's name precedes its answer."
        ),
        smt.comment("The script is incremental: run `z3 FILE` or `cvc5 --incremental FILE`."),
        *smt.legend(model, gain),
        "(set-logic QF_LRA)",
    ]
    size = sum(len(line) + 1 for line in lines)
    for line in body:
        size += len(line) + 1
        limits.require("bytes", size, "the SMT-LIB file")
        lines.append(line)
    return "\n".join([*lines, ""])
