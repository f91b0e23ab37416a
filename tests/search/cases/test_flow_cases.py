"""Continuous models with signals and constant inputs, through their division into cases."""

import math
from fractions import Fraction as F

import pytest

from exactfalsify import from_dict, verify
from exactfalsify.api.certificates import proof_of
from exactfalsify.proof.cases import CaseModel
from exactfalsify.search.cases.lowering import Lowering, with_every_case
from exactfalsify.search.portfolio.by_cases import CaseSearch
from exactfalsify.search.task import Task


def flowing(flow, unsafe, **keys):
    parts = {"flows": [{"flow": flow}], "initial": [{"others": [0, 0]}], "unsafe": [{"where": [unsafe]}]}
    return from_dict({"states": list(flow), **parts, **keys})


def settled(model):
    result = verify(model)
    assert not result.warnings
    return result


@pytest.mark.parametrize(("limit", "verdict"), [(2.01, "safe"), (1.99, "unsafe")])
def test_a_constant_input_cannot_pump_a_spring(limit, verdict):
    inputs = {"noise": [0, 0.001], "load": {"range": [-1, 0.5], "constant": True}}
    result = settled(flowing({"x": "v", "v": "load - x"}, f"abs(x) > {limit}", inputs=inputs, duration=20))
    assert result.verdict == verdict
    if verdict == "unsafe":
        run = proof_of(result.certificate)
        assert len({move.inputs[1] for move in run.moves} | {run.last_inputs[1]}) == 1
        assert math.cos(run.time) < -0.99


@pytest.mark.parametrize("unsafe", ["x + n > 1.6", "abs(x - n) < x - 0.6"])
def test_the_last_inputs_leave_room_for_the_error_of_the_state(unsafe):
    result = settled(flowing({"x": "1 - x"}, unsafe, inputs={"n": [-1, 1]}, duration=1))
    assert (result.verdict, result.certificate.replay) == ("unsafe", "enclosed")


def loop(reset, unsafe, **keys):
    jumps = [{"every": 0.25, "reset": {"u": reset}}]
    return flowing({"x": "u + d - x", "u": "0"}, unsafe, jumps=jumps, inputs={"d": [-1, 1]}, **keys)


def test_the_pieces_of_a_periodic_jump_keep_its_timer():
    model = loop("sat(-4*x, -0.5, 0.5)", "x > 1")
    assert [jump.timer for jump in with_every_case(Task(model)).plain.jumps] == [model.jumps[0].timer] * 3


@pytest.mark.parametrize(("limit", "verdict"), [(0.55, "safe"), (0.49, "unsafe")])
def test_a_saturating_controller(limit, verdict):
    result = settled(loop("sat(-4*x, -0.5, 0.5)", f"abs(x) > {limit}"))
    assert result.verdict == verdict
    if verdict == "unsafe":
        kinds = [move.transition.kind for move in proof_of(result.certificate).moves]
        assert kinds.count("jump") in (result.time // F(1, 4), result.time // F(1, 4) + 1)


def test_a_periodic_jump_that_no_state_can_make_is_still_due():
    model = loop("sat(x, -1, 1) + relu(x)", "x > 1", modes={"none": {"invariant": ["x <= -1", "x >= 1"]}})
    assert with_every_case(Task(model)).plain.timers == model.timers
    assert verify(model).verdict == "safe"


def divided_as_seen(model):
    task = Task(model)
    sightings = CaseSearch(task, None, False)._sightings(task)
    return Lowering(task, CaseModel(model), sightings.expectation(by_combination=False)).plain


def test_saturations_that_never_bind_add_no_pieces():
    reset = " + ".join(f"sat(-x/8, -{k}, {k})" for k in range(1, 9))
    assert len(divided_as_seen(loop(reset, "x > 0.7")).jumps) == 1
    assert settled(loop(reset, "x > 0.7")).verdict == "safe"
    assert settled(loop(reset, "x > 0.45")).verdict == "unsafe"


def test_a_piece_that_is_met_only_between_the_jumps_is_seen():
    jumps = [{"every": 2, "reset": {"v": "1", "x": "0", "u": "relu(x - 0.4)"}}]
    model = flowing({"x": "v", "v": "-1", "u": "0"}, "u > 1", jumps=jumps)
    assert len(divided_as_seen(model).jumps) == 2


def test_a_piece_that_the_simulation_misses_is_learnt_from_a_run(monkeypatch):
    monkeypatch.setattr("exactfalsify.search.cases.runs.SIGHTING_MOVES", 2)
    reset = " + ".join(f"relu(x - {k})" for k in (4, 20, 30))
    model = flowing({"x": "1", "u": "0"}, "u > 0.5", jumps=[{"every": 1, "reset": {"u": reset}}], duration=6)
    assert len(divided_as_seen(model).jumps) == 1
    assert settled(model).time >= 5


def test_with_too_many_cases_the_simulation_may_still_find_a_run(monkeypatch):
    monkeypatch.setattr("exactfalsify.search.portfolio.by_cases.FEW_CASES", 0)
    monkeypatch.setattr("exactfalsify.search.portfolio.by_cases.MOST_CASES", 0)
    result = settled(loop(" + ".join(f"relu(x - {k}/20)/10" for k in range(4)), "x > 0.5"))
    assert (result.verdict, result.algorithm) == ("unsafe", "simulation")
