"""Strict JSON: every value is read through a function that fixes its type."""

import json
import re
from collections.abc import Iterable
from itertools import chain
from math import lcm
from typing import Any, NoReturn

from .refusals import Malformed, Meter, OverLimit, require

Ratio = tuple[int, int]
"""A numerator and a positive denominator."""

_NUMBER = re.compile(r"(-?)([0-9]+)(?:/(0*[1-9][0-9]*)|\.([0-9]+))?")


def _no_float(text: str) -> NoReturn:
    raise Malformed(f'{text[:40]} is a JSON float; numbers are strings such as "1/10"')


def _short_integer(text: str) -> int:
    if len(text) > 30:
        raise OverLimit("a JSON integer has over 30 digits")
    return int(text)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) != len(pairs):
        raise Malformed("an object has the same key twice")
    return result


def parse_json(data: bytes, meter: Meter) -> Any:
    meter.within("bytes", len(data))
    try:
        return json.loads(
            data.decode(json.detect_encoding(data)),  # given bytes, `loads` lets stray surrogates pass
            parse_float=_no_float,
            parse_constant=_no_float,
            parse_int=_short_integer,
            object_pairs_hook=_unique_keys,
        )
    except ValueError as error:
        raise Malformed(f"not JSON: {error}") from error


def fields(value: Any, what: str, *keys: str) -> list[Any]:
    """The values of an object that has exactly these keys."""
    if type(value) is not dict or value.keys() != set(keys):
        raise Malformed(f"{what} must be an object with exactly the keys {', '.join(keys)}")
    return [value[key] for key in keys]


def mapping(value: Any, what: str) -> dict[str, Any]:
    if type(value) is not dict:
        raise Malformed(f"{what} must be an object")
    return value


def array(value: Any, what: str, length: int | None = None) -> list[Any]:
    if type(value) is not list:
        raise Malformed(f"{what} must be a list")
    if length is not None and len(value) != length:
        raise Malformed(f"{what} must have {length} entries")
    return value


def one_each(value: Any, count: int, obligation: str, what: str) -> list[Any]:
    """A list of evidence with one entry for each of `count` things that the checker derived itself."""
    require(len(array(value, what)) == count, obligation, f"{what}: {count} needed, {len(value)} given")
    return list(value)


def text(value: Any, what: str) -> str:
    if type(value) is not str:
        raise Malformed(f"{what} must be a string")
    return value


def natural(value: Any, what: str) -> int:
    if type(value) is not int or value < 0:  # `type`, since True is an instance of int
        raise Malformed(f"{what} must be a non-negative JSON integer")
    return value


def index(value: Any, count: int, obligation: str, what: str) -> int:
    require(natural(value, what) < count, obligation, f"there is no {what} {value}")
    return int(value)


def lookup(names: dict[str, int], name: Any, what: str) -> int:
    if text(name, what) not in names:
        raise Malformed(f"unknown {what} {name[:80]!r}")
    return names[name]


def _integer(digits: str) -> int:
    if len(digits) < 600:  # int() may refuse more
        return int(digits)
    half = len(digits) // 2
    return int(_integer(digits[:-half]) * 10**half + _integer(digits[-half:]))


def number(value: Any, meter: Meter) -> Ratio:
    size = len(text(value, "a number"))
    meter.within("digits", size)
    meter.spend(25, size, size)
    match = _NUMBER.fullmatch(value)
    if match is None:
        raise Malformed(f'{value[:40]!r} is not a number such as "-3", "1/3" or "0.25"')
    minus, whole, denominator, decimals = match.groups("")
    magnitude = _integer(whole + decimals)
    return -magnitude if minus else magnitude, _integer(denominator) if denominator else 10 ** len(decimals)


def integers(ratios: Iterable[Ratio], meter: Meter) -> tuple[list[int], int]:
    """The numerators over one positive common denominator, and that denominator."""
    listed, scale = list(ratios), 1
    for _, denominator in listed:
        meter.spend(10, scale.bit_length(), denominator.bit_length())
        if scale % denominator:
            scale = lcm(scale, denominator)
            meter.room(len(listed), scale.bit_length())
    longest = bits(chain.from_iterable(listed))
    meter.spend(20 + 4 * len(listed), scale.bit_length(), longest)
    meter.hold(len(listed) * scale.bit_length() // 7)  # what they can grow by
    return [numerator * (scale // denominator) for numerator, denominator in listed], scale


def bits(values: Iterable[int]) -> int:
    """The size of the longest of some integers."""
    return max(map(int.bit_length, values), default=0)
