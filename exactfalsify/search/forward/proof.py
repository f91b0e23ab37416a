"""The grown trees as a proof. Cuts are carried up each tree, and a long path is broken wherever it has a box."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof import kinds
from exactfalsify.proof.trees import ProofBuilder, preorder, refutation
from exactfalsify.search.forward.breaking import Break
from exactfalsify.search.forward.claims import Claim, Demands, settle, take_pending
from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.tree import FloatCut, Node, Root
from exactfalsify.search.shared.floats import Array, FloatMap
from exactfalsify.search.tuning import CARRYING_COST, LEAST_HEIGHT, WRITING_COST


@dataclass
class _Claims:
    """A node's cuts: for its unsafe sets, its closed transitions and the rows of the region that it lands in."""

    clear: list[Claim] = field(default_factory=list)
    closed: list[Claim] = field(default_factory=list)
    inside: list[Claim] = field(default_factory=list)


def _claim(cut: FloatCut) -> Claim:
    return Claim(list(cut.weights)) if cut.slack is None else Claim([], list(cut.weights), cut.slack)


def _before(demands: Demands, condition: Condition, update: FloatMap, first: int) -> Demands:
    """The demands on the state before a transition, whose rows begin at position `first`."""
    forms, inputs = demands.forms @ update.states, demands.forms @ update.inputs
    constants = demands.constants + demands.forms @ update.offset
    if (taken := take_pending(demands.claims, first, len(condition.rows))) is not None:
        forms, inputs = forms + taken @ condition.slacks.states, inputs + taken @ condition.slacks.inputs
        constants += taken @ condition.slacks.offset
    return Demands(
        demands.claims, forms, constants + np.abs(inputs).sum(axis=1) if inputs.size else constants
    )


class _TreeWriter:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.claims: dict[Node, _Claims] = {}
        self.breaks: dict[Node, Break] = {}
        self.raised: dict[Root, Array] = {}
        self.builder = ProofBuilder[Node]()

    def _own_demands(self, node: Node) -> Demands:
        claims = self.claims[node] = _Claims()
        if node.landing:
            claims.inside = [_claim(cut) for cut in node.landing.cuts]
            rows = [i for i, cut in enumerate(node.landing.cuts) if cut.slack is not None]
            inside = [claims.inside[i] for i in rows]
            take_pending(inside, node.count, 1)
            region = node.landing.region
            bounds = self.raised.get(region, region.bounds)[rows]
            for claim, gained in zip(inside, (bounds - region.bounds[rows]).tolist(), strict=True):
                claim.slack += gained
            return Demands(inside, region.matrix[rows], -bounds)
        conditions, floating = self.dynamics.modes[node.mode], list[Claim]()
        taken = np.zeros((len(conditions.spans), len(conditions.slacks.offset)))
        for condition, cut in zip(conditions.spans, [*node.clear, *node.children], strict=True):
            if isinstance(cut, FloatCut):
                (claims.closed if condition.transition else claims.clear).append(claim := _claim(cut))
                if cut.slack is not None:
                    while claim.pending and claim.pending[-1][0] >= node.count:
                        claim.weights.append(pair := claim.pending.pop())
                        taken[len(floating), conditions.spans[condition][pair[0] - node.count]] = pair[1]
                    floating.append(claim)
        taken, slacks = taken[: len(floating)], conditions.slacks
        constants = taken @ slacks.offset
        if slacks.inputs.size:
            constants += np.abs(taken @ slacks.inputs).sum(axis=1)
        return Demands(floating, taken @ slacks.states, constants)

    def carry(self, root: Root) -> None:
        """Settle the multipliers of every cut in a root's tree."""
        nodes = [root.node]
        for node in nodes:
            nodes += [] if node.landing else [child for child in node.children if isinstance(child, Node)]
        arrived: dict[Node, list[Demands]] = {}
        heights: dict[Node, int] = {}
        for node in reversed(nodes):
            demands = Demands.joined([self._own_demands(node), *arrived.pop(node, ())])
            self.dynamics.task.spend(
                CARRYING_COST(claims=len(demands.claims), products=demands.forms.size * self.dynamics.size)
            )
            height = heights.pop(node, 0)
            if node.box and height >= LEAST_HEIGHT:
                self.breaks[node] = Break(self.dynamics, node, node.box, demands)
                demands = self.breaks[node].demands
            if node.parent and node.condition and node.condition.update:
                before = _before(demands, node.condition, node.condition.update, node.parent.count)
                arrived.setdefault(node.parent, []).append(before)
                heights[node.parent] = max(heights.get(node.parent, 0), height + 1)
            else:
                self.raised[root] = settle(self.dynamics, root, demands)

    def where(self, top: Node) -> list[Row]:
        if top.parent:
            return self.breaks[top].rows
        rows = zip(top.root.where, top.root.bounds.tolist(), self.raised[top.root].tolist(), strict=True)
        return [row if new == old else replace(row, bound=Fraction(new)) for row, old, new in rows]

    def tree(self, top: Node) -> kinds.Tree:
        held = len(self.breaks[top].rows if top.parent else top.root.where)
        shift = held + len(self.dynamics.model.modes[top.mode].invariant) - top.count

        def written(claims: list[Claim]) -> tuple[kinds.Refutation, ...]:
            self.dynamics.task.spend(WRITING_COST(cuts=len(claims)))
            return tuple(refutation(claim.weights, shift) for claim in claims)

        def expand(node: Node | kinds.Node) -> tuple[kinds.Node, list[Node | kinds.Node]]:
            if not isinstance(node, Node):
                return node, []
            if node is not top and node in self.breaks:
                timing = [Claim([(node.count, 1)])] * (2 * len(node.readings))
                return kinds.Lands(
                    self.builder.number(node), written(timing + self.breaks[node].demands.claims)
                ), []
            claims = self.claims[node]
            if node.landing:
                return kinds.Lands(self.builder.number(node.landing.region.node), written(claims.inside)), []
            closed = iter(written(claims.closed))
            return kinds.Branches(written(claims.clear)), [
                kinds.Empty(next(closed)) if isinstance(c, FloatCut) else c for c in node.children
            ]

        return preorder(cast(Node | kinds.Node, top), expand)

    def region(self, top: Node) -> kinds.Region:
        return kinds.Region(top.mode, self.tree(top), tuple(self.where(top)), earliest=top.time)


def proof_of(dynamics: Dynamics, initial: list[Root | kinds.Empty], merged: list[Root]) -> kinds.Regions:
    """The proof from the roots of the initial sets, and the regions in the order in which they were made."""
    writer = _TreeWriter(dynamics)
    for later in (*reversed(merged), *(root for root in initial if isinstance(root, Root))):
        writer.carry(later)
    trees: list[kinds.Tree] = []
    for root in initial:
        if isinstance(root, kinds.Empty):
            trees.append((root,))
        elif root.entry:
            trees.append((replace(root.entry, region=writer.builder.number(root.node)),))
        else:
            trees.append(writer.tree(root.node))
    return writer.builder.proof(trees, writer.region)
