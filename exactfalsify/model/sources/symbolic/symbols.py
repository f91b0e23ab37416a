"""What a sympy symbol carries besides its name: an identity, and assumptions.

sympy simplifies by assumptions as soon as an expression is written. For a positive `x`, `x < 0` is `False`
before any model sees it, though a run may well make `x` negative.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from exactfalsify.errors import InputError
from exactfalsify.model.core import Model
from exactfalsify.model.messages import described, printable, quoted, within
from exactfalsify.model.sources import fields

# Every variable of a model is real, so nothing that follows from that can mislead.
_REAL = sympy.Symbol("x", real=True).assumptions0
_TELLING = ("positive", "negative", "nonnegative", "nonpositive", "integer", "nonzero")
_ADVICE = "make symbols with no assumption but real=True"


def name_of(value: object, place: str) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, sympy.Symbol):
        raise InputError(f"{place}: expected a symbol, found {described(value)}")
    return str(value.name)


def checked_symbols(arguments: Mapping[str, Any]) -> list[Any]:
    """The symbols in a builder's arguments, if no two share a name and none may have decided a constraint."""
    parts = [part for place, value in arguments.items() for part in _sympy_parts(value, place)]
    symbols: dict[str, Any] = {}
    for part, place in parts:
        for symbol in sorted(part.atoms(sympy.Symbol), key=str):
            if symbols.setdefault(symbol.name, symbol) != symbol:
                advice = "sympy tells them apart by assumptions or as dummies: use one symbol, or two names"
                raise InputError(
                    f"{place}: two different symbols have the name {quoted(symbol.name)}; {advice}"
                )
    decided = next(((part, place) for part, place in parts if _is_truth_value(part)), None)
    assumed = next(filter(None, map(_assumption, symbols.values())), None)
    if decided and assumed:
        cause = (
            f"sympy has already turned a constraint into {decided[0]}, perhaps by the assumption {assumed}"
        )
        raise InputError(f"{decided[1]}: {cause}, which a run need not keep to; {_ADVICE}")
    return list(symbols.values())


def cautions(symbols: list[Any]) -> tuple[str, ...]:
    """A warning for each symbol whose assumptions may have removed part of an expression without trace."""
    return tuple(
        f"sympy may have dropped constraints or cases by the assumption {assumed}; {_ADVICE}"
        for assumed in filter(None, map(_assumption, symbols))
    )


def require_one_pi(arguments: Mapping[str, Any], model: Model) -> None:
    """Refuse sympy's number `pi` in a model that declares that name, since the name would win."""
    if "pi" in (*model.variables, *dict(model.parameters), *dict(model.outputs)):
        for key, value in arguments.items():
            for part, place in _sympy_parts(value, key):
                if part.has(sympy.pi):
                    raise InputError(
                        f'{place}: uses the number pi, but the model has a name "pi" too; rename it'
                    )


def _sympy_parts(value: Any, place: str) -> Iterator[tuple[Any, str]]:
    if isinstance(value, sympy.Basic):
        yield value, place
    elif isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _sympy_parts(key, place)
            yield from _sympy_parts(entry, within(place, name_of(key, place)))
    elif fields.is_list(value):
        for entry, where in fields.one_or_more(value.tolist() if hasattr(value, "tolist") else value, place):
            yield from _sympy_parts(entry, where)


def _is_truth_value(part: Any) -> bool:
    return part is sympy.true or part is sympy.false


def _assumption(symbol: Any) -> str | None:
    """In words, the chief thing that is assumed of a symbol beyond its being real."""
    facts = {fact: holds for fact, holds in symbol.assumptions0.items() if _REAL.get(fact) != holds}
    if not facts:
        return None
    fact = next((fact for fact in _TELLING if facts.get(fact)), min(facts, key=lambda f: (not facts[f], f)))
    return f"that {printable(symbol.name)} is {'' if facts[fact] else 'not '}{fact}"
