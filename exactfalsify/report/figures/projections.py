"""Projections of polyhedra on the plane of two variables. They are computed in floats, and only ever drawn."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof.box import Box
from exactfalsify.report.figures.canvas import drawable
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.shared.programs import Program

Point = tuple[float, float]

Polygon = list[Point]
"""A convex polygon's corners, anticlockwise, in a window's own coordinates. It may be flat or empty."""

Plane = tuple[int, int]
"""The variables on the two axes."""

_UNSEEN = 1e-9
_FINEST = 2e-4
_FURTHEST = 1e40


@dataclass(frozen=True)
class Window:
    """The rectangle in view. Its own coordinates run from 0 to 1, whatever the model's units."""

    low: Array
    span: Array

    @classmethod
    def around(cls, values: Sequence[Sequence[float]]) -> "Window":
        """The smallest window that contains the values given for each axis, with a margin."""
        low, high = (np.array([pick(axis or [0.0]) for axis in values]) for pick in (min, max))
        size = drawable(np.maximum(np.abs(low), np.abs(high)))
        span = np.where(high - low > 1e-9 * size, 1.1 * (high - low), np.where(size > 1e-290, size, 2.0))
        return cls((low + high - span) / 2, span)

    def grown(self, factor: float) -> "Window":
        return Window(self.low - self.span * (factor - 1) / 2, self.span * factor)

    def placed(self, polygon: Polygon) -> Array:
        """The corners in the model's own units."""
        return np.asarray(self.low + np.array(polygon).reshape(-1, 2) * self.span)


def _edges(polygon: Polygon) -> Iterator[tuple[Point, Point]]:
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def _clipped(polygon: Polygon, a: float, b: float, bound: float) -> Polygon:
    """The part where `a·x + b·y <= bound`."""
    kept = []
    for (x0, y0), (x1, y1) in _edges(polygon):
        here, there = a * x0 + b * y0 - bound, a * x1 + b * y1 - bound
        if here <= _UNSEEN:
            kept.append((x0, y0))
        if min(here, there) < -_UNSEEN and max(here, there) > _UNSEEN:
            share = here / (here - there)
            kept.append((x0 + share * (x1 - x0), y0 + share * (y1 - y0)))
    return kept


def area(polygon: Polygon) -> float:
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in _edges(polygon)) / 2


def _faces(polygon: Polygon) -> Iterator[tuple[float, float, float]]:
    for (x0, y0), (x1, y1) in _edges(polygon):
        if (length := float(np.hypot(x1 - x0, y1 - y0))) > _UNSEEN:
            a, b = (y1 - y0) / length, (x0 - x1) / length
            yield a, b, a * x0 + b * y0


def without(whole: Polygon, holes: Iterable[Polygon]) -> list[Polygon]:
    """Convex pieces that make up a polygon less its holes. A flat hole takes nothing visible away."""
    pieces = [whole] if whole else []
    for hole in sorted((hole for hole in holes if area(hole) > _UNSEEN), key=area, reverse=True):
        faces, left = list(_faces(hole)), []
        for piece in pieces:
            inside, outside = piece, []
            for a, b, bound in faces:
                if any(a * x + b * y > bound + _UNSEEN for x, y in inside):
                    outside.append(_clipped(inside, -a, -b, -bound))
                    inside = _clipped(inside, a, b, bound)
            left += outside if inside and area(inside) >= _UNSEEN * area(piece) else [piece]
        pieces = left
    return pieces


def _balanced(row: Row) -> Row:
    """The row with 1 as its largest coefficient, so that it fits in floats."""
    largest = max(abs(value) for _, value in row.terms)
    return Row(tuple((variable, value / largest) for variable, value in row.terms), row.bound / largest)


class Projection:
    """A polyhedron projected onto a plane. Strict faces are drawn like closed ones."""

    def __init__(self, rows: Sequence[Row], size: int, plane: Plane) -> None:
        box = Box.of_rows(rows)
        self._empty = any(not row.terms and not row.holds(()) for row in rows) or box.is_empty
        mixed = [_balanced(row) for row in rows if len(row.terms) > 1]
        order = [*plane, *sorted({variable for row in mixed for variable, _ in row.terms} - set(plane))]
        ends = BoxImage(box, order)
        self._low, self._high = ends.low, ends.high
        floats = FloatRows.of(mixed, size)
        self._matrix, self._bounds = floats.matrix[:, order], floats.bounds

    def extents(self) -> list[list[float]]:
        """For each axis, those of the least and the greatest value that are finite."""
        ends = [[self._low[axis], self._high[axis]] for axis in (0, 1)]
        if len(self._bounds):
            program, units = Program(self._low, self._high), np.eye(2, len(self._low))
            program.add_rows(self._matrix, self._bounds)
            found = [[program.maximise(sign * units[axis]) for sign in (-1, 1)] for axis in (0, 1)]
            ends = [[best.point[axis] for best in found[axis] if best] for axis in (0, 1)]
        return [[float(end) for end in axis if np.isfinite(end) and not self._empty] for axis in ends]

    def polygon(self, window: Window) -> Polygon:
        """The part of the projection that is in view."""
        low, high, matrix = self._low.copy(), self._high.copy(), self._matrix.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            low[:2] = np.maximum((low[:2] - window.low) / window.span, 0)
            high[:2] = np.minimum((high[:2] - window.low) / window.span, 1)
            matrix[:, :2] *= window.span
            sizes = np.abs(matrix).max(axis=1) + 1e-300
            bounds = np.clip((self._bounds - self._matrix[:, :2] @ window.low) / sizes, -1e15, 1e15)
        if self._empty or (low > high).any():
            return []
        if len(low) > 2:
            program = Program(low, high)
            program.add_rows(matrix / sizes[:, None], bounds)
            return _outline(program, len(low))
        (left, bottom), (right, top) = low.tolist(), high.tolist()
        polygon = [(left, bottom), (right, bottom), (right, top), (left, top)]
        for (a, b), bound in zip((matrix / sizes[:, None]).tolist(), bounds.tolist(), strict=True):
            polygon = _clipped(polygon, a, b, bound)
        return polygon

    def nearest_part(self, window: Window) -> list[list[float]]:
        """For each axis, values that bring some of the set into view; and its ends, if they are near."""
        factor = 1.3
        while factor < _FURTHEST / max(1.0, *window.span.tolist()):
            wider = window.grown(factor)
            if polygon := self.polygon(wider):
                widest, middle = wider.grown(3), wider.placed(polygon).mean(axis=0)
                axes = zip(middle.tolist(), self.extents(), widest.low, widest.span, strict=True)
                return [
                    [at, *(end for end in ends if low < end < low + span)] for at, ends, low, span in axes
                ]
            factor *= 1.5 if factor < 1e4 else 30
        return [[], []]


def _outline(program: Program, size: int) -> Polygon:
    """Push each edge outwards, along its normal, until none moves visibly."""

    def furthest(a: float, b: float) -> Polygon:
        best = program.maximise(np.array([a, b] + [0.0] * (size - 2)))
        return [(float(best.point[0]), float(best.point[1]))] if best else []

    polygon = [p for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1)) for p in furthest(a, b)]
    at = 0
    while at < len(polygon) < 400:
        for a, b, bound in _faces([polygon[at], polygon[(at + 1) % len(polygon)]]):
            beyond = [(x, y) for x, y in furthest(a, b) if a * x + b * y > bound + _FINEST]
            polygon[at + 1 : at + 1] = beyond
            at -= len(beyond)
            break
        at += 1
    return polygon
