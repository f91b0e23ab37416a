"""Inner and outer cells."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify.api.certificates import check
from exactfalsify.api.reach import reach
from exactfalsify.errors import InputError
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.backward.engine import search
from tests.search.cells.support import aimed_at, findings, scalar
from tests.support import case


def span(cells):
    """The ends of the cells of one state."""
    (origin,), (width,) = cells.origin, cells.width
    return origin + width * cells.boxes[0][0][0], origin + width * cells.boxes[-1][1][0]


@pytest.mark.parametrize(
    ("name", "horizon", "level"),
    [
        ("paper/switched_notch", None, 6),
        ("paper/switched_notch", 3, 6),
        ("hybrid/rotation_high", None, 5),
        ("hybrid/thermostat_high", None, 10),
        ("loops/rakovic_high", None, 5),
    ],
)
def test_runs_to_points_of_inner_cells_are_built_and_replayed(name, horizon, level):
    model, draw = case(name, horizon=horizon), random.Random(name)
    result = reach(model, max_level=level, timeout=None)
    assert result.outer_volume / 3 < result.inner_volume < result.outer_volume
    for mode, cells in enumerate(result.inner):
        for low, high in (cells.boxes[0], cells.boxes[-1], *draw.choices(cells.boxes, k=2)):
            index = [draw.choice([a, b, a + Fraction(b - a, 7)]) for a, b in zip(low, high, strict=True)]
            point = [o + width * i for o, width, i in zip(cells.origin, cells.width, index, strict=True)]
            assert isinstance(findings(search, aimed_at(model, mode, point))[-1].proof, Trace)


def test_the_fifth_order_reach_set_is_bracketed_and_certified():
    model = case("paper/fifth_edge")
    result = reach(model, max_level=8, timeout=None)
    assert (result.level, result.reason) == (8, "")
    assert Fraction("19.4") ** 5 < result.inner_volume < 20**5 < result.outer_volume < Fraction("20.6") ** 5
    assert check(result.certificate, model=replace(model, unsafe=())).kind == "safe"


def test_the_default_depth_ends_by_itself():
    result = reach(scalar(), timeout=None)
    assert (result.level, result.reason) == (12, "")
    assert 3.99 < result.inner_volume < 4 < result.outer_volume < 4.01


def test_a_horizon_bounds_both_sets():
    result = reach(scalar(horizon=2, grid={"x": [-4, 4]}), max_level=6, timeout=None)
    assert span(result.inner[0]) == (Fraction(-3, 2), Fraction(3, 2))
    assert span(result.outer[0])[1] <= Fraction(7, 4)


@pytest.mark.parametrize(("sign", "end"), [("<=", 1), ("<", Fraction(7, 8))])
def test_no_inner_cell_crosses_an_invariant(sign, end):
    model = scalar(modes={"a": {"invariant": [f"x {sign} 1"]}}, grid={"x": [-4, 4]})
    assert span(reach(model, max_level=6, timeout=None).inner[0])[1] == end


def test_a_flat_reach_set_has_no_inner_cells_and_a_mode_never_entered_has_no_cells():
    assert reach(case("edges/flat_reach"), max_level=4, timeout=None).inner == (None,)
    result = reach(
        scalar(modes={"a": {}, "b": {}}, steps=[], initial=[{"mode": "a", "where": ["0 <= x <= 1"]}])
    )
    assert (result.inner[1], result.outer[1]) == (None, None)
    assert 0.99 < result.inner_volume <= 1


def test_runs_without_bound_give_a_reason_and_no_cells():
    result = reach(scalar("2*x + u"), timeout=None)
    assert (result.level, result.outer, result.outer_volume, result.certificate) == (
        None,
        (None,),
        None,
        None,
    )
    assert "leave every grid" in result.reason


def test_an_interrupt_leaves_the_last_finished_level(monkeypatch):
    def report(_, text):
        if text.startswith("level 5"):
            raise KeyboardInterrupt

    monkeypatch.setattr("exactfalsify.api.inquiry.Inquiry.report", report)
    result = reach(scalar(), timeout=None)
    assert (result.level, result.reason) == (4, "the search was interrupted")


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (case("large/motor_high"), {}, "at most 6 states"),
        (case("edges/unbounded_start"), {}, "unbounded"),
        (scalar(), {"max_level": -1}, "max_level"),
        ("plant.toml", {}, "expected a model"),
    ],
)
def test_bad_input_is_named(model, options, cause):
    with pytest.raises(InputError, match=cause):
        reach(model, **options)
