"""The convex hull of a growing set of cells, kept exactly, one new vertex at a time."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from exactfalsify.exact.cone import Cone, Integers
from exactfalsify.model.core import Row, terms_of
from exactfalsify.search.cells.boxes import Boxes
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import FACETS_COST, LONG_PRODUCT, SIFTED_AT_ONCE, VERTEX_COST, WORD_PRODUCT


@dataclass(frozen=True)
class Hull:
    """The hull of `points`, in units of cells. They generate the cone, whose rays are the facets."""

    cone: Cone
    points: tuple[Integers, ...] = ()

    @classmethod
    def empty(cls, states: int) -> "Hull":
        return cls(Cone.whole(states + 1))

    def refined(self, levels: int) -> "Hull":
        """The same hull in units of finer cells."""
        facets = [(*facet[:-1], facet[-1] << levels) for facet in self.cone.rays]
        points = tuple(tuple(value << levels for value in point) for point in self.points)
        return Hull(self.cone._replace(rays=facets), points)

    def _outside(self, task: Task, points: Boxes) -> Boxes:
        """Those of the points that break a facet."""
        if self.cone.lines:
            return points
        longest = max(abs(value) for facet in self.cone.rays for value in facet)
        fits = longest * (int(np.abs(points).max()) + 1) * (points.shape[1] + 1) < 2**63
        facets = np.array(self.cone.rays, dtype=np.int64 if fits else object)
        task.spend(
            FACETS_COST(entries=facets.size)
            + facets.size * len(points) * (WORD_PRODUCT if fits else LONG_PRODUCT)
        )
        outside: Boxes = points[(points @ facets[:, :-1].T < -facets[:, -1]).any(axis=1)]
        return outside

    def joined(self, task: Task, boxes: Boxes) -> "Hull":
        """The hull with the corners of these boxes, in their order. Those already inside cost next to nothing."""
        axes = np.arange(boxes.shape[2])
        sides, hull = np.array(list(product((0, 1), repeat=len(axes)))), self
        for batch in np.array_split(boxes, 1 + len(boxes) * len(sides) // SIFTED_AT_ONCE):
            points = batch[:, sides, axes].reshape(-1, len(axes))
            while len(points) and len(points := hull._outside(task, points)):
                few = 1 + len(hull.cone.rays) // 8
                for point in map(tuple, points[:few].tolist()):
                    task.spend(VERTEX_COST(products=len(hull.cone.rays) * len(axes) ** 2))
                    hull = Hull(hull.cone.cut((*point, 1)), (*hull.points, point))
                points = points[few:]
        return hull._pruned()

    def _pruned(self) -> "Hull":
        """Forget the points that lie on too few facets to be vertices."""
        on = [[at for at, bit in enumerate(bin(mask)[:1:-1]) if bit == "1"] for mask in self.cone.tight]
        counts = Counter(at for positions in on for at in positions)
        kept = {
            at: new for new, at in enumerate(sorted(a for a in counts if counts[a] >= len(self.points[0])))
        }
        tight = [sum(1 << kept[at] for at in positions if at in kept) for positions in on]
        cone = self.cone._replace(tight=tight, constraints=len(kept))
        return Hull(cone, tuple(self.points[at] for at in kept))

    def rows(self, grid: Grid, level: int) -> list[Row]:
        """The facets in the model's units."""
        rows = []
        for *normal, offset in self.cone.rays:
            weights = [-a / width for a, width in zip(normal, grid.width(level), strict=True)]
            shift = sum((w * origin for w, origin in zip(weights, grid.origin, strict=True)), Fraction(0))
            rows.append(Row(terms_of(weights), offset + shift))
        return rows
