"""The eigenvalues of a flow, in floats. They inform warnings and `info`, and never a verdict.

They are those of its groups of states that all affect each other, so a sparse flow is never made dense as a whole.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from operator import mul

from exactfalsify.exact.rational import ONE, clear_denominators
from exactfalsify.model.core import Affine, dense

Polynomial = list[Fraction]
"""Coefficients, from the highest power down."""

# Up to this many states, the roots of the characteristic polynomial are found faster than numpy loads.
_SMALL_GROUP = 12
_LONGEST_BITS = 1_000
_MOST_SWEEPS = 300
_ACCURACY = 1e-13
_POWER_ROUNDS = 6


def groups(flow: Sequence[Affine]) -> Iterator[list[int]]:
    """The strongly connected components of the flow's graph, by Kosaraju's two searches."""
    size = len(flow)
    readers: list[list[int]] = [[] for _ in flow]
    for state, rate in enumerate(flow):
        for other, _ in rate.terms:
            if other < size:
                readers[other].append(state)
    finished, unseen, pending = [], set(range(size)), list(range(size))
    while pending:
        if (state := pending.pop()) < 0:
            finished.append(~state)
        elif state in unseen:
            unseen.remove(state)
            pending += [~state, *readers[state]]
    free = set(finished)
    for first in reversed(finished):
        if first in free:
            free.remove(first)
            group = [first]
            for state in group:
                fresh = [other for other, _ in flow[state].terms if other in free]
                free.difference_update(fresh)
                group += fresh
            yield sorted(group)


def characteristic(matrix: Sequence[Affine], group: list[int]) -> Polynomial | None:
    """That of the group's block, by Faddeev and LeVerrier's recursion in integers; None if they are too long."""
    size = len(group)
    entries, scale = clear_denominators(
        [value for state in group for value in dense(matrix[state].terms, group)]
    )
    if max(scale, *map(abs, entries)).bit_length() > _LONGEST_BITS:
        return None
    block = [entries[i * size : (i + 1) * size] for i in range(size)]
    columns, coefficients = [[int(i == j) for i in range(size)] for j in range(size)], [ONE]
    for order in range(1, size + 1):
        columns = [[sum(map(mul, row, column)) for row in block] for column in columns]
        coefficient = -sum(columns[i][i] for i in range(size)) // order
        for i in range(size):
            columns[i][i] += coefficient
        coefficients.append(Fraction(coefficient, scale**order))
    return coefficients


def _block(flow: Sequence[Affine], group: list[int]) -> dict[tuple[int, int], float]:
    at = {state: position for position, state in enumerate(group)}
    return {(at[i], at[j]): float(value) for i in group for j, value in flow[i].terms if j in at}


def eigenvalues(flow: Sequence[Affine], group: list[int]) -> list[complex]:
    """Those of a group's block. Numbers beyond the range of floats raise `OverflowError`."""
    if len(group) == 1:
        return [complex(_block(flow, group).get((0, 0), 0))]
    polynomial = characteristic(flow, group) if len(group) <= _SMALL_GROUP else None
    if polynomial is not None and (roots := _roots(polynomial)) is not None:
        return roots
    import numpy as np

    matrix = np.zeros((len(group), len(group)))
    for position, value in _block(flow, group).items():
        matrix[position] = value
    try:
        found = list(map(complex, np.linalg.eigvals(matrix)))
    except np.linalg.LinAlgError:
        raise OverflowError from None
    if not all(map(cmath.isfinite, found)):
        raise OverflowError
    return found


def _roots(polynomial: Polynomial) -> list[complex] | None:
    """Those of a monic polynomial, by Durand and Kerner's iteration; None if floats do not suffice.

    A repeated root is found only roughly, as by any method in floats. Roots at zero are exact.
    """
    degree = max(power for power, coefficient in enumerate(polynomial) if coefficient)
    try:
        rest = [float(coefficient) for coefficient in polynomial[1 : degree + 1]]
        radius = max((abs(value) ** (1 / power) for power, value in enumerate(rest, 1)), default=0.0)
        roots = [radius * cmath.exp(1j * (2 * math.pi * at + 1) / degree) for at in range(degree)]
        for _ in range(_MOST_SWEEPS):
            is_settled = True
            for at, root in enumerate(roots):
                value, size = 1 + 0j, 1.0
                for coefficient in rest:
                    value, size = value * root + coefficient, size * abs(root) + abs(coefficient)
                is_settled &= abs(value) <= _ACCURACY * size < math.inf
                roots[at] -= value / math.prod(root - other for k, other in enumerate(roots) if k != at)
            if is_settled:
                return roots + [0j] * (len(polynomial) - 1 - degree)
    except ArithmeticError:
        pass
    return None


def frequency_bound(flow: Sequence[Affine], group: list[int]) -> float:
    """A bound on the imaginary parts of a group's eigenvalues, in time linear in its coefficients.

    It is the lesser of Bendixson's, by the skew part, and of Gershgorin's after a balancing by power iteration.
    """
    block = {(i, j): value for (i, j), value in _block(flow, group).items() if i != j}
    skew = [0.0] * len(group)
    for (i, j), value in block.items():
        skew[i] += abs(value - block.get((j, i), 0)) / 2
        skew[j] += 0 if (j, i) in block else abs(value) / 2
    bound, scales = max(skew), [1.0] * len(group)
    for _ in range(_POWER_ROUNDS if bound else 0):
        sums = [0.0] * len(group)
        for (i, j), value in block.items():
            sums[i] += abs(value) * scales[j]
        if not all(0 < total < math.inf for total in sums):
            break
        bound = min(bound, max(total / scale for total, scale in zip(sums, scales, strict=True)))
        scales = [math.sqrt(total) * math.sqrt(scale) for total, scale in zip(sums, scales, strict=True)]
    return bound


def fastest_oscillation(values: Iterable[complex]) -> float:
    """The largest angular frequency among these eigenvalues, or 0.

    One with a damping ratio above 0.7 does not count: it overshoots by less than 5 %, and never visibly again.
    """
    return max((value.imag for value in values if value.imag > abs(value.real)), default=0.0)
