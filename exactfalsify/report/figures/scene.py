"""What a view of sets shows, and from where: the plane, and whether it is a projection or a slice."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from exactfalsify.errors import InputError
from exactfalsify.exact import lp
from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Model, Row, dense, dot
from exactfalsify.proof.kinds import Cells, Region
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.report.figures.projections import Plane
from exactfalsify.search.shared.floats import Array, vector_of

_MOST_STATES_FOR_A_SLICE = 20
_MOST_SETS_TRIED = 4
_MOST_SUPPORTS = 600
_MOST_EDGES = 64

Rows = tuple[Row, ...]


@dataclass(frozen=True)
class Scene:
    """What to draw beside the model's own sets. `cells` lists a legend's key, a mode and its cells.

    `columns` gives each state's place among the values of the `run`. `notes` say how the model's own sets were drawn.
    Unless `frames_holes`, the view is not widened to show the regions' holes.
    """

    cells: list[tuple[str, int, Cells]] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    run: FloatRun | None = None
    columns: Sequence[int] = ()
    notes: tuple[str, ...] = ()
    frames_holes: bool = True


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


def rectangles(cells: Cells, plane: Plane) -> Array:
    """The distinct projections of the boxes, each as four corners."""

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


def maximal_regions(regions: Sequence[Region]) -> list[Region]:
    """The regions, less those that only add holes to another, as the layers of a horizon do."""
    kept: dict[object, list[tuple[frozenset[Rows], Region]]] = {}
    for region in sorted(regions, key=lambda region: len(region.holes)):
        alike, own = (
            kept.setdefault((region.mode, region.where, region.quadratic), []),
            frozenset(region.holes),
        )
        if not any(holes <= own for holes, _ in alike):
            alike.append((own, region))
    return [region for alike in kept.values() for _, region in alike]


def with_linear_rows(model: Model, regions: Sequence[Region], plane: Plane) -> list[Region]:
    """The regions, with a polygon around its projection in place of each one's quadratic rows."""
    if not (count := sum(bool(region.quadratic) for region in regions)):
        return list(regions)
    from exactfalsify.report.figures.supports import supports_of

    most = min(max(_MOST_SUPPORTS // count, 8), _MOST_EDGES)
    return [
        replace(r, where=r.where + supports_of(model, r).around(plane, most), quadratic=())
        if r.quadratic
        else r
        for r in regions
    ]


@dataclass(frozen=True)
class Slice:
    """The plane through a point of an "initial" or an "unsafe" set."""

    plane: Plane
    point: Vector
    kind: str

    def of(self, rows: Rows) -> Rows:
        """The rows with the other states fixed at the point's values."""
        fixed = [ZERO if state in self.plane else value for state, value in enumerate(self.point)]
        return tuple(
            Row(
                tuple(t for t in row.terms if t[0] in self.plane),
                row.bound - dot(row.terms, fixed),
                row.strict,
            )
            for row in rows
        )


def _point(model: Model, rows: Rows) -> Vector | None:
    size = len(model.states)
    inequalities = [lp.Inequality(dense(row.terms, range(size)), row.bound, row.strict) for row in rows]
    try:
        found = lp.decide(inequalities, size)
    except lp.NumbersTooLong:
        return None
    return None if isinstance(found, lp.Infeasible) else found


def slice_for(model: Model, plane: Plane, scene: Scene) -> Slice | None:
    """A slice that meets an unsafe set, if the proof has holes: a projection would fill them in."""
    if scene.cells or any(r.quadratic for r in scene.regions) or not any(r.holes for r in scene.regions):
        return None
    if not 2 < len(model.states) <= _MOST_STATES_FOR_A_SLICE:
        return None
    unsafe = [
        entry.rows + model.modes[entry.mode or 0].invariant for entry in model.unsafe[:_MOST_SETS_TRIED]
    ]
    starts = [entry.rows for entry in model.initial[:_MOST_SETS_TRIED]]
    for kind, sets in (("initial", starts), ("unsafe", unsafe)):
        for point in filter(None, (_point(model, rows) for rows in sets)):
            candidate = Slice(plane, point, kind)
            if any(_point(model, candidate.of(rows)) for rows in unsafe):
                return candidate
    return None
