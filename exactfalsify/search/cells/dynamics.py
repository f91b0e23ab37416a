"""Stability and controllability of one step `x' = Ax + Bu + c`."""

import math

import numpy as np

from exactfalsify.exact.matrices import product
from exactfalsify.exact.rational import ZERO, clear_denominators
from exactfalsify.model.core import Model, Transition, dense
from exactfalsify.search.shared.floats import FloatModel

_PRIME = 2**61 - 1


def spectral_radius(model: Model, step: Transition) -> float:
    """The largest magnitude of an eigenvalue of A, in floats."""
    A = FloatModel(model).update(step).states
    return float(np.abs(np.linalg.eigvals(A)).max()) if np.isfinite(A).all() else math.inf


def is_stable(model: Model, step: Transition) -> bool:
    """Whether every eigenvalue of A is inside the unit circle: Schur and Cohn's exact test.

    The characteristic polynomial comes from the Faddeev-LeVerrier recurrence.
    """
    size = len(model.states)
    A = [dense(new.terms, range(size)) for new in step.update]
    polynomial, power = [ZERO + 1], [tuple(row) for row in A]
    for k in range(1, size + 1):
        polynomial.append(-sum((power[i][i] for i in range(size)), ZERO) / k)
        shifted = [[v + polynomial[-1] * (i == j) for j, v in enumerate(row)] for i, row in enumerate(power)]
        power = product(A, shifted)
    while len(polynomial) > 1:
        if abs(ratio := polynomial[-1] / polynomial[0]) >= 1:
            return False
        polynomial = [a - ratio * b for a, b in zip(polynomial[:-1], polynomial[:0:-1], strict=True)]
    return True


def controllability(model: Model, step: Transition) -> tuple[int, int]:
    """The rank of `[B, AB, A²B, ...]`, and the number of blocks that attains it.

    Ranks are taken modulo a prime of 61 bits, which keeps hundreds of states quick. That can only lower one.
    """
    from flint import nmod_mat

    size, free = len(model.states), [i for i, u in enumerate(model.inputs) if u.radius]
    if not free:
        return 0, 0
    columns = [[0] * size for _ in model.variables]
    entries = [(i, j, value) for i, new in enumerate(step.update) for j, value in new.terms]
    for (i, j, _), value in zip(entries, clear_denominators(value for *_, value in entries)[0], strict=True):
        columns[j][i] = value % _PRIME
    transposed, block = nmod_mat(columns[:size], _PRIME), nmod_mat([columns[size + i] for i in free], _PRIME)
    vectors, blocks = [], 0
    while True:
        for _ in range(blocks or -(-size // len(free))):
            vectors += block.entries()
            block, blocks = block * transposed, blocks + 1
        reduced, rank = nmod_mat(blocks * len(free), size, vectors, _PRIME).transpose().rref()
        last = next(j for j in range(reduced.ncols()) if int(reduced[rank - 1, j])) if rank else -1
        # Once a block adds nothing, no later one does.
        if (needed := last // len(free) + 1) < blocks or rank == size:
            return rank, needed
