import json

import pytest

from exactfalsify import verify
from tests.support import case, line, model, verdict

DWELLING = """
states = ["x", "t"]
inputs.u = [-1, 1]
modes = {calm.invariant = ["t <= 4"], wild.invariant = ["t <= 2"]}
steps = [
  {mode = "calm", next = {x = "x/2 + u", t = "t + 1"}},
  {mode = "wild", next = {x = "2*x + u", t = "t + 1"}},
]
jumps = [
  {from = "calm", to = "wild", guard = ["t >= 4"], reset.t = "0"},
  {from = "wild", to = "calm", guard = ["t >= 2"], reset.t = "0"},
]
initial = [{mode = "calm", others = [0, 0]}]
unsafe = [{where = ["x > LIMIT"]}]
"""


def regions(given):
    result = verify(given, algorithm="templates", timeout=600)
    assert result.verdict == "safe"
    return json.loads(result.certificate.data)["proof"]["regions"]


@pytest.mark.parametrize(
    "name",
    [
        "edges/counters",
        "edges/growing",
        "edges/flat_reach",
        "edges/hair_gap",
        "edges/empty_start",
        "hybrid/saturation_high",
        "hybrid/rotation_high",
        "hybrid/thermostat_high",
        "hybrid/coupled_mass_reset_high",
        "loops/damped_oscillator_high",
    ],
)
def test_safe_cases(name):
    assert verdict("templates", case(name)) == "safe"


@pytest.mark.parametrize(
    "name", ["edges/touching", "edges/deep", "hybrid/thermostat_low", "hybrid/rotation_low"]
)
def test_nothing_is_proposed_for_an_unsafe_model(name):
    assert verdict("templates", case(name), seconds=1) == "unknown"


def test_a_bound_that_is_never_attained_is_strict():
    (region,) = regions(line("x/2 + u", unsafe="x >= 2"))
    assert {"terms": {"x": "1/2"}, "op": "<", "bound": "1"} in region["where"]


def test_a_growing_state_gets_a_region_that_is_open_on_that_side():
    (region,) = regions(line("2*x + u", start="x == 1", unsafe="x < 1"))
    assert [value[0] for row in region["where"] for value in row["terms"].values()] == ["-"]


def test_a_clock_divides_a_mode_whose_step_is_unstable():
    # One cycle takes x to x/4 + 21/2, so the supremum is 14.
    assert len(regions(model(DWELLING.replace("LIMIT", "14.01")))) == 2
    assert verify(model(DWELLING.replace("LIMIT", "13.99")), timeout=600).verdict == "unsafe"


def test_a_set_between_two_clusters_needs_several_regions_in_one_mode():
    clusters = model("""
        states = ["x"]
        inputs.u = [-1, 1]
        steps = [{next.x = "x/4 + 6 + u"}, {next.x = "x/4 - 6 + u"}]
        initial = [{where = ["x == 5"]}]
        unsafe = [{where = ["-1 <= x <= 1"]}]
    """)
    assert len(regions(clusters)) > 1


def test_a_counter_is_divided_only_up_to_the_constant_that_it_is_compared_with():
    up_then_down = model("""
        states = ["t", "y"]
        steps = [
          {when = ["t < 5"], next = {t = "t + 1", y = "y + 1"}},
          {when = ["t >= 5"], next = {t = "t + 1", y = "y - 1"}},
        ]
        initial = [{others = [0, 0]}]
        unsafe = [{where = ["y > 5"]}]
    """)
    assert len(regions(up_then_down)) == 2


def test_bounds_that_overflow_cause_no_crash():
    huge = model("""
        states = ["x", "y", "t"]
        horizon = 0
        inputs = {u = [-0.5, 0.25], w = [0, 1]}
        modes = {a.invariant = ["t <= 4"], b.invariant = ["t <= 4.5"]}
        steps = [{mode = "a", next = {x = "x/8 - 3.75e-198*y - 500*u", y = "5e199*(u + w + 2)", t = "t + 1"}}]
        initial = [
          {mode = "b", where = ["x >= 1000", "0 <= y < 5e199", "t == 0"]},
          {mode = "a", where = ["x >= 1000", "y >= 0", "t == 0"]},
        ]
        [[jumps]]
        from = "a"
        to = "b"
        guard = ["t == 4"]
        reset = {x = "1000 - x/2 - 5e-198*y", y = "5e196*x + y + 2e200", t = "2"}
    """)
    assert verdict("templates", huge, seconds=1) != "unsafe"
