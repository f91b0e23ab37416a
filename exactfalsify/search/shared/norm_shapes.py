"""Proposals for a quadratic Lyapunov function `zᵀPz` of `z' = Az`, as sparse as the plant allows.

With `room`, its rate may exceed the plant's own, or 0, by that much. With none, the rate must be negative.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from exactfalsify.exact.rational import shorten
from exactfalsify.search.shared.definite import diagonal, factored
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    DECAY_RUNGS,
    DENSE_NORM_COST,
    FEW_COUPLED_STATES,
    INVERSE_ROUNDS,
    MOST_COUPLED_STATES,
    MOST_NORM_GROWTH,
)


@dataclass(frozen=True)
class Shape:
    """`P`, the rate that it may have, and a scaling that may show it."""

    P: csr_array
    rate: float
    scale: Array | None = None


def _short(rate: float) -> float:
    return float(shorten(rate, 3))


def _symmetrising(matrix: csr_array) -> Array:
    """Weights `p` with `p_i·|S_ij| = p_j·|S_ji|` along a spanning tree, such as masses or capacities."""
    mutual = csr_array(abs(matrix).multiply(abs(matrix).T > 0))
    ratios, logs, seen = sparse.dok_array(mutual), np.zeros(matrix.shape[0]), set[int]()
    for root in range(len(logs)):
        queue = [root] * (root not in seen)
        seen.add(root)
        for i in queue:  # the list grows
            for j in mutual.indices[mutual.indptr[i] : mutual.indptr[i + 1]].tolist():
                if j not in seen:
                    logs[j] = logs[i] + math.log(ratios[i, j] / ratios[j, i])
                    seen.add(j)
                    queue.append(j)
    return np.asarray(np.exp(logs - logs.mean()))


def _by_comparison(spend: Spend, A: csr_array, room: float | None) -> Iterator[Shape]:
    """Diagonal, from the Perron vectors of the Metzler matrix that bounds A. It suits diffusion and transport."""
    size = A.shape[0]
    metzler = csr_array(abs(A) + diagonal(A.diagonal() - np.abs(A.diagonal())))
    if (found := factored(spend, csr_array(diagonal(np.full(size, (room or 0) / 2)) - metzler))) is None:
        return
    right = left = np.ones(size)
    for _ in range(1 if room else INVERSE_ROUNDS // 4):
        right, left = found.solve(right / right.max()), found.solve(left / left.max(), "T")
    if (right > 0).all() and (left > 0).all():
        rate = room or max((metzler @ right / right).max(), (metzler.T @ left / left).max()) / 2
        yield Shape(diagonal(left / right), _short(rate), right)


def _energies(A: csr_array, rates: list[float]) -> Iterator[Shape]:
    """For `x' = v` and `v' = -Kx - Dv`: the energy, with the cross term that makes it decay."""
    x = np.flatnonzero((np.diff(A.indptr) == 1) & (A.diagonal() == 0))
    v, speeds = A.indices[A.indptr[x]], A.data[A.indptr[x]]
    if len(np.union1d(x, v)) != A.shape[0] or 2 * len(x) != A.shape[0]:
        return
    K, D = csr_array(-A[v][:, x] @ diagonal(speeds)), csr_array(-A[v][:, v])
    mass = diagonal(_symmetrising(K))
    K, D = ((mass @ part + part.T @ mass) / 2 for part in (K, D))
    order = csr_array((np.append(1 / speeds, np.ones(len(v))), (np.arange(A.shape[0]), np.append(x, v))))
    for rate in rates:
        cross, extra = max(-2 * rate, 0), max(rate, 0) ** 2
        P = sparse.block_array([[K + cross * D + extra * mass, cross * mass], [cross * mass, mass]])
        yield Shape(csr_array(order.T @ P @ order), rate)


def _lyapunov(spend: Spend, A: csr_array, groups: list[Indices], room: float | None) -> Iterator[Shape]:
    """The solution of Lyapunov's equation on each group of coupled states, in balanced coordinates."""
    from scipy import linalg

    blocks = [linalg.matrix_balance(A[own][:, own].toarray(), permute=False, separate=True) for own in groups]
    work = DENSE_NORM_COST(blocks=len(groups), products=sum(len(own) ** 3 for own in groups))
    spend(work)
    abscissa = max(float(np.linalg.eigvals(block).real.max()) for block, _ in blocks)
    rates = [abscissa / 2] if abscissa < -(room or 0) else []
    rates += [max(abscissa * 1.01, 0) + room * factor for factor in (1, 8)] if room else []
    order = np.argsort(np.concatenate(groups))
    scale = np.concatenate([factors for _, (factors, _) in blocks])[order]
    for rate in map(_short, rates):
        spend(work)
        parts = []
        for block, (factors, _) in blocks:
            one = np.eye(len(block))
            with warnings.catch_warnings(action="ignore"):  # what comes out is tested
                P = linalg.solve_continuous_lyapunov((block - rate * one).T, -one)
            parts.append((P + P.T) / 2 / np.outer(factors, factors))
        yield Shape(csr_array(csr_array(sparse.block_diag(parts))[order][:, order]), rate, scale)


def shapes(spend: Spend, A: csr_array, room: float | None) -> Iterator[Shape]:
    """The cheapest to check come first. The last ones grow fast, which the checker pays for in precision."""
    if room and A.shape[0] > FEW_COUPLED_STATES and not abs(A - A.T).max():
        yield Shape(diagonal(ones := np.ones(A.shape[0])), _short(room), ones)
    from scipy.sparse import csgraph

    _, labels = csgraph.connected_components(A, connection="weak")
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    largest = max(map(len, groups))
    if largest <= FEW_COUPLED_STATES:
        yield from _lyapunov(spend, A, groups, room)
    fastest = math.sqrt(abs(A @ A).sum(axis=1).max())
    rates = [_short(room)] if room else [-_short(fastest / 4**rung) for rung in range(DECAY_RUNGS)]
    yield from _energies(A, rates)
    yield from _by_comparison(spend, A, room)
    balanced = diagonal(_symmetrising(A))
    yield from (Shape(balanced, rate) for rate in rates)
    if FEW_COUPLED_STATES < largest <= MOST_COUPLED_STATES:
        yield from _lyapunov(spend, A, groups, room)
    for factor in MOST_NORM_GROWTH if room else ():
        rates = [_short(factor * (room or 0))]
        yield from _energies(A, rates)
        yield from _by_comparison(spend, A, rates[0])
        yield Shape(balanced, rates[0])
