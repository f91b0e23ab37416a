"""The inner and outer cells that `reach` finds."""

import os
from collections.abc import Sequence
from pathlib import Path

from exactfalsify.api.reach import Reach
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.model_sets import drawn_sets
from exactfalsify.report.figures.scene import Scene
from exactfalsify.report.figures.set_plot import set_figure
from exactfalsify.report.names import positions


def save_reach_plot(
    reach: Reach, path: str | os.PathLike[str], variables: Sequence[str] | None = None
) -> Path:
    """Draw both on the plane of two states, as PNG, SVG or PDF."""
    sides = (("outer cells", reach.outer), ("inner cells", reach.inner))
    cells = [(key, mode, found) for key, side in sides for mode, found in enumerate(side) if found]
    sets = drawn_sets(reach.model)
    states = positions(sets.model.states, variables or ())
    title = canvas.heading(reach.model, f"reachable states at level {reach.level}")
    return canvas.save(set_figure(sets.model, Scene(cells, notes=sets.notes), states, title), path)
