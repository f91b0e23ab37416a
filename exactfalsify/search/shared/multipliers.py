"""From the duals of a program in floats to exact multipliers: rounded, guessed or solved for."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import Vector, shorten, simplest_between
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import ELIMINATION_COST, STAR_ERROR


def shortened(values: Array, bits: int | NDArray[np.int64]) -> Array:
    """The values with mantissas of this many bits, so that they are short as fractions too."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(mantissas, bits)), exponents - bits)


def rounded(duals: Array, digits: int, numbers: Sequence[int] | None = None) -> Multipliers:
    """Decimals for the positive duals, of the rows with these numbers. Their sum leaves a remainder to bound."""
    used = np.flatnonzero(duals > 0).tolist()
    return tuple((i if numbers is None else numbers[i], shorten(duals[i], digits)) for i in used)


def simplest_near(value: Fraction, error: Fraction | float) -> Fraction:
    return simplest_between(value - Fraction(error), value + Fraction(error))


def simplest(duals: Iterable[tuple[int, float]]) -> Multipliers:
    """The simplest multipliers in nearly these proportions. Ties mostly come from numbers that users wrote."""
    given = sorted(duals)
    ratios = [(number, Fraction(dual) / Fraction(given[-1][1])) for number, dual in given]
    return tuple((number, simplest_near(y, y * Fraction(STAR_ERROR))) for number, y in ratios)


def solved(spend: Spend, rows: Sequence[Vector], duals: Array, target: Vector) -> Multipliers | None:
    """Multipliers that add the rows up to the target exactly, on those that have a dual. None if there are none."""
    used = [i for i in np.argsort(-duals, kind="stable").tolist() if duals[i] > 0]
    spend(ELIMINATION_COST(entries=len(used) * len(target)))
    weights = solve([rows[i] for i in used], target)
    if weights is None or any(weight < 0 for weight in weights):
        return None
    return tuple(sorted((i, weight) for i, weight in zip(used, weights, strict=True) if weight))
