"""Making users' text harmless in a terminal, a spreadsheet or an XML file."""

import re

_NUMBER = re.compile(r"[+-]?[0-9.]+([eE][+-]?[0-9]+)?")
# Python counts these as printable, but they show as nothing: Unicode's default ignorables, and blank Braille.
_BLANK = re.compile(
    r"[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)


def visible(text: str) -> str:
    """`text` with each character that a terminal would obey or hide, or XML forbid, written as an escape."""
    shown = text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return _BLANK.sub(lambda blank: ascii(blank[0])[1:-1], shown)


def spreadsheet_cell(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet takes for a formula."""
    shown = visible(text)
    is_formula = shown.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(shown)
    return f"'{shown}" if is_formula else shown
