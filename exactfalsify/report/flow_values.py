"""The value of every state, input and signal along a continuous run, in floats, with an estimate of each error.

The estimate is that of stochastic arithmetic: the run is followed again, on other links and with its numbers
changed by several roundings, and ten times the distance between the two stands for the error.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, ZERO, to_float
from exactfalsify.model.core import Affine, Model, Row, StateSet, Terms, Transition
from exactfalsify.model.describe import set_label
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.report.dependencies import has_varying_inputs, variables_behind
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flow_runs import Point, simulated
from exactfalsify.search.task import NotApplicable

_NUDGE = Fraction(1, 1 << 49)
_CAUTION = 10


@dataclass(frozen=True, eq=False)
class FlowLine:
    """A state, and the move that leaves it or that it `is_inside`. The last has no move.

    `values` follows `model.names`, and is NaN where the run gives none or floats cannot hold it.
    """

    time: Fraction
    mode: int
    move: Move | None
    values: Array
    errors: Array
    is_inside: bool = False


def multiples(step: Fraction, end: Fraction) -> Iterator[Fraction]:
    return (count * step for count in range(1, math.ceil(end / step)))


def _cut(trace: Trace, instants: Iterable[Fraction]) -> Iterator[tuple[Move, bool]]:
    """The moves, with flows cut at these instants, and whether each part continues the one before."""
    time, wanted = ZERO, iter(instants)
    instant = next(wanted, None)
    for move in trace.moves:
        marks, time = [time], time + move.duration
        while instant is not None and instant < time:
            marks += [instant] * (instant > marks[-1])
            instant = next(wanted, None)
        for at, (start, end) in enumerate(pairwise([*marks, time])):
            yield replace(move, duration=end - start), at > 0


def _nudged(model: Model, trace: Trace) -> tuple[Model, Trace]:
    """Each number is a little larger or smaller, in no regular order, and each flow move is made in two parts."""
    factors, count = (1 + _NUDGE, 1 - _NUDGE / 2), 0

    def changed(value: Fraction) -> Fraction:
        nonlocal count
        count += 1
        return value and value * factors[count.bit_count() % 2]

    def affine(new: Affine, is_copied: bool) -> Affine:
        if is_copied and not new.constant and [a for _, a in new.terms] == [ONE]:
            return new
        return Affine(tuple((v, changed(a)) for v, a in new.terms), changed(new.constant))

    def transition(move: Transition) -> Transition:
        return replace(move, update=tuple(affine(new, move.kind == "jump") for new in move.update))

    other = replace(
        model, flows=tuple(map(transition, model.flows)), jumps=tuple(map(transition, model.jumps))
    )
    moves: list[Move] = []
    for move in trace.moves:
        is_flow = move.transition.kind == "flow"
        own = (other.flows if is_flow else other.jumps)[move.transition.index]
        inputs = tuple(u * factors[at % 2] for at, u in enumerate(move.inputs))
        shares = (Fraction(1, 3), Fraction(2, 3)) if is_flow else (ONE,)
        moves += [Move(own, inputs, move.duration * share) for share in shares]
    return other, replace(trace, state=tuple(map(changed, trace.state)), moves=tuple(moves))


def _points(model: Model, trace: Trace, instants: Iterable[Fraction] = ()) -> Iterator[Point]:
    try:
        yield from simulated(model, trace, instants)
    except (NotApplicable, OverflowError):
        raise InputError("the numbers of this run are beyond the range of floats") from None


def _twin(model: Model, trace: Trace) -> Iterator[Array]:
    """The nudged run's values at the ends of the run's own moves."""
    points = _points(*_nudged(model, trace))
    for move in trace.moves:
        yield next(points).values
        if move.transition.kind == "flow":
            next(points)
    yield next(points).values


class _Gaps:
    """The variables that have no value on a line, since they need an input that the line lacks."""

    def __init__(self, model: Model) -> None:
        later = range(len(model.states), len(model.names))
        self.without_inputs = [v for v in later if has_varying_inputs(model, [((v, ONE),)])]
        given = variables_behind(model, (row.terms for unsafe in model.unsafe for row in unsafe.rows))
        lacking = {v for v in self.without_inputs if v < len(model.variables) and v not in given}
        self.at_end = [v for v in later if variables_behind(model, [((v, ONE),)]) & lacking]

    def values(self, point: Point, move: Move | None) -> Array:
        values = np.where(np.isfinite(point.values), point.values, np.nan)
        values[self.at_end if move is None else [] if move.inputs else self.without_inputs] = np.nan
        return values


def sketched_lines(model: Model, trace: Trace, instants: Iterable[Fraction]) -> Iterator[FlowLine]:
    """At the ends of moves and at these instants. No error is estimated."""
    gaps, moves, errors = _Gaps(model), (*trace.moves, None), np.zeros(len(model.names))
    for point in _points(model, trace, instants):
        move = moves[point.moves]
        yield FlowLine(point.time, point.mode, move, gaps.values(point, move), errors, point.is_inside)


def flow_lines(model: Model, trace: Trace, instants: Iterable[Fraction] = ()) -> Iterator[FlowLine]:
    """At the ends of moves and at these instants, with errors."""
    parts = list(_cut(trace, instants))
    trace = replace(trace, moves=tuple(move for move, _ in parts))
    twin, before = _twin(model, trace), np.zeros(len(model.names))
    for line, (_, is_inside) in zip(sketched_lines(model, trace, ()), (*parts, (None, False)), strict=True):
        with np.errstate(all="ignore"):
            distance = _CAUTION * np.abs(next(twin) - line.values)
        # Two runs may cross by chance, so within a flow the line before counts too.
        errors = np.fmax(distance, np.where(line.values == 0, 0, before) if is_inside else 0)
        errors[np.isnan(distance)], before = np.inf, distance
        yield replace(line, errors=errors, is_inside=is_inside)


def combined(terms: Terms, line: FlowLine) -> tuple[float, float]:
    """The value of an expression, and its error."""
    weights, used = np.array([to_float(a) for _, a in terms]), [variable for variable, _ in terms]
    with np.errstate(all="ignore"):
        errors = line.errors[used] + float(_NUDGE) * np.abs(line.values[used])
        return float(weights @ line.values[used]), float(np.abs(weights) @ errors)


def _least_slack(rows: Sequence[Row], line: FlowLine) -> float:
    """Within the errors, and as a share of each row's own size. A value that is missing may be anything."""
    slacks = []
    for row in rows:
        (value, error), bound = combined(row.terms, line), to_float(row.bound)
        slacks.append((bound - value + error) / (abs(bound) + abs(value) or 1))
    return min((slack for slack in slacks if not math.isnan(slack)), default=math.inf)


def reached_in_floats(model: Model, last: FlowLine) -> tuple[str, StateSet]:
    """The unsafe set in which a checked run ends, and its label. If floats put it in none, the nearest."""
    sets = [pair for pair in enumerate(model.unsafe) if pair[1].mode in (None, last.mode)]
    at, unsafe = max(sets, key=lambda pair: min(_least_slack(pair[1].rows, last), 0))
    return set_label("unsafe", at, unsafe), unsafe
