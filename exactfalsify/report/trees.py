"""The nodes of a `regions` proof, each with the path that it stands for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof.kinds import (
    Branches,
    ByHole,
    BySquares,
    Empty,
    Expires,
    Lands,
    Node,
    Refutation,
    Region,
    Regions,
    Returns,
    Splits,
)


@dataclass(frozen=True, eq=False, repr=False)
class Visit:
    """A node, reached from its parent by a transition or a side of a split. The counts are from the root."""

    position: int
    node: Node
    mode: int
    parent: "Visit | None" = None
    edge: Transition | Row | None = None
    depth: int = 0
    moves: int = 0
    steps: int = 0

    def ancestors(self) -> Iterator["Visit"]:
        """This node, its parent, and so on up to the root."""
        visit: Visit | None = self
        while visit is not None:
            yield visit
            visit = visit.parent


def roots(model: Model, proof: Regions) -> list[Region]:
    """The initial sets, as regions that carry their trees, and then the proof's own regions."""
    starts = zip(model.initial, proof.initial, strict=True)
    return [*(Region(start.mode or 0, tree, start.rows) for start, tree in starts), *proof.regions]


def _child(position: int, node: Node, parent: Visit, edge: Transition | Row) -> Visit:
    mode, moves, steps = parent.mode, parent.moves, parent.steps
    if isinstance(edge, Transition):
        mode, moves, steps = edge.target, moves + 1, steps + edge.is_step
    return Visit(position, node, mode, parent, edge, parent.depth + 1, moves, steps)


def _edges(model: Model, visit: Visit) -> tuple[Transition | Row, ...]:
    """The edges to a node's children, in order."""
    match visit.node:
        case Branches():
            return model.leaving(visit.mode)
        case Splits(row):
            return row, row.negated()
        case Empty() | Returns() | Expires() | Lands():
            return ()
    assert_never(visit.node)


def walk(model: Model, root: Region) -> Iterator[Visit]:
    """The nodes of a root's tree, in preorder."""
    pending: list[tuple[Visit, Transition | Row]] = []
    for position, node in enumerate(root.tree):
        visit = _child(position, node, *pending.pop()) if position else Visit(0, node, root.mode)
        yield visit
        pending += [(visit, edge) for edge in reversed(_edges(model, visit))]
    if pending or not root.tree:
        raise ValueError("a path of the tree has no node")


def _has_squares(by: Refutation) -> bool:
    return any(map(_has_squares, by.cases)) if isinstance(by, ByHole) else isinstance(by, BySquares)


def _refutations(node: Node) -> tuple[Refutation, ...]:
    if isinstance(node, Lands):
        return node.inside + node.outside + node.within
    return node.clear if isinstance(node, Branches) else (node.by,) if isinstance(node, Empty) else ()


def nodes_of(proof: Regions) -> Iterator[Node]:
    return (node for tree in (*proof.initial, *(region.tree for region in proof.regions)) for node in tree)


def uses_squares(proof: Regions) -> bool:
    """Whether it has a quadratic row, or a refutation by the S-procedure."""
    refutations = (by for node in nodes_of(proof) for by in _refutations(node))
    return any(region.quadratic for region in proof.regions) or any(map(_has_squares, refutations))
