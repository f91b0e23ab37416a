"""A run as a table, with a line for each state and the move that leaves it."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import to_decimal, to_readable
from exactfalsify.model.core import Model, StateSet
from exactfalsify.model.describe import name_text, set_label
from exactfalsify.model.legible import name_alone
from exactfalsify.proof.kinds import Chain, Move, Proof, Regions, Trace
from exactfalsify.proof.replay import State, states_of, unsafe_set_reached
from exactfalsify.report.escape import spreadsheet_cell

_ENOUGH_FOR_A_FLOAT = 17
_KEPT_BITS = 128


def approximate(numerator: int, scale: int) -> Fraction:
    """The quotient to 128 bits, without the gcd that long numbers make slow."""
    shift = _KEPT_BITS + scale.bit_length() - numerator.bit_length()
    if shift >= 0:
        return Fraction((numerator << shift) // scale, 1 << shift)
    return Fraction(numerator // (scale << -shift) << -shift)


@dataclass(frozen=True)
class RunLine:
    """A state, and the move that the run makes from it. The last state has none."""

    state: State
    move: Move | None


def run_in(proof: Proof) -> Trace | None:
    """The run of a counterexample. A safety proof has none."""
    match proof:
        case Trace():
            return proof
        case Regions() | Chain():
            return None
    assert_never(proof)


def lines_of(trace: Trace) -> Iterator[RunLine]:
    return map(RunLine, states_of(trace), (*trace.moves, None))


def reached(model: Model, state: State) -> tuple[str, StateSet]:
    """The unsafe set in which a checked run ends, and its label."""
    unsafe = unsafe_set_reached(model, state)
    if unsafe is None:
        raise ValueError("the run does not end in an unsafe set")
    return set_label("unsafe", model.unsafe.index(unsafe), unsafe), unsafe


def move_name(move: Move) -> str:
    return f"{move.transition.kind}s[{move.transition.index}]"


def header(model: Model, written: Callable[[str], str]) -> list[str]:
    """The columns' names. A fixed column gains underscores while a variable has its name."""

    def own(name: str) -> str:
        return own(f"{name}_") if name in model.variables else name

    first = ["step", "time", "mode"] if model.sampling else ["step", "mode"]
    return [
        *map(own, first),
        *map(written, model.states),
        own("move"),
        *(written(u.name) for u in model.inputs),
    ]


def entries(model: Model, line: RunLine, digits: int | None, written: Callable[[str], str]) -> list[str]:
    """One line of the table, to this many significant digits, or else exactly."""

    def shown(value: Fraction) -> str:
        return to_readable(value) if digits is None else to_decimal(value, digits)

    state, move = line.state, line.move
    values = state.exact if digits is None else [approximate(x, state.scale) for x in state.numerators]
    time = [shown(state.time * model.sampling.sample_time)] if model.sampling else []
    name = move_name(move) if move else ""
    inputs = list(map(shown, move.inputs)) if move and move.inputs else [""] * len(model.inputs)
    return [str(state.time), *time, written(model.modes[state.mode].name), *map(shown, values), name, *inputs]


def text_lines(model: Model, trace: Trace, exact: bool) -> list[str]:
    """The table in aligned columns, and where the run ends."""
    table, ending = [header(model, name_text)], ""
    for line in lines_of(trace):
        table.append(entries(model, line, None if exact else 6, name_text))
        if line.move is None:
            ending = f"The last state lies in {reached(model, line.state)[0]}."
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
    writer.writerows(entries(model, line, digits, _name_cell) for line in lines_of(trace))
    return text.getvalue()
