"""The `trace` proof: each refused certificate breaks one obligation and keeps the others."""

import random
from fractions import Fraction

import pytest

import exactcheck
from tests.checker.build import (
    certificate,
    changed,
    encoded,
    judged,
    jump,
    model,
    outcome,
    rows,
    step,
    take,
    trace,
)
from tests.checker.examples import ORIGIN, POLYHEDRON, TRACE, counter, halving


def test_a_run_through_guards_resets_and_invariants_is_accepted():
    claim = exactcheck.check(encoded(TRACE))
    assert (claim.kind, claim.input_gain, claim.horizon, claim.steps) == ("unsafe", 1, 2, 2)
    assert claim.certificate == TRACE


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("claim.kind", "safe", "claim"),
        ("model.initial.0.where", rows("x > 1/2"), "start"),
        ("model.initial.0.where", rows("x >= 1/2"), "accepted"),
        ("model.initial.0.mode", "b", "start"),
        ("model.initial", [], "start"),
        ("model.modes.0.invariant", rows("x > 1/2"), "invariant"),
        ("model.modes.0.invariant", rows("x < 2"), "invariant"),
        ("model.modes.0.invariant", rows("x <= 2"), "accepted"),
        ("model.modes.1.invariant", rows("y < 2"), "invariant"),
        ("model.modes.1.invariant", rows("y > 5/3"), "invariant"),
        ("model.steps.1.mode", "a", "move"),
        ("model.jumps.0.from", "b", "move"),
        ("proof.moves.0.step", 2, "move"),
        ("proof.moves.1.jump", 1, "move"),
        ("claim.input_gain", "999/1000", "input"),
        ("proof.moves.2.input", ["2"], "accepted"),
        ("proof.moves.2.input", ["2.001"], "input"),
        ("proof.moves.2.input", ["-0.001"], "input"),
        ("model.steps.0.when", rows("x + u < 2"), "guard"),
        ("model.steps.0.when", rows("x + u <= 2"), "accepted"),
        ("model.steps.0.when", rows("x >= 1"), "guard"),
        ("model.jumps.0.guard", rows("x > 0, x > 2"), "guard"),
        ("model.jumps.0.guard", rows("x > 0, x >= 2"), "accepted"),
        ("model.horizon", 1, "horizon"),
        ("model.horizon", None, "accepted"),
        ("model.unsafe.0.where", rows("y > 5/3"), "end"),
        ("model.unsafe.0.mode", "a", "end"),
        ("model.unsafe.0.mode", None, "accepted"),
        ("model.unsafe.0.where", [], "accepted"),
        ("model.unsafe", [], "end"),
    ],
)
def test_one_change_breaks_one_obligation(place, value, expected):
    assert outcome(changed(TRACE, place, value)) == expected


def test_a_safety_proof_cannot_claim_a_run():
    assert outcome(changed(POLYHEDRON, "claim.kind", "unsafe")) == "claim"


def test_the_last_state_must_be_the_unsafe_one():
    about = counter("x >= 1, x <= 1")
    assert judged(about, trace("0", take(0))) == "accepted"
    assert judged(about, trace("0", take(0), take(0))) == "end"


def test_any_one_of_several_initial_and_unsafe_sets_will_do():
    about = model([], ["x < 0", "x > 0"], ["x > 2", "x < 2"], horizon=0)
    assert exactcheck.check(encoded(certificate(about, trace("1")))).steps == 0
    assert judged(about, trace("0")) == "start"
    assert judged(about, trace("2")) == "end"


@pytest.mark.parametrize(("gain", "least", "most"), [("0", 30, 30), ("1/2", 25, 35), ("3/2", 15, 45)])
def test_the_gain_scales_an_input_about_its_centre(gain, least, most):
    about = model([step(x="u")], [ORIGIN], ["x > 0"], inputs={"v": (0, 0), "u": ("2/3", "4/3")})
    outcomes = {u: judged(about, trace("0", take(0, "0", f"{u}/30")), gain) for u in range(10, 50)}
    assert outcomes == {u: "accepted" if least <= u <= most else "input" for u in range(10, 50)}


def test_jumps_are_free_and_keep_the_states_that_they_do_not_name():
    jumps = [jump("a", "a", x="1/2 x + 1")]
    about = model([], [ORIGIN], ["x >= 3/2, x <= 3/2, y >= 7, y <= 7"], states="x y", jumps=jumps, horizon=0)
    assert judged(about, trace("0 7", {"jump": 0}, {"jump": 0})) == "accepted"


def test_a_gap_far_below_float_precision_decides():
    run = trace("0", *[take(0, "1")] * 200)
    reached = f"{2**200 - 1}/{2**199}"
    assert judged(halving(f"x >= {reached}"), run) == "accepted"
    assert judged(halving(f"x > {reached}"), run) == "end"


def test_a_long_count_keeps_its_numbers_short():
    steps = [step(x="x + 1/7", y=f"1/{10**30} y")]
    about = model(steps, [ORIGIN], ["x >= 500/7"], states="x y")
    assert judged(about, trace("0 0", *[take(0)] * 500), work=200_000) == "accepted"


@pytest.mark.parametrize("seed", range(4))
def test_a_random_run_ends_exactly_where_fractions_do(seed):
    chance = random.Random(seed)

    def ratio():
        return Fraction(chance.randint(-6, 6), chance.choice([1, 1, 2, 3, 4, 5, 9]))

    for _ in range(40):
        a, b, c, start = ratio(), ratio(), ratio(), ratio()
        inputs, x = [ratio() for _ in range(4)], start
        for u in inputs:
            x = a * x + b * u + c
        about = model([step(x=f"{a} x + {b} u + {c}")], [""], [f"x >= {x}, x <= {x}"], inputs={"u": (-6, 6)})
        assert judged(about, trace(str(start), *(take(0, str(u)) for u in inputs))) == "accepted"


def test_a_long_negative_number_keeps_its_value_and_counts_against_the_limit():
    long = "1" + "23" * 700
    about = model([], [""], ["x + y >= 0, x + y <= 0"], states="x y")
    assert judged(about, trace(f"-{long} {long}")) == "accepted"
    assert judged(about, trace(f"-{long} {long}"), digits=len(long)) == "over a limit"
