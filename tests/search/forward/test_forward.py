"""The engine on whole models. The checker confirms each verdict."""

from dataclasses import replace

import pytest

import exactcheck
from exactfalsify import load
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.forward.engine import search
from exactfalsify.search.task import GaveUp, NotApplicable, Task
from tests.support import CASES, case, line, model, verdict


def proof(given):
    (finding,) = search(Task(given))
    return finding.proof


def variant(tmp_path, name, changes):
    text = (CASES / f"{name}.toml").read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "variant.toml").write_text(text)
    return load(tmp_path / "variant.toml")


@pytest.mark.parametrize("name", ["platoon", "rendezvous"])
@pytest.mark.parametrize(("limit", "expected"), [("high", "safe"), ("low", "unsafe")])
def test_long_horizons(name, limit, expected):
    given = case(f"scale/{name}_{limit}")
    certificate = certificate_bytes(given, proof(given), 1)
    assert exactcheck.check(certificate).kind == expected
    assert len(certificate) < 1_000_000


@pytest.mark.parametrize(("limit", "expected"), [("-26.85", "safe"), ("-26.84", "unsafe")])
def test_breaking_a_path_loses_no_precision(tmp_path, limit, expected):
    assert verdict("forward", variant(tmp_path, "scale/platoon_high", {"-30": limit})) == expected


@pytest.mark.parametrize(("limit", "expected"), [("-28", "safe"), ("-26", "unsafe")])
def test_switching_within_a_window(tmp_path, limit, expected):
    changes = {"clock >= 5": "clock >= 4.8", "-30": limit, "horizon = 200": "horizon = 140"}
    assert verdict("forward", variant(tmp_path, "scale/platoon_high", changes)) == expected


def turning(unsafe):
    """A point moves right, and may turn upwards at any time from 10 to 40; it then moves by its old x."""
    return model(f"""
        states = ["x", "y", "z", "t"]
        horizon = 80
        modes = {{before = {{}}, after = {{}}}}
        jumps = [{{from = "before", to = "after", guard = ["t >= 10"]}}]
        initial = [{{mode = "before", others = [0, 0], where = ["0 <= x <= 0.1"]}}]
        unsafe = [{{mode = "after", where = {unsafe}}}]
        [[steps]]
        mode = "before"
        when = ["t < 40"]
        next = {{x = "x + 1", y = "y + 0.01*x", z = "z", t = "t + 1"}}
        [[steps]]
        mode = "after"
        next = {{x = "x", y = "y", z = "z + 1", t = "t + 1"}}
    """)


def test_a_merge_is_split_round_a_set_inside_its_hull():
    # The turning points lie on a parabola, with y = 3 at x = 25. Its chord passes y = 4.1 there.
    assert verdict("forward", turning(["24 <= x <= 26", "3.6 <= y <= 3.8", "z >= 20"])) == "safe"
    assert verdict("forward", turning(["24 <= x <= 26", "3 <= y <= 3.1", "z >= 20"])) == "unsafe"


def test_a_merge_across_times_keeps_the_horizon_exact():
    # A run that turns at time 30 has 50 steps left.
    assert verdict("forward", turning(["x >= 30", "z >= 51"])) == "safe"
    assert proof(turning(["x >= 30", "z >= 50"])).steps == 80


@pytest.mark.parametrize(
    ("name", "horizon", "expected"),
    [
        ("hybrid/rotation_high", 1000, "safe"),
        ("hybrid/rotation_low", 1000, "unsafe"),
        ("hybrid/saturation_high", 10, "safe"),
        ("hybrid/saturation_low", 50, "unsafe"),
        ("hybrid/thermostat_high", 1000, "safe"),
        ("hybrid/thermostat_low", 1000, "unsafe"),
        ("hybrid/coupled_mass_reset_high", 20, "safe"),
        ("paper/switched_alternating", 4, "unsafe"),
        ("paper/switched_notch", 9, "safe"),
        ("edges/deep", 1000, "safe"),
        ("edges/deep", 1001, "unsafe"),
    ],
)
def test_branching_models(name, horizon, expected):
    assert verdict("forward", case(name, horizon=horizon)) == expected


def test_a_region_that_holds_its_own_future_ends_the_unrolling():
    assert proof(case("hybrid/rotation_high", horizon=10**9)).regions[-1].earliest < 200


EDGES = [row.split(",")[:2] for row in (CASES / "expected.csv").read_text().split("\n") if "edges/" in row]


@pytest.mark.parametrize(("name", "expected"), [row for row in EDGES if "deep" not in row[0]])
def test_degenerate_models(name, expected):
    given = load(CASES / name)
    assert verdict("forward", given if given.horizon else replace(given, horizon=70)) == expected


@pytest.mark.parametrize(
    ("step", "start", "unsafe", "horizon", "expected"),
    [
        ("x/2 + u", "x == 0", "x > 0", 0, "safe"),
        ("x/2 + u", "x == 0", "x >= 0", 0, "unsafe"),
        ("x/2 + u", "x == 0", "x > 7/4", 3, "safe"),
        ("x/2 + u", "x == 0", "x >= 7/4", 3, "unsafe"),
        ("x/2 + u", "0 <= x < 1", "x >= 15/8", 3, "safe"),
        ("x/2 + u", "x <= 0", "x > 7/4", 3, "safe"),
        ("x/2 + u", "x <= 0", "x < -1e30", 3, "unsafe"),
        ("x/2 + u", "1 < x < 1", "x >= 0", 3, "safe"),
        ("10*x - 0.9", "x == 0.1", "x > 0.1", 40, "safe"),
        ("10*x - 0.9", "x == 0.1", "x < 0.1", 40, "safe"),
        ("x/1000", "1 <= x <= 2", "x <= 0", 130, "safe"),
    ],
)
def test_ties_are_decided_exactly(step, start, unsafe, horizon, expected):
    assert verdict("forward", line(step, start, unsafe, f"horizon = {horizon}")) == expected


def jumping(reset, unsafe):
    return model(f"""
        states = ["x", "y"]
        horizon = 3
        steps = [{{next = {{x = "x", y = "2*y"}}}}]
        jumps = [{{from = "main", to = "main", reset.x = "{reset}"}}]
        initial = [{{where = ["x == 1", "1 <= y <= 2"]}}]
        unsafe = [{{where = ["{unsafe}"]}}]
    """)


@pytest.mark.parametrize(
    ("reset", "unsafe", "expected"),
    [
        ("x", "x > 1", "safe"),
        ("0", "x + y > 18", "safe"),
        ("-x", "x > 2", "safe"),
        ("x/2", "x > 2", "safe"),
        ("x/2", "x < 1e-6", "unsafe"),
        ("x + 1", "x > 9", "unsafe"),
        ("x + 1", "y > 7", "unsafe"),
    ],
)
def test_jumps_that_take_no_time(reset, unsafe, expected):
    assert verdict("forward", jumping(reset, unsafe)) == expected


@pytest.mark.parametrize(("limit", "expected"), [("1.01", "safe"), ("0.99", "unsafe")])
def test_an_initial_set_that_is_a_slanted_segment(limit, expected):
    given = model(f"""
        states = 5
        horizon = 60
        steps = [{{next = {{x1 = "x2", x2 = "-x1", x3 = "x4/2", x4 = "x5/2", x5 = "x1 + x3/3"}}}}]
        initial = [{{where = ["x2 == 1 - x1", "x3 == x1", "x4 == x1", "x5 == x2", "x1 >= 0", "x2 >= 0"]}}]
        unsafe = [{{where = ["x2 - x1 > {limit}"]}}]
    """)
    assert verdict("forward", given) == expected


def test_runs_that_all_end_need_no_horizon():
    given = model("""
        states = ["x"]
        inputs.u = [1, 2]
        steps = [{when = ["x < 100"], next.x = "x + u"}]
        initial = [{where = ["x == 0"]}]
        unsafe = [{where = ["x >= 102"]}]
    """)
    assert verdict("forward", given) == "safe"


def test_it_says_why_it_stops():
    with pytest.raises(GaveUp, match="too large for floats"):
        proof(line("3*x", "1 <= x <= 2", "x < 0"))
    with pytest.raises(NotApplicable, match="numbers between"):
        proof(line("1e-400*x", extra="horizon = 2"))


def test_the_same_model_gives_the_same_proof():
    given = turning(["24 <= x <= 26", "3.6 <= y <= 3.8", "z >= 20"])
    assert proof(given) == proof(given)
