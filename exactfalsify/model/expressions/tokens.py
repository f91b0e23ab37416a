"""Splitting an expression into numbers, names and signs."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from exactfalsify.model.expressions.numbers import DASHES, UNSIGNED

# Each sign as it may be pasted from a paper, and as the parser knows it.
_PASTED = {
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys(("&&", "∧"), "&"),
    **dict.fromkeys(("||", "∨"), "|"),
    "**": "^",
    "≠": "!=",
}
_MINUS = str.maketrans(dict.fromkeys(DASHES, "-"))
_BLANK = r"\s\u200b\ufeff"
_SIGNS = r"\-+*/^()<>=!&|,;`\[\]{}" + DASHES + "".join(sign for sign in _PASTED if not sign.isascii())

# A name is any run of characters that mean nothing else, with subscripts such as python-control's `x[0]`.
LETTER = rf"[^{_BLANK}{_SIGNS}]"
NAME = re.compile(rf"(?![0-9.]){LETTER}+(?:\[[0-9]+\]{LETTER}*)*")
_TOKEN = re.compile(
    rf"(?P<number>{UNSIGNED.replace('[+-]', f'[-+{DASHES}]')})|(?P<name>{NAME.pattern})"
    rf"|`(?P<quoted>(?:[^`]|``)+)`|(?P<sign>[<>=!]=|=[<>]|<>|\*\*|&&|\|\||[^{_BLANK}])"
)


class Token(NamedTuple):
    """`kind` is "number", "name", "end" or the sign itself; `start` and `end` are positions in the text."""

    kind: str
    text: str
    start: int
    end: int


def tokens_of(text: str) -> list[Token]:
    """The tokens of `text`, and one to mark its end. Any name may be written between backticks."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup, match[0]
        if kind == "quoted":
            kind, word = "name", match["quoted"].replace("``", "`")
        elif kind != "name":
            word = word if word.isascii() else word.translate(_MINUS)
            kind = "number" if kind == "number" else _PASTED.get(word, word)
        tokens.append(Token(kind, word, *match.span()))
    return [*tokens, Token("end", "", len(text), len(text))]


def names_around(text: str, tokens: Sequence[Token], names: Iterable[str]) -> dict[int, str]:
    """For each token that lies in a run of tokens that spells one of the names, that name by the token's start."""
    starts = {token.start: position for position, token in enumerate(tokens)}
    ends = {token.end: position for position, token in enumerate(tokens[:-1])}
    found: dict[int, str] = {}
    for name in sorted(name for name in names if name in text and name.strip()):
        for match in re.finditer(f"(?={re.escape(name)})", text):
            if (start := match.start()) in starts and (end := start + len(name)) in ends:
                found |= {token.start: name for token in tokens[starts[start] : ends[end] + 1]}
    return found


def in_backticks(name: str) -> str:
    """The form of a name that always reads as that name."""
    return "`" + name.replace("`", "``") + "`"
