"""Following `w' = Aᵀw` in floats, link by link, for several directions at once."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ZERO, shorten
from exactfalsify.search.polynomials.bases import to_bernstein
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.task import GaveUp, Spend
from exactfalsify.search.tuning import (
    EPSILON,
    FLOAT_DEGREE,
    FLOW_LINK_COST,
    GALERKIN_DEGREE,
    GIVEN_GAIN,
    HUGE,
    LINK_SPAN,
    LONGEST_LINK,
    MOST_DENSE_FLOW,
    ROUNDING,
    TINY,
)

if TYPE_CHECKING:
    from exactfalsify.search.polynomials.galerkin import Galerkin


class Overflow(GaveUp):
    """The directions have left the range of floats."""


@dataclass(frozen=True, eq=False)
class Link:
    """`W[k, state, direction]` has the coefficients of the powers of θ or, if it `is_given`, of Legendre's polynomials.

    Against the crude bound, a Taylor link's `charges` are the sizes of its terms, and a given one's are its jump and
    its residual.
    """

    start: Fraction
    length: Fraction
    is_given: bool
    W: Array
    charges: Array


class Adjoint:
    """`w` is where the directions are at `time`. No link passes over one of the `stops`. `sizes` bound the states."""

    def __init__(
        self, spend: Spend, flow: FloatFlow, w: Array, sizes: Array, stops: list[Fraction], accuracy: float
    ) -> None:
        self.spend, self.flow, self.w, self.sizes, self.stops = spend, flow, w, sizes, sorted(stops)
        self.time, self.accuracy, self.transposed = ZERO, accuracy, csr_array(flow.A.T)
        self._matrix = self.transposed.toarray() if len(w) <= MOST_DENSE_FLOW else self.transposed
        self._span = shorten(LINK_SPAN / flow.radius, 2) if flow.radius > LINK_SPAN / LONGEST_LINK else None
        self._least_given = (self._span or ZERO) * math.ceil(GIVEN_GAIN(states=len(w)))
        self._given, self._next_try = self._least_given, self._least_given

    @cached_property
    def _galerkin(self) -> "Galerkin":
        from exactfalsify.search.polynomials.galerkin import Galerkin

        return Galerkin(self.spend, self.transposed)

    def _weighed(self, W: Array) -> Array:
        return np.asarray((self.sizes @ np.abs(W)).sum(axis=-1))

    def _taylor(self, length: Fraction) -> Link:
        W, h = np.zeros((FLOAT_DEGREE + 1, *self.w.shape)), float(length)
        self.spend(
            FLOW_LINK_COST(
                products=len(W), entries=W.size * (5 + self.transposed.nnz / (len(self.sizes) + 1))
            )
        )
        W[0] = self.w
        for k in range(FLOAT_DEGREE):
            np.multiply(self._matrix @ W[k], h / (k + 1), out=W[k + 1])
        charges = self._weighed(W)
        if not charges.max() < HUGE:
            raise Overflow("the plant grows beyond the range of floats")
        if (
            charges[-1] > ROUNDING * charges.max()
        ):  # a long row of lags can grow for longer than its poles suggest
            self._span = length / 2
            return self._taylor(self._span)
        return Link(self.time, length, False, W, charges)

    def _is_smooth(self, length: Fraction) -> bool:
        """Whether the directions bend slowly enough for so long a link. Trying one costs factorisations."""
        bend = self._weighed(self._matrix @ (self._matrix @ self.w)) * float(length) ** 2
        noise = ROUNDING * (float(length) * self.flow.radius) ** 2
        return bool(bend <= (LINK_SPAN**2 + noise) * self._weighed(self.w))

    def _long(self, length: Fraction) -> Link | None:
        W = self._galerkin.link(length, self.w)
        jump, residual = self._galerkin.defects(length, self.w, W)
        size = self._weighed(W[0]) + TINY
        noise = EPSILON * float(length) * self._weighed(abs(self.transposed) @ np.abs(W).sum(axis=0))
        if not self._weighed(W[-1]) + self._weighed(jump) <= self.accuracy * size + noise or not size < HUGE:
            return None
        bounded = np.tensordot(to_bernstein(GALERKIN_DEGREE, GALERKIN_DEGREE, True), residual, 1)
        charges = np.array([self._weighed(jump), self._weighed(bounded).max() + 4 * noise])
        return Link(self.time, length, True, W, charges)

    def _longest(self, most: Fraction) -> Link | None:
        """A given link, if the fast motions have died. Its length doubles whenever the time has doubled."""
        if not self._least_given or self.time < self._next_try or most < self._least_given / 2:
            return None
        while self._given >= self._least_given:
            length = min(self._given, most)
            if self._is_smooth(length) and (link := self._long(length)):
                if self.time >= self._next_try + self._given and self._given <= self.time / 2:
                    self._given, self._next_try = 2 * self._given, self.time
                return link
            self._given, self._next_try = self._given / 2, self.time
        self._given, self._next_try = self._least_given, self.time * 3 / 2
        return None

    def next(self) -> Link:
        stop = next((stop - self.time for stop in self.stops if stop > self.time), None)
        most = stop or Fraction(int(LONGEST_LINK))
        span = self._span or stop or max(self.time, Fraction(1))
        if span > LONGEST_LINK:
            raise Overflow("the plant grows without end")
        link = self._longest(most) or self._taylor(min(span, most))
        self.time, self.w = self.time + link.length, link.W.sum(axis=0)
        return link
