"""The flow between jumps: exactly for states that are polynomials in time, and in dense floats for the rest."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ONE, ZERO, shorten, simplest_decimal, to_float
from exactfalsify.model.core import Affine, Row, Terms, terms_of
from exactfalsify.search.shared.floats import Array, Mask
from exactfalsify.search.shared.flows import (
    FloatFlow,
    polynomial_degrees,
    relevant_states,
    require_float_range,
)
from exactfalsify.search.shared.motion import Motion
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.ticks.shape import intervals, require_shape
from exactfalsify.search.tuning import (
    CONVERSION_COST,
    FADED,
    FLOAT_DIGITS,
    FREE_TICK,
    FREE_TICKS,
    HUGE,
    LP_CLEAR,
    ROUNDING_COST,
)


def mixed(weights: Iterable[Fraction], functions: Iterable[Affine]) -> Affine:
    """The weighted sum."""
    terms, constant = dict[int, Fraction](), ZERO
    for weight, function in zip(weights, functions, strict=True):
        constant += weight * function.constant
        for variable, a in function.terms:
            terms[variable] = terms.get(variable, ZERO) + weight * a
    return Affine(terms_of(terms), constant)


def on_interval(series: Sequence[Affine], start: Fraction, length: Fraction) -> list[Affine]:
    """The coefficients in θ of a polynomial in `s = start + θ·length`."""
    powers = range(len(series))
    return [
        mixed((math.comb(j, k) * start ** (j - k) * length**k for j in powers[k:]), series[k:])
        for k in powers
    ]


def decimal_near(value: float | Fraction, room: float) -> Fraction:
    """A short decimal within half of `room`."""
    unit = Fraction(10) ** math.floor(math.log10(room))
    return round(Fraction(value) / unit) * unit


class Plant:
    """`sized` has the states that need a magnitude, and `depends[j, i]` says that state j is relevant to state i."""

    def __init__(self, task: Task) -> None:
        require_shape(task.model)
        require_float_range(task.model)
        self.task, self.model = task, task.model
        self.size, self.derivative = len(self.model.states), self.model.flows[0].update
        self.flow = FloatFlow.of(self.derivative, self.model.inputs, range(self.size))
        self.A: Array = self.flow.A.toarray()
        self.forcing: Array = np.column_stack([self.flow.B, self.flow.c])
        self.low, self.high = np.append(self.flow.low, 1), np.append(self.flow.high, 1)
        self.polynomial = set(polynomial_degrees(self.derivative))
        self.rounded = [state for state in range(self.size) if state not in self.polynomial]
        self.depends: Mask = np.zeros((self.size, self.size), dtype=np.bool_)
        for state in range(self.size):
            task.spend(CONVERSION_COST(entries=self.flow.A.nnz / 10))
            self.depends[relevant_states(self.derivative, [state]), state] = True
        rows = (*self.model.modes[0].invariant, *(row for given in self.model.unsafe for row in given.rows))
        seeds = self.rounded + [state for row in rows if not self.is_exact(row) for state, _ in row.terms]
        self.sized: Mask = np.asarray(self.A[self.depends[:, seeds].any(axis=1)].any(axis=0))
        self._motion = Motion(self.flow, task.spend)

    def is_exact(self, row: Row) -> bool:
        """Whether a row's slack is a polynomial in time."""
        return all(state in self.polynomial for state, _ in row.terms)

    @property
    def is_driven(self) -> bool:
        """Whether the flow has an input that may vary."""
        return bool(self.flow.B[:, self.flow.low < self.flow.high].any())

    def most(self, forcing: Array) -> Array:
        """The maximum over the inputs, where the last axis has their coefficients and a constant."""
        return np.asarray(np.maximum(forcing * self.low, forcing * self.high).sum(axis=-1))

    def series(self, direction: Terms) -> tuple[list[Affine], list[Affine]]:
        """For polynomial states, the coefficients in `s` of `w(s) = e^(sAᵀ)·direction`, and of `w(s)·(Bu + c)`."""
        weights, forcing = list[Affine](), list[Affine]()
        while direction or not weights:
            rate = mixed((a for _, a in direction), (self.derivative[state] for state, _ in direction))
            weights.append(Affine(direction))
            forcing.append(Affine(tuple(term for term in rate.terms if term[0] >= self.size), rate.constant))
            direction = tuple((v, a / len(weights)) for v, a in rate.terms if v < self.size)
        return weights, forcing

    def held(self, length: Fraction) -> tuple[Affine, ...]:
        """The states after this time under a held input: exactly if they are polynomial, and otherwise nearly."""
        update: dict[int, Affine] = {}
        for state in self.polynomial:
            weights, forcing = self.series(((state, ONE),))
            powers = [length**k for k in range(len(weights))]
            integrals = [power * length / k for k, power in enumerate(powers, 1)]
            update[state] = mixed(powers + integrals, weights + forcing)
        if self.rounded:
            matrix = self._motion.exponential(length)
            if not np.abs(matrix).max() < HUGE:
                raise GaveUp("the plant leaves the range of floats between two jumps")
            matrix = matrix * np.hstack([self.depends.T, self.depends.T @ (self.forcing != 0)])
            for state in self.rounded:
                self.task.spend(ROUNDING_COST(values=len(matrix[state])))
                kept = np.where(np.abs(matrix[state]) > FADED * np.abs(matrix[state]).max(), matrix[state], 0)
                *terms, constant = (shorten(a, FLOAT_DIGITS) if a else ZERO for a in kept.tolist())
                update[state] = Affine(terms_of(terms), constant)
        return tuple(update[state] for state in range(self.size))

    @cached_property
    def _poles(self) -> tuple[Array, Array]:
        """How fast each motion is that is not polynomial, and how fast each turns that does not die at once."""
        poles = np.linalg.eigvals(self.A[np.ix_(self.rounded, self.rounded)])
        return np.abs(poles), np.abs(poles.imag)[np.abs(poles.imag) > -poles.real]

    @property
    def radius(self) -> float:
        return float(self._poles[0].max(initial=0))

    @property
    def frequency(self) -> float:
        return float(self._poles[1].max(initial=0))

    def lap(self, halvings: int) -> list[Fraction]:
        """The lengths of a lap's ticks. Without jumps there is one, from the plant's own time scales."""
        if self.model.jumps:
            return intervals(self.model)
        rates = self._poles[0][self._poles[0] > LP_CLEAR**2 * self.radius]
        slowest = float(rates.min()) if len(rates) else 0.0
        length = FREE_TICK / (max(slowest, self.frequency) or 1)
        if duration := to_float(self.model.duration or 0):
            fewest, most = FREE_TICKS
            length = min(max(length if slowest else duration, duration / most), duration / fewest)
        return [simplest_decimal(Fraction(length) / 2, Fraction(length)) / (1 << halvings)]
