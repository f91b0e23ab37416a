"""Finding the next part of an expression to split into cases, and putting one case in its place.

Both work from the inside out. A split keeps only the points at which the part has a value, so a branch that
may have none is left alone until its `Piecewise` is split. It then restricts no other branch.
"""

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from exactfalsify.model.expressions.numbers import sympy_decimal


class NoValue(Exception):
    """No condition of a `Piecewise` holds in the case that was chosen."""


def splits(value: Any) -> Iterator[Any]:
    """The parts of `value` that can be split now."""
    for part in value.args:
        if not _must_wait(part):
            yield from splits(part)
    if isinstance(value, sympy.Piecewise | sympy.Abs | sympy.Min | sympy.Max):
        yield value


def replaced(value: Any, old: Any, new: Any) -> Any:
    """`value` with one part replaced. Sums and products stay undone, since sympy would do them in floats."""
    if value == old:
        return new
    if not value.has(old) or _must_wait(value):
        return value
    parts = [replaced(part, old, new) for part in value.args]
    if isinstance(value, sympy.Rel):
        return _comparison(value.func, parts)
    if isinstance(value, sympy.Add | sympy.Mul | sympy.Pow | sympy.Abs):
        return value.func(*parts, evaluate=False)
    if isinstance(value, sympy.Piecewise) and all(part.cond is sympy.false for part in parts):
        raise NoValue
    return value.func(*parts)


def _must_wait(part: Any) -> bool:
    """Whether `part` is a branch of a `Piecewise`, and holds another that may have no value."""
    return isinstance(part, ExprCondPair) and any(
        inner.args[-1].cond is not sympy.true for inner in part.atoms(sympy.Piecewise)
    )


def _comparison(relation: Any, sides: list[Any]) -> Any:
    """A condition for a `Piecewise`, which divides it by its coefficient and so goes wrong where that is zero.

    If the symbols of a side cancel, or there are none, the comparison is worked out here in rationals.
    """
    exact = [_in_rationals(side) for side in sides]
    symbols = [side.free_symbols for side in sides]
    if any(symbols) and symbols == [side.free_symbols for side in exact]:
        return relation(*sides, evaluate=False)
    return relation(*exact)


def _in_rationals(value: Any) -> Any:
    return value.xreplace(
        {part: sympy.Rational(sympy_decimal(part)) for part in value.atoms(sympy.Float)}
    ).doit()
