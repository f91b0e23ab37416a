"""A model file as nested tables and lists, from TOML or JSON."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import DASHES, Written
from exactfalsify.model.messages import printable, quoted
from exactfalsify.model.text import decode

# What TOML or JSON refuses although its meaning is plain. Strings and comments stay as they are.
_MENDABLE = (
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)"""
    r"""|[“”„](?P<text>[^“”„"\n]*+)[“”"]"""
    rf"|(?P<dash>[{DASHES}])|(?P<blank>[^\S\n\t ]|[\u200b\ufeff])"
    r"|(?<![\w.+-])(?P<long>[+-]?[0-9][0-9_]{600,}+)(?![\w.])"
    r"|(?<![\w-])(?P<key>[\w-]++)(?=[ \t]*+[=\]])"
)

# What a line that cannot be read may look like, and what to do about it.
_ADVICE = (
    (
        r"^\s*\[\s*(steps|flows|jumps|initial|unsafe)\s*\]",
        "write each entry under double brackets, as in [[unsafe]]",
    ),
    (r'"[^"]*\\[^"]*"', "a backslash is an escape; write paths with /"),
    (r"^[^\[\"]*[=:]\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"[\[,=:]\s*[-+]?(\.\d|\d+\.(?!\d))", "write a digit on each side of a decimal point"),
    (r"[\[,=:]\s*[-+]?[\d.]+\s*/\s*\d", 'write a fraction in quotes, as in "1/3"'),
    (r"\[[^\"]*\d(\s+[-+]?\d|\s*;)", "write a matrix with commas and a list per row, as in [[1, 2], [3, 4]]"),
    (
        r"=\s*\{[^}]*$",
        "a table in braces must stay on one line; or write it under a heading, as [steps.next]",
    ),
    (r"^```", "remove the lines of backticks around the model"),
    (r"^[}\]],?$", "is there a comma too many, or too few, before it?"),
    (r"^\s*(%|//)", "a comment starts with # in TOML, and JSON has none"),
    (
        r"^\s*[^\s\"'=#]*[^\x00-\x7f][^\s\"'=]*\s*=|[{,.]\s*[^\x00-\x7f]+\w*\s*[=\]]",
        "put that name in quotes",
    ),
    (r"=[\s\[]*[^\s\[\"'{\d+-]|=[^\"']*[<>]", "put text and expressions in quotes"),
)


def parse_document(content: bytes, path: Path, limits: Limits) -> Any:
    """The content of a model file. It is JSON if named so or if it starts with a brace, unlike TOML."""
    place = str(path)
    text = decode(content, place)
    if not text.strip():
        raise InputError(f"{place}: the file is empty")
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        return _parse(text, is_json, place, limits)
    except InputError:
        if (plain := re.sub(_MENDABLE, _mended, text)) == text:
            raise
    return _parse(plain, is_json, place, limits)


def _mended(match: re.Match[str]) -> str:
    if match.lastgroup == "text" or (match.lastgroup == "key" and not match[0].isascii()):
        return f'"{match[match.lastgroup]}"'
    # `int` refuses a long whole number, but with an exponent it is kept as text.
    return {"dash": "-", "blank": " ", "long": f"{match[0]}e0"}.get(match.lastgroup or "", match[0])


def _parse(text: str, is_json: bool, place: str, limits: Limits) -> Any:
    try:
        return _parse_json(text, place) if is_json else _parse_toml(text, place, limits)
    except RecursionError:
        raise InputError(f"{place}: the `nesting` of lists and tables is deeper than any model's") from None


def _parse_json(text: str, place: str) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = {}
        for key, value in pairs:
            if key in entries:
                raise InputError(f"{place}: the key {quoted(key)} is given twice in one object; keep one")
            entries[key] = value
        return entries

    try:
        return json.loads(
            text, object_pairs_hook=table, parse_float=Written, parse_int=Written, parse_constant=Written
        )
    except json.JSONDecodeError as error:
        raise _syntax_error(text, place, f"not valid JSON: {error.msg}", error.lineno, error.colno) from None


def _parse_toml(text: str, place: str, limits: Limits) -> Any:
    # The time that `tomllib` takes grows with the square of the number of parts in a dotted key.
    for key in re.findall(
        r"""(?m)(?:^[\[ \t]*+|[{,])((?:(?:[\w \t-]|"[^"\n]*"|'[^'\n]*')++\.){8,}+)""", text
    ):
        limits.require("nesting", key.count("."), place)
    try:
        return tomllib.loads(text, parse_float=Written)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        line, column = map(int, re.findall(r"\d+", where) or (text.rstrip().count("\n") + 1, 1))
        if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            cause = "a key or table is given twice"
        raise _syntax_error(text, place, f"not valid TOML: {cause}", line, column) from None
    except ValueError:
        raise InputError(f"{place}: a whole number has too many digits for TOML; put it in quotes") from None


def _syntax_error(text: str, place: str, cause: str, line: int, column: int) -> InputError:
    excerpt = text.split("\n")[line - 1][max(0, column - 60) : column + 200].strip()
    advice = next((f"; {advice}" for pattern, advice in _ADVICE if re.search(pattern, excerpt)), "")
    return InputError(
        f"{place}: line {line}, column {column}: {printable(cause)}, in `{printable(excerpt)}`{advice}"
    )
