"""A run as a table, with a line for each state and the move that leaves it."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import accumulate
from math import lcm
from typing import assert_never

from exactfalsify.exact.rational import to_decimal, to_readable
from exactfalsify.model.core import Model, Transition
from exactfalsify.model.describe import name_text
from exactfalsify.model.legible import name_alone
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.proof.kinds import Cases, Chain, Proof, Regions, Ticks, Trace
from exactfalsify.report.escape import spreadsheet_cell
from exactfalsify.report.run_values import RunLine, Value, approximate, lines_of, reached
from exactfalsify.report.text.results import REPLAYS

_ENOUGH_FOR_A_FLOAT = 17


def run_in(proof: Proof) -> Trace | None:
    """The run of a counterexample. A safety proof has none."""
    match proof:
        case Trace():
            return proof
        case Regions() | Chain() | Polynomials() | Ticks() | Cases():
            return None
    assert_never(proof)


def value_text(value: Value | None, digits: int | None = 6, mark: str = "~") -> str:
    """To this many significant digits, or else exactly. `mark` precedes a value of which the error leaves fewer."""
    if value is None:
        return ""
    numerator, scale, error = value
    if digits is None:
        return to_readable(Fraction(numerator, scale))
    if abs(numerator) >= error * 10 ** (digits + 1):
        return to_decimal(approximate(numerator, scale), digits)
    sure = len(str(abs(numerator) // error)) - 2
    return mark + (to_decimal(approximate(numerator, scale), sure) if sure > 0 else "0")


def move_name(model: Model, move: Transition) -> str:
    position, piece = model.as_written(move)
    return f"{move.kind}s[{position}]" + ("" if piece is None else f" (piece {piece})")


def fixed_column(model: Model, name: str) -> str:
    """It gains underscores while a variable has its name."""
    return fixed_column(model, f"{name}_") if name in model.names else name


def header(model: Model, written: Callable[[str], str]) -> list[str]:
    """The columns' names."""
    own = partial(fixed_column, model)
    first = ["step", "time", "mode"] if model.sampling else ["step", "mode"]
    later = map(written, model.names[len(model.states) : len(model.variables) + len(model.signals)])
    return [*map(own, first), *map(written, model.states), own("move"), *later]


def entries(
    model: Model, line: RunLine, digits: int | None, written: Callable[[str], str], mark: str = "~"
) -> list[str]:
    """One line of the table, to this many significant digits, or else exactly."""
    values, size = [value_text(value, digits, mark) for value in line.values], len(model.states)
    ticks = [line.time * model.sampling.sample_time] if model.sampling else []
    time = (to_readable(t) if digits is None else to_decimal(t, digits) for t in ticks)
    mode, name = (
        written(model.modes[line.mode].name),
        move_name(model, line.move.transition) if line.move else "",
    )
    return [str(line.time), *time, mode, *values[:size], name, *values[size:]]


def _lines(model: Model, trace: Trace, exact: bool) -> Iterator[RunLine]:
    return lines_of(model, replace(trace, enclosure=None) if exact else trace)


def exact_size(trace: Trace) -> int:
    """About how many bytes a run takes in exact numbers, if each move lengthens their denominators by its own."""
    moves = {move.transition for move in trace.moves}
    bits = {
        m: (lcm(*{a.denominator for new in m.update for _, a in new.terms}) - 1).bit_length() for m in moves
    }
    return len(trace.state) * sum(accumulate(bits[move.transition] for move in trace.moves)) * 3 // 5


def replay_notes(trace: Trace, exact: bool) -> list[str]:
    """What a table of an enclosed run must say of its digits."""
    if trace.enclosure is None or exact:
        return []
    return [
        f"note: the run was {REPLAYS['enclosed']}. The table leaves out digits that rounding may have changed,"
        " so a value very near 0 is given as 0; on the screen, ~ marks those values"
    ]


def aligned(table: list[list[str]]) -> list[str]:
    # One very long number would otherwise widen every line.
    widths = [min(max(map(len, column)), 40) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in table]


def text_lines(model: Model, trace: Trace, exact: bool) -> list[str]:
    """The table in aligned columns, and where the run ends."""
    table, ending = [header(model, name_text)], ""
    for line in _lines(model, trace, exact):
        table.append(entries(model, line, None if exact else 6, name_text))
        if line.move is None:
            ending = f"The last state lies in {reached(model, line)[0]}."
    return [*aligned(table), ending]


def name_cell(name: str) -> str:
    return spreadsheet_cell(name_alone(name))


def csv_text(model: Model, trace: Trace, exact: bool) -> str:
    """The table as CSV. Decimals have enough digits to give the nearest float."""
    text, digits = io.StringIO(), None if exact else _ENOUGH_FOR_A_FLOAT
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header(model, name_cell))
    cells = (entries(model, line, digits, name_cell, mark="") for line in _lines(model, trace, exact))
    writer.writerows(cells)
    return text.getvalue()
