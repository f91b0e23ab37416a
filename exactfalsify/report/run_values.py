"""The value of every state, input and signal along a run, and the error of each if the run is enclosed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from exactfalsify.exact.rational import ZERO, Vector, clear_denominators
from exactfalsify.model.core import Model, Row, Signal, StateSet, Terms
from exactfalsify.model.describe import set_label
from exactfalsify.model.signals import pieces_of
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.replay import State, finer, followed
from exactfalsify.proof.signal_runs import plain_run
from exactfalsify.report.dependencies import variables_behind

_KEPT_BITS = 128
_SPARE_BITS = 64


def approximate(numerator: int, scale: int) -> Fraction:
    """The quotient to 128 bits, without the gcd that long numbers make slow."""
    shift = _KEPT_BITS + scale.bit_length() - numerator.bit_length()
    if shift >= 0:
        return Fraction((numerator << shift) // scale, 1 << shift)
    return Fraction(numerator // (scale << -shift) << -shift)


class Value(NamedTuple):
    """The true value is within `error / scale` of `numerator / scale`."""

    numerator: int
    scale: int
    error: int = 0


Values = Sequence[Value | None]
"""A value for each variable of the model. It is None where the run gives none, or the error hides it."""


class _Form(NamedTuple):
    """`(terms · v + constant) / denominator`, in integers."""

    terms: tuple[tuple[int, int], ...]
    constant: int
    denominator: int

    @classmethod
    def of(cls, terms: Terms, constant: Fraction) -> "_Form":
        (whole, *weights), denominator = clear_denominators([constant, *(value for _, value in terms)])
        return cls(tuple(zip((v for v, _ in terms), weights, strict=True)), whole, denominator)

    def at(self, point: Sequence[int], one: int) -> int:
        return sum([weight * point[variable] for variable, weight in self.terms], self.constant * one)

    def spread(self, errors: Sequence[int]) -> int:
        return sum([abs(weight) * errors[variable] for variable, weight in self.terms])


def _excess(row: Row) -> tuple[_Form, bool]:
    return _Form.of(row.terms, -row.bound), row.strict


class _Function:
    """A signal in integers. All but `ifelse` are continuous, so the steepest piece bounds the error."""

    def __init__(self, signal: Signal) -> None:
        self.pieces = [
            (list(map(_excess, piece.rows)), _Form.of(piece.value.terms, piece.value.constant))
            for piece in pieces_of(signal)
        ]
        self.condition = [_excess(row)[0] for row in signal.condition]
        forms = (*(value for _, value in self.pieces), *self.condition)
        self.mentions = {v for e in signal.arguments for v, _ in e.terms} | {
            v for f in forms for v, _ in f.terms
        }

    def value(self, point: Sequence[int], one: int) -> int:
        holding = (v for rows, v in self.pieces if all(f.at(point, one) + strict <= 0 for f, strict in rows))
        return (form := next(holding)).at(point, one) // form.denominator

    def error(self, point: Sequence[int], one: int, errors: Sequence[int]) -> int | None:
        """None if the error leaves it open whether the condition holds."""
        if any(0 < form.spread(errors) >= abs(form.at(point, one)) for form in self.condition):
            return None
        return max(-(-form.spread(errors) // form.denominator) for _, form in self.pieces)


class _Signals:
    def __init__(self, model: Model) -> None:
        self.functions = [_Function(signal) for signal in model.signals]
        factors = [1] * len(model.variables)
        for function in self.functions:
            own = lcm(*(form.denominator for _, form in function.pieces))
            factors.append(own * lcm(*(factors[variable] for variable in function.mentions)))
        self.factor = lcm(*factors)
        """If the states and inputs are multiples of this, then every signal is whole."""

    def after(self, given: Values) -> list[Value | None]:
        """The signals, from the states and the inputs."""
        one = lcm(*{value.scale for value in given if value}) * self.factor
        point = [value.numerator * (one // value.scale) if value else 0 for value in given]
        errors = [value.error * (one // value.scale) if value else 0 for value in given]
        unknown, is_exact = {at for at, value in enumerate(given) if value is None}, not any(errors)
        for variable, function in enumerate(self.functions, len(given)):
            error = 0 if is_exact else function.error(point, one, errors)
            if error is None or not unknown.isdisjoint(function.mentions):
                unknown.add(variable)
            point.append(function.value(point, one))
            errors.append(error or 0)
        return [
            None if v in unknown else Value(point[v], one, errors[v]) for v in range(len(given), len(point))
        ]


@dataclass(frozen=True)
class RunLine:
    """A state, the move that the run makes from it, and the values that this move sees. The last has no move."""

    mode: int
    time: int
    move: Move | None
    values: Values


def _holds(row: Row, values: Values, surely: bool) -> bool:
    known = [(weight, value) for variable, weight in row.terms if (value := values[variable])]
    left = sum(
        (Fraction(v.numerator, v.scale) * w + surely * Fraction(v.error, v.scale) * abs(w) for w, v in known),
        ZERO,
    )
    if len(known) < len(row.terms):
        return not surely
    return left < row.bound if row.strict else left <= row.bound


def reached(model: Model, last: RunLine) -> tuple[str, StateSet]:
    """The unsafe set in which a checked run ends, and its label."""
    sets = [pair for pair in enumerate(model.unsafe) if pair[1].mode in (None, last.mode)]
    for surely in (True, False):
        for at, unsafe in sets:
            if len(sets) == 1 or all(_holds(row, last.values, surely) for row in unsafe.rows):
                return set_label("unsafe", at, unsafe), unsafe
    raise ValueError("the run does not end in an unsafe set")


def _states(model: Model, trace: Trace) -> Iterator[tuple[State, list[Value]]]:
    """An enclosed run is followed on two grids that are finer than the checker's, in linear time.

    The finer one gives the values. Its distance from the other, whose roundings are far larger, stands for the error.
    """
    run = plain_run(model, trace)
    if run.enclosure is None:
        yield from ((state, [Value(x, state.scale) for x in state.numerators]) for state in followed(run))
        return
    grids = (followed(finer(run, bits)) for bits in (_KEPT_BITS, _KEPT_BITS + _SPARE_BITS))
    for rough, state in zip(*grids, strict=True):
        values = [Value(x, state.scale) for x in state.numerators]
        for at in rough.inexact:
            distance = abs((rough.numerators[at] << _SPARE_BITS) - state.numerators[at])
            values[at] = Value(state.numerators[at], state.scale, distance + (1 << _SPARE_BITS))
        yield state, values


def lines_of(model: Model, trace: Trace) -> Iterator[RunLine]:
    """Of the inputs at the last state, those are given that are constant or that an unsafe set mentions."""
    signals, size = _Signals(model), len(model.states)
    mentioned = variables_behind(model, (row.terms for unsafe in model.unsafe for row in unsafe.rows))

    def inputs(given: Vector) -> list[Value | None]:
        return [Value(u.numerator, u.denominator) for u in given] or [None] * len(model.inputs)

    last = inputs(trace.last_inputs)
    held = [value if u.constant else None for u, value in zip(model.inputs, last, strict=True)]
    ending = [value if at in mentioned else held[at - size] for at, value in enumerate(last, size)]
    for (state, own), move in zip(_states(model, trace), (*trace.moves, None), strict=True):
        given = [*own, *(ending if move is None else inputs(move.inputs) if move.inputs else held)]
        yield RunLine(state.mode, state.time, move, given + signals.after(given) if model.signals else given)
