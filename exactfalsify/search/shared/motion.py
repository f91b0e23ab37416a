"""Moving a state along a flow in floats, under a held input."""

import math
from fractions import Fraction

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.shared.sparse import product_cost
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    EPSILON,
    EXPONENTIAL_COST,
    KEPT_EXPONENTIALS,
    MOST_DENSE_FLOW,
    MOST_RUN_DEGREE,
    RUN_LINK,
    SPARSE_SHARE,
)


class Motion:
    """By exponentials if the plant is small or dense, however stiff; and otherwise by sparse products alone."""

    def __init__(self, flow: FloatFlow, spend: Spend) -> None:
        self.flow, self.spend, self.size = flow, spend, len(flow.states)
        self.is_dense = self.size <= MOST_DENSE_FLOW or self.size**2 <= SPARSE_SHARE * flow.A.nnz
        self._kept: dict[Fraction, Array] = {}

    @cached_property
    def matrix(self) -> Array:
        """The flow on the states, the inputs and 1, dense."""
        rows = np.column_stack([self.flow.A.toarray(), self.flow.B, self.flow.c])
        return np.vstack([rows, np.zeros((rows.shape[1] - self.size, rows.shape[1]))])

    @cached_property
    def norm(self) -> float:
        """`‖A‖`, in the infinity norm."""
        return float(abs(self.flow.A).sum(axis=1).max())

    @cached_property
    def forcing(self) -> float:
        """`‖[B c]‖`."""
        return float((np.abs(self.flow.B).sum(axis=1) + np.abs(self.flow.c)).max())

    def exponential(self, duration: Fraction) -> Array:
        """The map from the states, the inputs and 1 to the states after this time."""
        if duration not in self._kept:
            from scipy.linalg import expm

            if len(self._kept) >= KEPT_EXPONENTIALS:
                del self._kept[next(iter(self._kept))]
            self.spend(EXPONENTIAL_COST(products=len(self.matrix) ** 3))
            self._kept[duration] = expm(float(duration) * self.matrix)[: self.size]
        return self._kept[duration]

    def velocity(self, state: Array, inputs: Array) -> Array:
        return np.asarray((self.flow.A @ state + self.flow.B @ inputs).T + self.flow.c).T

    def links(self, duration: Fraction) -> int:
        """Into how many parts this time must be cut for Taylor's series."""
        return max(1, math.ceil(float(duration) * self.flow.radius / RUN_LINK))

    def after(self, state: Array, inputs: Array, duration: Fraction) -> Array:
        """For one state and its inputs, or for the columns of two matrices."""
        if self.is_dense:
            ones = np.ones((1, *state.shape[1:]))
            return np.asarray(self.exponential(duration) @ np.concatenate([state, inputs, ones]))
        A, count = self.flow.A, self.links(duration)
        length, degree = float(duration) / count, 1
        for _ in range(count):
            term = length * self.velocity(state, inputs)
            small = EPSILON**1.5 * max(np.abs(state).max(), np.abs(term).max())
            state = state + term
            for degree in range(2, MOST_RUN_DEGREE):
                if not np.abs(term).max() > small:
                    break
                term = (A @ term) * (length / degree)
                state += term
            self.spend((2 + state.size // self.size) * degree * product_cost(A))
        return state
