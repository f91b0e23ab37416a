"""The observable subspace: those combinations of the continuous states that some rows can see, now or later."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from exactfalsify.caching import cached_property
from exactfalsify.exact.matrices import Matrix, echelon, pivot, product
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Row, dense
from exactfalsify.search.task import Spend, Task
from exactfalsify.search.tuning import MOST_SUBSPACE_BITS, SUBSPACE_COST


def _axes_reached(vectors: Matrix, maps: Sequence[Matrix]) -> list[Vector]:
    found, new = set[int](), {i for vector in vectors for i, value in enumerate(vector) if value}
    while new:
        found |= new
        new = {j for matrix in maps for i in new for j, value in enumerate(matrix[i]) if value} - found
    return [tuple(ONE if i == axis else ZERO for i in range(len(vectors[0]))) for axis in sorted(found)]


def closure(spend: Spend, vectors: Matrix, maps: Iterable[Matrix]) -> list[Vector]:
    """The echelon basis of the least space of row vectors that holds these, and that each map keeps.

    If the numbers grow too long, it is the least such space that coordinate axes span.
    """
    basis, matrices, rank = echelon(vectors), list(maps), 0
    axes = _axes_reached(basis, matrices)
    while rank < len(basis) < len(axes):
        rank = len(basis)
        for matrix in matrices:
            if max(value.denominator.bit_length() for row in basis for value in row) > MOST_SUBSPACE_BITS:
                return axes
            spend(SUBSPACE_COST(entries=len(matrix) * (len(matrix) + 2 * len(basis))))
            basis = echelon(basis + product(basis, matrix)) if len(basis) < len(axes) else axes
    return basis


def in_span(basis: Sequence[Vector], vector: Sequence[Fraction]) -> bool:
    """For a basis in reduced echelon form."""
    weights = [(weight, row) for row in basis if (weight := vector[pivot(row)])]
    return all(sum(weight * row[i] for weight, row in weights) == value for i, value in enumerate(vector))


class View:
    """`y = basis · x`, whose next value depends only on `y`, the discrete states and the inputs.

    The basis is in reduced echelon form, so the state with `y` at the `pivots` and 0 elsewhere has the view `y`.
    """

    def __init__(self, task: Task, discrete: Collection[int], rows: Iterable[Row]) -> None:
        self._states, self._discrete = range(len(task.model.states)), frozenset(discrete)
        updates = dict.fromkeys(tuple(new.terms for new in move.update) for move in task.model.transitions)
        maps = ([self.continuous(Row(terms, ZERO)) for terms in update] for update in updates)
        self.basis = closure(task.spend, [self.continuous(row) for row in rows], maps)
        self.pivots = [pivot(row) for row in self.basis]

    def continuous(self, row: Row) -> Vector:
        """A row's coefficient of each state, with 0 for the discrete ones."""
        return dense(tuple(term for term in row.terms if term[0] not in self._discrete), self._states)

    @cached_property
    def support(self) -> set[int]:
        """The states that it depends on."""
        return {state for row in self.basis for state, value in enumerate(row) if value}

    def sees(self, row: Row) -> bool:
        if len(self.support) == len(self.basis):
            return all(
                i in self.support or i in self._discrete or i not in self._states for i, _ in row.terms
            )
        return in_span(self.basis, self.continuous(row))
