"""The four engines. The checker sees every finding."""

import csv
from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify.limits import Limits
from exactfalsify.search.cells.engines import bfs_bb, co_rc, dfs_bb, mixed
from exactfalsify.search.task import ORDERS, GaveUp, NotApplicable, Stopped, Task
from tests.search.cells.support import budget, findings, model_of, scalar, verdict
from tests.support import CASES, case

with (CASES / "expected.csv").open(encoding="utf-8") as _stream:
    EXPECTED = {row["case"].removesuffix(".toml"): row["verdict"] for row in csv.DictReader(_stream)}

ENGINES = [bfs_bb, dfs_bb, co_rc, mixed]


def cases_in(folder):
    return [name for name in EXPECTED if name.startswith(folder)]


@pytest.mark.parametrize("engine", [bfs_bb, dfs_bb, mixed])
@pytest.mark.parametrize("name", cases_in("paper/"))
def test_the_papers_examples_are_settled(engine, name):
    assert verdict(engine, case(name)) == EXPECTED[name]


@pytest.mark.parametrize("name", cases_in("paper/fifth"))
def test_co_rc_settles_the_fifth_order_examples(name):
    assert verdict(co_rc, case(name)) == EXPECTED[name]


@pytest.mark.parametrize("engine", ENGINES)
def test_level_four_of_the_fifth_order_example_is_the_papers(engine):
    first, last = findings(engine, case("paper/fifth_edge"), max_level=4)
    assert (first.level, last.level, last.gain, last.filled_cells) == (3, 4, Fraction(447, 787), 8**5)
    assert len(last.proof.regions[0].cells.boxes) == 1


def test_a_run_that_switches_inside_a_stride_is_found_and_is_short():
    run = findings(bfs_bb, case("paper/switched_alternating"), max_level=7)[-1].proof
    assert run.steps <= 4
    assert not all(move.transition.is_step for move in run.moves)


@pytest.mark.parametrize("order", ORDERS)
def test_every_order_and_schedule_fills_the_same_cells(order):
    model = case("loops/rakovic_high")
    counts = {findings(e, model, max_level=7, order=order)[-1].filled_cells for e in (bfs_bb, dfs_bb, mixed)}
    assert counts == {findings(bfs_bb, model, max_level=7)[-1].filled_cells}


def test_the_same_task_gives_the_same_proof():
    model = case("paper/switched_notch")
    assert list(mixed(Task(model))) == list(mixed(Task(model)))


@pytest.mark.parametrize("engine", [bfs_bb, mixed])
@pytest.mark.parametrize("name", cases_in("edges/"))
def test_a_degenerate_model_is_settled_rightly_or_left_with_a_reason(engine, name):
    try:
        found = verdict(engine, case(name), spend=budget(100_000), max_level=8)
    except (GaveUp, NotApplicable, Stopped):
        assert name.split("/")[1] not in (
            "between_strides",
            "empty_start",
            "flat_reach",
            "last_step",
            "touching",
        )
    else:
        assert found in (EXPECTED[name], "safe_up_to")


def test_a_gap_below_any_float_is_closed_in_pythons_integers():
    last = findings(mixed, case("edges/hair_gap"))[-1]
    assert last.gain == 1
    assert last.proof.regions[0].cells.width[0] < Fraction(1, 10**15)


@pytest.mark.parametrize("name", ["hybrid/thermostat_low", "hybrid/rotation_high"])
def test_guards_that_bind_are_learnt_as_cuts(name):
    assert verdict(bfs_bb, case(name)) == EXPECTED[name]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("horizon", "expected"), [(0, "safe"), (3, "safe"), (4, "unsafe"), (50, "unsafe")])
def test_the_horizon_counts(engine, horizon, expected):
    assert verdict(engine, scalar(unsafe="x >= 1.8", horizon=horizon)) == expected


def test_a_horizon_may_end_inside_a_stride():
    model = case("paper/switched_alternating", horizon=1)
    assert verdict(bfs_bb, model) == "safe"
    assert verdict(bfs_bb, replace(model, horizon=3)) == "unsafe"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_grid_that_is_too_small_grows_and_keeps_its_gains(engine):
    last = findings(engine, scalar(unsafe="x >= 1.99", grid={"x": ["0.25", "0.5"]}), max_level=2)[-1]
    assert last.gain == Fraction(15, 16)
    assert last.proof.regions[0].cells.origin[0] < -1.8


def test_a_spurious_route_is_refined_away():
    # The invariant cuts the cell that holds the unsafe set's edge at every coarse level.
    model = scalar(unsafe="x > 1.01", steps=[{"when": ["x/2 + u <= 1"], "next": {"x": "x/2 + u"}}])
    assert verdict(bfs_bb, model) == verdict(mixed, model) == "safe"


@pytest.mark.parametrize(("limit", "expected"), [("0.51", "safe"), ("0.49", "unsafe")])
def test_an_initial_set_may_be_bounded_by_slanted_rows_alone(limit, expected):
    model = model_of(
        states=["x", "y"],
        steps=[{"next": {"x": "x/2", "y": "y/2"}}],
        initial=[{"where": ["-1 <= x + y <= 1", "-1 < x - y < 1"]}],
        unsafe=[{"where": [f"x >= {limit}", f"y >= {limit}"]}],
    )
    assert verdict(mixed, model) == expected


def test_stable_steps_that_switch_unstably_are_not_taken_to_stay_in_the_grid():
    steps = [{"next": {"x": "2*y", "y": "0"}}, {"next": {"x": "0", "y": "2*x"}}]
    model = model_of(
        states=["x", "y"], steps=steps, initial=[{"others": [1, 1]}], unsafe=[{"where": ["x >= 60"]}]
    )
    assert verdict(mixed, model) == "unsafe"


@pytest.mark.parametrize(
    ("model", "assumption"),
    [
        (case("paper/switched_notch"), "one mode"),
        (case("hybrid/rotation_high"), "one step"),
        (scalar(steps=[{"when": ["x <= 1"], "next": {"x": "x/2 + u"}}]), "`when`"),
        (scalar(start="0 <= x <= 1"), "one point"),
        (scalar(start="x == 1"), "be the equilibrium"),
        (scalar("x + u"), "stable"),
        (scalar("x/2"), "steer"),
    ],
)
def test_co_rc_names_the_assumption_that_fails(model, assumption):
    with pytest.raises(NotApplicable, match=assumption):
        findings(co_rc, model)


def test_co_rc_starts_from_an_equilibrium_that_is_not_the_origin():
    assert verdict(co_rc, scalar("x/2 + u + 5", "x == 10", "x <= 8.1")) == "unsafe"


@pytest.mark.parametrize("engine", ENGINES)
def test_many_states_are_refused_before_any_work(engine):
    with pytest.raises(NotApplicable, match="at most 6 states"):
        findings(engine, case("large/motor_high"), spend=budget(0))


def test_the_limit_on_cells_ends_the_search():
    with pytest.raises(GaveUp, match="--limit cells=N"):
        findings(mixed, case("paper/switched_notch"), limits=Limits(cells=20))


def test_a_last_level_that_is_too_coarse_says_so():
    with pytest.raises(GaveUp, match="raise --max-level"):
        findings(bfs_bb, case("paper/switched_notch"), max_level=2)
