"""Sets of states on the plane of two variables, with a panel for each mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Cells
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.projections import Plane, Polygon, Projection, Window, area, without
from exactfalsify.report.figures.scene import (
    Rows,
    Scene,
    maximal_regions,
    plane_of,
    rectangles,
    slice_for,
    with_linear_rows,
)
from exactfalsify.search.shared.floats import Array, vector_of

_MOST_MODES = 12
_MOST_VECTOR_PIECES = 10_000
_MOST_GRID_LINES = 130
_MOST_SETS_IN_VIEW = 12

_STYLES: dict[str, dict[str, Any]] = {
    "filled cells": {"facecolor": canvas.SKY, "edgecolor": canvas.BLUE, "linewidth": 0.7},
    "outer cells": {"facecolor": canvas.SKY, "edgecolor": canvas.BLUE, "linewidth": 0.7},
    "inner cells": {"facecolor": "#3f96c8", "edgecolor": "#00456c", "linewidth": 0.7},
    "regions": {"facecolor": canvas.SKY, "edgecolor": canvas.BLUE, "linewidth": 0.7},
    "invariant": {"facecolor": "none", "edgecolor": canvas.GREY, "linewidth": 0.9, "linestyle": "--"},
    "unsafe set": {"facecolor": to_rgba(canvas.RED, 0.55), "edgecolor": canvas.RED, "linewidth": 1.1},
    "initial set": {"facecolor": to_rgba(canvas.GREEN, 0.75), "edgecolor": "#00664a", "linewidth": 1.1},
}


class _SetPicture:
    """`keys` and `notes` gather what the legend and the title must say about the panels drawn."""

    def __init__(self, model: Model, plane: Plane, scene: Scene) -> None:
        self.model, self.plane, self.run = model, plane, scene.run
        self.slice = slice_for(model, plane, scene)
        self.is_projected = len(model.states) > 2 and self.slice is None
        self.cells = [(*entry, rectangles(entry[2], plane)) for entry in scene.cells if entry[2].boxes]
        self.regions = with_linear_rows(model, maximal_regions(scene.regions), plane)
        self.keys: set[str] = set()
        self.notes = list(scene.notes)
        if any(region.quadratic for region in scene.regions):
            self.notes.append("a region with quadratic rows is drawn as a convex polygon around it")
        if self.slice:
            self.notes.append(f"a slice of {len(model.states)} states, through an {self.slice.kind} state")
        elif self.is_projected:
            holes = " with holes filled in" * any(region.holes for region in self.regions)
            self.notes.append(
                f"projected from {len(model.states)} states{holes}, so sets that are apart may overlap"
            )
        self._projections: dict[Rows, Projection] = {}
        self.points = np.zeros((0, 2))
        if scene.run:
            states = scene.run.values[:, list(scene.columns)]
            self.points = canvas.drawable(np.pad(states, ((0, 0), (0, 1)))[:, list(plane)])
        self.window = self._window(scene.frames_holes)

    def _projection(self, rows: Rows, mode: int | None = None) -> Projection:
        rows += () if mode is None else self.model.modes[mode].invariant
        if rows not in self._projections:
            seen = self.slice.of(rows) if self.slice else rows
            self._projections[rows] = Projection(seen, max(2, len(self.model.states)), self.plane)
        return self._projections[rows]

    def _window(self, frames_holes: bool) -> Window:
        """The bounded parts of the proof and the initial sets, and the nearest part of each unsafe set."""
        values: list[list[float]] = [[], []]

        def include(axes: Sequence[Sequence[float]]) -> None:
            for known, new in zip(values, axes, strict=True):
                known += [min(new), max(new)] if len(new) else []

        include(self.points.T.tolist())
        for *_, corners in self.cells:
            include(corners.reshape(-1, 2).T.tolist())
        for initial in self.model.initial:
            include(self._projection(initial.rows, initial.mode).extents())
        for region in self.regions:
            include(self._projection(region.where, region.mode).extents())
        sets = [(entry.rows, None) for entry in (*self.model.unsafe, *self.model.initial)]
        holes = [(hole + r.where, r.mode) for r in self.regions for hole in r.holes if not self.is_projected]
        for group in (sets, holes * frames_holes):
            core = Window.around(values)
            for rows, where in group[:_MOST_SETS_IN_VIEW]:
                include(self._projection(rows, where).nearest_part(core))
        core = Window.around(values)
        for mode in self.model.modes[:_MOST_SETS_IN_VIEW]:
            near = zip(self._projection(mode.invariant).extents(), core.low, core.span, strict=True)
            include([[end for end in ends if -0.3 < (end - low) / span < 1.3] for ends, low, span in near])
        return Window.around(values if len(self.model.states) > 1 else [values[0], [-0.5, 0.5]])

    def _corners(self, rows: Rows, mode: int | None = None) -> Array:
        """The corners in the model's units. They reach beyond the view, so that only true faces show."""
        return self._wider.placed(self._polygon(rows, mode))

    @property
    def _wider(self) -> Window:
        return self.window.grown(1.1)

    def _polygon(self, rows: Rows, mode: int | None = None) -> Polygon:
        return self._projection(rows, mode).polygon(self._wider)

    def _union(self, axes: Axes, key: str, polygons: Sequence[Array]) -> PathPatch:
        """A thick line round every piece, then one fill over them all: only the union's outline is left."""
        path = Path.make_compound_path(*(Path(np.vstack([p, p[:1]]), closed=True) for p in polygons))
        style, many = _STYLES[key], len(polygons) > _MOST_VECTOR_PIECES
        for colour, width in ((style["edgecolor"], 2 * style["linewidth"] + 0.3), (style["facecolor"], 0.3)):
            patch = PathPatch(path, color=colour, linewidth=width, joinstyle="round", rasterized=many)
            axes.add_artist(patch)
        self.keys.add(key)
        return patch

    def _outlined(self, axes: Axes, key: str, polygons: Sequence[Array]) -> None:
        if shown := [polygon for polygon in polygons if len(polygon)]:
            axes.add_collection(PolyCollection(shown, **_STYLES[key]), autolim=False)
            self.keys.add(key)
        if unseen := [p[0] for p in shown if (np.ptp(p, axis=0) < 0.01 * self.window.span).all()]:
            axes.plot(*np.transpose(unseen), "o", color=_STYLES[key]["edgecolor"], markersize=5)

    def _draw_cells(self, axes: Axes, key: str, cells: Cells, corners: Array) -> None:
        union, lines = self._union(axes, key, list(corners)), []
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        for position, axis in enumerate(self.plane[: len(cells.counts)]):
            width = vector_of([cells.width[axis]])[0]
            if self.window.span[position] >= _MOST_GRID_LINES * width:
                return
            for at in np.arange(low[position], high[position], width):
                lines.append(
                    [(at, low[1]), (at, high[1])] if position == 0 else [(low[0], at), (high[0], at)]
                )
        grid = LineCollection(lines, colors="white", linewidths=0.25, alpha=0.6, zorder=1)
        axes.add_collection(grid, autolim=False).set_clip_path(union)

    def _draw_regions(self, axes: Axes, mode: int) -> None:
        pieces: list[Array] = []
        for region in (region for region in self.regions if region.mode == mode):
            holes = () if self.is_projected else region.holes
            pieces += map(
                self._wider.placed, without(self._polygon(region.where, mode), map(self._polygon, holes))
            )
        if pieces:
            self._union(axes, "regions", pieces)

    def _draw_sets(self, axes: Axes, mode: int) -> None:
        if area(self._polygon((), mode)) < 0.999:
            self._outlined(axes, "invariant", [self._corners((), mode)])
        unsafe = [entry.rows for entry in self.model.unsafe_in(mode)]
        shown = [rows for rows in unsafe if not self.is_projected or area(self._polygon(rows)) < 0.999]
        if len(shown) < len(unsafe):
            self.notes.append("an unsafe set whose projection would fill the view is left out")
        self._outlined(axes, "unsafe set", [self._corners(rows) for rows in shown])
        starts = [self._corners(entry.rows, mode) for entry in self.model.initial if entry.mode == mode]
        self._outlined(axes, "initial set", starts)

    def _draw_run(self, axes: Axes, here: NDArray[np.bool_]) -> None:
        if not here.all():
            axes.plot(*self.points.T, color="#cccccc", linewidth=0.7, label="run in other modes")
        own = np.where(here[:, None], self.points, np.nan)
        marker = "." if len(own) <= 300 else None
        width = 1 if marker or self.model.flows else 0.5
        axes.plot(*own.T, color=canvas.BLUE, linewidth=width, marker=marker, label="run")
        axes.plot(*own[-1], "X", color=canvas.INK, markersize=7, label="unsafe state")

    def draw(self, axes: Axes, mode: int) -> None:
        model, ends = self.model, self.window.placed([(0, 0), (1, 1)])
        axes.set(xlim=ends[:, 0], ylim=ends[:, 1])
        for key, where, cells, corners in self.cells:
            if where == mode:
                self._draw_cells(axes, key, cells, corners)
        self._draw_regions(axes, mode)
        self._draw_sets(axes, mode)
        if self.run:
            self._draw_run(axes, np.array(self.run.modes) == mode)
        axes.set_xlabel(canvas.name_label(model.variables, self.plane[0]), fontsize=9)
        if len(model.states) > 1:
            axes.set_ylabel(canvas.name_label(model.variables, self.plane[1]), fontsize=9)
        else:
            axes.set_yticks([])
        if len(model.modes) > 1:
            axes.set_title(f"mode {canvas.mode_label(model, mode)}", fontsize=9)


def set_figure(model: Model, scene: Scene, states: Sequence[int] | None, title: str) -> Figure:
    picture = _SetPicture(model, plane_of(model, states), scene)
    busy = {mode for _, mode, _ in scene.cells} | {region.mode for region in scene.regions}
    busy |= set(scene.run.modes if scene.run else ())
    modes = sorted(sorted(range(len(model.modes)), key=lambda mode: mode not in busy)[:_MOST_MODES])
    figure, panels = canvas.panels(len(modes))
    if len(model.states) == 1:
        figure.set_figheight(0.9 + 0.4 * (figure.get_figheight() - 0.9))
    for axes, mode in zip(panels, modes, strict=True):
        picture.draw(axes, mode)
    if len(modes) < len(model.modes):
        picture.notes.append(f"{len(modes)} of {len(model.modes)} modes shown")
    keys = [Patch(label=key, **style) for key, style in _STYLES.items() if key in picture.keys]
    return canvas.finish(figure, "\n".join([title, *dict.fromkeys(picture.notes)]), keys)
