"""The tables, lists, texts and intervals that a model is written in."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, to_decimal
from exactfalsify.model.core import Interval, Row
from exactfalsify.model.expressions import read_number, read_rows
from exactfalsify.model.expressions.scope import Part, Scope
from exactfalsify.model.messages import described, quoted, suggestion, within

SETTINGS = ("name", "states", "horizon", "sample_time", "duration")
KEYS = {
    "model": (
        *SETTINGS,
        "parameters",
        "inputs",
        "outputs",
        "modes",
        "steps",
        "flows",
        "jumps",
        "initial",
        "unsafe",
        "grid",
    ),
    "input": ("range", "constant"),
    "mode": ("invariant",),
    "step": ("mode", "when", "A", "B", "c", "next", "flow"),
    "flow": ("mode", "A", "B", "c", "flow"),
    "jump": ("from", "to", "guard", "reset", "every", "mode"),
    "initial": ("name", "mode", "where", "others"),
    "unsafe": ("name", "mode", "where"),
    "matrix": ("file", "name"),
    "output": ("file", "name", "row"),
}

# Words of other tools and other tables, and the keys that they may stand for.
_CONDITIONS = ("when", "guard", "where", "invariant")
_SYNONYMS = {
    **dict.fromkeys((*_CONDITIONS, "if", "condition", "constraints"), _CONDITIONS),
    **dict.fromkeys(("next", "reset", "update", "dynamics"), ("next", "reset", "steps", "flow")),
    **dict.fromkeys(("dt", "Ts", "period", "step_size"), ("sample_time", "every")),
    **dict.fromkeys(("time_horizon", "time-horizon", "t_end", "stop_time"), ("duration",)),
    **dict.fromkeys(("bad", "forbidden"), ("unsafe",)),
    **dict.fromkeys(("interval", "bounds"), ("range",)),
    "init": ("initial",),
    "variables": ("states",),
    "locations": ("modes",),
    "transitions": ("jumps",),
    "constants": ("parameters",),
    "source": ("from",),
    "target": ("to",),
    "path": ("file",),
}
_HOMES = {
    "mode": "under [modes.NAME]",
    "step": "under [[steps]]",
    "flow": "under [[flows]]",
    "jump": "under [[jumps]]",
    "initial": "under [[initial]]",
}


def misplaced(place: str, key: str) -> InputError:
    """The error for a top-level key inside a table, where TOML puts whatever follows a heading."""
    advice = "move it to the top of the file, above the first [heading]"
    return InputError(f"{place}: {quoted(key)} is a key of the whole model; {advice}")


def _unknown_key(key: str, place: str, kind: str) -> InputError:
    if kind == "flow" and key in _CONDITIONS:
        advice = "a flow has no condition of its own; give its mode an `invariant`, under [modes.NAME]"
        return InputError(f"{within(place, key)}: unknown key; {advice}")
    if (kind, key) == ("jump", "sample_time"):
        advice = "a jump's period is called `every`, and that of sampled steps goes at the top of the file"
        return InputError(f"{within(place, key)}: unknown key; {advice}, above the first [heading]")
    if key in SETTINGS and key != "name":
        return misplaced(within(place, key), key)
    meant = [other for other in _SYNONYMS.get(key, ()) if other in KEYS[kind]]
    homes = [home for other, home in _HOMES.items() if key in KEYS[other] and key not in ("name", "mode")]
    if meant:
        advice = f"did you mean {quoted(meant[0])}?"
    else:
        advice = f"it belongs {' or '.join(homes)}" if homes else suggestion(key, KEYS[kind], "keys here")
    return InputError(f"{within(place, key)}: unknown key; {advice}")


def text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{place}: expected text in quotes, found {described(value)}")
    if not value.isascii() and any("\ud800" <= sign <= "\udfff" for sign in value):
        raise InputError(f"{place}: {quoted(value)} holds half of a Unicode character")
    return str(value)


def flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool) and not (getattr(value, "dtype", None) == "bool" and not value.ndim):
        raise InputError(f"{place}: expected true or false, found {described(value)}")
    return bool(value)


def named(value: object, place: str) -> Mapping[str, Any]:
    """A table whose keys are the user's own names."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected a table of names and values, found {described(value)}")
    return {text(key, f"a key of {place}"): entry for key, entry in value.items()}


def table(value: object, place: str, kind: str, required: tuple[str, ...] = ()) -> Mapping[str, Any]:
    """A table with only the keys of its kind. A key whose value is null counts as left out."""
    entries = named(value, place or "the model")
    for key in entries:
        if key not in KEYS[kind]:
            raise _unknown_key(key, place, kind)
    for key in required:
        if entries.get(key) is None:
            raise InputError(f"{within(place, key)}: this key is required")
    return {key: entry for key, entry in entries.items() if entry is not None}


def is_list(value: object) -> bool:
    """Whether `value` is a list, a tuple or an array."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def one_or_more(value: Any, place: str) -> Iterator[tuple[Any, str]]:
    """The entries of a list with their places. A lone value, as `[unsafe]` gives, is a list of one."""
    if is_list(value):
        yield from ((entry, f"{place}[{position}]") for position, entry in enumerate(value))
    else:
        yield value, place


def has_entries(document: Mapping[str, Any], key: str) -> bool:
    """Whether a list such as `flows` is there, and is not empty."""
    return any(one_or_more(document.get(key, ()), key))


def interval(value: Any, scope: Scope, place: str) -> Interval:
    if not is_list(value) or len(value) != 2:
        advice = "; write decimals with a point" if is_list(value) and len(value) in (3, 4) else ""
        raise InputError(f"{place}: expected an interval [low, high], found {described(value)}{advice}")
    low, high = (read_number(end, scope, where) for end, where in one_or_more(value, place))
    if low > high:
        ends = f"[{to_decimal(low, 17)}, {to_decimal(high, 17)}]"
        raise InputError(f"{place}: the interval {ends} is empty; write the lower end first")
    return low, high


def finite_sides(value: Any, scope: Scope, place: str) -> list[tuple[Fraction, Fraction]]:
    """An interval as pairs `(sign, bound)` that say `sign·x <= bound`. An infinite float is an open end."""
    ends = list(zip((-ONE, ONE), one_or_more(value, place), strict=False))
    finite = [(sign, end, where) for sign, (end, where) in ends if not is_infinity(end, sign)]
    if len(finite) < len(ends) and is_list(value) and len(value) == 2:
        return [(sign, sign * read_number(end, scope, where)) for sign, end, where in finite]
    low, high = interval(value, scope, place)
    return [(-ONE, -low), (ONE, high)]


def is_infinity(value: object, sign: Fraction) -> bool:
    return isinstance(value, Real) and value == math.copysign(math.inf, sign)


def whole_number(value: object, scope: Scope, place: str, least: int) -> int:
    number = read_number(value, scope, place)
    if number.denominator != 1 or number < least:
        raise InputError(
            f"{place}: expected a whole number of {least} or more, found {to_decimal(number, 17)}"
        )
    return number.numerator


def conjunction(value: object, scope: Scope, place: str, part: Part) -> tuple[tuple[Row, ...], set[int]]:
    """The rows of a list of constraints, and the variables that they mention."""
    rows: list[Row] = []
    mentioned: set[int] = set()
    for entry, where in one_or_more(value, place):
        if not isinstance(entry, str):
            raise InputError(f'{where}: expected a constraint such as "x <= 1", found {described(entry)}')
        more, variables = read_rows(entry, scope, where, part)
        rows += more
        mentioned |= variables
    return tuple(rows), mentioned
