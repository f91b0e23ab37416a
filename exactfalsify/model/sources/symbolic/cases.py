"""Splitting sympy's cases and logic into polyhedra, on each of which every expression is affine."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import sympy

from exactfalsify.errors import InputError
from exactfalsify.model.messages import quoted
from exactfalsify.model.sources.symbolic.spelling import INFINITIES, Calls, spelt
from exactfalsify.model.sources.symbolic.substitution import NoValue, replaced, splits

_MOST_PIECES = 1_000
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}

Conjunction = tuple[str, ...]


def limited(parts: Iterator[Any], place: str) -> list[Any]:
    found = list(islice(parts, _MOST_PIECES + 1))
    if len(found) > _MOST_PIECES:
        raise InputError(f"{place}: splits into more than {_MOST_PIECES} pieces; write it with fewer cases")
    return found


def pieces(values: tuple[Any, ...], place: str) -> Iterator[tuple[Conjunction, tuple[Any, ...]]]:
    """The expressions without their cases, with the rows under which each set of them applies."""
    if (split := next((part for value in values for part in splits(value)), None)) is None:
        yield (), values
        return
    for conditions, choice in _cases(split):
        try:
            chosen = tuple(replaced(value, split, choice) for value in values)
        except NoValue:
            continue
        for rows in all_of(conditions, place):
            for more, piece in pieces(chosen, place):
                yield rows + more, piece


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


def all_of(conditions: list[tuple[Any, bool]], place: str, calls: Calls = None) -> list[Conjunction]:
    """The conjunctions whose union is where each condition holds or fails, as its flag says."""
    found: list[Conjunction] = [()]
    for condition, holds in conditions:
        options = limited(_alternatives(condition, holds, place, calls), place)
        found = limited((rows + more for rows in found for more in options), place)
    return found


def _alternatives(condition: Any, holds: bool, place: str, calls: Calls) -> Iterator[Conjunction]:
    """The conjunctions whose union is where `condition` holds, or where it fails."""
    if isinstance(condition, bool):
        raise InputError(f"{place}: found {condition}, as Python's == gives; write an equality as Eq(x, 0)")
    if isinstance(condition, str):
        yield (condition,)
    elif condition is sympy.true or condition is sympy.false:
        if bool(condition) == holds:
            yield ()
    elif isinstance(condition, sympy.Not):
        yield from _alternatives(condition.args[0], not holds, place, calls)
    elif isinstance(condition, sympy.And if holds else sympy.Or):
        yield from all_of([(part, holds) for part in condition.args], place, calls)
    elif isinstance(condition, sympy.And | sympy.Or):
        for part in condition.args:
            yield from _alternatives(part, holds, place, calls)
    elif isinstance(condition, sympy.Rel):
        yield from _comparisons(condition, holds, place, calls)
    elif isinstance(condition, sympy.ITE | sympy.Implies | sympy.Xor):
        yield from _alternatives(condition.to_nnf(simplify=False), holds, place, calls)
    else:
        raise InputError(f"{place}: expected an inequality, found {quoted(str(condition))}")


def _comparisons(condition: Any, holds: bool, place: str, calls: Calls) -> Iterator[Conjunction]:
    relation = condition.rel_op if holds else _OPPOSITES[condition.rel_op]
    left, right = condition.args
    if relation[0] == ">":
        left, right, relation = right, left, relation.replace(">", "<")
    if calls is None and relation[0] == "<" and (isinstance(left, sympy.Abs) or isinstance(right, sympy.Abs)):
        # |a| < b is one convex set, and b < |a| is two, with no need to ask for the sign of a.
        is_convex = isinstance(left, sympy.Abs)
        sides = [choice for _, choice in _cases(left if is_convex else right)]
        pairs = [(side, right) if is_convex else (left, side) for side in sides]
        parts = [(sympy.Rel(*pair, relation, evaluate=False), True) for pair in pairs]
        for group in [parts] if is_convex else [[part] for part in parts]:
            yield from all_of(group, place)
        return
    for rows, (lesser, greater) in pieces((left, right), place) if calls is None else [((), (left, right))]:
        for sign in ("<", ">") if relation == "!=" else (relation,):
            if lesser not in INFINITIES and greater not in INFINITIES:
                yield (*rows, f"{spelt(lesser, place, calls)} {sign} {spelt(greater, place, calls)}")
            elif sympy.Rel(
                _sign_if_infinite(lesser, place, calls), _sign_if_infinite(greater, place, calls), sign
            ):
                yield rows


def _sign_if_infinite(side: Any, place: str, calls: Calls) -> int:
    """A stand-in for one side of a comparison with infinity, to which all finite values are alike."""
    if side in INFINITIES:
        return 1 if side > 0 else -1
    spelt(side, place, calls)  # refuses what need not be finite, such as x + oo
    return 0
