"""Sets of states on the plane of two variables, with a panel for each mode."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from exactfalsify.errors import InputError
from exactfalsify.model.core import Model, Row
from exactfalsify.proof.kinds import Cells, Region
from exactfalsify.report import canvas
from exactfalsify.report.course import Course
from exactfalsify.report.shadows import Plane, Polygon, Shape, Window, without
from exactfalsify.search.runs.floats import Array, vector_of

_MOST_MODES = 12
_MOST_OUTLINED_BOXES = 3_000
_MOST_VECTOR_BOXES = 10_000
_MOST_GLIMPSES = 12

Rows = tuple[Row, ...]

_STYLES: dict[str, dict[str, Any]] = {
    "filled cells": {"facecolor": canvas.SKY, "edgecolor": "#5ba7d6", "linewidth": 0.25},
    "outer cells": {"facecolor": canvas.SKY, "edgecolor": "#5ba7d6", "linewidth": 0.25},
    "inner cells": {"facecolor": canvas.BLUE, "edgecolor": "#00517f", "linewidth": 0.25},
    "regions": {"facecolor": canvas.SKY, "edgecolor": canvas.BLUE, "linewidth": 0.6},
    "shadows of holes": {"facecolor": to_rgba("white", 0.4), "edgecolor": canvas.GREY, "linewidth": 0.4},
    "invariant": {"facecolor": "none", "edgecolor": canvas.GREY, "linewidth": 0.9, "linestyle": "--"},
    "unsafe set": {"facecolor": to_rgba(canvas.RED, 0.55), "edgecolor": canvas.RED, "linewidth": 1.1},
    "initial set": {"facecolor": to_rgba(canvas.GREEN, 0.75), "edgecolor": "#00664a", "linewidth": 1.1},
}


@dataclass(frozen=True)
class Scene:
    """What to draw beside the model's own sets. `cells` lists a legend's key, a mode and its cells."""

    cells: list[tuple[str, int, Cells]] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    course: Course | None = None


def plane_of(model: Model, states: Sequence[int] | None) -> Plane:
    """The chosen states, or else the two that the unsafe sets depend on most.

    A model with one state gets a second axis, on which nothing depends.
    """
    size = len(model.states)
    if size == 0:
        raise canvas.CannotDraw("the model has no states to draw")
    if states and len(states) != min(size, 2):
        raise InputError(f"a view of sets takes two variables, not {len(states)}")
    if not states:
        terms = [term for unsafe in model.unsafe for row in unsafe.rows for term in row.terms]
        ranked = [state for state, _ in sorted(terms, key=lambda term: -abs(term[1]))]
        states = sorted(list(dict.fromkeys([*ranked, *range(size)]))[:2])
    return states[0], states[1] if size > 1 else 1


def _rectangles(cells: Cells, plane: Plane) -> Array:
    """The distinct shadows of the boxes, each as four corners."""

    def side(box: tuple[tuple[int, ...], ...], axis: int) -> tuple[int, int]:
        return (box[0][axis], box[1][axis]) if axis < len(cells.counts) else (0, 1)

    distinct = sorted({(side(box, plane[0]), side(box, plane[1])) for box in cells.boxes})
    ends = np.array(distinct, dtype=object).reshape(-1, 2, 2)
    for position, axis in enumerate(plane):
        if axis < len(cells.counts):
            ends[:, position] = ends[:, position] * cells.width[axis] + cells.origin[axis]
        else:
            ends[:, position] = (-1, 1)
    floats = canvas.drawable(vector_of(ends.ravel().tolist())).reshape(-1, 2, 2)
    return np.stack([floats[:, 0, [0, 1, 1, 0]], floats[:, 1, [0, 0, 1, 1]]], axis=-1)


def _widest(regions: Sequence[Region]) -> list[Region]:
    """The regions, less those that only add holes to another, as the layers of a horizon do."""
    kept: dict[tuple[int, Rows], list[tuple[frozenset[Rows], Region]]] = {}
    for region in sorted(regions, key=lambda region: len(region.holes)):
        alike = kept.setdefault((region.mode, region.where), [])
        if not alike or (alike[0][1].holes and not any(holes <= set(region.holes) for holes, _ in alike)):
            alike.append((frozenset(region.holes), region))
    return [region for alike in kept.values() for _, region in alike]


class _Picture:
    def __init__(self, model: Model, plane: Plane, scene: Scene) -> None:
        self.model, self.plane, self.course = model, plane, scene.course
        self.is_flat = len(model.states) <= 2
        self.cells = [
            (key, mode, _rectangles(cells, plane)) for key, mode, cells in scene.cells if cells.boxes
        ]
        self.regions = _widest(scene.regions)
        self.keys: set[str] = set()
        self._shapes: dict[Rows, Shape] = {}
        self.points = np.zeros((0, 2))
        if scene.course:
            padded = np.pad(scene.course.states, ((0, 0), (0, 1)))
            self.points = canvas.drawable(padded[:, list(plane)])
        self.window = self._window()

    def _shape(self, rows: Rows, mode: int | None = None) -> Shape:
        rows += () if mode is None else self.model.modes[mode].invariant
        if rows not in self._shapes:
            self._shapes[rows] = Shape(rows, max(2, len(self.model.states)), self.plane)
        return self._shapes[rows]

    def _window(self) -> Window:
        """All that is bounded of the proof and the start, and at least a glimpse of what is to be avoided."""
        values: list[list[float]] = [[], []]

        def include(axes: Sequence[Sequence[float]]) -> None:
            for known, new in zip(values, axes, strict=True):
                known += [min(new), max(new)] if len(new) else []

        include(self.points.T.tolist())
        for _, _, corners in self.cells:
            include(corners.reshape(-1, 2).T.tolist())
        for initial in self.model.initial:
            include(self._shape(initial.rows, initial.mode).extents())
        for region in self.regions:
            include(self._shape(region.where, region.mode).extents())
        avoided = [*self.model.unsafe, *self.model.initial]
        holes = [hole for region in self.regions for hole in region.holes]
        core = Window.around(values)
        for rows in [entry.rows for entry in avoided[:_MOST_GLIMPSES]] + holes[:_MOST_GLIMPSES]:
            include(self._shape(rows).glimpse(core).T.tolist())
        core = Window.around(values)
        for mode in self.model.modes[:_MOST_GLIMPSES]:
            near = zip(self._shape(mode.invariant).extents(), core.low, core.span, strict=True)
            include([[end for end in ends if -0.3 < (end - low) / span < 1.3] for ends, low, span in near])
        if len(self.model.states) == 1:
            return Window(
                np.array([Window.around(values).low[0], -1]), np.array([Window.around(values).span[0], 2])
            )
        return Window.around(values)

    def _shadow(self, rows: Rows, mode: int | None = None) -> Polygon:
        return self._shape(rows, mode).shadow(self.window)

    def _union(self, axes: Axes, key: str, polygons: Sequence[Array] | Array) -> None:
        """One path, so that no seam shows between the pieces."""
        if len(polygons):
            paths = [Path(np.vstack([corners, corners[:1]]), closed=True) for corners in polygons]
            colour, many = _STYLES[key]["facecolor"], len(paths) > _MOST_VECTOR_BOXES
            axes.add_artist(PathPatch(Path.make_compound_path(*paths), color=colour, lw=0.3, rasterized=many))
            self.keys.add(key)

    def _outlined(self, axes: Axes, key: str, polygons: Sequence[Polygon], **changes: Any) -> None:
        """Polygons in their key's style, and a dot for each that is too small to see."""
        if shown := [polygon for polygon in polygons if polygon]:
            style = _STYLES[key] | changes
            axes.add_collection(
                PolyCollection([self.window.placed(p) for p in shown], **style), autolim=False
            )
            self.keys.add(key)
            if dots := [polygon[0] for polygon in shown if np.ptp(polygon, axis=0).max() < 0.01]:
                size = 2 if key == "regions" else 5
                axes.plot(*self.window.placed(dots).T, "o", color=style["edgecolor"], markersize=size)

    def _draw_regions(self, axes: Axes, mode: int) -> None:
        regions = [region for region in self.regions if region.mode == mode]
        whole = [self._shadow(r.where, mode) for r in regions if not (r.holes and self.is_flat)]
        pieces = [
            piece
            for region in regions
            if region.holes and self.is_flat
            for piece in without(self._shadow(region.where, mode), map(self._shadow, region.holes))
        ]
        self._union(axes, "regions", [self.window.placed(piece) for piece in pieces + whole if piece])
        self._outlined(axes, "regions", whole, facecolor="none", linewidth=0.6 if len(whole) < 30 else 0.2)
        if not self.is_flat:
            holes = dict.fromkeys(hole + region.where for region in regions for hole in region.holes)
            self._outlined(axes, "shadows of holes", [self._shadow(hole, mode) for hole in holes])

    def _draw_run(self, axes: Axes, mode: int, course: Course) -> None:
        here = np.array(course.modes) == mode
        if not here.all():
            axes.plot(*self.points.T, color="#cccccc", linewidth=0.7, label="run in other modes")
        own = np.where(here[:, None], self.points, np.nan)
        marker = "." if len(own) <= 300 else None
        axes.plot(*own.T, color=canvas.BLUE, linewidth=1 if marker else 0.5, marker=marker, label="run")
        axes.plot(*own[-1], "X", color=canvas.INK, markersize=7, label="unsafe state")

    def draw(self, axes: Axes, mode: int) -> None:
        model, window = self.model, self.window
        for key, corners in ((key, corners) for key, where, corners in self.cells if where == mode):
            if self.is_flat and len(corners) <= _MOST_OUTLINED_BOXES:
                axes.add_collection(PolyCollection(list(corners), **_STYLES[key]), autolim=False)
                self.keys.add(key)
            else:
                self._union(axes, key, corners)
        self._draw_regions(axes, mode)
        wider = window.grown(1.1)
        invariant = self._shape((), mode).shadow(wider)
        if any(0.01 < value < 0.99 for corner in invariant for value in corner):
            axes.add_collection(
                PolyCollection([wider.placed(invariant)], **_STYLES["invariant"]), autolim=False
            )
            self.keys.add("invariant")
        self._outlined(axes, "unsafe set", [self._shadow(unsafe.rows) for unsafe in model.unsafe_in(mode)])
        self._outlined(
            axes, "initial set", [self._shadow(s.rows, mode) for s in model.initial if s.mode == mode]
        )
        if self.course:
            self._draw_run(axes, mode, self.course)
        ends = window.placed([(0, 0), (1, 1)])
        axes.set(xlim=ends[:, 0], ylim=ends[:, 1])
        axes.set_xlabel(canvas.label(model.states[self.plane[0]]), fontsize=9)
        if len(model.states) > 1:
            axes.set_ylabel(canvas.label(model.states[self.plane[1]]), fontsize=9)
        else:
            axes.set_yticks([])
            axes.set_box_aspect(0.2)
        if len(model.modes) > 1:
            axes.set_title(f"mode {canvas.label(model.modes[mode].name)}", fontsize=9)


def set_figure(model: Model, scene: Scene, states: Sequence[int] | None, title: str) -> Figure:
    picture = _Picture(model, plane_of(model, states), scene)
    busy = {mode for _, mode, _ in scene.cells} | {region.mode for region in scene.regions}
    busy |= set(scene.course.modes if scene.course else ())
    modes = sorted(sorted(range(len(model.modes)), key=lambda mode: mode not in busy)[:_MOST_MODES])
    figure, panels = canvas.panels(len(modes))
    if len(model.states) == 1:
        figure.set_figheight(0.9 + 0.4 * (figure.get_figheight() - 0.9))
    for axes, mode in zip(panels, modes, strict=True):
        picture.draw(axes, mode)
    notes = (
        []
        if picture.is_flat
        else [f"projected from {len(model.states)} states, so sets that are apart may overlap"]
    )
    notes += [f"{len(modes)} of {len(model.modes)} modes shown"] * (len(modes) < len(model.modes))
    keys = [Patch(label=key, **style) for key, style in _STYLES.items() if key in picture.keys]
    return canvas.finish(figure, f"{title}\n{'; '.join(notes)}".rstrip(), keys)
