"""Signals: piecewise affine functions of the states, the inputs and earlier signals."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from .arithmetic import Ratio, SparseMatrix, times
from .linear import CONSTANT, IntegerRow
from .meter import charge, hold
from .model import IntegerModel, IntegerTransition
from .reading import array, fields, mapping, text, vector
from .refusals import Malformed
from .substitution import constant, function_of, kept, on_one_scale, substituted, variable, weighted_sum

_KEYS = dict.fromkeys(["affine", "abs", "relu", "min", "max"], "")
_KEYS |= {"sat": "breaks", "deadzone": "breaks", "interp": "breaks values", "ifelse": "if"}


class Piece(NamedTuple):
    """Where `rows` hold, the signal equals `value`."""

    rows: list[IntegerRow]
    value: IntegerRow


class Signal(NamedTuple):
    """At any point the rows of exactly one piece hold, and so do all of `bounds`."""

    pieces: list[Piece]
    bounds: list[IntegerRow]
    mentions: set[int]


def _exceeds(first: IntegerRow, second: IntegerRow, sign: int = 1, strict: bool = False) -> IntegerRow:
    """The row `sign · (first - second) >= 0`."""
    return kept(weighted_sum([((sign, 1), first), ((-sign, 1), second)], strict))


def _extreme(options: list[IntegerRow], sign: int) -> list[Piece]:
    """The greatest option, or with `sign = -1` the least. Of equal ones, the first counts."""
    return [
        Piece([_exceeds(own, other, sign, j < i) for j, other in enumerate(options) if j != i], own)
        for i, own in enumerate(options)
    ]


def _between_breaks(function: str, e: IntegerRow, breaks: Any, values: Any) -> list[Piece]:
    xs, unit = vector(breaks, "breaks", len(array(breaks, "breaks")) if function == "interp" else 2)
    if not xs or any(a > b or (a == b and function == "interp") for a, b in pairwise(xs)):
        raise Malformed(f"the breaks of {function} are missing or out of order")
    at = [constant((x, unit)) for x in xs]
    if function == "interp":
        ys, scale = vector(values, "values", len(xs))
        lines = [constant((y, scale)) for y in ys]
        slopes: list[Ratio] = [
            (times(y1 - y0, unit), times(x1 - x0, scale))
            for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True))
        ]
        inner = (weighted_sum([(s, _exceeds(e, at[i])), ((1, 1), lines[i])]) for i, s in enumerate(slopes))
        lines = [lines[0], *map(kept, inner), lines[-1]]
    elif function == "sat":
        lines = [at[0], e, at[1]]
    else:
        lines = [_exceeds(e, at[0]), constant((0, 1)), _exceeds(e, at[1])]
    below = [[_exceeds(x, e, strict=i == 0)] for i, x in enumerate(at)]
    above = [[row.negated] for (row,) in below]
    return [Piece(a + b, line) for a, b, line in zip([[], *above], [*below, []], lines, strict=True)]


def read_signal(model: IntegerModel, value: Any, own: int) -> Signal:
    """The signal that is variable number `own`."""
    function = text(mapping(value, "a signal").get("function"), "a signal's function")
    if function not in _KEYS:
        raise Malformed(f"a signal's function must be one of {', '.join(_KEYS)}")
    given = fields(value, "a signal", "name", "function", "of", *_KEYS[function].split())[2]
    count = max(len(array(given, "of")), 1) if function in ("min", "max") else 1 + (function == "ifelse")
    arguments = [function_of(model.affine(entry, model.variables)) for entry in array(given, "of", count)]
    condition = model.rows(value.get("if", []), model.variables)
    mentions = {model.variables[name] for entry in given + value.get("if", []) for name in entry["terms"]}
    if any(number >= own for number in mentions):
        raise Malformed("a signal mentions itself or a later one")
    if function in ("sat", "deadzone", "interp"):
        return Signal(
            _between_breaks(function, arguments[0], value["breaks"], value.get("values")), [], mentions
        )
    if function in ("affine", "ifelse"):
        fails = (
            Piece([*map(kept, condition[:i]), row.negated], arguments[1]) for i, row in enumerate(condition)
        )
        return Signal([Piece(condition, arguments[0]), *fails], [], mentions)
    arguments += {"abs": [arguments[0].negated], "relu": [constant((0, 1))]}.get(function, [])
    sign = -1 if function == "min" else 1
    return Signal(_extreme(arguments, sign), [_exceeds(variable(own), a, sign) for a in arguments], mentions)


class Case(NamedTuple):
    """The points at which `rows` hold. There, each signal in `values` equals its value."""

    model: IntegerModel
    rows: list[IntegerRow]
    values: dict[int, IntegerRow]

    @classmethod
    def whole(cls, model: IntegerModel, rows: list[IntegerRow]) -> "Case":
        """A signal with only one piece has its value from the start."""
        charge(10 + len(rows) + 2 * len(model.signals))
        return cls(
            model, rows, {v: s.pieces[0].value for v, s in model.signals.items() if len(s.pieces) == 1}
        )

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return 500 + 64 * (len(self.rows) + len(self.values))

    def within(self, signal: int, piece: Piece) -> "Case":
        charge(10 + len(piece.rows) + self.size // 64)
        return Case(self.model, self.rows + piece.rows, self.values | {signal: piece.value})

    def expanded(self, row: IntegerRow) -> IntegerRow:
        """The row in lowest terms, with values for signals. The latest goes first, so each is replaced once."""
        row = substituted(row, {})
        while left := [number for number in row.form if number in self.values]:
            row = substituted(row, {max(left): self.values[max(left)]})
        return kept(row)

    def restricted(self, move: IntegerTransition, rows: list[IntegerRow]) -> IntegerTransition:
        """The move with these rows and its signals' values. A step sets each state, and a jump those it changes."""
        charge(120 + len(move.states))
        new = {i: self.expanded(IntegerRow(form, move.scale, False)) for i, form in move.update.rows.items()}
        if move.is_step:
            new = {i: new.get(i) or kept(variable(i)) for i in move.states}
        else:
            new = {i: row for i, row in new.items() if row.form != {i: row.scale, CONSTANT: 0}}
        forms, scale = on_one_scale(list(new.values()))
        update = SparseMatrix(zip(new, forms, strict=True))
        hold(1000 + update.entries * (200 + update.bits // 7))
        return replace(move, rows=rows, update=update, scale=scale)
