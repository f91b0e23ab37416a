"""Figures show the right sets and values."""

from fractions import Fraction
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from exactfalsify.proof.kinds import Cells
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bounds import region_bounds
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.figures.projections import Projection, Window, area, without
from exactfalsify.report.figures.reach_plot import save_reach_plot
from tests.checker.build import (
    branches,
    by,
    certificate,
    chain,
    expires,
    lands,
    model,
    region,
    regions,
    span,
    step,
)
from tests.checker.examples import CHAIN, EXAMPLES, HOLES, HORIZON, SPLITS, TRACE, counter, halving
from tests.report.support import checked, found, renamed

VIEW = Window(np.array([-2.0, -2.0]), np.array([4.0, 4.0]))


def polygon(text, states="x y", plane=(0, 1)):
    about = model_from_json(model([], [text], [], states=states))
    return Projection(about.initial[0].rows, len(about.states), plane).polygon(VIEW)


def colours(figure, panel, *points):
    """What is seen at these points of a panel."""
    drawing = FigureCanvasAgg(figure)
    drawing.draw()
    pixels = np.asarray(drawing.buffer_rgba())[::-1] / 255
    return [to_hex(pixels[int(y), int(x)]) for x, y in figure.axes[panel].transData.transform(points)]


def curves(axes, label):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_label() == label]


def is_blue(colour):
    red, _, blue = bytes.fromhex(colour[1:])
    return blue > red + 20


@pytest.mark.parametrize(
    ("rows", "states", "size"),
    [
        ("", "x y", 16),
        ("x >= 0, y >= 0, x + y <= 1", "x y", 0.5),
        ("x + y >= 0", "x y", 8),
        ("x - z <= 0, x + z <= 1, x >= 0, y - z <= 0, y >= 0", "x y z", 0.375),
        ("x - z <= 0, y + z <= 0", "x y z", 8),
    ],
)
def test_the_area_of_a_projection(rows, states, size):
    assert 16 * area(polygon(rows, states)) == pytest.approx(size)


@pytest.mark.parametrize("rows", ["z >= 1, z <= 0", "x + z >= 1, x + z <= 0", "0 x < 0", "x >= 3"])
def test_what_is_empty_or_out_of_view_has_no_projection(rows):
    assert polygon(rows, "x y z") == []


def test_a_flat_set_keeps_its_ends():
    corners = VIEW.placed(polygon("x - y <= 0, x - y >= 0, x >= 0, x <= 1"))
    assert {tuple(corner) for corner in corners.tolist()} == {(0, 0), (1, 1)}


def test_holes_may_overlap_and_be_unbounded():
    holes = [polygon("x >= 1"), polygon("x >= 0, y >= 0, y <= 1"), polygon("y >= 0, y <= 0")]
    assert 16 * sum(map(area, without(polygon(""), holes))) == pytest.approx(11)


def test_an_unbounded_region_is_drawn_without_its_hole():
    figure = Plots(checked(HOLES)).figure()
    hole, region_side = colours(figure, 0, (-0.75, 0), (-1.04, 0))
    assert (hole, region_side) == ("#ffffff", canvas.SKY)


def test_filled_cells_are_drawn_where_they_are():
    figure = Plots(found("mixed", "examples/switched.toml")).figure()
    assert [axes.get_title() for axes in figure.axes] == ["mode q1", "mode q2"]
    filled, outside, unsafe = colours(figure, 0, (0.7, 0.7), (1.9, -0.05), (1.6, -0.05))
    assert is_blue(filled) and outside == "#ffffff"
    assert unsafe != "#ffffff" and not is_blue(unsafe)


def test_the_variables_choose_the_axes():
    (axes, _) = Plots(checked(TRACE)).figure("sets", ["y", "x"]).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "x")
    assert curves(axes, "run")[0][:2] == [[0, 0.5], [0, 2]]


def test_holes_in_more_dimensions_are_sliced():
    figure = Plots(found("backward", "tests/cases/paper/fifth_outside.toml")).figure()
    assert "a slice of 5 states" in figure.get_suptitle()
    assert colours(figure, 0, (3, 3)) == [canvas.SKY]


def test_a_run_over_time():
    y, x, u, mode = Plots(checked(TRACE)).figure().axes
    assert curves(x, "run") == [[[0, 0.5], [1, 2], [1, -2], [2, -2]]]
    assert curves(y, "unsafe state") == [[[2, 5 / 3]]]
    assert curves(u, "input") == [[[0, 1.5], [1, 0], [2, 0]]]
    assert [label.get_text() for label in mode.get_yticklabels()] == ["a", "b"]


@pytest.mark.parametrize(("unsafe", "sign"), [("x >= 21/10", 1), ("x <= -21/10", -1)])
def test_a_chain_bounds_the_unsafe_row(unsafe, sign):
    proof = chain(span(4, unsafe=[(0, "3")], envelope={"x": "3"}))
    (axes,) = Plots(checked(certificate(halving(unsafe), proof))).figure().axes
    ((*links,),), ((tail, _),) = curves(axes, "proved bound"), curves(axes, "proved bound on the tail")
    assert [sign * value for _, value in links] == pytest.approx([0, 1, 1.5, 1.75], abs=1e-4)
    assert tail == pytest.approx([4, sign * (1.875 + 3 / 16)], abs=1e-4)


def test_a_chain_with_several_rows_shows_their_slack():
    about = model(
        [step(x="y", y="x")], ["x >= 1, x <= 1, y >= 0, y <= 0"], ["x >= 1, y >= 1"], states="x y", horizon=1
    )
    (axes,) = Plots(checked(certificate(about, chain(span(2, last=1, unsafe=(0, 1)))))).figure().axes
    assert [value for _, value in curves(axes, "proved bound")[0]] == pytest.approx([-0.5, -0.5], abs=1e-4)


def bounds(document):
    plots = Plots(checked(document))
    found = region_bounds(plots.model, plots.proof, [((0, Fraction(1)),)])
    return found.low[0].tolist(), found.high[0].tolist()


def test_a_tree_bounds_each_time():
    assert bounds(HORIZON) == ([0, 1], [0, 1])


def test_a_region_bounds_the_times_at_which_it_is_entered():
    first = [branches(by(2)), lands(0, by(2))]
    later = region("x <= 3/2", branches(by(1)), branches(by(1)), expires(), earliest=1)
    low, high = bounds(certificate(counter("x >= 3", horizon=2), regions([first], later)))
    assert (low, high) == ([0, -np.inf, -np.inf], [0, 1.5, 2.5])


def test_a_bound_sees_both_sides_of_a_split():
    assert set(bounds(SPLITS)[1]) == {2}


def test_a_proof_by_holes_has_no_bound():
    with pytest.raises(canvas.CannotDraw, match="no bound"):
        Plots(checked(HOLES)).figure("bound")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("document", [TRACE, CHAIN, EXAMPLES["cells"]])
def test_names_are_not_read_as_mathtext(tmp_path, document):
    plots = Plots(checked(renamed(document, x=r"$\nope{$", u="$_$", a="_$^$", test="$\\q$ 温度 --><\x00")))
    before = matplotlib.rcParams.copy()
    for view in plots.views:
        figure = plots.figure(view)
        assert r'"$\\nope{$"' in [
            label for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel())
        ]
        assert "nope" not in canvas.save(figure, tmp_path / "figure.svg").read_text()
    assert dict.__eq__(matplotlib.rcParams, before)


def test_inner_cells_lie_on_outer_cells(tmp_path, monkeypatch):
    def cells(first, beyond):
        return Cells((Fraction(0),) * 2, (Fraction(1),) * 2, (8, 8), (((first, first), (beyond, beyond)),))

    about = model_from_json(
        model([], ["x >= 4, x <= 4, y >= 4, y <= 4"], [], states="x y", modes={"a": "", "b": ""})
    )
    reach = SimpleNamespace(model=about, level=3, inner=(cells(3, 6), None), outer=(cells(1, 8), None))
    assert save_reach_plot(reach, tmp_path / "reach.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(canvas, "save", lambda figure, _: figure)
    inner, outer = colours(save_reach_plot(reach, "", ["y", "x"]), 0, (5.5, 5.5), (1.5, 1.5))
    assert outer == canvas.SKY and is_blue(inner) and inner != outer
