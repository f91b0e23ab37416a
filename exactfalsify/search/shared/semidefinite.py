"""Semidefinite programs in floats: the only module that calls Clarabel. Its answers are proposals, never decisions."""

from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    CONE_COST,
    CONE_SETUP_COST,
    LEAST_SUPERNODAL_SIZE,
    MOST_INTERIOR_STEPS,
    OPTIMALITY_GAP,
    SETUP_STEPS,
)


@cache
def triangle(size: int) -> tuple[Indices, Indices, Array]:
    """The row, the column and the weight of each entry of a packed symmetric matrix."""
    columns, rows = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))


def packed(matrices: Array) -> Array:
    """The symmetric parts of matrices as vectors, in such a way that inner products are kept."""
    rows, columns, weights = triangle(matrices.shape[-1])
    return np.asarray((matrices[..., rows, columns] + matrices[..., columns, rows]) * weights / 2)


def unpacked(vectors: Array, size: int) -> Array:
    rows, columns, weights = triangle(size)
    matrices = np.zeros((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / weights
    return matrices


class Pencil(NamedTuple):
    """The non-zero entries of some packed matrices, each of which is to be multiplied by a variable."""

    entries: Indices
    variables: Indices
    values: Array

    @classmethod
    def of(cls, matrices: Array) -> "Pencil":
        vectors = packed(matrices)
        variables, entries = np.nonzero(vectors)
        return cls(entries, variables, vectors[variables, entries])


Term = tuple[Pencil, int, float]
"""A pencil, the number of its first variable, and a factor."""


class _Columns(NamedTuple):
    """What Clarabel reads of a compressed sparse matrix. It spares importing scipy's."""

    shape: tuple[int, int]
    indptr: Sequence[int]
    indices: Sequence[int]
    data: Sequence[float]
    has_canonical_format: bool = True

    @classmethod
    def of(cls, shape: tuple[int, int], rows: Indices, columns: Indices, values: Array) -> "_Columns":
        keys, places = np.unique(columns * shape[0] + rows, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(shape[1] + 1) * shape[0])
        return cls(shape, starts.data, (keys % shape[0]).data, np.bincount(places, values).data)


class Semidefinite:
    """Linear matrix inequalities `constant + Σ terms ⪰ 0`, in variables of which some may not be negative."""

    def __init__(self, spend: Spend) -> None:
        self._spend, self.variables, self._height = spend, 0, 0
        self._signed: list[int] = []
        self._sizes: list[int] = []
        self._constants: list[Array] = []
        self._entries: list[tuple[Indices, Indices, Array]] = []

    def new(self, count: int, signed: bool = False) -> int:
        """The number of the first of some new variables. `signed` ones are not negative."""
        first, self.variables = self.variables, self.variables + count
        self._signed += range(first, self.variables) if signed else ()
        return first

    def require(self, constant: Array, terms: Iterable[Term]) -> None:
        for (entries, variables, values), first, factor in terms:
            self._entries.append((entries + self._height, variables + first, values * factor))
        self._sizes.append(len(constant))
        self._constants.append(packed(constant))
        self._height += len(self._constants[-1])
        self._spend(CONE_SETUP_COST(entries=constant.size))

    def _joined(self) -> tuple[Indices, Indices, Array]:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return rows, columns, values

    def least_eigenvalue(self, point: Array) -> float:
        """The least eigenvalue of any of the matrices at these values of the variables."""
        rows, columns, values = self._joined()
        left = np.concatenate(self._constants) + np.bincount(rows, values * point[columns], self._height)
        sizes = np.repeat(self._sizes, [len(constant) for constant in self._constants])
        stacks = (unpacked(left[sizes == n].reshape(-1, n * (n + 1) // 2), n) for n in set(self._sizes))
        return min(float(np.linalg.eigvalsh(stack).min()) for stack in stacks)

    def digest(self) -> bytes:
        """Equal for equal programs."""
        parts = (*self._joined(), *self._constants, np.array(self._signed))
        return sha256(b"".join(part.tobytes() for part in parts)).digest()

    @property
    def step_cost(self) -> float:
        """The work of one step of the interior-point method."""
        entries = np.array([len(constant) for constant in self._constants], dtype=np.float64)
        return float(CONE_COST(cones=len(entries), squares=(entries**2).sum()))

    def _settings(self, tolerance: float, careful: bool) -> Any:
        import clarabel

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, MOST_INTERIOR_STEPS
        settings.direct_solve_method = "faer" if max(self._sizes) >= LEAST_SUPERNODAL_SIZE else "qdldl"
        settings.chordal_decomposition_enable = settings.presolve_enable = False
        settings.tol_feas = tolerance
        settings.tol_gap_abs = settings.tol_gap_rel = OPTIMALITY_GAP * tolerance
        # Callers scale their programs, and either of these would double the time.
        settings.equilibrate_enable = False
        settings.iterative_refinement_enable = careful
        return settings

    def maximise(self, variable: int, tolerance: float, careful: bool = False) -> Array | None:
        """Values with this variable nearly greatest, and the inequalities kept to about the tolerance.

        None if there seem to be none. `spend` is called at each step of the solver, and may stop it.
        """
        import clarabel

        rows, columns, values = self._joined()
        constants, signed = np.concatenate(self._constants), np.array(self._signed, dtype=np.intp)
        if not (np.isfinite(values).all() and np.isfinite(constants).all()):
            return None
        step_cost, count, stops = self.step_cost, self.variables, list[BaseException]()
        self._spend(SETUP_STEPS * step_cost)

        def must_stop(_: object) -> bool:
            try:
                self._spend(step_cost)
            except BaseException as stop:  # it cannot pass through the solver
                stops.append(stop)
            return bool(stops)

        matrix = _Columns.of(
            (self._height + len(signed), count),
            np.concatenate([rows, self._height + np.arange(len(signed))]),
            np.concatenate([columns, signed]),
            np.concatenate([-values, -np.ones(len(signed))]),
        )
        cones = [clarabel.PSDTriangleConeT(size) for size in self._sizes]
        solver = clarabel.DefaultSolver(
            _Columns((count, count), [0] * (count + 1), [], []),
            [-float(i == variable) for i in range(count)],
            matrix,
            constants.tolist() + [0.0] * len(signed),
            [*cones, clarabel.NonnegativeConeT(len(signed))],
            self._settings(tolerance, careful),
        )
        solver.set_termination_callback(must_stop)
        solution = solver.solve()
        if stops:
            raise stops[0]
        point = np.array(solution.x)
        if "Infeasible" in str(solution.status) or not np.isfinite(point).all():
            return None
        point[signed] = np.maximum(point[signed], 0)
        return point
