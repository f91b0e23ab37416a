"""Beside a polynomial chain in scipy's floats, which proves nothing: the least that the question could cost."""

import argparse
import time
from statistics import geometric_mean

import numpy as np

from benchmarks import cases
from benchmarks.measure import in_process, warm_imports
from benchmarks.output import Findings, plot_times, seconds_text
from exactfalsify.errors import InputError
from exactfalsify.model.core import Model, Row, StateSet
from exactfalsify.model.load import load
from exactfalsify.proof.box import Box
from exactfalsify.search.cases.lowering import with_every_case
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.floats import matrix_of
from exactfalsify.search.shared.flows import FloatFlow, relevant_states
from exactfalsify.search.task import Task

_DEGREE, _LINK, _SAMPLES = 28, 4.0, 32
"""A link's polynomial, its length times the spectral radius, and how often it is evaluated."""

_MOST_LINKS = 1_000_000


def _plain(model: Model) -> Model | None:
    """The plain form of a model with one flow, a duration, boxes to start in and half-spaces to avoid."""
    if (
        len(model.modes) > 1
        or not model.flows
        or model.jumps
        or not model.duration
        or model.modes[0].invariant
    ):
        return None
    if not model.is_plain:
        if (found := with_every_case(Task(model))) is None:
            return None
        model = found.plain
    is_affine = all(v < len(model.variables) for rate in model.flows[0].update for v, _ in rate.terms)
    has_boxes = all(len(row.terms) == 1 for start in model.initial for row in start.rows)
    return model if is_affine and has_boxes and all(map(_half_space, model.unsafe)) else None


def _half_space(unsafe: StateSet) -> Row | None:
    """Its row, if the others follow from that one, as the sign of `y` does from `abs(y) > 1`."""
    rows = [row for row in unsafe.rows if row.terms]
    directions = {tuple((v, a / abs(row.terms[0][1])) for v, a in row.terms) for row in rows}
    return min(rows, key=lambda row: row.bound / abs(row.terms[0][1])) if len(directions) == 1 else None


def excess(model: Model, start: StateSet, row: Row) -> float:
    """The largest slack that a run gives the row: the support function along `w' = Aᵀw`, at sampled instants."""
    states = relevant_states(model.flows[0].update, (state for state, _ in row.terms))
    flow, duration = FloatFlow.of(model.flows[0].update, model.inputs, states), float(model.duration or 0)
    box, inputs = BoxImage(Box.of_rows(start.rows), states), FloatBox(flow.low, flow.high)
    if (links := int(duration * flow.radius / _LINK) + 1) > _MOST_LINKS:
        return np.nan
    length, transposed = duration / links, flow.A.T.tocsr()
    powers = np.linspace(0, 1, _SAMPLES + 1)[:, None] ** np.arange(_DEGREE + 1)
    moved = np.flatnonzero((box.low != 0) | (box.high != 0))
    first = FloatBox(box.low[moved], box.high[moved])
    terms, forced, largest = np.empty((_DEGREE + 1, len(states))), 0.0, -np.inf
    terms[0] = -matrix_of([row.terms], len(model.states))[0, states]
    for _ in range(links):
        for degree in range(_DEGREE):
            terms[degree + 1] = transposed @ terms[degree] * (length / (degree + 1))
        rates = inputs.supremum(powers @ (terms @ flow.B)) + powers @ (terms @ flow.c)
        sums = forced + np.append(0, np.cumsum(rates[1:] + rates[:-1])) * length / (2 * _SAMPLES)
        largest = max(largest, (first.supremum(powers @ terms[:, moved]) + sums).max())
        terms[0], forced = terms.sum(axis=0), sums[-1]
    return float(largest) + float(row.bound)


def _in_floats(model: Model) -> tuple[str, float]:
    start = time.perf_counter()
    rows = [row for unsafe in model.unsafe if (row := _half_space(unsafe))]
    worst = np.max([excess(model, initial, row) for initial in model.initial for row in rows])
    return "too stiff" if np.isnan(worst) else "unsafe" if worst > 0 else "safe", time.perf_counter() - start


def run(args: argparse.Namespace) -> Findings:
    """beside an uncertified chain in floats, on the cases with one flow, no jumps and a duration"""
    columns = "loading s", "search and check s", "of which check s", "floats say", "floats s", "ratio"
    findings, names, ratios = Findings(("case", "verdict", *columns)), [], []
    times: dict[str, list[float]] = {"search and check": [], "floats": []}
    warm_imports()
    for case in cases.chosen(args):
        if (plain := _plain(load(case.path))) is None:
            continue
        guess, floor = min((_in_floats(plain) for _ in range(3)), key=lambda timed: timed[1])
        ours = in_process(case.path, args.cap)
        own, is_fair = ours.seconds - ours.load_seconds, ours.decided and guess != "too stiff"
        findings.compare(case.name, {"expected.csv": case.expected, "exactfalsify": ours.verdict})
        costs = ours.load_seconds, own, ours.check_seconds
        findings.add(case.name, ours.verdict, *costs, guess, floor, own / floor if is_fair else "")
        names.append(case.name)
        ratios += [own / floor] * is_fair
        for series, seconds in zip(times.values(), (own, floor), strict=True):
            series.append(seconds)
    if not names:
        raise InputError(
            "none of these cases has one flow, a duration, boxes to start in and half-spaces to avoid"
        )
    if ratios:
        mean = seconds_text(geometric_mean(ratios))
        findings.notes.append(
            f"By geometric mean, a certified verdict takes {mean} times as long as the floats."
        )
    findings.notes.append(
        f"The floats use degree {_DEGREE} on links of {_LINK:g} over the spectral radius, and look at {_SAMPLES}"
        " instants of each, all the way to the duration. Their time is the best of three, without loading."
    )
    plot_times(findings.figure, names, times, args.cap)
    return findings
