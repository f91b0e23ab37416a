"""Making users' text harmless in a terminal, a spreadsheet or an XML file."""

import re

_NUMBER = re.compile(r"[+-]?[0-9.]+([eE][+-]?[0-9]+)?")


def visible(text: str) -> str:
    """`text` with each character that a terminal would obey or hide, or XML forbid, written as an escape."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def spreadsheet_cell(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet takes for a formula."""
    shown = visible(text)
    is_formula = shown.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(shown)
    return f"'{shown}" if is_formula else shown
