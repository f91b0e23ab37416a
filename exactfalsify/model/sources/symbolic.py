"""sympy's expressions and inequalities as the text of a model file, so that one parser reads them all."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import to_text
from exactfalsify.model.expressions.numbers import sympy_decimal
from exactfalsify.model.expressions.tokens import in_backticks
from exactfalsify.model.messages import described, quoted, within
from exactfalsify.model.sources import fields

_MOST_PIECES = 1_000
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}

Conjunction = tuple[str, ...]


def name_of(value: object, place: str) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, sympy.Symbol):
        raise InputError(f"{place}: expected a symbol, found {described(value)}")
    return str(value.name)


def plain(value: Any, place: str) -> Any:
    """`value` with text in place of every sympy object in it."""
    if isinstance(value, Mapping):
        names = [name_of(key, place) for key in value]
        if len(set(names)) < len(names):
            raise InputError(f"{place}: two different symbols have the same name")
        return {
            name: plain(entry, within(place, name)) for name, entry in zip(names, value.values(), strict=True)
        }
    if isinstance(value, list | tuple):
        return [name_of(entry, place) if place == "states" else plain(entry, place) for entry in value]
    if isinstance(value, sympy.Expr):
        return _text(value, place)
    if isinstance(value, Boolean):
        alternatives = _limited(_alternatives(value, True, place), place)
        if len(alternatives) > 1:
            raise InputError(f"{place}: {quoted(str(value))} is a union, but a conjunction is expected here")
        return " & ".join(alternatives[0]) or "0 <= 0" if alternatives else "0 < 0"
    return value


def sets(value: Any, place: str) -> list[Any]:
    """The tables of `initial` or `unsafe`."""
    entries = [entry for entry, _ in fields.one_or_more(() if value is None else value, place)]
    tables = entries if all(isinstance(entry, Mapping) for entry in entries) else [{"where": entries}]
    found = []
    for table in tables:
        where = [entry for entry, _ in fields.one_or_more(table.get("where", ()), place)]
        rest = plain({key: entry for key, entry in table.items() if key != "where"}, place)
        alternatives = _limited(_all_of([(entry, True) for entry in where], place), place)
        if len(alternatives) > 1 and "others" in rest:
            raise InputError(f"{place}.others: is in doubt beside a union; give a table for each alternative")
        found += [{**rest, "where": list(rows)} for rows in alternatives or [("0 < 0",)]]
    return found


def steps(dynamics: Mapping[Any, Any], key: str) -> list[dict[str, Any]]:
    """A step for each piece of the dynamics."""
    given = {state: entry for state, entry in dynamics.items() if isinstance(entry, sympy.Basic)}
    return [
        {"when": list(rows), key: plain({**dynamics, **dict(zip(given, piece, strict=True))}, "dynamics")}
        for rows, piece in _limited(_pieces(tuple(given.values()), "dynamics"), "dynamics")
    ]


def _limited(pieces: Iterator[Any], place: str) -> list[Any]:
    found = list(islice(pieces, _MOST_PIECES + 1))
    if len(found) > _MOST_PIECES:
        raise InputError(f"{place}: splits into more than {_MOST_PIECES} pieces; write it with fewer cases")
    return found


def _text(value: Any, place: str) -> str:
    if value.is_Symbol:
        return in_backticks(value.name)
    if value.is_Rational:
        return f"({to_text(Fraction(value.p, value.q))})"
    if value.is_Float:
        return f"({sympy_decimal(value)})"
    if value.is_Add or value.is_Mul or value.is_Pow:
        sign = " + " if value.is_Add else "*" if value.is_Mul else "^"
        return f"({sign.join(_text(part, place) for part in value.args)})"
    cause = "is not rational; give it as a decimal" if value.is_number else "is not affine"
    raise InputError(f"{place}: {quoted(str(value))} {cause}")


def _pieces(values: tuple[Any, ...], place: str) -> Iterator[tuple[Conjunction, tuple[Any, ...]]]:
    """The expressions without their cases, with the rows under which each set of them applies."""
    kinds = (sympy.Piecewise, sympy.Abs, sympy.Min, sympy.Max)
    parts = (part for value in values for part in sympy.postorder_traversal(value))
    if (split := next((part for part in parts if isinstance(part, kinds)), None)) is None:
        yield (), values
        return
    for conditions, choice in _cases(split):
        for rows in _all_of(conditions, place):
            for more, piece in _pieces(tuple(_replaced(value, split, choice) for value in values), place):
                yield rows + more, piece


def _replaced(value: Any, old: Any, new: Any) -> Any:
    """`value` with one part replaced. Sums and products stay undone, since sympy would do them in floats."""
    if value == old:
        return new
    if not value.has(old):
        return value
    parts = [_replaced(part, old, new) for part in value.args]
    is_arithmetic = isinstance(value, sympy.Add | sympy.Mul | sympy.Pow | sympy.Abs | sympy.Rel)
    return value.func(*parts, evaluate=False) if is_arithmetic else value.func(*parts)


def _cases(split: Any) -> Iterator[tuple[list[tuple[Any, bool]], Any]]:
    """Each value that `split` may take, after the conditions that must hold or fail for it."""
    if isinstance(split, sympy.Piecewise):
        for at, (choice, condition) in enumerate(split.args):
            yield [*((earlier, False) for _, earlier in split.args[:at]), (condition, True)], choice
        return
    options = split.args
    if isinstance(split, sympy.Abs):
        options = (options[0], sympy.Mul(-1, options[0], evaluate=False))
    relation = sympy.Le if isinstance(split, sympy.Min) else sympy.Ge
    for choice in options:
        others = (other for other in options if other is not choice)
        yield [(relation(choice, other, evaluate=False), True) for other in others], choice


def _all_of(conditions: list[tuple[Any, bool]], place: str) -> Iterator[Conjunction]:
    found: list[Conjunction] = [()]
    for condition, holds in conditions:
        options = _limited(_alternatives(condition, holds, place), place)
        found = _limited((rows + more for rows in found for more in options), place)
    return iter(found)


def _alternatives(condition: Any, holds: bool, place: str) -> Iterator[Conjunction]:
    """The conjunctions whose union is where `condition` holds, or where it fails."""
    if isinstance(condition, bool):
        raise InputError(f"{place}: found {condition}, as Python's == gives; write an equality as Eq(x, 0)")
    if isinstance(condition, str):
        yield (condition,)
    elif condition is sympy.true or condition is sympy.false:
        if bool(condition) == holds:
            yield ()
    elif isinstance(condition, sympy.Not):
        yield from _alternatives(condition.args[0], not holds, place)
    elif isinstance(condition, sympy.And if holds else sympy.Or):
        yield from _all_of([(part, holds) for part in condition.args], place)
    elif isinstance(condition, sympy.And | sympy.Or):
        for part in condition.args:
            yield from _alternatives(part, holds, place)
    elif isinstance(condition, sympy.Rel):
        yield from _comparisons(condition, holds, place)
    elif isinstance(condition, sympy.ITE | sympy.Implies | sympy.Xor):
        yield from _alternatives(condition.to_nnf(simplify=False), holds, place)
    else:
        raise InputError(f"{place}: expected an inequality, found {quoted(str(condition))}")


def _comparisons(condition: Any, holds: bool, place: str) -> Iterator[Conjunction]:
    relation = condition.rel_op if holds else _OPPOSITES[condition.rel_op]
    left, right = condition.args
    if relation[0] == ">":
        left, right, relation = right, left, relation.replace(">", "<")
    if relation[0] == "<" and (isinstance(left, sympy.Abs) or isinstance(right, sympy.Abs)):
        # |a| < b is one convex set, and b < |a| is two, with no need to ask for the sign of a.
        is_convex = isinstance(left, sympy.Abs)
        sides = [choice for _, choice in _cases(left if is_convex else right)]
        pairs = [(side, right) if is_convex else (left, side) for side in sides]
        parts = [(sympy.Rel(*pair, relation, evaluate=False), True) for pair in pairs]
        for group in [parts] if is_convex else [[part] for part in parts]:
            yield from _all_of(group, place)
        return
    for rows, (lesser, greater) in _pieces((left, right), place):
        for sign in ("<", ">") if relation == "!=" else (relation,):
            yield (*rows, f"{_text(lesser, place)} {sign} {_text(greater, place)}")
