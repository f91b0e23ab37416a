"""Quadratic forms that no move lowers, found exactly. An undamped motion leaves no room for rounding any other."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from exactfalsify.exact.matrices import Matrix, echelon, null_space, pivot, product, pseudo_inverse, solve
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Affine, Transition, dense
from exactfalsify.search.quadratic.frame import Frame, congruent, exactly
from exactfalsify.search.quadratic.places import Graph
from exactfalsify.search.quadratic.spectra import invariant_subspaces, is_semidefinite
from exactfalsify.search.quadratic.view import View, closure
from exactfalsify.search.shared.floats import Array, vector_of
from exactfalsify.search.shared.semidefinite import Pencil
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import LYAPUNOV_COST, MOST_FOR_LYAPUNOV, NEARLY_UNDAMPED, SUBSPACE_COST

Form = list[Vector]


def _floats(matrix: Matrix) -> Array:
    return np.array([vector_of(row) for row in matrix])


def _transposed(matrix: Matrix) -> list[Vector]:
    return list(zip(*matrix, strict=True))


def _restricted(matrix: Matrix, basis: Matrix) -> list[Vector]:
    """R with `basis · matrix = R · basis`, for a reduced echelon basis of a space that the matrix keeps."""
    pivots = [pivot(row) for row in basis]
    return [tuple(row[i] for i in pivots) for row in product(basis, matrix)]


def _pairs(size: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(size), 2))


def _symmetric(entries: Sequence[Fraction], size: int) -> Form:
    at = dict(zip(_pairs(size), entries, strict=True))
    return [tuple(at[min(i, j), max(i, j)] for j in range(size)) for i in range(size)]


def _lyapunov(spend: Spend, R: Matrix) -> list[Vector]:
    """The matrix of `W ↦ RᵀWR − W`, on the entries of a symmetric W."""
    pairs = _pairs(len(R))
    spend(LYAPUNOV_COST(entries=len(pairs) ** 2))
    return [
        tuple(R[i][a] * R[j][b] + (R[j][a] * R[i][b] if i != j else 0) - ((i, j) == (a, b)) for i, j in pairs)
        for a, b in pairs
    ]


def _kept_by(spend: Spend, maps: Sequence[Matrix]) -> list[Form]:
    """A basis of the forms that every map conserves."""
    size, equations = len(maps[0]), [row for each in maps for row in _lyapunov(spend, each)]
    return [_symmetric(entries, size) for entries in null_space(equations, len(_pairs(size)))]


def _modal_forms(spend: Spend, R: Matrix) -> Iterator[Form]:
    """Minus the energy of each slow mode, by a Lyapunov equation; or, if R has forms that it conserves, those."""
    values, vectors = np.linalg.eig(_floats(R).T)
    slow = vectors.T[(np.abs(np.abs(values) - 1) < NEARLY_UNDAMPED) & (values.imag >= 0)]
    if not len(slow):
        return
    if kept := _kept_by(spend, [R]):
        yield from kept
        yield from ([tuple(-value for value in row) for row in form] for form in kept)
        return
    columns = _transposed(_lyapunov(spend, R))
    for vector in slow:
        parts = exactly(np.array([vector.real, vector.imag]))
        gain = product(_transposed(parts), parts)
        if (entries := solve(columns, [gain[a][b] for a, b in _pairs(len(R))])) is not None:
            yield _symmetric(entries, len(R))


def _change(form: Form, matrix: Matrix) -> Form:
    pairs = zip(congruent(form, matrix), form, strict=True)
    return [tuple(a - b for a, b in zip(after, before, strict=True)) for after, before in pairs]


def _normalised(form: Form) -> Form:
    largest = max(abs(value) for row in form for value in row)
    scale = Fraction(2) ** (largest.denominator.bit_length() - largest.numerator.bit_length())
    return [tuple(value * scale for value in row) for row in form]


class Conserved:
    """`forms` are on 1 and the frame's coordinates. Every move keeps the first `free` of them as they are, and
    lowers none of the others. They see only the part of the state that no input reaches.
    """

    def __init__(self, graph: Graph, view: View, frame: Frame) -> None:
        self._graph, self._view, self._frame, self._spend = graph, view, frame, graph.task.spend
        self.forms, self.free = list[Form](), 0
        moves = dict.fromkeys(
            move for edge in graph.edges for move in edge.path.moves if not move.keeps_state
        )
        if moves and view.basis:
            self._find(list(moves))
        self.floats = np.array([_floats(form) for form in self.forms]).reshape(-1, *frame.back.shape)
        self.pencil = Pencil.of(self.floats)

    def _images(self, moves: list[Transition]) -> tuple[list[list[Vector]], list[Vector]]:
        """Each move's map of 1 and the view, and the directions in which inputs and discrete states push."""
        model, places, size = self._graph.model, self._graph.places, len(self._graph.model.states)
        fixed = {i: u.centre for i, u in enumerate(model.inputs, size) if not u.radius}
        for state, *values in zip(self._graph.discrete.states, *(p.values for p in places), strict=True):
            if len(set(values)) == 1 and all(move.update[state] == Affine(((state, ONE),)) for move in moves):
                fixed[state] = values[0][0]
        varying = [
            i for i in (*self._graph.discrete.states, *range(size, len(model.variables))) if i not in fixed
        ]
        maps, pushes, own = [], [], len(self._view.basis)
        for move in moves:
            self._spend(SUBSPACE_COST(entries=own * size))
            table = [
                (
                    sum((a * fixed[i] for i, a in new.terms if i in fixed), new.constant),
                    *dense(new.terms, (*self._view.pivots, *varying)),
                )
                for new in move.update
            ]
            image = product(self._view.basis, table)
            maps.append([(ONE, *[ZERO] * own), *(row[: 1 + own] for row in image)])
            pushes += [(ZERO, *column) for column in _transposed(image)[1 + own :]]
        return maps, pushes

    def _find(self, moves: list[Transition]) -> None:
        maps, pushes = self._images(moves)
        driven = closure(self._spend, pushes, map(_transposed, maps))
        if not 1 < len(maps[0]) - len(driven) <= MOST_FOR_LYAPUNOV:
            return
        forward = exactly(self._frame.forward)
        back = pseudo_inverse(forward)
        basis = echelon(product(null_space(driven, len(maps[0])), back))
        acting = [_restricted(product(forward, product(each, back)), basis) for each in maps]
        steps = [each for each, move in zip(acting, moves, strict=True) if move.is_step]
        moduli = (np.abs(np.linalg.eigvals(_floats(each))) for each in steps)
        if not any((np.abs(each - 1) < NEARLY_UNDAMPED).sum() > 1 for each in moduli):
            return
        distinct = list(dict.fromkeys(map(tuple, acting)))
        forms = _kept_by(self._spend, distinct)
        self.free = len(forms)
        for step in dict.fromkeys(map(tuple, steps)):
            for part in invariant_subspaces(step):
                for modal in _modal_forms(self._spend, _restricted(step, part)):
                    form = _normalised(congruent(modal, part))
                    changes = [_change(form, each) for each in distinct]
                    rises = any(any(row) for change in changes for row in change)
                    if rises and form not in forms and all(map(is_semidefinite, changes)):
                        forms.append(form)
        self.forms = [_normalised(congruent(form, basis)) for form in forms] if len(forms) > 1 else []
        self.free = min(self.free, len(self.forms))

    def combined(self, weights: Array) -> Form:
        flat = [[value for row in form for value in row] for form in self.forms]
        (entries,), size = product(exactly(weights[None]), flat), len(self.forms[0])
        return [entries[i : i + size] for i in range(0, len(entries), size)]
