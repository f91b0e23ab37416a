"""The `regions` proof: an inductive invariant, with a tree of paths under each initial set and each region."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from .cuts import pull_back
from .linear import IntegerRow, bounding_box, not_ruled_out
from .meter import CountedStack, within
from .model import IntegerModel
from .multipliers import read_multipliers
from .paths import SymbolicPath
from .reading import array, fields, index, mapping, natural, one_each
from .refusals import Malformed, require

if TYPE_CHECKING:
    from .cells import GridPartition
    from .quadratic import QuadraticRow


@dataclass(frozen=True)
class IntegerRegion:
    """The states of a mode that satisfy `rows` and `quadratic`, and lie in no hole and in no unfilled cell."""

    mode: int
    earliest: int
    rows: list[IntegerRow]
    holes: list[list[IntegerRow]]
    cells: "GridPartition | None"
    quadratic: "list[QuadraticRow]"


class PathNode(NamedTuple):
    """`time` is the root's earliest time plus the path's steps.

    `cycle` holds the modes of the `branches` nodes above that only jumps without resets separate from here.
    """

    path: SymbolicPath
    mode: int
    time: int
    cycle: tuple[int, ...] = ()


def _read_region(model: IntegerModel, value: Any) -> tuple[IntegerRegion, Any]:
    keys = ("mode", "earliest", "where", "holes", "cells", "tree")
    mode, earliest, where, holes, given, tree, forms = model.fields(value, "a region", *keys, quadratic=[])
    rows, cells, quadratic = model.rows(where, model.states), None, []
    if given is not None:
        from .cells import read_cells

        cells = read_cells(given, len(model.states))
        rows += cells.rows
    for form in array(forms, "quadratic"):
        from .quadratic import read_quadratic_row

        quadratic.append(read_quadratic_row(model, form))
    holes = [model.rows(hole, model.states) for hole in array(holes, "holes")]
    return IntegerRegion(model.mode(mode), natural(earliest, "earliest"), rows, holes, cells, quadratic), tree


class TreeCheck:
    """The check of one tree. Its nodes are listed in preorder; the model says how many children each has.

    Each rule is a method that takes a node and its evidence, and gives the node's children, last first.
    """

    def __init__(
        self, model: IntegerModel, regions: list[IntegerRegion], root: IntegerRegion, is_initial: bool
    ) -> None:
        self.model, self.regions, self.root, self.is_initial = model, regions, root, is_initial
        rows = root.rows + model.invariants[root.mode]
        self.start = SymbolicPath().assuming(rows)
        self.box = bounding_box(rows)
        self.boxes = root.cells.filled if root.cells else [self.box]
        self.place = ""

    def check(self, nodes: Any, name: str) -> None:
        top = PathNode(self.start, self.root.mode, self.root.earliest)
        pending = CountedStack(top, lambda node: node.path.size)
        for position, value in enumerate(array(nodes, "a tree")):
            self.place = f"{name}, node {position}"
            require(bool(pending), "branches", f"{self.place} belongs to no path")
            for child in self._children(pending.pop(), value):
                pending.push(child)
        require(not pending, "branches", f"{name}: a path has no node")

    def _children(self, node: PathNode, value: Any) -> Iterable[PathNode]:
        def evidence(*keys: str, **optional: Any) -> list[Any]:
            return self.model.fields(value, "a node", "rule", *keys, **optional)[1:]

        match mapping(value, "a node").get("rule"):
            case "branches":
                return self._branches(node, *evidence("clear"))
            case "splits":
                return self._splits(node, *evidence("row"))
            case "empty":
                return self._empty(node, *evidence("by"))
            case "returns":
                return self._returns(node, *evidence())
            case "expires":
                return self._expires(node, *evidence())
            case "lands":
                return self._lands(node, *evidence("region", "inside", "outside", "cuts", within=[]))
        raise Malformed(f"{self.place}: unknown rule")

    def _branches(self, node: PathNode, clear: Any) -> Iterator[PathNode]:
        self._refute_each(node.path, self.model.unsafe[node.mode], clear, "clear", "unsafe set")
        for move in reversed(self.model.leaving[node.mode]):
            path = node.path.then(move, self.model.invariants[move.target])
            plain = not move.is_step and not move.update.rows
            cycle = (*node.cycle, node.mode) if plain else ()
            yield PathNode(path, move.target, node.time + move.is_step, cycle)

    def _splits(self, node: PathNode, given: Any) -> list[PathNode]:
        row = self.model.row(given, self.model.states)
        return [PathNode(node.path.assuming([side]), node.mode, node.time) for side in (row.negated, row)]

    def _empty(self, node: PathNode, by: Any) -> list[PathNode]:
        self._refute(node.path, [], by, "empty", "the path")
        return []

    def _returns(self, node: PathNode) -> list[PathNode]:
        require(node.mode in node.cycle, "returns", f"{self.place}: the path ends in no cycle of plain jumps")
        return []

    def _expires(self, node: PathNode) -> list[PathNode]:
        late = self.model.horizon is not None and node.time > self.model.horizon
        require(late, "expires", f"{self.place}: the path may end within the horizon")
        return []

    def _lands(
        self, node: PathNode, position: Any, inside: Any, outside: Any, cuts: Any, quadratic: Any
    ) -> list[PathNode]:
        region = self.regions[index(position, len(self.regions), "lands", "region")]
        require(self.is_initial or bool(node.path.moves), "lands", f"{self.place}: no move was made")
        require(region.mode == node.mode, "lands", f"{self.place}: the region is in another mode")
        require(region.earliest <= node.time, "lands", f"{self.place}: the region's time has not come")
        self._refute_each(node.path, [[row.negated] for row in region.rows], inside, "lands", "breaking row")
        self._refute_each(node.path, region.holes, outside, "lands", "hole")
        proofs = one_each(quadratic, len(region.quadratic), "lands", f"{self.place}: refutations")
        for at, proof in enumerate(proofs):
            refuted = self._refuted(node.path, [region.quadratic[at]], proof, "lands", 0)
            require(refuted, "lands", f"{self.place}: breaking quadratic row {at} is not ruled out")
        if region.cells or cuts != []:
            from .cells import separated

            unfilled = region.cells.unfilled if region.cells else []
            apart = separated(self.model, node.path, self.boxes, unfilled, cuts)
            require(apart, "lands", f"{self.place}: a run may end in an unfilled cell")
        return []

    def _refute_each(
        self, path: SymbolicPath, sets: list[list[IntegerRow]], given: Any, obligation: str, what: str
    ) -> None:
        proofs = one_each(given, len(sets), obligation, f"{self.place}: refutations")
        for position, proof in enumerate(proofs):
            self._refute(path, sets[position], proof, obligation, f"{what} {position}")

    def _refute(
        self, path: SymbolicPath, ending: list[IntegerRow], proof: Any, obligation: str, what: str
    ) -> None:
        """Require that no run from the root along the path ends in a state that satisfies `ending`."""
        refuted = self._refuted(path.assuming(ending), [], proof, obligation, 0)
        require(refuted, obligation, f"{self.place}: {what} is not ruled out")

    def _refuted(
        self, path: SymbolicPath, broken: "list[QuadraticRow]", proof: Any, obligation: str, depth: int
    ) -> bool:
        """Whether no run from the root takes the path, and ends in a state that breaks the `broken` rows."""
        within("nesting", depth)
        if type(proof) is dict and "products" in proof and self.model.version > 1:
            from .quadratic import refuted_by_squares

            return refuted_by_squares(self.model, path, self.box, self.root.quadratic, broken, proof)
        if type(proof) is dict:
            # The start is not in the hole, so it breaks one of the hole's rows: one case for each.
            position, cases = fields(proof, "a refutation", "hole", "cases")
            hole = self.root.holes[index(position, len(self.root.holes), obligation, "hole")]
            cases = one_each(cases, len(hole), obligation, f"{self.place}: cases")
            paths = (path.assuming([row.negated], at_start=True) for row in hole)
            pairs = zip(paths, cases, strict=True)
            return all(self._refuted(part, broken, case, obligation, depth + 1) for part, case in pairs)
        left = self.boxes
        for multipliers in array(proof, "a refutation"):
            weights = read_multipliers(multipliers, path.rows)
            form, _ = pull_back(self.model, path, weights, {})
            left = not_ruled_out(form, weights.strict, left)
        return not left


def check_regions(model: IntegerModel, proof: Any) -> None:
    """Check that no run is unsafe."""
    _, initial, given = fields(proof, "the proof", "kind", "initial", "regions")
    read = [_read_region(model, entry) for entry in array(given, "regions")]
    regions = [region for region, _ in read]
    trees = one_each(initial, len(model.initial), "roots", "trees of initial sets")
    for position, (mode, rows) in enumerate(model.initial):
        root = IntegerRegion(mode, 0, rows, [], None, [])
        TreeCheck(model, regions, root, is_initial=True).check(trees[position], f"initial set {position}")
    for position, (region, tree) in enumerate(read):
        TreeCheck(model, regions, region, is_initial=False).check(tree, f"region {position}")
