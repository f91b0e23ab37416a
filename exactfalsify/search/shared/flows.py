"""A flow in floats. Its matrix stays sparse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Input, Model
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.task import NotApplicable
from exactfalsify.search.tuning import MOST_DENSE_FLOW, MOST_FLOAT_BITS, POWER_ROUNDS, RADIUS_ROOM, TINY


def _is_in_range(value: Fraction) -> bool:
    return abs(value.numerator.bit_length() - value.denominator.bit_length()) <= MOST_FLOAT_BITS


def require_float_range(model: Model) -> None:
    """Raises `NotApplicable` if floats cannot stand for the duration, a period or a limit."""
    times = (model.duration or ZERO, *(timer.every for timer in model.timers))
    limits = (max(abs(row.bound), ONE) for part in model.initial + model.unsafe for row in part.rows)
    if not all(map(_is_in_range, (*times, *limits))):
        raise NotApplicable("a time or a limit is beyond the range of floats")


def relevant_states(derivative: Sequence[Affine], seeds: Iterable[int]) -> list[int]:
    """These states, and those in the derivative of a relevant state, in order."""
    found = list(dict.fromkeys(seeds))
    seen = set(found)
    for state in found:
        new = [v for v, _ in derivative[state].terms if v < len(derivative) and v not in seen]
        seen.update(new)
        found += new
    return sorted(found)


def polynomial_degrees(derivative: Sequence[Affine]) -> dict[int, int]:
    """For each state from which no cycle of the flow can be reached, a bound on its degree in time."""
    size = len(derivative)
    reads = [[v for v, _ in rate.terms if v < size] for rate in derivative]
    readers: list[list[int]] = [[] for _ in derivative]
    for state, read in enumerate(reads):
        for other in read:
            readers[other].append(state)
    waiting, degrees = list(map(len, reads)), dict[int, int]()
    ready = [state for state in range(size) if not waiting[state]]
    for state in ready:  # the list grows
        is_still = derivative[state] == Affine(())
        degrees[state] = 0 if is_still else 1 + max((degrees[other] for other in reads[state]), default=0)
        for reader in readers[state]:
            waiting[reader] -= 1
            ready += [reader] * (not waiting[reader])
    return degrees


@dataclass(frozen=True, eq=False)
class FloatFlow:
    """`x' = Ax + Bu + c` on some of a model's `states`, with `u` between `low` and `high`."""

    states: list[int]
    A: sparse.csr_array
    B: Array
    c: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, derivative: Sequence[Affine], inputs: Sequence[Input], states: Iterable[int]) -> "FloatFlow":
        """The derivative has no signals, and that of these states mentions no other state."""
        kept, size = list(states), len(derivative)
        place = {state: at for at, state in enumerate(kept)}
        B, rows, columns, values = np.zeros((len(kept), len(inputs))), [], [], []
        for at, state in enumerate(kept):
            for variable, value in derivative[state].terms:
                if not _is_in_range(value):
                    raise NotApplicable("a coefficient of the flow is beyond the range of floats")
                if variable >= size:
                    B[at, variable - size] = value
                else:
                    rows.append(at)
                    columns.append(place[variable])
                    values.append(value.numerator / value.denominator)
        A = sparse.csr_array((values, (rows, columns)), shape=(len(kept), len(kept)), dtype=float)
        try:
            c = np.array([float(derivative[state].constant) for state in kept])
            low, high = (np.array([float(getattr(u, end)) for u in inputs]) for end in ("low", "high"))
        except OverflowError:
            raise NotApplicable("a constant of the flow is beyond the range of floats") from None
        return cls(kept, A, B, c, low, high)

    @cached_property
    def radius(self) -> float:
        """About the spectral radius of A, and not below it: how fast the fastest motion is."""
        size = len(self.states)
        if size <= MOST_DENSE_FLOW:
            return float(np.abs(np.linalg.eigvals(self.A.toarray())).max(initial=0))
        vector, growth = np.random.default_rng(0).standard_normal(size), []
        for _ in range(2 * POWER_ROUNDS):
            vector = self.A @ vector
            growth.append(np.linalg.norm(vector) + TINY)
            vector /= growth[-1]
        return float(np.exp(np.log(growth[POWER_ROUNDS:]).mean())) * RADIUS_ROOM
