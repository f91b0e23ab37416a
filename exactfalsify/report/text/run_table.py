"""A run as a table, with a line for each state and the move that leaves it."""

import csv
import io
from collections.abc import Callable
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import to_decimal, to_readable
from exactfalsify.model.core import Model, Transition
from exactfalsify.model.describe import name_text
from exactfalsify.model.legible import name_alone
from exactfalsify.proof.kinds import Cases, Chain, Proof, Regions, Trace
from exactfalsify.report.escape import spreadsheet_cell
from exactfalsify.report.run_values import RunLine, Value, approximate, lines_of, reached

_ENOUGH_FOR_A_FLOAT = 17


def run_in(proof: Proof) -> Trace | None:
    """The run of a counterexample. A safety proof has none."""
    match proof:
        case Trace():
            return proof
        case Regions() | Chain() | Cases():
            return None
    assert_never(proof)


def value_text(value: Value | None, digits: int | None = 6) -> str:
    """To this many significant digits, or else exactly. `~` marks a value of which the error leaves fewer."""
    if value is None:
        return ""
    numerator, scale, error = value
    if digits is None:
        return to_readable(Fraction(numerator, scale))
    if abs(numerator) >= error * 10 ** (digits + 1):
        return to_decimal(approximate(numerator, scale), digits)
    sure = len(str(abs(numerator) // error)) - 2
    return f"~{to_decimal(approximate(numerator, scale), sure)}" if sure > 0 else "~0"


def move_name(model: Model, move: Transition) -> str:
    position, piece = model.as_written(move)
    return f"{move.kind}s[{position}]" + ("" if piece is None else f" (piece {piece})")


def header(model: Model, written: Callable[[str], str]) -> list[str]:
    """The columns' names. A fixed column gains underscores while a variable has its name."""

    def own(name: str) -> str:
        return own(f"{name}_") if name in model.names else name

    first = ["step", "time", "mode"] if model.sampling else ["step", "mode"]
    later = map(written, model.names[len(model.states) : len(model.variables) + len(model.signals)])
    return [*map(own, first), *map(written, model.states), own("move"), *later]


def entries(model: Model, line: RunLine, digits: int | None, written: Callable[[str], str]) -> list[str]:
    """One line of the table, to this many significant digits, or else exactly."""
    values, size = [value_text(value, digits) for value in line.values], len(model.states)
    ticks = [line.time * model.sampling.sample_time] if model.sampling else []
    time = (to_readable(t) if digits is None else to_decimal(t, digits) for t in ticks)
    mode, name = (
        written(model.modes[line.mode].name),
        move_name(model, line.move.transition) if line.move else "",
    )
    return [str(line.time), *time, mode, *values[:size], name, *values[size:]]


def text_lines(model: Model, trace: Trace, exact: bool) -> list[str]:
    """The table in aligned columns, and where the run ends."""
    table, ending = [header(model, name_text)], ""
    for line in lines_of(model, trace):
        table.append(entries(model, line, None if exact else 6, name_text))
        if line.move is None:
            ending = f"The last state lies in {reached(model, line)[0]}."
    # One very long number would otherwise widen every line.
    widths = [min(max(map(len, column)), 40) for column in zip(*table, strict=True)]
    return [*("  ".join(map(str.rjust, row, widths)).rstrip() for row in table), ending]


def _name_cell(name: str) -> str:
    return spreadsheet_cell(name_alone(name))


def csv_text(model: Model, trace: Trace, exact: bool) -> str:
    """The table as CSV. Decimals have enough digits to give the nearest float."""
    text, digits = io.StringIO(), None if exact else _ENOUGH_FOR_A_FLOAT
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header(model, _name_cell))
    writer.writerows(entries(model, line, digits, _name_cell) for line in lines_of(model, trace))
    return text.getvalue()
