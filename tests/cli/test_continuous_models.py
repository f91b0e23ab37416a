"""`new`, `info` and `--duration` on models in continuous time."""

import math

import pytest

from exactfalsify import from_dict
from exactfalsify.report.text.info import overview_lines


def overview(flow, *jumps, states=("x", "u")):
    model = from_dict({"states": states, "flows": {"flow": flow}, "jumps": jumps, "initial": {}})
    return [" ".join(line.split()) for line in overview_lines(model)]


def test_the_starter_is_a_stable_loop_whose_duration_can_be_set(cli):
    assert cli("new", "plant.toml", "--continuous").status == 0
    ran = cli("info", "plant.toml")
    assert (ran.status, ran.err) == (0, "")
    assert "duration none\n" in ran.out
    assert "jumps[0] every 0.1\n" in ran.out
    assert ran.out.split()[-1] == "yes"
    changed = cli("info", "plant.toml", "--duration", "10*period", "--set", "period=2").out
    assert "duration 20\n" in changed
    assert changed.split()[-1] == "no"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("verify plant.toml --horizon 5", "plant.toml: a horizon was given, but this model has [[flows]]"),
        ("verify halving.toml --duration 5", "halving.toml: a duration was given, but this model has no"),
        ("info plant.toml --duration -1", "expected a time of 0 or more"),
        ("info plant.toml --duration soon", 'the duration given: unknown name "soon"'),
        ("check some.cert.json --duration 1", "need --model"),
        ("export some.cert.json --smtlib out.smt2 --duration 1", "change a model"),
    ],
)
def test_a_bound_that_does_not_apply_is_refused(cli, line, cause):
    cli("new", "plant.toml", "--continuous")
    ran = cli(*line.split())
    assert ran.status == 2
    assert cause in ran.err


def test_the_figures_of_a_flow():
    assert overview({"x": "u", "u": "-(4*pi^2 + 1)*x - 2*u"})[1] == "main flows[0] -1 yes period 1"
    assert overview({"x": "u", "u": "-4*x"})[1] == "main flows[0] 0 no period 3.142"
    assert overview({"x": "u - 3*x"})[1] == "main flows[0] -3 yes none"


def test_the_figures_of_a_loop_by_its_pieces():
    lines = overview({"x": "u - x"}, {"every": 0.5, "reset": {"u": "sat(-x, -1, 1)"}})
    assert lines[-2] == f"main every 0.5: sat_1 within its limits {2 * math.exp(-0.5) - 1:.7g} yes"
    assert lines[-1] == f"main every 0.5: sat_1 at its upper limit 1 {math.exp(-0.5):.7g} yes"


def test_a_lap_holds_every_period():
    jumps = [{"every": 0.2, "reset": {"x": "3*x"}}, {"every": 0.3, "reset": {"x": "x/2"}}]
    assert overview({}, *jumps, states=["x"])[-1] == "main every 0.6 6.75 no"


def test_what_has_no_figures_says_why():
    assert overview({"x": "1e400*x"}) == ["no figures for flows[0]: its numbers are too large for floats"]
    assert "too large for floats" in overview({"x": "1e6*x"}, {"every": 1})[-1]
    assert "only after more than 2000 jumps" in overview({}, {"every": 1}, {"every": 1.0001})[-1]
