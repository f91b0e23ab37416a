"""What signals mean: each function's pieces, and expressions in which some signals have been given a piece."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Model, Row, Signal, StateSet, Terms, terms_of

_ONE = Affine((), ONE)


@dataclass(frozen=True)
class Piece:
    """Where `rows` hold, a signal equals `value`."""

    rows: tuple[Row, ...]
    value: Affine


def weighted_sum(parts: Iterable[tuple[Fraction, Affine]]) -> Affine:
    terms, constant = dict[int, Fraction](), ZERO
    for weight, part in parts:
        constant += weight * part.constant
        for variable, value in part.terms:
            terms[variable] = terms.get(variable, ZERO) + weight * value
    return Affine(terms_of(terms), constant)


def at_most(lesser: Affine, greater: Affine, strict: bool = False) -> Row:
    difference = weighted_sum(((ONE, lesser), (-ONE, greater)))
    return Row(difference.terms, -difference.constant, strict)


def mentioned_by(signal: Signal) -> set[int]:
    """The variables in a signal's arguments and condition."""
    forms = (*(e.terms for e in signal.arguments), *(row.terms for row in signal.condition))
    return {variable for terms in forms for variable, _ in terms}


def candidates(signal: Signal) -> tuple[Affine, ...]:
    """The expressions of which `abs`, `relu` or `max` is the greatest, or `min` the least. Others have none."""
    first = signal.arguments[0]
    further = {"abs": (weighted_sum([(-ONE, first)]),), "relu": (Affine(()),), "min": (), "max": ()}
    return signal.arguments + further[signal.function] if signal.function in further else ()


def beats(signal: Signal, winner: Affine, loser: Affine, strict: bool = False) -> Row:
    """The row that says that one expression is at least another or, for `min`, at most it."""
    return at_most(winner, loser, strict) if signal.function == "min" else at_most(loser, winner, strict)


def _between_breaks(signal: Signal) -> list[Piece]:
    (e,), breaks = signal.arguments, signal.breaks

    def line(slope: Fraction, x: Fraction, y: Fraction) -> Affine:
        return weighted_sum(((slope, e), (y - slope * x, _ONE)))

    low, high = breaks[0], breaks[-1]
    if signal.function == "sat":
        values = [Affine((), low), e, Affine((), high)]
    elif signal.function == "deadzone":
        values = [line(ONE, low, ZERO), Affine(()), line(ONE, high, ZERO)]
    else:
        points = pairwise(zip(breaks, signal.values, strict=True))
        inner = [line((y1 - y0) / (x1 - x0), x0, y0) for (x0, y0), (x1, y1) in points]
        values = [Affine((), signal.values[0]), *inner, Affine((), signal.values[-1])]
    below = [at_most(e, Affine((), x), strict=not at) for at, x in enumerate(breaks)]
    return [
        Piece((*(row.negated() for row in below[:at][-1:]), *below[at : at + 1]), value)
        for at, value in enumerate(values)
    ]


def pieces_of(signal: Signal) -> list[Piece]:
    """The pieces in a certificate's order. At any point, the rows of exactly one of them hold."""
    if signal.function == "affine":
        return [Piece((), signal.arguments[0])]
    if signal.function == "ifelse":
        rows, (then, otherwise) = signal.condition, signal.arguments
        return [
            Piece(rows, then),
            *(Piece((*rows[:i], row.negated()), otherwise) for i, row in enumerate(rows)),
        ]
    if options := candidates(signal):
        return [
            Piece(tuple(beats(signal, own, other, j < i) for j, other in enumerate(options) if j != i), own)
            for i, own in enumerate(options)
        ]
    return _between_breaks(signal)


class Selection:
    """A piece for each of some signals. An affine signal has only one, and so always counts as selected.

    `values` gives each selected signal in terms of states and inputs. `rows` are those of the last piece that
    was selected, on top of the `parent` selection. A signal is named by its number as a variable.
    """

    def __init__(self, model: Model, parent: "Selection | None" = None) -> None:
        self.model, self.parent = model, parent
        self.first = len(model.states) + len(model.inputs)
        self.values: dict[int, Affine] = dict(parent.values) if parent else {}
        self.rows: tuple[Row, ...] = ()
        self._children: dict[int, list[Selection]] = {}
        self._inlined: dict[int, Affine] = parent._inlined if parent else {}
        for variable, signal in enumerate(() if parent else model.all_signals, self.first):
            if signal.function == "affine":
                self._inlined[variable] = self.expression(signal.arguments[0])

    def signal(self, variable: int) -> Signal:
        return self.model.all_signals[variable - self.first]

    def expression(self, given: Affine) -> Affine:
        """The expression with each selected signal replaced by its value."""
        for table in (self._inlined, self.values):
            if given.terms and given.terms[-1][0] >= self.first:
                rest = Affine(tuple(term for term in given.terms if term[0] not in table), given.constant)
                given = weighted_sum([(ONE, rest), *((c, table[v]) for v, c in given.terms if v in table)])
        return given

    def row(self, given: Row) -> Row:
        left = self.expression(Affine(given.terms))
        return Row(left.terms, given.bound - left.constant, given.strict)

    def open_in(self, forms: Iterable[Terms]) -> set[int]:
        """The signals that are left in these expressions, once the selected ones are replaced."""
        replaced = (self.expression(Affine(terms)).terms for terms in forms)
        return {variable for terms in replaced for variable, _ in terms if variable >= self.first}

    def needed_by(self, forms: Iterable[Terms]) -> list[int]:
        """The signals that are not yet selected and on which these expressions depend, in order."""
        found = self.open_in(forms)
        pending = list(found)
        for variable in pending:
            signal = self.signal(variable)
            inner = self.open_in([*(e.terms for e in signal.arguments), *(r.terms for r in signal.condition)])
            inner -= found
            found |= inner
            pending += inner
        return sorted(found)

    def children(self, variable: int) -> list["Selection"]:
        """One for each piece of a signal. Those on which it depends must be selected."""
        if variable not in self._children:
            self._children[variable] = []
            for piece in pieces_of(self.signal(variable)):
                child = Selection(self.model, self)
                child.rows = tuple(map(self.row, piece.rows))
                child.values[variable] = self.expression(piece.value)
                self._children[variable].append(child)
        return self._children[variable]

    def where(self, signals: Iterable[int], hold: Callable[[tuple[Row, ...]], bool]) -> "Selection":
        """The selection of these signals too, in order, at the point at which `hold` tests rows."""
        selection = self
        for variable in signals:
            *others, last = selection.children(variable)
            selection = next((child for child in others if hold(child.rows)), last)
        return selection

    @property
    def all_rows(self) -> tuple[Row, ...]:
        """The rows of all selected pieces, in the order of their selection."""
        parts, selection = [self.rows], self.parent
        while selection is not None:
            parts.append(selection.rows)
            selection = selection.parent
        return tuple(row for rows in reversed(parts) for row in rows)


def with_signals(model: Model, values: Sequence[Fraction]) -> list[Fraction]:
    """The values of the states and inputs, followed by those of all signals."""
    point = list(values)
    for signal in model.all_signals:
        piece = next(p for p in pieces_of(signal) if all(row.holds(point) for row in p.rows))
        point.append(piece.value.at(point))
    return point


def with_unsafe(model: Model, sets: Iterable[StateSet]) -> Model:
    """The model with these unsafe sets. Its spare signals become part of it if the sets mention one."""
    model, first = replace(model, unsafe=tuple(sets)), len(model.variables)
    if any(row.terms and row.terms[-1][0] >= first for unsafe in model.unsafe for row in unsafe.rows):
        return replace(model, signals=model.all_signals, spare_signals=())
    return model
