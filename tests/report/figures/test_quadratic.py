"""A region with quadratic rows is drawn around all of its points, and closely where it is convex."""

import math
from fractions import Fraction

import numpy as np
import pytest

from exactfalsify.proof.model_json import model_from_json
from exactfalsify.proof.reading import proof_from_json
from exactfalsify.report.figures.bounds import region_bounds
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.figures.projections import Projection, Window, area
from exactfalsify.report.figures.supports import supports_of
from tests.checker.build import model, region, regions
from tests.checker.examples import EXAMPLES
from tests.report.figures.test_plots import colours, is_blue
from tests.report.support import checked


def outline(*quadratic, where="", states="x y z"):
    about = model_from_json(model([], [], [], states=states))
    (given,) = proof_from_json(about, regions([], region(where, quadratic=quadratic))).regions
    return given.where + supports_of(about, given).around((0, 1), 64)


def size(rows, half=(2.0, 2.0), centre=(0.0, 0.0)):
    """The area in a window, in the model's units."""
    window = Window(np.subtract(centre, half), 2 * np.array(half))
    return area(Projection(rows, 3, (0, 1)).polygon(window)) * window.span.prod()


@pytest.mark.parametrize(
    ("quadratic", "where", "exact"),
    [
        (["1 - x*x - y*y - z*z"], "", math.pi),
        (["1 - x*x - y*y"], "", math.pi),
        (["1 - x*x - y*y - z*z"], "z >= 3/5, z <= 3/5", 0.64 * math.pi),
        (["1 - x*x - y*y - z*z"], "z - x >= 0, z - x <= 0", math.pi / math.sqrt(2)),
        (["1 - x*x - 2 x*z - z*z - y*y"], "", 8),
        (["1 - x*x - 2 x*y - y*y"], "", 7),
        (["1 - 101 x*x + 198 x*y - 101 y*y"], "", math.pi / 20),
        (["1 - x*x - y*y", "2 x - x*x - y*y"], "", 2 * math.pi / 3 - math.sqrt(3) / 2),
        (["1 - z*z"], "", 16),
    ],
    ids=["ball", "cylinder", "clock", "plane", "slanted cylinder", "strip", "thin", "lens", "unseen"],
)
def test_a_convex_region_is_drawn_a_little_too_large(quadratic, where, exact):
    assert exact * (1 - 1e-6) <= size(outline(*quadratic, where=where)) <= exact * 1.02


def test_the_units_and_the_origin_do_not_matter():
    rows = outline("-399 + 40000 x - 1000000 x*x - 1/1000000 y*y")
    assert size(rows, (0.002, 2000), (0.02, 0)) == pytest.approx(math.pi, rel=0.02)


def test_a_needle_along_a_diagonal_is_bounded():
    """(x - z)² + y² + (x + z)²/10⁸ <= 1."""
    rows = outline("1 - 1.00000001 x*x + 1.99999998 x*z - 1.00000001 z*z - y*y")
    assert size(rows, (10000, 2)) == pytest.approx(5000 * math.pi, rel=0.02)


def test_a_row_that_is_not_convex_cuts_off_no_point():
    rows = outline("4 - x*x - y*y", "1 - x*x + 1/4 y*y", "x*x + y*y - 1/4", states="x y")
    points = np.random.default_rng(0).uniform(-2, 2, (2000, 2)).tolist()
    inside = [(x, y) for x, y in points if 0.25 <= x * x + y * y <= 4 and x * x - y * y / 4 <= 1]
    assert len(inside) > 500 and all(row.holds([*map(Fraction, p)]) for row in rows for p in inside)
    assert size(rows) < 0.85 * 4 * math.pi


def test_the_figure_of_a_disc():
    figure = Plots(checked(EXAMPLES["disc"])).figure("sets")
    inside, corner = colours(figure, 0, (-0.65, -0.65), (-0.76, -0.76))
    assert is_blue(inside) and corner == "#ffffff"
    assert "polygon around it" in figure.get_suptitle()


def test_quadratic_rows_bound_the_states_over_time():
    plots = Plots(checked(EXAMPLES["squares"]))
    bounds = region_bounds(plots.plain, plots.proof, [((0, 1),)])
    assert bounds.high == pytest.approx(2, abs=1e-4) and bounds.low == pytest.approx(-2, abs=1e-4)
