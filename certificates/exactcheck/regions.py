"""The `regions` proof: a tree of paths under each initial set and each region."""

from dataclasses import dataclass
from typing import Any

from .cells import Cells, read_cells, separated
from .cuts import Path, pull_back
from .linear import Row, bounding_box, not_ruled_out
from .model import Model
from .reading import array, fields, index, mapping, natural, one_each
from .refusals import Malformed, require


@dataclass(frozen=True)
class Region:
    """The states of a mode that satisfy `rows`, lie in no hole and, if there are cells, in a filled one."""

    mode: int
    earliest: int
    rows: list[Row]
    holes: list[list[Row]]
    cells: Cells | None


@dataclass(frozen=True)
class Node:
    """`time` is the root's earliest time plus the path's steps.

    `cycle` holds the modes of the `branches` nodes above that only jumps without resets separate from here.
    """

    path: Path
    mode: int
    time: int
    cycle: frozenset[int]

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return 500 + 32 * (len(self.path.moves) + len(self.path.rows)) + 64 * len(self.cycle)


def _read_region(model: Model, value: Any) -> tuple[Region, Any]:
    keys = ("mode", "earliest", "where", "holes", "cells", "tree")
    mode, earliest, where, holes, given, tree = fields(value, "a region", *keys)
    cells = None if given is None else read_cells(given, len(model.states), model.meter)
    rows = model.rows(where) + (cells.rows if cells else [])
    holes = [model.rows(hole) for hole in array(holes, "holes")]
    return Region(model.mode(mode), natural(earliest, "earliest"), rows, holes, cells), tree


class Tree:
    """The check of one tree. Its nodes are listed in preorder; the model says how many children each has."""

    def __init__(self, model: Model, regions: list[Region], root: Region, is_initial: bool) -> None:
        self.model, self.regions, self.root, self.is_initial = model, regions, root, is_initial
        rows = root.rows + model.invariants[root.mode]
        self.start = Path().assuming(rows, model.meter)
        self.boxes = root.cells.filled if root.cells else [bounding_box(rows, model.meter)]
        self.place = ""

    def _node(self, path: Path, mode: int, time: int, cycle: frozenset[int] = frozenset()) -> Node:
        node = Node(path, mode, time, cycle)
        self.model.meter.hold(node.size)
        return node

    def check(self, nodes: Any, name: str) -> None:
        pending = [self._node(self.start, self.root.mode, self.root.earliest)]
        for position, value in enumerate(array(nodes, "a tree")):
            self.place = f"{name}, node {position}"
            require(bool(pending), "branches", f"{self.place} belongs to no path")
            node = pending.pop()
            pending += reversed(self._children(node, value))
            self.model.meter.hold(-node.size)
        require(not pending, "branches", f"{name}: a path has no node")

    def _children(self, node: Node, value: Any) -> list[Node]:
        """Check one node, and give the nodes that must follow it."""
        model, rule = self.model, mapping(value, "a node").get("rule")
        if rule == "branches":
            return self._branches(node, fields(value, "a node", "rule", "clear")[1])
        if rule == "splits":
            row = model.row(fields(value, "a node", "rule", "row")[1])
            paths = [node.path.assuming([side], model.meter) for side in (row, row.negated)]
            return [self._node(path, node.mode, node.time) for path in paths]
        if rule == "lands":
            self._lands(node, *fields(value, "a node", "rule", "region", "inside", "outside", "cuts")[1:])
        elif rule == "empty":
            self._refute(node.path, [], fields(value, "a node", "rule", "by")[1], rule, "the path")
        elif rule == "returns":
            fields(value, "a node", "rule")
            require(node.mode in node.cycle, rule, f"{self.place}: the path ends in no cycle of plain jumps")
        elif rule == "expires":
            fields(value, "a node", "rule")
            late = model.horizon is not None and node.time > model.horizon
            require(late, rule, f"{self.place}: the path may end within the horizon")
        else:
            raise Malformed(f"{self.place}: unknown rule")
        return []

    def _branches(self, node: Node, clear: Any) -> list[Node]:
        self._refute_each(node.path, self.model.unsafe[node.mode], clear, "clear", "unsafe set")
        children, cycle = [], node.cycle | {node.mode}
        for move in self.model.leaving[node.mode]:
            path, time = node.path.then(move, self.model), node.time + move.is_step
            plain = not move.is_step and not move.update
            children.append(self._node(path, move.target, time, cycle if plain else frozenset()))
        return children

    def _lands(self, node: Node, position: Any, inside: Any, outside: Any, cuts: Any) -> None:
        region = self.regions[index(position, len(self.regions), "lands", "region")]
        require(self.is_initial or bool(node.path.moves), "lands", f"{self.place}: no move was made")
        require(region.mode == node.mode, "lands", f"{self.place}: the region is in another mode")
        require(region.earliest <= node.time, "lands", f"{self.place}: the region's time has not come")
        self._refute_each(node.path, [[row.negated] for row in region.rows], inside, "lands", "breaking row")
        self._refute_each(node.path, region.holes, outside, "lands", "hole")
        unfilled = region.cells.unfilled if region.cells else []
        apart = separated(self.model, node.path, self.boxes, unfilled, cuts)
        require(apart, "lands", f"{self.place}: a run may end in an unfilled cell")

    def _refute_each(self, path: Path, sets: list[list[Row]], given: Any, obligation: str, what: str) -> None:
        proofs = one_each(given, len(sets), obligation, f"{self.place}: refutations")
        for position, proof in enumerate(proofs):
            self._refute(path, sets[position], proof, obligation, f"{what} {position}")

    def _refute(self, path: Path, ending: list[Row], proof: Any, obligation: str, what: str) -> None:
        """Require that no run from the root along the path ends in a state that satisfies `ending`."""
        refuted = self._refuted(path.assuming(ending, self.model.meter), proof, obligation, 0)
        require(refuted, obligation, f"{self.place}: {what} is not ruled out")

    def _refuted(self, path: Path, proof: Any, obligation: str, depth: int) -> bool:
        meter = self.model.meter
        meter.within("nesting", depth)
        if type(proof) is dict:
            # The start is not in the hole, so it breaks one of the hole's rows: one case for each.
            position, cases = fields(proof, "a refutation", "hole", "cases")
            hole = self.root.holes[index(position, len(self.root.holes), obligation, "hole")]
            cases = one_each(cases, len(hole), obligation, f"{self.place}: cases")
            paths = (path.assuming([row.negated], meter, at_start=True) for row in hole)
            return all(self._refuted(p, c, obligation, depth + 1) for p, c in zip(paths, cases, strict=True))
        left = self.boxes
        for multipliers in array(proof, "a refutation"):
            form, _, strict = pull_back(self.model, path, multipliers, {})
            left = not_ruled_out(form, strict, left, meter)
        return not left


def check_regions(model: Model, proof: Any) -> None:
    """Check that no run is unsafe."""
    _, initial, given = fields(proof, "the proof", "kind", "initial", "regions")
    read = [_read_region(model, entry) for entry in array(given, "regions")]
    regions = [region for region, _ in read]
    trees = one_each(initial, len(model.initial), "roots", "trees of initial sets")
    for position, (mode, rows) in enumerate(model.initial):
        root = Region(mode, 0, rows, [], None)
        Tree(model, regions, root, is_initial=True).check(trees[position], f"initial set {position}")
    for position, (region, tree) in enumerate(read):
        Tree(model, regions, region, is_initial=False).check(tree, f"region {position}")
