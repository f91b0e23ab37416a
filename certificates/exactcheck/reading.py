"""Strict JSON: every value is read through a function that fixes its type."""

import json
import re
from collections.abc import Collection
from typing import Any, NoReturn

from .arithmetic import Ratio, common_denominator
from .meter import charge, within
from .names import quoted
from .refusals import Malformed, OverLimit, require

_NUMBER = re.compile(r"-?[0-9]+(?:/0*[1-9][0-9]*|\.[0-9]+)?")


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


def parse_json(data: bytes) -> Any:
    """The file's value. Its price covers each pass that visits every value once, such as the digest."""
    within("bytes", len(data))
    charge(len(data) // 8)
    charge(3 * data.count(b",") + 5 * (data.count(b"[") + data.count(b"{")))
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


def label(value: Any, what: str) -> str:
    """A name where it is declared. Its price covers deciding how to show it."""
    charge(20 + 15 * len(text(value, what)))
    return str(value)


def natural(value: Any, what: str) -> int:
    if type(value) is not int or value < 0:  # `type`, since True is an instance of int
        raise Malformed(f"{what} must be a non-negative JSON integer")
    return value


def index(value: Any, count: int, obligation: str, what: str) -> int:
    require(natural(value, what) < count, obligation, f"there is no {what} {value}")
    return int(value)


def lookup(names: dict[str, int], name: Any, what: str) -> int:
    if type(name) is not str or name not in names:
        raise Malformed(f"unknown {what} {quoted(text(name, what)[:80])}")
    return names[name]


def _integer(digits: str) -> int:
    if len(digits) < 600:  # int() may refuse more
        return int(digits)
    if digits[0] == "-":
        return -_integer(digits[1:])
    half = len(digits) // 2
    return int(_integer(digits[:-half]) * 10**half + _integer(digits[-half:]))


def _ratio(value: str) -> Ratio:
    if not _NUMBER.fullmatch(value):
        raise Malformed(f'{quoted(value[:40])} is not a number such as "-3", "1/3" or "0.25"')
    if "." in value:
        whole, decimals = value.split(".")
        return _integer(whole + decimals), 10 ** len(decimals)
    top, _, bottom = value.partition("/")
    integer = int if len(value) < 600 else _integer
    return integer(top), integer(bottom) if bottom else 1


def numbers(values: Collection[Any]) -> list[Ratio]:
    sizes = [len(value if type(value) is str else text(value, "a number")) for value in values]
    longest = max(sizes, default=0)
    within("digits", longest)
    charge(10 + 10 * len(sizes), 12, longest, sum(sizes))
    return list(map(_ratio, values))


def number(value: Any) -> Ratio:
    within("digits", size := len(text(value, "a number")))
    charge(4, 12, size, size)
    return _ratio(value)


def _digits(value: int) -> str:
    if value.bit_length() < 1900:  # str() may refuse more
        return str(value)
    places = value.bit_length() // 7
    high, low = divmod(value, 10**places)
    return _digits(high) + _digits(low).zfill(places)


def written(ratio: Ratio) -> str:
    """A number as a certificate would write it."""
    numerator, denominator = ratio
    for part in ratio:
        charge(5, 2, part.bit_length(), part.bit_length())
    top = "-" * (numerator < 0) + _digits(abs(numerator))
    return top if denominator == 1 else f"{top}/{_digits(denominator)}"


def vector(value: Any, what: str, length: int) -> tuple[list[int], int]:
    """A list of numbers, as numerators and their common denominator."""
    return common_denominator(numbers(array(value, what, length)))
