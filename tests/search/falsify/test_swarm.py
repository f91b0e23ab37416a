import numpy as np
import pytest

from exactfalsify.search.shared.sample import sample
from exactfalsify.search.task import Task
from tests.support import case, claims, line, model, verdict


@pytest.mark.parametrize(
    "name",
    [
        "hybrid/saturation_low",
        "hybrid/rotation_low",
        "hybrid/thermostat_low",
        "hybrid/coupled_mass_reset_low",
        "paper/switched_alternating",
        "paper/fifth_edge",
        "edges/pinned",
        "edges/decimal_countdown",
    ],
)
def test_runs_are_found(name):
    assert verdict("swarm", case(name)) == "unsafe"


def test_a_run_hundreds_of_steps_deep_through_a_saturation():
    ramp = model("""
        states = ["x", "v"]
        inputs.u = [-1, 1]
        steps = [
          {when = ["v <= 1"], next = {x = "x + v/10", v = "v + u/7"}},
          {when = ["v >= 1"], next = {x = "x + 0.1", v = "1 + u/7"}},
        ]
        initial = [{others = [0, 0]}]
        unsafe = [{where = ["x >= 40"]}]
    """)
    assert claims("swarm", ramp)[0].steps > 400


def test_a_guard_that_is_an_equality_is_met_exactly():
    thin = model("""
        states = ["x"]
        inputs.u = [0.2, 0.3]
        modes = {a = {}, b = {}}
        steps = [{mode = "a", next.x = "x + u"}]
        jumps = [{from = "a", to = "b", guard = ["x == 22/7"]}]
        initial = [{mode = "a", where = ["x == 0"]}]
        unsafe = [{mode = "b"}]
    """)
    assert verdict("swarm", thin) == "unsafe"


def test_a_safe_model_gives_no_finding():
    assert claims("swarm", line("x/2 + u", unsafe="x >= 2"), seconds=0.5) == []


def test_a_sample_stays_in_the_reach_set_and_nearly_fills_it():
    seen = sample(Task(line("x/2 + u")), 30)
    assert 1.99 < np.abs(seen.points).max() <= 2
    assert set(seen.recent[:, -1]) == {-1, 0}
