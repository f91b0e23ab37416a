"""The steps, sets and other tables of a model file, from arguments that hold sympy objects."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from exactfalsify.errors import InputError
from exactfalsify.model.messages import quoted, within
from exactfalsify.model.sources import fields
from exactfalsify.model.sources.symbolic.cases import all_of, limited, pieces
from exactfalsify.model.sources.symbolic.spelling import INFINITIES, Calls, spelt
from exactfalsify.model.sources.symbolic.symbols import name_of


def plain(value: Any, place: str, calls: Calls) -> Any:
    """`value` with text in place of every sympy object in it, but a float in place of infinity."""
    if isinstance(value, Mapping):
        names = [name_of(key, place) for key in value]
        if len(set(names)) < len(names):
            raise InputError(f"{place}: two different symbols have the same name")
        return {
            name: plain(entry, within(place, name), calls)
            for name, entry in zip(names, value.values(), strict=True)
        }
    if isinstance(value, list | tuple):
        return [name_of(entry, place) if place == "states" else plain(entry, place, calls) for entry in value]
    if isinstance(value, sympy.Expr):
        return float(value) if value in INFINITIES else spelt(value, place, calls)
    if isinstance(value, Boolean):
        alternatives = all_of([(value, True)], place, calls)
        if len(alternatives) > 1:
            raise InputError(f"{place}: {quoted(str(value))} is a union, but a conjunction is expected here")
        return " & ".join(alternatives[0]) or "0 <= 0" if alternatives else "0 < 0"
    return value


def sets(value: Any, place: str, calls: Calls) -> list[Any]:
    """The tables of `initial` or `unsafe`."""
    entries = [entry for entry, _ in fields.one_or_more(() if value is None else value, place)]
    tables = entries if all(isinstance(entry, Mapping) for entry in entries) else [{"where": entries}]
    found = []
    for table in tables:
        where = [entry for entry, _ in fields.one_or_more(table.get("where", ()), place)]
        rest = plain({key: entry for key, entry in table.items() if key != "where"}, place, calls)
        alternatives = all_of([(entry, True) for entry in where], place, calls)
        if len(alternatives) > 1 and "others" in rest:
            raise InputError(f"{place}.others: is in doubt beside a union; give a table for each alternative")
        mentions = list(_mentions(where, place)) if "others" in rest else []
        found += [{**rest, "where": [*rows, *mentions]} for rows in alternatives or [("0 < 0",)]]
    return found


def _mentions(where: list[Any], place: str) -> Iterator[str]:
    """Rows that always hold, and keep `others` off each state that is compared with infinity."""
    for entry in where:
        if entry is sympy.true:
            cause = (
                "sympy has already turned a constraint into True, so its state cannot be told from the others"
            )
            raise InputError(f"{place}.others: {cause}; make symbols with no assumptions, or leave it out")
        relations = entry.atoms(sympy.Rel) if isinstance(entry, sympy.Basic) else ()
        symbols = {symbol for part in relations if part.has(*INFINITIES) for symbol in part.free_symbols}
        yield from sorted(f"0*{spelt(symbol, place)} <= 0" for symbol in symbols)


def steps(dynamics: Mapping[Any, Any], key: str, calls: Calls) -> list[dict[str, Any]]:
    """A step for each piece of the dynamics, or just one if functions are kept."""
    if calls is not None:
        return [{key: plain(dynamics, "dynamics", calls)}]
    given = {state: entry for state, entry in dynamics.items() if isinstance(entry, sympy.Basic)}
    return [
        {
            "when": list(rows),
            key: plain({**dynamics, **dict(zip(given, piece, strict=True))}, "dynamics", None),
        }
        for rows, piece in limited(pieces(tuple(given.values()), "dynamics"), "dynamics")
    ]
