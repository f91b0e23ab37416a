"""Exact arithmetic for what floats cannot decide: sets that touch, or nearly, and sets without bounds."""

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.path import Path, pull_back
from exactfalsify.proof.trees import root_row
from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.tree import FloatCut, Node
from exactfalsify.search.shared.exact_programs import decide_path, pull_back_cost
from exactfalsify.search.shared.multipliers import simplest
from exactfalsify.search.tuning import CONDENSING_COST, LOCAL_MOVES


class _Suffix:
    """The last moves of a node's path, and then a condition. Unless it is the whole path, only clocks bound its start.

    Every region that breaks a path has the clocks' intervals as rows, so it may be broken before these moves.
    """

    def __init__(self, dynamics: Dynamics, nodes: list[Node], condition: Condition, is_whole: bool) -> None:
        self.dynamics, self.nodes, first, model = dynamics, nodes, nodes[-1], dynamics.model
        self.where = first.root.where if is_whole else []
        self.shift = first.count - len(model.modes[first.mode].invariant) - len(self.where)
        path = Path.from_root(model, first.mode, self.where)
        self.start = path.rows if is_whole else dynamics.clocks.rows(first.readings)
        moves = [
            node.condition.transition
            for node in reversed(nodes[:-1])
            if node.condition and node.condition.transition
        ]
        path = path.then(model, *moves)
        self.path = (
            path.then(model, condition.transition) if condition.transition else path.assuming(condition.rows)
        )
        dynamics.spend(CONDENSING_COST(items=len(self.path.rows) + len(moves)))

    def _cut(self, multipliers: Multipliers) -> FloatCut:
        for node in self.nodes[:-1]:
            node.box = None
        held = len(self.where)
        self.nodes[0].root.is_pinned |= held > 0
        return FloatCut(
            tuple(sorted((root_row(i) if i < held else i + self.shift, y) for i, y in multipliers))
        )

    def by_weights(self, weights: Multipliers, effort: float) -> FloatCut | bool:
        """The cut if it holds; else whether a longer suffix could make it hold."""
        if (cost := pull_back_cost(self.path)) > effort:
            return False
        self.dynamics.spend(cost)
        multipliers = tuple((root_row(p) if p < 0 else p - self.shift, y) for p, y in weights)
        form = pull_back(self.dynamics.model, self.path, multipliers)
        is_strict = any(self.path.rows[i].strict for i, _ in multipliers)
        if Box.of_rows(self.start).implies(Row(form.terms, -form.constant, not is_strict)):
            return self._cut(multipliers)
        return any(state not in self.dynamics.clocks.states for state, _ in form.terms)

    def by_program(self, effort: float) -> FloatCut | None:
        outcome = decide_path(self.dynamics.task, self.path, effort)
        return self._cut(outcome) if isinstance(outcome, tuple) else None


def refute_exactly(
    dynamics: Dynamics, node: Node, condition: Condition, weights: dict[int, float], effort: float
) -> FloatCut | None:
    """A cut that closes the condition to the node, from the proposed `weights` or from an exact LP.

    Nothing is tried that would take over `effort` microseconds. None proves nothing.
    """
    nodes = list(node.ancestry())
    simple = simplest(weights.items()) if weights else ((node.count, ONE),) if condition.rows else ()
    needs_root = bool(simple)
    if simple and (earliest := simple[0][0]) >= 0:
        moves = sum(above.count > earliest for above in nodes)
        outcome = _Suffix(dynamics, nodes[: moves + 1], condition, is_whole=False).by_weights(simple, effort)
        if isinstance(outcome, FloatCut):
            return outcome
        needs_root = outcome
    local = nodes[: LOCAL_MOVES + 1]
    if len(local) < len(nodes) and (
        cut := _Suffix(dynamics, local, condition, is_whole=False).by_program(effort)
    ):
        return cut
    whole = _Suffix(dynamics, nodes, condition, is_whole=True)
    if needs_root and isinstance(outcome := whole.by_weights(simple, effort), FloatCut):
        return outcome
    return whole.by_program(effort)
