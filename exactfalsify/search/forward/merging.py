"""Merging nodes into a region: a parallelotope along their principal axes, cut by further rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof.trees import root_row
from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.programs import extent
from exactfalsify.search.forward.roots import constrain, start_tree
from exactfalsify.search.forward.stars import Star
from exactfalsify.search.forward.ties import refute_exactly
from exactfalsify.search.forward.tree import FloatCut, Frame, Landing, Node, Root, cut_of
from exactfalsify.search.shared.clocks import hull
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.tuning import (
    AXIS_BITS,
    BOUND_BITS,
    EFFORT_ON_TIES,
    FLAT,
    LEAST_ROOM,
    LEAST_WIDTH,
    LP_TOLERANCE,
    MEASURED_MEMBERS,
    MERGE_ROOM,
    MOST_ROWS_FOR_EACH_STATE,
    NEGLIGIBLE,
    REGION_COST,
    STAR_ERROR,
)


def row_of(direction: Array, bound: float) -> Row:
    return Row(tuple((i, Fraction(a)) for i, a in enumerate(direction.tolist()) if a), Fraction(bound))


@dataclass(frozen=True)
class Support:
    """How far a node's runs go in some directions, with a point near each bound."""

    node: Node
    bounds: Array
    weights: Array
    points: Array
    sizes: Array

    @classmethod
    def of(cls, dynamics: Dynamics, node: Node, directions: Array, enough: Array | None = None) -> "Support":
        star = node.star
        enough = None if enough is None else enough - directions @ star.centre
        found = extent(dynamics.task, node.constraints, directions @ star.generators, enough)
        points = star.centre + found.points @ star.generators.T
        sizes = np.abs(directions) @ star.size + NEGLIGIBLE
        return cls(node, directions @ star.centre + found.bounds, found.weights, points, sizes)

    def cuts(self, bounds: Array) -> list[FloatCut]:
        """For each direction, the cut that refutes its going beyond the given bound."""
        system, last = self.node.constraints, (self.node.count, 1)
        return [
            cut_of(system, y, top, last) for y, top in zip(self.weights, self.bounds - bounds, strict=True)
        ]


@dataclass(frozen=True)
class Outline:
    """The supports of several nodes in the same directions."""

    directions: Array
    supports: list[Support]
    highest: Array
    points: Array

    @classmethod
    def of(cls, dynamics: Dynamics, nodes: Sequence[Node], directions: Array) -> "Outline":
        """A sample is measured exactly. Of the others it is enough to know that they go no further."""
        sample = dict.fromkeys(
            nodes[i] for i in np.linspace(0, len(nodes) - 1, MEASURED_MEMBERS).round().astype(int)
        )
        supports = [Support.of(dynamics, node, directions) for node in sample]
        points = np.concatenate([support.points for support in supports])
        highest = np.max([support.bounds for support in supports], axis=0)
        for node in nodes:
            if node not in sample:
                supports.append(Support.of(dynamics, node, directions, highest))
                highest = np.maximum(highest, supports[-1].bounds)
        return cls(directions, supports, highest, points)

    @property
    def least_room(self) -> Array:
        return LEAST_ROOM * np.max([support.sizes for support in self.supports], axis=0)  # type: ignore[no-any-return]

    def bounds(self, room: Array) -> Array:
        return shortened(self.highest + room + self.least_room, BOUND_BITS)


def _append(root: Root, outline: Outline, bounds: Array) -> None:
    root.where += [row_of(d, bound) for d, bound in zip(outline.directions, bounds.tolist(), strict=True)]
    root.matrix = np.concatenate([root.matrix, outline.directions])
    root.bounds = np.concatenate([root.bounds, bounds])
    for support in outline.supports:
        if support.node.landing:
            support.node.landing.cuts.extend(support.cuts(bounds))


def _constrain(dynamics: Dynamics, root: Root, rows: range) -> None:
    constrain(dynamics, root, [root.where[i] for i in rows], list(map(root_row, rows)))


def sharpen(dynamics: Dynamics, region: Root, outline: Outline, room: Array) -> None:
    """Add rows to a region that holds no nodes of other branches."""
    first = len(region.where)
    _append(region, outline, outline.bounds(room))
    _constrain(dynamics, region, range(first, len(region.where)))


def _principal_axes(axes: Outline) -> Array:
    """Rows that are orthogonal once each state is scaled to its range. A flat state keeps its own axis."""
    points, size = axes.points, axes.points.shape[1]
    widths = axes.highest[:size] + axes.highest[size:]
    wide = np.flatnonzero(widths > LEAST_WIDTH * axes.least_room[:size])
    basis = np.eye(size)
    if len(wide) > 1:
        scaled = (points[:, wide] - points[:, wide].mean(axis=0)) / widths[wide]
        turned = np.linalg.eigh(scaled.T @ scaled)[1].T
        basis[np.ix_(wide, wide)] = shortened(
            np.where(np.abs(turned) > LP_TOLERANCE, turned, 0) / widths[wide], AXIS_BITS
        )
    return basis


def _inverse(basis: Array) -> Array:
    """Scaling the columns first keeps the states' units from spoiling the inverse."""
    scales = 1 / np.abs(basis).max(axis=0)
    return scales[:, None] * np.linalg.inv(basis * scales)  # type: ignore[no-any-return]


def _region(
    dynamics: Dynamics, members: list[Node], outlines: list[Outline], bounds: Array, box: int
) -> Root:
    """The region with these rows after its clocks'. The frame's come first, and the box's are from `box` on."""
    size, first = dynamics.size, members[0]
    readings = hull(member.readings for member in members)
    timing = dynamics.clocks.rows(readings)
    floats = dynamics.slacks(timing)
    root = Root(list(timing), -floats.states, floats.offset, members=members)
    for member in members:
        member.landing = Landing(root, [FloatCut(((member.count, 1),))] * len(timing))
    dynamics.task.spend(REGION_COST(entries=len(bounds) * size, cuts=len(bounds) * len(members)))
    for outline in outlines:
        _append(root, outline, bounds[len(root.where) - len(timing) :][: len(outline.directions)])

    basis = outlines[0].directions[:size]
    (above, below), (high, low) = (bounds[at : at + 2 * size].reshape(2, size) for at in (0, box))
    middle, half = (above - below) / 2, (above + below) / 2
    root.frame = Frame(basis, _inverse(basis), middle, half, len(timing), len(timing) + box, -low, high)
    noise = np.max([np.abs(member.star.centre) + member.star.radius for member in members], axis=0)
    star = Star(root.frame.inverse @ middle, root.frame.inverse * half, noise)
    start_tree(dynamics, root, first.mode, min(member.time for member in members), readings, star)
    latest = zip(*(member.history for member in members), strict=False)
    root.node.history = tuple(steps[0] for steps in takewhile(lambda steps: len(set(steps)) == 1, latest))
    _constrain(dynamics, root, range(len(timing) + 2 * size, len(root.where)))
    invariant = dynamics.model.modes[first.mode].invariant
    constrain(dynamics, root, invariant, range(len(invariant)))
    return root


def _widths(outline: Outline, points: Array) -> Array:
    return np.maximum(outline.highest - (points @ outline.directions.T).min(axis=0), 0)  # type: ignore[no-any-return]


def merge(dynamics: Dynamics, members: list[Node], directions: Array | None) -> Root:
    """A region that holds the members and has rows in `directions` too; with None it is a box."""
    size = dynamics.size
    axes = Outline.of(dynamics, members, np.concatenate([np.eye(size), -np.eye(size)]))
    basis, outlines = np.eye(size) if directions is None else _principal_axes(axes), [axes]
    if not np.array_equal(basis, np.eye(size)):
        outlines.insert(0, Outline.of(dynamics, members, np.concatenate([basis, -basis])))
    box = 2 * size * (len(outlines) - 1)
    if directions is not None and len(directions):
        outlines.append(Outline.of(dynamics, members, directions))
    points = np.concatenate([outline.points for outline in outlines])
    bounds = np.concatenate([outline.bounds(MERGE_ROOM * _widths(outline, points)) for outline in outlines])
    return _region(dynamics, members, outlines, bounds, box)


def widen(dynamics: Dynamics, members: list[Node], earlier: Root, most: float) -> Root | None:
    """A region with an earlier one's rows that holds it too, and goes well beyond it where the members do.

    Regions that settle down then come to hold their own future. None if the members stick out by more than
    `most` of their width.
    """
    frame = earlier.frame
    if frame is None or len(earlier.where) > MOST_ROWS_FOR_EACH_STATE * (dynamics.size + 3):
        return None
    outline = Outline.of(dynamics, members, earlier.matrix[frame.first :])
    excess, widths = outline.highest - earlier.bounds[frame.first :], _widths(outline, outline.points)
    if (excess / most > widths + outline.least_room).any():
        return None
    bounds = outline.bounds(np.where(excess > 0, 2 * excess + MERGE_ROOM * widths, -excess))
    return _region(dynamics, members, [outline], bounds, frame.box - frame.first)


def fit(dynamics: Dynamics, node: Node, region: Root) -> Landing | None:
    """The landing of a node in an earlier region, if it lies inside."""
    first, timed = region.node, 2 * len(node.readings)
    if (
        first.mode != node.mode
        or first.time > node.time
        or hull([node.readings, first.readings]) != first.readings
    ):
        return None
    directions, bounds = region.matrix[timed:], region.bounds[timed:]
    support = Support.of(dynamics, node, directions, bounds - FLAT * np.abs(directions) @ node.star.size)
    excess = (support.bounds - bounds) / (STAR_ERROR * (support.sizes + np.abs(bounds)))
    if (excess > 10).any():
        return None
    cuts = support.cuts(bounds)
    for row in np.flatnonzero(excess > -1).tolist():
        condition = dynamics.condition((region.where[timed + row].negated(),))
        weights = {position: float(weight) for position, weight in cuts[row].weights}
        if (cut := refute_exactly(dynamics, node, condition, weights, EFFORT_ON_TIES)) is None:
            return None
        cuts[row] = cut
    return Landing(region, [FloatCut(((node.count, 1),))] * timed + cuts)
