"""Models in continuous time: their syntax, the proofs that they admit, and their claims in words."""

import json

import pytest

from tests.checker.build import (
    branches,
    by,
    by_cases,
    chain,
    changed,
    jump,
    keeps,
    model,
    regions,
    signal,
    span,
    step,
    with_signals,
)
from tests.checker.build_flows import (
    UNIT,
    at,
    bound,
    claiming,
    every,
    flow,
    flows,
    plant,
    polynomials,
    running,
    until,
)
from tests.checker.flow_examples import EXACT_RUN, EXPONENTIAL_RUN, LAG, SPRING, TICKS
from tests.checker.forgery import compared, through_cases

IDLE = running(plant({"x": "1"}, "", "", inputs=UNIT, modes={"a": "", "b": ""}), "0")
DISCRETE = running(model([], [""], [""]), "0")


@pytest.mark.parametrize(
    ("example", "key", "value", "expected"),
    [
        (IDLE, "flows", [flow("b"), flow("a", x="x + u + 1")], "accepted"),
        (IDLE, "flows", [], "malformed"),
        (IDLE, "flows", [flow(), flow()], "malformed"),
        (IDLE, "flows", [flow("c")], "malformed"),
        (IDLE, "flows", [flow(None)], "malformed"),
        (IDLE, "flows", [flow(u="1")], "malformed"),
        (IDLE, "flows", [flow(x="y")], "malformed"),
        (IDLE, "duration", "0", "accepted"),
        (IDLE, "duration", "-1/9", "malformed"),
        (IDLE, "duration", None, "malformed"),
        (IDLE, "horizon", 0, "malformed"),
        (IDLE, "steps", [step(x="x")], "malformed"),
        (IDLE, "sampling", {"sample_time": "1", "rounding": "0"}, "malformed"),
        (IDLE, "jumps", [every("1/3", "b", x="u"), every(1)], "accepted"),
        (IDLE, "jumps", [every(0)], "malformed"),
        (IDLE, "jumps", [every(-1)], "malformed"),
        (IDLE, "jumps", [every(1, "c")], "malformed"),
        (IDLE, "jumps", [every(1) | {"guard": []}], "malformed"),
        (DISCRETE, "duration", "1", "malformed"),
        (DISCRETE, "jumps", [every(1)], "malformed"),
    ],
)
def test_a_model_is_continuous_or_discrete(example, key, value, expected):
    assert compared(changed(example, f"model.{key}", value)) == expected


@pytest.mark.parametrize(
    ("derivative", "expected"),
    [("r", "accepted"), ("s", "malformed"), ("0 s", "malformed"), ("t", "malformed")],
)
def test_a_flow_mentions_no_signal_that_may_jump(derivative, expected):
    signals = (
        signal("r", "abs", "x"),
        signal("s", "ifelse", "0", "1", when="x < 0"),
        signal("t", "max", "r", "s"),
    )
    about = with_signals(plant({"y": "1", "x": derivative}, "", ""), *signals)
    assert compared(running(about, "0 0")) == expected


@pytest.mark.parametrize(
    ("of", "expected"), [("x 1", "accepted"), ("s 1", "malformed"), ("1 s", "malformed")]
)
def test_only_what_mentions_a_signal_that_may_jump_may_jump(of, expected):
    signals = signal("s", "ifelse", "0", "1", when="x < 0"), signal("t", "max", *of.split())
    assert compared(running(with_signals(plant({"x": "t"}, "", ""), *signals), "0")) == expected


def test_cases_keep_a_derivative_that_is_the_state_itself():
    about = plant({"x": "x"}, at(x=1), "x > 2")
    assert compared(through_cases(claiming(about, polynomials(bound(), until(None))))) == "tail"


@pytest.mark.parametrize("proof", [regions([[branches(by(2))]]), chain(span(1))])
def test_a_discrete_proof_says_nothing_of_a_flow(proof):
    document = claiming(plant({"x": "1"}, at(x=0), "x > 0"), proof)
    assert compared(document) == compared(through_cases(document)) == "claim"


@pytest.mark.parametrize("example", [LAG, TICKS])
def test_a_continuous_proof_says_nothing_of_steps(example):
    document = claiming(model([step(x="x + 1")], [at(x=0)], ["x > 9"]), example["proof"])
    assert compared(document) == compared(through_cases(document)) == "claim"
    assert compared(document | {"version": 1}) == "malformed"
    assert compared(changed(example, "claim.kind", "unsafe")) == "claim"


def test_a_model_that_is_not_plain_needs_cases():
    about = plant({"x": ""}, at(x=0), "x + u > 1", inputs=UNIT)
    document = claiming(about, polynomials(bound(), until(None)))
    assert (compared(document), compared(through_cases(document))) == ("claim", "accepted")
    assert compared(through_cases(changed(document, "claim.input_gain", "1.01"))) == "tail"


def test_a_periodic_jump_has_a_tree_for_each_of_its_modes():
    about = plant(
        {"x": ""}, [], [], modes={"a": "", "b": ""}, jumps=[every(1), jump("a", "b"), every(1, "b")]
    )
    for count, expected in [(3, "cases"), (4, "shape"), (5, "cases")]:
        proof = by_cases(LAG["proof"], initial=[], unsafe=[], jumps=[[keeps()]] * count)
        assert (
            compared(claiming(about, proof | {"invariants": [[keeps()]] * 2, "unsafe": [[], []]})) == expected
        )


def ending_at(time):
    return running(plant({"x": "1"}, "", ""), "0", *([flows(time)] if time else []))


@pytest.mark.parametrize(
    ("document", "words", "duration", "time"),
    [
        (LAG, "SAFE  no run is in an unsafe set at any instant, for all time", None, None),
        (SPRING, "SAFE  no run is in an unsafe set at any instant, up to time 1", "1", None),
        (TICKS, "SAFE  no run is in an unsafe set at any instant, up to time 1", "1", None),
        (EXACT_RUN, "UNSAFE  a run reaches an unsafe set at time 1.5", "1.5", "1.5"),
        (EXPONENTIAL_RUN, "UNSAFE  a run reaches an unsafe set at time 44/7", "7", "44/7"),
        *(
            (ending_at(time), f"UNSAFE  a run reaches an unsafe set at time {time}", None, str(time))
            for time in [0, 100, "10.05", f"0.{'0' * 29}1", f"1/1{'0' * 31}", "9" * 40 + "1/3"]
        ),
    ],
)
def test_a_claim_gives_its_duration_and_a_run_its_time(run, document, words, duration, time):
    assert run(document).out.startswith(f"{words}, with inputs as written (gain 1)\n")
    facts = json.loads(run(document, "--json").out)
    assert (facts["duration"], facts["time"], facts["horizon"]) == (duration, time, None)


def test_a_discrete_claim_has_no_duration(run):
    assert not json.loads(run(DISCRETE, "--json").out).keys() & {"duration", "time"}
    assert run(DISCRETE).out.startswith("UNSAFE  a run of 0 steps")


def test_show_gives_flows_periods_and_the_duration(run):
    about = changed(
        EXACT_RUN["model"], "jumps", [every("0.1", k="u"), every(2, "a"), jump("a", "a", "x <= 1")]
    )
    assert (
        "\nduration 3/2\nmode a\n  invariant 1*x <= 3\nflow 0 in a\n  d x/dt = 1*v\n  d v/dt = 1*k\n"
        "jump 0 every 0.1 in every mode\n  k' = 1*u\njump 1 every 2 in a\njump 2 from a to a\n  guard 1*x <= 1\n"
    ) in run(running(about | {"unsafe": IDLE["model"]["unsafe"]}, "0 0 0"), "--show").out
    assert "\nduration none\n" in run(LAG, "--show").out
