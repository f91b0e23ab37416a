"""Exact arithmetic for what floats cannot decide: sets that touch, or nearly, and sets without bounds."""

from collections.abc import Sequence
from fractions import Fraction

from exactfalsify.exact import lp
from exactfalsify.exact.rational import ONE, simplest_between
from exactfalsify.model.core import Affine, Row
from exactfalsify.proof.kinds import Multipliers, Trace
from exactfalsify.proof.path import Path, pull_back
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.forward.dynamics import Dynamics, Gate
from exactfalsify.search.forward.tree import Cut, Node
from exactfalsify.search.runs.condensed import single_bounds

_LOCAL_MOVES = 2
_LONGEST_PROGRAM = 300_000
"""In microseconds. An exact LP cannot be interrupted."""


def _simple(weights: dict[int, float]) -> dict[int, Fraction]:
    """The simplest multipliers in nearly these proportions. Ties mostly come from numbers that users wrote."""
    unit, near = Fraction(weights[max(weights)]), Fraction(1, 10**10)
    ratios = {position: Fraction(weight) / unit for position, weight in weights.items()}
    return {position: simplest_between(y * (1 - near), y * (1 + near)) for position, y in ratios.items()}


def _rules_out(form: Affine, is_strict: bool, rows: Sequence[Row], size: int) -> bool:
    low, high = single_bounds(rows, size)
    top = form.constant
    for state, slope in form.terms:
        if (end := (high if slope > 0 else low)[state]) is None:
            return False
        top += slope * end
    return top < 0 or (top == 0 and is_strict)


class _Tail:
    """The last moves of a node's path, and then a gate. Unless it is the whole path, only clocks bound its start.

    Every region that breaks a path has the clocks' intervals as rows, so it may be broken before its tail.
    """

    def __init__(self, dynamics: Dynamics, nodes: list[Node], gate: Gate, is_whole: bool) -> None:
        self.dynamics, self.nodes, first, model = dynamics, nodes, nodes[-1], dynamics.model
        self.where = first.root.where if is_whole else []
        self.shift = first.count - len(model.modes[first.mode].invariant) - len(self.where)
        path = Path.from_root(model, first.mode, self.where)
        self.start = path.rows if is_whole else dynamics.clocks.rows(first.readings)
        dynamics.task.spend(30 + 4 * len(nodes))
        for node in reversed(nodes):
            if node is not first and node.gate and node.gate.transition:
                path = path.then(model, node.gate.transition)
        self.path = path.then(model, gate.transition) if gate.transition else path.assuming(gate.rows)

    @property
    def walk_cost(self) -> float:
        """Of walking one row back. The numbers grow with each move."""
        entries = max(
            (sum(len(x.terms) + 1 for x in move.update) for move in set(self.path.moves)), default=0
        )
        return 40 + len(self.nodes) * entries * (4 + len(self.nodes) * min(entries, 20) / 200)

    def _cut(self, multipliers: Multipliers) -> Cut:
        for node in self.nodes[:-1]:
            node.box = None
        held = len(self.where)
        self.nodes[0].root.is_pinned |= held > 0
        return Cut(tuple(sorted((-1 - i if i < held else i + self.shift, y) for i, y in multipliers)))

    def by_weights(self, weights: dict[int, Fraction]) -> Cut | bool:
        """The cut if it holds; else whether a longer tail could make it hold."""
        multipliers = tuple((-1 - p if p < 0 else p - self.shift, y) for p, y in weights.items())
        self.dynamics.task.spend(self.walk_cost)
        form = pull_back(self.dynamics.model, self.path, multipliers)
        is_strict = any(self.path.rows[i].strict for i, _ in multipliers)
        if _rules_out(form, is_strict, self.start, self.dynamics.size):
            return self._cut(multipliers)
        return any(state not in self.dynamics.clocks.states for state, _ in form.terms)

    def by_program(self, effort: float) -> Cut | None:
        inputs = len(self.dynamics.model.inputs) * self.path.steps
        unknowns = self.dynamics.size + inputs
        cost = lp.cost(len(self.path.rows) + 2 * inputs, unknowns) * (1 + len(self.nodes) / 20)
        cost += self.walk_cost * unknowns / 2
        if cost > min(effort, _LONGEST_PROGRAM):
            return None
        self.dynamics.task.spend(cost)
        try:
            outcome = PathProgram(self.dynamics.model, self.path).decide()
        except lp.NumbersTooLong:
            return None
        return None if isinstance(outcome, Trace) else self._cut(outcome)


def refute_exactly(
    dynamics: Dynamics, node: Node, gate: Gate, weights: dict[int, float], effort: float
) -> Cut | None:
    """A cut that closes the gate to the node, from the proposed `weights` or from an exact LP.

    Nothing is tried that would take over `effort` microseconds. None proves nothing.
    """
    nodes = list(node.ancestry())
    simple = _simple(weights) if weights else {node.count: ONE} if gate.rows else {}
    needs_root = bool(simple)
    if simple and min(simple) >= 0:
        earliest = min(simple)
        moves = sum(above.count > earliest for above in nodes)
        tail = _Tail(dynamics, nodes[: moves + 1], gate, is_whole=False)
        outcome = tail.walk_cost <= effort and tail.by_weights(simple)
        if isinstance(outcome, Cut):
            return outcome
        needs_root = outcome
    local = nodes[: _LOCAL_MOVES + 1]
    if len(local) < len(nodes) and (cut := _Tail(dynamics, local, gate, is_whole=False).by_program(effort)):
        return cut
    whole = _Tail(dynamics, nodes, gate, is_whole=True)
    if needs_root and whole.walk_cost <= effort and isinstance(outcome := whole.by_weights(simple), Cut):
        return outcome
    return whole.by_program(effort)
