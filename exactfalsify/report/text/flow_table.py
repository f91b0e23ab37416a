"""A continuous run as a table, with a line at each end of a move and at any further instants."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from exactfalsify.exact.rational import ONE, to_decimal
from exactfalsify.model.core import Affine, Model, Terms
from exactfalsify.model.describe import affine_text, name_text, relations, set_label
from exactfalsify.proof.kinds import Trace
from exactfalsify.report.escape import spreadsheet_cell
from exactfalsify.report.flow_values import FlowLine, combined, flow_lines, multiples, reached_in_floats
from exactfalsify.report.text.run_table import aligned, fixed_column, move_name, name_cell

_SCREEN_DIGITS = 6
_FILE_DIGITS = 12
_EXACT_DIGITS = 17
_CELL_BYTES = 20
_MOST_EXPRESSIONS = 4
_MOST_TERMS = 4

ACCURACY = (
    "note: times and inputs are the certificate's. The other values were computed in floats, and are no part of"
    " the proof. Their errors were estimated from a second, perturbed pass, and digits in doubt are left out;"
    " on the screen, ~ marks those values"
)


def float_text(value: float, error: float, digits: int = _SCREEN_DIGITS, mark: str = "~") -> str:
    """To this many significant digits. `mark` precedes a value of which the error leaves fewer."""
    if math.isnan(value) or not math.isfinite(error):
        return ""
    if abs(value) < error * 10**digits:
        digits = math.floor(math.log10(abs(value) / error)) if abs(value) > error else 0
        return mark + (float_text(value, 0, digits) if digits > 0 else "0")
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def time_text(time: Fraction, digits: int = _FILE_DIGITS) -> str:
    """A stiff plant's moves may be a billionth of its run, so a time has more digits than a value."""
    return to_decimal(time, digits)


def unsafe_expressions(model: Model) -> dict[Terms, str]:
    """The first few expressions that unsafe sets limit, other than single variables, each with a name."""
    found: dict[Terms, str] = {}
    for at, unsafe in enumerate(model.unsafe):
        limited = [relation.terms for relation in relations(unsafe.rows)]
        for number, terms in enumerate(limited):
            if [a for _, a in terms] not in ([], [ONE]) and len(found) < _MOST_EXPRESSIONS:
                place = set_label("unsafe", at, unsafe) + f", constraint {number}" * (len(limited) > 1)
                is_short = len(terms) <= _MOST_TERMS
                found.setdefault(terms, affine_text(Affine(terms), model.names) if is_short else place)
    return found


@dataclass(frozen=True)
class FlowTable:
    """A line for each move or, with a `step`, for each of its multiples. `chosen` numbers the variables to list."""

    model: Model
    trace: Trace
    step: Fraction | None = None
    chosen: Sequence[int] = ()

    @cached_property
    def _columns(self) -> tuple[list[int], list[int]]:
        """The variables before the move, and those after it."""
        shown, size = self.chosen or range(len(self.model.names)), len(self.model.states)
        return [v for v in shown if v < size], [v for v in shown if v >= size]

    @cached_property
    def _expressions(self) -> dict[Terms, str]:
        return unsafe_expressions(self.model)

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        lines = 2 + (self.trace.time // self.step if self.step else len(self.trace.moves))
        return lines * (3 + sum(map(len, self._columns)) + len(self._expressions)) * _CELL_BYTES

    def _lines(self) -> Iterator[FlowLine]:
        if not (step := self.step):
            return flow_lines(self.model, self.trace)
        lines = flow_lines(self.model, self.trace, multiples(step, self.trace.time))
        return (x for x in lines if not x.move or (x.move.transition.kind == "flow" and not x.time % step))

    def _header(self, written: Callable[[str], str], plain: Callable[[str], str] = str) -> list[str]:
        before, after = ([written(self.model.names[v]) for v in group] for group in self._columns)
        time, mode, move = (fixed_column(self.model, name) for name in ("time", "mode", "move"))
        expressions = (plain(fixed_column(self.model, name)) for name in self._expressions.values())
        return [time, mode, *before, move, *after, *expressions]

    def _entries(self, line: FlowLine, digits: int, written: Callable[[str], str], mark: str) -> list[str]:
        values, errors, model = line.values.tolist(), line.errors.tolist(), self.model
        given, own = range(len(model.states), len(model.variables)), digits if mark else _EXACT_DIGITS
        inputs = (line.move and line.move.inputs) or self.trace.last_inputs

        def cell(v: int) -> str:
            if v in given and inputs and not math.isnan(values[v]):
                return to_decimal(inputs[v - given.start], own)
            return float_text(values[v], errors[v], digits, mark)

        before, after = (list(map(cell, group)) for group in self._columns)
        after += [float_text(*combined(terms, line), digits, mark) for terms in self._expressions]
        time, mode = time_text(line.time, max(own, _FILE_DIGITS)), written(model.modes[line.mode].name)
        return [time, mode, *before, move_name(model, line.move.transition) if line.move else "", *after]

    def text_lines(self) -> list[str]:
        """The table in aligned columns, and where the run ends."""
        table = [self._header(name_text)]
        for line in self._lines():
            table.append(self._entries(line, _SCREEN_DIGITS, name_text, "~"))
        return [*aligned(table), f"The last state lies in {reached_in_floats(self.model, line)[0]}."]

    def csv_text(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(self._header(name_cell, spreadsheet_cell))
        writer.writerows(self._entries(line, _FILE_DIGITS, name_cell, "") for line in self._lines())
        return text.getvalue()
