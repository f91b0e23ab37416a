"""The bounds over time that a safety proof implies, in floats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from exactfalsify.exact.rational import ZERO, to_float
from exactfalsify.model.core import Model, Row, StateSet, Terms, Transition, identity
from exactfalsify.proof.box import Box
from exactfalsify.proof.chain.links import Link
from exactfalsify.proof.chain.ranges import Links
from exactfalsify.proof.kinds import Branches, Lands, Region, Regions
from exactfalsify.proof.path import Path
from exactfalsify.proof.rows import combine
from exactfalsify.report.run_values import approximate
from exactfalsify.report.trees import Visit, roots, walk
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.condensed import Condensed
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows, matrix_of
from exactfalsify.search.shared.programs import Program

if TYPE_CHECKING:
    from exactfalsify.report.figures.supports import Supports

_MOST_STEPS = 20_000
_MOST_TIMES = 250
_MOST_PROGRAMS = 2_500
_MOST_SUPPORTS = 400


def _supremum(links: Links, link: Link, box: Box, extra: Row) -> float:
    """The supremum over a box of the link plus the slack of `extra`, in the units of the unsafe rows."""
    weights = {state: weight / links.scale for state, weight in link.weights.items()}
    for state, value in extra.terms:
        exact = Fraction(link.weights.get(state, 0), links.scale) - value
        weights[state] = to_float(exact)
    ends = ((weight, (box.high if weight > 0 else box.low).get(state)) for state, weight in weights.items())
    constant = approximate(link.constant.numerator, link.constant.denominator * links.scale) + extra.bound
    return to_float(constant) + sum(inf if end is None else w * to_float(end) for w, end in ends if w)


def chain_slacks(links: Links) -> tuple[Array, float | None]:
    """Upper bounds on the slack of the combined unsafe rows: at each time of the range, and over its tail."""
    extras, rows, span = dict(links.span.initial), links.model.initial[links.initial].rows, links.span
    slacks, tail = [], None
    for time, link in enumerate(links):
        if time == span.length and span.has_tail:
            tail = _supremum(links, link, links.reach, Row((), ZERO))
        elif links.first <= time < span.length and (span.last is None or time <= span.last):
            slacks.append(_supremum(links, link, links.start, combine(rows, extras.get(time, ()))))
    return np.array(slacks), tail


@dataclass(frozen=True)
class TimeBounds:
    """`low[q, i]` and `high[q, i]` bound quantity q at `times[i]`. They are NaN where no run is left."""

    times: list[int]
    low: Array
    high: Array


def _hull(region: Region) -> StateSet:
    """A polyhedron that contains the region: its holes are ignored, and its cells become one box."""
    if (cells := region.cells) is None or not cells.boxes:
        return StateSet(region.mode, region.rows)
    firsts, beyonds = (zip(*corners, strict=True) for corners in zip(*cells.boxes, strict=True))
    low, high = [min(axis) for axis in firsts], [max(axis) for axis in beyonds]
    origin = tuple(
        start + at * width for start, at, width in zip(cells.origin, low, cells.width, strict=True)
    )
    counts = tuple(b - a for a, b in zip(low, high, strict=True))
    return StateSet(region.mode, region.where + replace(cells, origin=origin, counts=counts).rows)


def _moves(model: Model, visit: Visit) -> Iterator[Transition]:
    """The path's transitions, last first. A side of a split is a jump that changes nothing."""
    for node in visit.ancestors():
        if isinstance(node.edge, Row):
            yield Transition("jump", -1, node.mode, node.mode, (node.edge,), identity(len(model.states)))
        elif node.edge is not None:
            yield node.edge


def _ranges(
    floats: FloatModel, root: Region, supports: "Supports | None", visit: Visit, quantities: Sequence[Terms]
) -> Array:
    """The greatest `-q` and `q` for each quantity q at the end of a path; `-inf` if no run takes it.

    The root's quadratic rows enter by their `supports` in the directions that the path takes to the quantities.
    """
    model, hull = floats.model, _hull(root)
    path = Path.from_root(model, root.mode, [row for row in hull.rows if len(row.terms) != 1])
    condensed = Condensed(floats, path.then(model, *list(_moves(model, visit))[::-1]))
    box, inputs = BoxImage(Box.of_rows(hull.rows), range(floats.size)), np.ones(condensed.size - floats.size)
    program = Program(np.append(box.low, -inputs), np.append(box.high, inputs))
    rows = condensed.rows()
    end = condensed.end()
    program.add_rows(rows.matrix, rows.bounds)
    if supports:
        pulled = matrix_of(quantities, floats.size) @ end.states
        around = FloatRows.of(supports.rows([*pulled, *-pulled]), condensed.size)
        program.add_rows(around.matrix, around.bounds)
    found = np.full((2, len(quantities)), inf)
    for side, sign in enumerate((-1, 1)):
        for position, direction in enumerate(sign * matrix_of(quantities, floats.size)):
            if best := program.maximise(direction @ end.matrix):
                found[side, position] = best.value + direction @ end.offset
            elif program.infeasible:
                return np.full((2, len(quantities)), -inf)
    return found


def _entry_times(trees: Sequence[Sequence[Visit]], starts: int, last: int) -> list[int]:
    """For each root, a bit for each time up to `last` at which a run may be at it."""
    times, pending = [1] * starts + [0] * (len(trees) - starts), set(range(starts))
    landings = [
        {(starts + v.node.region, v.steps) for v in tree if isinstance(v.node, Lands)} for tree in trees
    ]
    while pending:
        source = pending.pop()
        for target, steps in landings[source]:
            if new := (times[source] << steps) & ((2 << last) - 1) & ~times[target]:
                times[target] |= new
                pending.add(target)
    return times


def _supports(model: Model, regions: Sequence[Region]) -> "dict[int, Supports]":
    """By the identity of each region, since its hash would take long."""
    if not regions:
        return {}
    from exactfalsify.report.figures.supports import supports_of

    return {key: supports_of(model, region) for key, region in {id(r): r for r in regions}.items()}


def region_bounds(model: Model, proof: Regions, quantities: Sequence[Terms]) -> TimeBounds:
    """Every state of a run is met at a `branches` node, so the nodes of a time bound the states of that time.

    A big proof is evaluated at evenly spread times. The model's inputs must be at the claimed gain.
    """
    every = roots(model, proof)
    trees = [list(walk(model, root)) for root in every]
    endless = min(_MOST_STEPS, max(50, 2 * max((root.earliest for root in every), default=0)))
    last = endless if model.horizon is None else min(model.horizon, _MOST_STEPS)
    nodes = [
        (root, visit, entered << visit.steps)
        for root, tree, entered in zip(
            every, trees, _entry_times(trees, len(model.initial), last), strict=True
        )
        for visit in tree
        if isinstance(visit.node, Branches)
    ]
    count = min(last + 1, _MOST_TIMES)
    while True:
        times = sorted({round(time) for time in np.linspace(0, last, count).tolist()})
        chosen = sum(1 << time for time in times)
        needed = [(root, visit, when) for root, visit, when in nodes if when & chosen]
        curved = sum(bool(root.quadratic) for root, _, _ in needed) * len(quantities)
        if (len(needed) <= _MOST_PROGRAMS and curved <= _MOST_SUPPORTS) or count <= 8:
            break
        count //= 2
    floats = FloatModel(model)
    supports = _supports(model, [root for root, _, _ in needed if root.quadratic])
    most = np.full((2, len(quantities), len(times)), -inf)
    with np.errstate(all="ignore"):
        for root, visit, when in needed:
            active = [at for at, time in enumerate(times) if when >> time & 1]
            most[..., active] = np.maximum(
                most[..., active], _ranges(floats, root, supports.get(id(root)), visit, quantities)[..., None]
            )
    most[most == -inf] = np.nan
    return TimeBounds(times, -most[0], most[1])
