"""A closed family of holes as a proof: no move from outside the holes ends inside one."""

from exactfalsify.exact.polyhedra import Disjoint, Halfspace, Polyhedron, Sources
from exactfalsify.proof import kinds
from exactfalsify.proof.trees import ProofBuilder, refutation
from exactfalsify.search.backward.holes import Covered, Hole, Holes
from exactfalsify.search.shared.halfspaces import row_of
from exactfalsify.search.tuning import REFUTATION_COST


def _refutation(sources: Sources) -> kinds.Refutation:
    return refutation(pair for pair in sources.items() if pair[0] >= 0)


def _implied(starts: Polyhedron, row: Halfspace, label: int) -> kinds.Refutation:
    """Refutes that a start breaks the row, whose negation has this label."""
    for own in starts.halfspaces:
        if own.form == row.form and own.strict >= row.strict:
            return _refutation({**own.sources, label: own.divisor})
    return _refutation(Disjoint(starts, row.negated({label: 1})).sources())


class _Writer:
    """One region for each mode; or, if the horizon cut the search short, for each mode and time."""

    def __init__(self, holes: Holes) -> None:
        self.holes, self.model = holes, holes.model
        self.horizon = self.model.horizon if holes.horizon_met else None
        self.sorted = [sorted(known, key=lambda hole: hole.steps) for known in holes.uncovered]
        self.positions = {hole: at for known in self.sorted for at, hole in enumerate(known)}
        self.rows = {hole: tuple(map(row_of, hole.rows)) for hole in self.positions}
        self._refutations: dict[int, kinds.Refutation] = {}
        self.builder = ProofBuilder[tuple[int, int]]()

    def _holes_at(self, mode: int, time: int) -> list[Hole]:
        return [
            hole for hole in self.sorted[mode] if self.horizon is None or time + hole.steps <= self.horizon
        ]

    def _covered(self, covered: Covered) -> kinds.Refutation:
        if id(covered) not in self._refutations:
            starts, hole = covered.starts, covered.hole
            if isinstance(starts, Disjoint):
                self._refutations[id(covered)] = _refutation(starts.sources())
            elif hole is not None:
                while hole.covered_by is not None:
                    hole = hole.covered_by
                cases = tuple(_implied(starts, row, covered.rows) for row in hole.rows)
                self._refutations[id(covered)] = kinds.ByHole(self.positions[hole], cases)
        self.holes.task.spend(REFUTATION_COST(rows=len(covered.hole.rows) if covered.hole else 0))
        return self._refutations[id(covered)]

    def _region(self, key: tuple[int, int]) -> kinds.Region:
        mode, time = key
        tree: list[kinds.Node] = [kinds.Branches(tuple(map(self._covered, self.holes.unsafe[mode])))]
        for move in self.holes.moves:
            if move.transition.source == mode:
                target = move.transition.target
                then = time + (self.horizon is not None and move.transition.is_step)
                if self.horizon is not None and then > self.horizon:
                    tree.append(kinds.Expires())
                    continue
                inside = tuple(self._covered(hole.before[move]) for hole in self.holes.escapes[target])
                outside = tuple(self._covered(hole.before[move]) for hole in self._holes_at(target, then))
                tree.append(kinds.Lands(self.builder.number((target, then)), inside, outside))
        holes = tuple(self.rows[hole] for hole in self._holes_at(mode, time))
        return kinds.Region(mode, tuple(tree), self.holes.fence[mode], holes, earliest=time)

    def proof(self) -> kinds.Regions:
        trees = []
        for position, initial in enumerate(self.model.initial):
            mode = initial.mode or 0
            inside, outside = (
                tuple(_refutation(hole.outside[position].sources()) for hole in holes)
                for holes in (self.holes.escapes[mode], self._holes_at(mode, 0))
            )
            trees.append((kinds.Lands(self.builder.number((mode, 0)), inside, outside),))
        return self.builder.proof(trees, self._region)


def proof_of(holes: Holes) -> kinds.Regions:
    return _Writer(holes).proof()
