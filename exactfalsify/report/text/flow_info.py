"""The tables of `exactfalsify info` for a model in continuous time. Their figures are floats, and prove nothing."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, pairwise

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Affine, Model, Transition
from exactfalsify.model.describe import name_text
from exactfalsify.model.signals import Selection
from exactfalsify.model.spectrum import eigenvalues, fastest_oscillation, groups
from exactfalsify.report.choices import TooIntricate, choices
from exactfalsify.report.text.cases import pieces_text
from exactfalsify.report.text.results import table

_MOST_PIECES = 27
_MOST_FLOWS = 40
_LARGEST_GROUP = 600
_LARGEST_LOOP = 300
_MOST_JUMPS_IN_A_LAP = 2_000
# Relative to the largest eigenvalue of its group, anything smaller is taken for a rounding error.
_NOISE = 1e-12


class _Unknown(Exception):
    """Why a row has no figures."""


def _pieces(model: Model, moves: Sequence[Transition]) -> list[tuple[str, Selection]]:
    """Each choice of pieces for the functions in these moves, with a label."""
    forms, root = [new.terms for move in moves for new in move.update], Selection(model)
    if not root.needed_by(forms):
        return [("", root)]
    try:
        found = list(islice(choices(model, (), forms), _MOST_PIECES + 1))
    except TooIntricate:
        found = []
    if not 0 < len(found) <= _MOST_PIECES:
        raise _Unknown("it has too many pieces")
    return [
        (pieces_text((selection.signal(signal), piece) for signal, piece in choice), selection)
        for choice, selection in found
    ]


def _spectrum(flow: Sequence[Affine]) -> list[complex]:
    """The eigenvalues, but for those of the states that stay constant."""
    moving = [group for group in groups(flow) if flow[group[0]] != Affine(())]
    if any(len(group) > _LARGEST_GROUP for group in moving):
        raise _Unknown(f"more than {_LARGEST_GROUP} states affect each other")
    found: list[complex] = []
    for group in moving:
        values = eigenvalues(flow, group)
        noise = _NOISE * max(map(abs, values))
        found += (complex(value.real if abs(value.real) > noise else 0, value.imag) for value in values)
    return found


def _flow_rows(model: Model, flow: Transition) -> Iterator[list[str]]:
    for pieces, selection in _pieces(model, [flow]):
        values = _spectrum([selection.expression(rate) for rate in flow.update])
        growth, frequency = max((value.real for value in values), default=0.0), fastest_oscillation(values)
        yield [
            name_text(model.modes[flow.source].name),
            ": ".join(filter(None, [f"flows[{flow.index}]", pieces])),
            f"{growth:.4g}",
            "yes" if growth < 0 else "no",
            f"period {2 * math.pi / frequency:.4g}" if frequency else "none",
        ]


def _lap(periods: Sequence[Fraction]) -> Fraction:
    """The least common multiple."""
    return Fraction(math.lcm(*(p.numerator for p in periods)), math.gcd(*(p.denominator for p in periods)))


def _lap_radius(flow: Sequence[Affine], resets: Sequence[tuple[Fraction, Sequence[Affine]]]) -> float:
    """The spectral radius of the linear part of one lap, in which each reset happens at its period."""
    import numpy as np
    from scipy.linalg import expm

    def matrix(rows: Sequence[Affine]) -> "np.typing.NDArray[np.float64]":
        dense = np.zeros((len(rows), len(rows)))
        for state, row in enumerate(rows):
            for other, value in (term for term in row.terms if term[0] < len(rows)):
                dense[state, other] = value
        return dense

    lap = _lap([period for period, _ in resets])
    instants = sorted({period * at for period, _ in resets for at in range(lap // period + 1)})
    derivative, jumps = matrix(flow), [(period, matrix(reset)) for period, reset in resets]
    with np.errstate(all="ignore"):
        ticks = {gap: expm(float(gap) * derivative) for gap in {b - a for a, b in pairwise(instants)}}
        whole = np.eye(len(flow))
        for start, end in pairwise(instants):
            for period, jump in jumps:
                whole = jump @ whole if start % period == 0 else whole
            whole = ticks[end - start] @ whole
    if not np.isfinite(whole).all():
        raise OverflowError
    return float(np.abs(np.linalg.eigvals(whole)).max())


def _loop_rows(model: Model, flow: Transition) -> Iterator[list[str]]:
    timed = [(jump.timer.every, jump) for jump in model.jumps if jump.timer and jump.source == flow.source]
    if not timed:
        return
    lap = _lap([period for period, _ in timed])
    if len(model.states) > _LARGEST_LOOP:
        raise _Unknown(f"there are more than {_LARGEST_LOOP} states")
    if sum(lap / period for period, _ in timed) > _MOST_JUMPS_IN_A_LAP:
        raise _Unknown(f"the periods come round together only after more than {_MOST_JUMPS_IN_A_LAP} jumps")
    for pieces, selection in _pieces(model, [flow, *(jump for _, jump in timed)]):
        resets = [(period, list(map(selection.expression, jump.update))) for period, jump in timed]
        radius = _lap_radius(list(map(selection.expression, flow.update)), resets)
        yield [
            name_text(model.modes[flow.source].name),
            ": ".join(filter(None, [f"every {to_readable(lap)}", pieces])),
            f"{radius:.7g}",
            "yes" if radius < 1 - _NOISE else "no",
        ]


def flow_overview_lines(model: Model) -> list[str]:
    """The stability of each flow by itself, and of the loop that its periodic jumps close."""
    tables = (
        (_flow_rows, "", ["mode", "flow", "largest real part", "stable", "fastest oscillation"]),
        (_loop_rows, " with its periodic jumps", ["mode", "closed loop", "spectral radius", "stable"]),
    )
    lines, notes = list[str](), []
    for rows_of, what, header in tables:
        rows: list[list[str]] = []
        for flow in model.flows[:_MOST_FLOWS]:
            try:
                rows += rows_of(model, flow)
            except (_Unknown, OverflowError) as error:
                reason = str(error) if isinstance(error, _Unknown) else "its numbers are too large for floats"
                notes.append(f"no figures for flows[{flow.index}]{what}: {reason}")
        lines += ["", *table([header, *rows])] if rows else []
    return [*lines, *([""] if notes else []), *notes][1:]
