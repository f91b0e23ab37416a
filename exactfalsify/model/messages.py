"""The parts that error messages about a model share."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from exactfalsify.errors import InputError

_LONGEST_QUOTE = 80
_MOST_LISTED = 12
_NUMBERING = re.compile(r"\[?[0-9]+")


def printable(text: str) -> str:
    """`text` cut short, with nothing in it that a terminal would obey or hide."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


def quoted(text: str) -> str:
    return f'"{printable(text)}"'


def within(place: str, key: str) -> str:
    """The place of a key in the table at `place`."""
    shown = printable(key) if key.isidentifier() else quoted(key)
    return f"{place}.{shown}" if place else shown


def counted(amount: int, noun: str, plural: str = "") -> str:
    return f"{amount} {noun if amount == 1 else plural or noun + 's'}"


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(printable(name) for name in names[:_MOST_LISTED])
    return shown if len(names) <= _MOST_LISTED else f"{shown}, ... ({len(names)} in all)"


def described(value: object) -> str:
    """A value of the wrong kind, in words."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return f"a list of {counted(len(value), 'entry', 'entries')}"
    return "a number" if hasattr(value, "__float__") else f"a value of type {type(value).__name__}"


def closest(word: str, options: Iterable[str], likeness: float = 0.6) -> str | None:
    """The option that `word` is probably a misspelling of."""
    import difflib

    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text[:_LONGEST_QUOTE]).casefold()

    originals = {folded(option): option for option in options}
    matches = difflib.get_close_matches(folded(word), list(originals), 1, likeness)
    return originals[matches[0]] if matches else None


def suggestion(word: str, options: Iterable[str], what: str) -> str:
    """What to say after an unknown word: the likely one, or else all of `what` there are.

    A name that is numbered otherwise is never the likely one: `y[1]` counts from 0, and is not `y1`.
    """
    names, numbering = list(options), _NUMBERING.findall(word)
    alike = (name for name in names if _NUMBERING.findall(name) in ([], numbering))
    if (match := closest(word, alike)) is not None:
        return f"did you mean {quoted(match)}?"
    return f"the {what} are {listed(names)}" if names else f"there are no {what}"


def chosen(name: str | None, names: Sequence[str], place: str) -> str:
    """The matrix that `name` picks from a file. It may be left out when the file holds only one."""
    if name is None and len(names) == 1:
        return names[0]
    if name is None:
        advice = f'holds {listed(names)}; choose one with name = "..."' if names else "holds no matrix"
        raise InputError(f"{place}: {advice}")
    if name not in names:
        raise InputError(f"{place}: holds no matrix {quoted(name)}; {suggestion(name, names, 'matrices')}")
    return name
