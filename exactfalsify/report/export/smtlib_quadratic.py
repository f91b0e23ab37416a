"""What quadratic rows add to the queries of a `regions` proof: lemmas, and a query for each row that is entered."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof import kinds
from exactfalsify.proof.box import Box
from exactfalsify.proof.path import Path
from exactfalsify.report.export import smt
from exactfalsify.report.trees import Visit, roots, uses_squares, walk

if TYPE_CHECKING:
    from exactfalsify.report.export.lemmas import Lemma, Named

_ARGUMENT = (
    "(quadratic_R_K x) >= 0 is quadratic row K of region R; region_R has only its other rows.",
    "Each `identity` query shows that a sum of products and quadratic rows is minus a sum of squares with",
    "positive weights, and so is nowhere positive. Later queries assume that, and `signs`, as lemmas. They leave",
    "`times` and the rows uninterpreted, so they are linear, and hold for the true functions all the more.",
)


class QuadraticQueries:
    """A root is given by its position among the initial sets and then the regions."""

    def __init__(self, model: Model, proof: kinds.Regions) -> None:
        self.model, self.proof, self.roots = model, proof, roots(model, proof)
        self.is_needed = uses_squares(proof)

    def _rows(self, root: int) -> list["Named"]:
        region = root - len(self.model.initial)
        return [(f"quadratic_{region}_{at}", row) for at, row in enumerate(self.roots[root].quadratic)]

    def holding(self, root: int, x: smt.Symbols) -> list[str]:
        return [f"(>= {smt.call(name, x)} 0.0)" for name, _ in self._rows(root)]

    def _path(self, root: int, visit: Visit) -> Path:
        path = Path.from_root(self.model, self.roots[root].mode, self.roots[root].rows)
        for edge in reversed([node.edge for node in visit.ancestors()][:-1]):
            path = (
                path.then(self.model, edge)
                if isinstance(edge, Transition)
                else path.assuming(filter(None, [edge]))
            )
        return path

    def _within(
        self, root: int, path: Path, by: kinds.Refutation, broken: Sequence["Named"]
    ) -> Iterator["Lemma"]:
        from exactfalsify.report.export.lemmas import Lemma

        region = self.roots[root]
        if isinstance(by, kinds.BySquares):
            box = Box.of_rows(region.rows + self.model.modes[region.mode].invariant)
            yield Lemma(self.model, path, box, by, self._rows(root), broken)
        elif isinstance(by, kinds.ByHole):
            for row, case in zip(region.holes[by.hole], by.cases, strict=True):
                yield from self._within(root, path.assuming([row.negated()], at_start=True), case, broken)

    def _refuted(self, visit: Visit) -> list[tuple[Sequence[Row], kinds.Refutation]]:
        """The polyhedra in which a node's path does not end, each with its refutation."""
        match visit.node:
            case kinds.Branches(clear):
                return list(zip((s.rows for s in self.model.unsafe_in(visit.mode)), clear, strict=True))
            case kinds.Empty(by):
                return [((), by)]
            case kinds.Lands(position, inside, outside):
                region = self.proof.regions[position]
                beyond = [(row.negated(),) for row in region.rows]
                return list(zip((*beyond, *region.holes), inside + outside, strict=True))
        return []

    def _of_polyhedra(self, root: int, visit: Visit) -> Iterator["Lemma"]:
        for rows, by in self._refuted(visit):
            if not isinstance(by, tuple):
                yield from self._within(root, self._path(root, visit).assuming(rows), by, ())

    def _of_rows(self, root: int, visit: Visit) -> Iterator[tuple[str, list["Lemma"]]]:
        """Each quadratic row of the region in which a node lands, with its lemmas."""
        if isinstance(node := visit.node, kinds.Lands):
            for row, by in zip(self._rows(len(self.model.initial) + node.region), node.within, strict=True):
                yield row[0], list(self._within(root, self._path(root, visit), by, [row]))

    def _identities(self) -> Iterator[str]:
        for root, region in enumerate(self.roots):
            number = root - len(self.model.initial)
            name = f"initial_{root}" if number < 0 else f"region_{number}"
            for visit in walk(self.model, region):
                entered = (lemma for _, lemmas in self._of_rows(root, visit) for lemma in lemmas)
                for at, lemma in enumerate((*self._of_polyhedra(root, visit), *entered)):
                    yield f"(push 1) {smt.declare(lemma.unknowns)}"
                    yield smt.obligation(
                        f"identity: {name}, node {visit.position}, lemma {at}", lemma.identity()
                    )
                    yield "(pop 1)"

    def preamble(self) -> Iterator[str]:
        """The proofs of all lemmas, and then the uninterpreted functions."""
        if not self.is_needed:
            return
        from exactfalsify.report.export.lemmas import SIGNS, polynomial

        x = smt.symbols("x", len(self.model.states))
        rows = [row for root in range(len(self.roots)) for row in self._rows(root)]
        yield from map(smt.comment, _ARGUMENT)
        yield "(push 1)"
        yield smt.define("times", ["a", "b"], "(* a b)", "Real")
        yield smt.define("square", ["a"], "(* a a)", "Real")
        yield from (smt.define(name, x, polynomial(row, x), "Real") for name, row in rows)
        yield f"{SIGNS} {smt.declare(['p', 'q'])}"
        yield smt.obligation("identity: the signs of a product", "(signs p q)")
        yield from self._identities()
        yield "(pop 1)"
        yield f"(declare-fun times (Real Real) Real) {SIGNS}"
        yield from (f"(declare-fun {name} ({' '.join(['Real'] * len(x))}) Real)" for name, _ in rows)

    def hints(self, root: int, visit: Visit) -> list[str]:
        """The lemmas for a node's own obligation."""
        return [lemma.statement() for lemma in self._of_polyhedra(root, visit)] if self.is_needed else []

    def landings(self, root: int, visit: Visit, place: str) -> Iterator[str]:
        x = smt.symbols(f"x{visit.moves}", len(self.model.states))
        for name, lemmas in self._of_rows(root, visit) if self.is_needed else ():
            goal = f"(>= {smt.call(name, x)} 0.0)"
            yield smt.obligation(f"lands: {place}, {name}", goal, *(lemma.statement() for lemma in lemmas))
