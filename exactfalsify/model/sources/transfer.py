"""A python-control or scipy transfer function, realised in exact rationals.

Each input gets the controllable canonical form of its column, in the order of states of `scipy.signal.tf2ss`.
With several inputs or outputs, what no output sees is then divided out, which leaves a minimal realisation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.matrices import Matrix, echelon, pivot, product
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import from_value
from exactfalsify.model.expressions.scope import Scope

Polynomial = tuple[Fraction, ...]
"""Coefficients, from the highest power down."""

DEAD_TIME = (
    "a dead time has no finite state: sample the system and delay it by whole ticks, "
    "or approximate the delay, as control.pade does"
)
_DELAYS = ("delay", "dead_time", "input_delay", "output_delay", "ioDelay", "InputDelay", "OutputDelay")
_WORK_PER_PRODUCT = 100


@dataclass(frozen=True)
class Realisation:
    """What is read of a `StateSpace`. The matrices are numpy arrays of fractions."""

    A: Any
    B: Any
    C: Any
    D: Any
    input_labels: Sequence[str]
    output_labels: Sequence[str]


@dataclass(frozen=True)
class _Ratio:
    """A proper transfer function, whose denominator is monic."""

    numerator: Polynomial
    denominator: Polynomial


def is_transfer_function(system: Any) -> bool:
    forms = (("num", "den", "dt"), ("zeros", "poles", "gain", "dt"))
    return any(all(hasattr(system, part) for part in parts) for parts in forms)


def realised(system: Any, limits: Limits) -> Realisation:
    import numpy as np

    if any(np.any(getattr(system, name, 0)) for name in _DELAYS):
        raise InputError(f"system: {DEAD_TIME}")
    scope = Scope(limits)
    ratios = _ratios(system, scope)
    columns = [_column(column, scope) for column in zip(*ratios, strict=True)]
    # A model needs a state, so a plain gain gets one that stays at its start or falls to zero.
    size = max(1, sum(len(denominator) - 1 for denominator, _ in columns))
    scope.reserve(size**2, "system")
    a, b = np.full((size, size), ZERO), np.full((size, len(columns)), ZERO)
    c, d = np.full((len(ratios), size), ZERO), np.full((len(ratios), len(columns)), ZERO)
    start = 0
    for j, (denominator, numerators) in enumerate(columns):
        d[:, j] = [numerator[0] for numerator in numerators]
        if (end := start + len(denominator) - 1) > start:
            a[start, start:end], b[start, j] = [-value for value in denominator[1:]], ONE
            a[range(start + 1, end), range(start, end - 1)] = ONE
            c[:, start:end] = [
                [n - own[0] * m for n, m in zip(own, denominator, strict=True)][1:] for own in numerators
            ]
        start = end
    if d.size > 1 and (seen := _observable(a.tolist(), c.tolist(), scope)):
        kept = list(map(pivot, seen))
        a, b, c = (
            np.array(product(seen, a.tolist()))[:, kept],
            np.array(product(seen, b.tolist())),
            c[:, kept],
        )
    return Realisation(a, b, c, d, getattr(system, "input_labels", ()), getattr(system, "output_labels", ()))


def _ratios(system: Any, scope: Scope) -> list[list[_Ratio]]:
    """A row for each output, with an entry for each input."""
    import numpy as np

    def numbers(values: Any, part: str) -> Polynomial:
        return tuple(from_value(value, f"system.{part}", scope.limits) for value in np.ravel(values))

    if hasattr(system, "gain"):
        zeros = np.atleast_2d(system.zeros)
        gains, poles = numbers(system.gain, "gain"), _with_roots(system.poles, scope, "system.poles")
        if len(gains) not in (1, len(zeros)):
            raise InputError("system.gain: expected one gain, or one for each row of zeros")
        rows = zip(zeros, gains * len(zeros), strict=False)
        pairs = [[(_times((k,), _with_roots(row, scope, "system.zeros"), scope), poles)] for row, k in rows]
    elif hasattr(system, "ninputs"):
        pairs = [
            [(numbers(top, "num"), numbers(bottom, "den")) for top, bottom in zip(*row, strict=True)]
            for row in zip(system.num, system.den, strict=True)
        ]
    else:
        pairs = [[(numbers(row, "num"), numbers(system.den, "den"))] for row in np.atleast_2d(system.num)]
    is_single = len(pairs) == len(pairs[0]) == 1
    return [
        [_proper(*pair, "system" if is_single else f"system[{i}, {j}]") for j, pair in enumerate(row)]
        for i, row in enumerate(pairs)
    ]


def _proper(numerator: Polynomial, denominator: Polynomial, place: str) -> _Ratio:
    top, bottom = (p[pivot(p) :] if any(p) else () for p in (numerator, denominator))
    if not bottom:
        raise InputError(f"{place}: the denominator is zero")
    if len(top) > len(bottom):
        cause = f"is improper: its numerator has degree {len(top) - 1}, and its denominator {len(bottom) - 1}"
        raise InputError(f"{place}: {cause}; add poles, such as a filter on a derivative")
    padded = (ZERO,) * (len(bottom) - len(top)) + top
    return _Ratio(tuple(value / bottom[0] for value in padded), tuple(value / bottom[0] for value in bottom))


def _times(left: Polynomial, right: Polynomial, scope: Scope) -> Polynomial:
    scope.spend(_WORK_PER_PRODUCT * len(left) * len(right), "system")
    result = [ZERO] * (len(left) + len(right) - 1)
    for i, one in enumerate(left):
        for j, other in enumerate(right):
            result[i + j] = scope.computed(result[i + j] + one * other, "system")
    return tuple(result)


def _with_roots(roots: Any, scope: Scope, place: str) -> Polynomial:
    """The monic polynomial with these roots."""
    parts = [
        (from_value(z.real, place, scope.limits), from_value(z.imag, place, scope.limits)) for z in roots
    ]
    if sorted(parts) != sorted((real, -imaginary) for real, imaginary in parts):
        raise InputError(f"{place}: each complex one needs its exact conjugate, or the system is not real")
    factors = [(ONE, -2 * x, x * x + y * y) if y else (ONE, -x) for x, y in parts if y >= 0]
    return _product(factors, scope)


def _product(factors: Sequence[Polynomial], scope: Scope) -> Polynomial:
    one: Polynomial = (ONE,)
    return reduce(lambda left, right: _times(left, right, scope), factors, one)


def _column(ratios: Sequence[_Ratio], scope: Scope) -> tuple[Polynomial, list[Polynomial]]:
    """One denominator for the ratios, and their numerators over it, each of its length."""
    distinct = list(dict.fromkeys(ratio.denominator for ratio in ratios))
    return _product(distinct, scope), [
        _product([ratio.numerator, *(other for other in distinct if other != ratio.denominator)], scope)
        for ratio in ratios
    ]


def _observable(a: Matrix, c: Matrix, scope: Scope) -> Matrix:
    """The rows of C, CA, CA², ... in reduced echelon form. It is the identity if every state is seen."""
    rows, fresh, rank = list(c), c, -1
    while len(basis := echelon(rows)) > rank:
        scope.spend(_WORK_PER_PRODUCT * len(a) ** 3, "system")
        fresh, rank = product(fresh, a), len(basis)
        rows += fresh
    return basis
