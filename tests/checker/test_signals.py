"""Signals, constant inputs and inputs beyond steps: their syntax, their values, and runs that use them."""

from fractions import Fraction

import pytest

import exactcheck
from tests.checker.build import (
    affine,
    certificate,
    changed,
    encoded,
    judged,
    jump,
    model,
    outcome,
    rows,
    signal,
    step,
    take,
    trace,
    with_signals,
)
from tests.checker.examples import CASES, CHAIN, DISC, EXAMPLES, ORIGIN, POLYHEDRON, SIGNAL_TRACE, TRACE

TABLE = {"breaks": "-1 1/2 2", "values": "1/3 4/3 -2/3"}
FUNCTIONS = [
    (signal("s", "affine", "2 x - 1"), lambda x: 2 * x - 1),
    (signal("s", "abs", "1/2 x - 1/2"), lambda x: abs(x - 1) / 2),
    (signal("s", "relu", "x + 1"), lambda x: max(x + 1, 0)),
    (signal("s", "max", "x"), lambda x: x),
    (signal("s", "max", "x", "-x - 1", "1/2"), lambda x: max(x, -x - 1, Fraction(1, 2))),
    (signal("s", "min", "x", "-x + 3", "1"), lambda x: min(x, 3 - x, 1)),
    (signal("s", "sat", "x", breaks="-1/2 2"), lambda x: min(max(x, Fraction(-1, 2)), 2)),
    (signal("s", "sat", "x", breaks="1 1"), lambda x: 1),
    (signal("s", "deadzone", "x", breaks="-1/2 2"), lambda x: x - min(max(x, Fraction(-1, 2)), 2)),
    (signal("s", "interp", "x", breaks="1", values="5"), lambda x: 5),
    (
        signal("s", "interp", "x", **TABLE),
        lambda x: min(max(x, -1) * 2 + 3, 6 - 4 * min(x, 2)) / Fraction(3),
    ),
    (signal("s", "ifelse", "x", "7", when="x > -1, x <= 2"), lambda x: x if -1 < x <= 2 else 7),
    (signal("s", "ifelse", "x", "7", when=""), lambda x: x),
]


def evaluates(given, x, value):
    """Whether a step from x to the signal's value is a run into `x == value`."""
    about = model([step(x="s")], [""], [f"x >= {value}, x <= {value}"])
    return judged(with_signals(about, given), trace(str(x), take(0)), version=2)


@pytest.mark.parametrize(("given", "function"), FUNCTIONS)
def test_a_function_has_its_usual_value_and_no_other(given, function):
    for x in (Fraction(halves, 2) for halves in range(-5, 7)):
        assert evaluates(given, x, function(x)) == "accepted"
        assert evaluates(given, x, function(x) + Fraction(1, 9)) == "end"


@pytest.mark.parametrize(
    "given",
    [
        signal("s", "square", "x"),
        signal("s", "abs"),
        signal("s", "max"),
        signal("s", "relu", "x", "x"),
        signal("s", "ifelse", "x", when=""),
        signal("s", "ifelse", "x", "x"),
        signal("s", "abs", "x", breaks="0 1"),
        signal("s", "sat", "x"),
        signal("s", "sat", "x", breaks="1 0"),
        signal("s", "sat", "x", breaks="0 1 2"),
        signal("s", "deadzone", "x", breaks="1"),
        signal("s", "interp", "x", breaks="", values=""),
        signal("s", "interp", "x", breaks="0 1 1", values="0 1 2"),
        signal("s", "interp", "x", breaks="1 0", values="0 1"),
        signal("s", "interp", "x", breaks="0 1", values="0"),
        signal("s", "abs", "s"),
        signal("s", "abs", "0 s"),
        signal("s", "abs", "later"),
        signal("s", "abs", "nothing"),
        signal("s", "ifelse", "x", "x", when="later > 0"),
        signal("x", "abs", "1"),
        signal("later", "abs", "1"),
        {**signal("s", "abs", "x"), "function": ["abs"]},
    ],
)
def test_a_signal_that_is_not_well_defined_is_malformed(given):
    def outcome_with(first):
        about = with_signals(model([], [""], [""]), first, signal("later", "affine", "1"))
        return judged(about, trace("0"), version=2)

    assert (outcome_with(signal("s", "abs", "x")), outcome_with(given)) == ("accepted", "malformed")


@pytest.mark.parametrize("name", EXAMPLES)
def test_version_2_holds_version_1_and_not_the_other_way_round(name):
    document = EXAMPLES[name]
    assert outcome({**document, "version": 2}) == "accepted"
    assert outcome({**document, "version": 1}) == ("accepted" if document["version"] == 1 else "malformed")


@pytest.mark.parametrize(
    ("document", "place", "value"),
    [
        (TRACE, "model.signals", []),
        (TRACE, "model.jumps.0.guard", rows("x + 0 u > 1")),
        (TRACE, "model.unsafe.0.where", rows("0 u <= 0")),
        (TRACE, "proof.input", ["0"]),
        (TRACE, "proof.moves.0.piece", 0),
        (TRACE, "proof.moves.1.input", ["0"]),
        (POLYHEDRON, "proof.regions.0.quadratic", []),
        (POLYHEDRON, "proof.regions.0.tree.1.within", []),
        (
            POLYHEDRON,
            "proof.regions.0.tree.0.clear.0",
            {"products": [[0, None, "1"], [1, None, "1"]], "quadratic": []},
        ),
    ],
)
def test_each_addition_needs_version_2(document, place, value):
    document = changed(document, place, value)
    assert outcome(document) == "malformed"
    if place.startswith("model") and document["proof"]["kind"] == "trace":
        document = changed(changed(document, "proof.input", ["0"]), "proof.moves.1.input", ["0"])
    assert outcome({**document, "version": 2}) == "accepted"


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("model.inputs.0.constant", False, "malformed"),
        ("model.inputs.1.constant", 1, "malformed"),
        ("model.initial.0.where", rows("0 noise <= 0"), "malformed"),
        ("model.initial.0.where", rows("clipped <= 9"), "malformed"),
        ("model.modes.0.invariant", rows("size <= 9"), "malformed"),
        ("model.jumps.0.reset.load", affine("1"), "malformed"),
        ("model.steps.0.next.load", affine("1"), "malformed"),
        ("model.initial.0.where", rows("load >= 1"), "accepted"),
        ("model.initial.0.where", rows("load < 1"), "start"),
        ("model.modes.0.invariant", rows("load + x < 2"), "invariant"),
        ("model.modes.0.invariant", rows("load + x < 4"), "invariant"),
        ("model.modes.0.invariant", rows("load + x <= 4"), "accepted"),
        ("proof.moves.0", {"jump": 0}, "malformed"),
        ("proof.moves.0.input", ["1/8"], "malformed"),
        ("proof.moves.0.input", ["0", "1"], "guard"),
        ("proof.moves.0.input", ["1/2", "1"], "input"),
        ("proof.moves.0.input", ["1/8", "1/2"], "input"),
        ("proof.moves.1.input", ["0", "1/2"], "input"),
        ("proof.moves.1.input", ["0", "2/2"], "accepted"),
        ("proof.moves.1.piece", 1, "move"),
        ("proof.input", ["1/5", "1"], "end"),
        ("proof.input", ["1/2", "1"], "input"),
        ("proof.input", ["1/4", "1/2"], "input"),
        ("proof.input", [], "malformed"),
        ("model.inputs.1.high", "0.99", "input"),
        ("model.inputs.1", {"name": "load", "low": "1.01", "high": "2", "constant": True}, "input"),
        ("model.signals.1.breaks", ["-1", "0.99"], "end"),
    ],
)
def test_each_condition_of_a_run_alone(place, value, expected):
    assert outcome(changed(SIGNAL_TRACE, place, value)) == expected


def test_the_inputs_at_the_end_must_be_given():
    proof = {key: value for key, value in SIGNAL_TRACE["proof"].items() if key != "input"}
    assert outcome({**SIGNAL_TRACE, "proof": proof}) == "malformed"
    assert judged(model([], [ORIGIN], ["u >= 0"], inputs={"u": (0, 1)}), trace("0"), version=2) == "malformed"


@pytest.mark.parametrize(
    ("gain", "value", "expected"),
    [("2", "4", "accepted"), ("2", "0", "accepted"), ("2", "4.1", "input"), ("1/2", "1.4", "input")],
)
def test_the_gain_scales_a_constant_input(gain, value, expected):
    about = with_signals(model([], [ORIGIN], [""], inputs={"c": (1, 3)}), constant="c")
    assert judged(about, trace("0") | {"input": [value]}, gain, version=2) == expected


def test_a_jump_that_uses_only_constants_needs_no_inputs():
    inputs = {"c": (1, 3), "u": (0, 1)}
    about = model([], [ORIGIN], ["x >= 2"], inputs=inputs, jumps=[jump("a", "a", "s > 1", x="s")])
    about = with_signals(about, signal("s", "abs", "c"), constant="c")
    outcomes = [
        judged(about, trace("0", {"jump": 0}) | {"input": [c, "0"]}, version=2) for c in ("2", "3/2", "1")
    ]
    assert outcomes == ["accepted", "end", "guard"]


def test_signals_in_an_initial_set_and_an_invariant_are_tested_at_each_state():
    about = model([step(x="x - 1")], ["s >= 1"], ["x <= -1"], modes={"a": "t > 1/4"})
    about = with_signals(about, signal("s", "abs", "x"), signal("t", "min", "s", "2"))
    starts = {"3/2": "accepted", "1/2": "start", "2": "invariant"}
    assert {x: judged(about, trace(x, *[take(0)] * 3), version=2) for x in starts} == starts
    assert judged(about, trace("-1"), version=2) == "accepted"


def divided(*pieces):
    whole = {"mode": "a", "flow": {"x": affine("s")}, "pieces": []}
    whole["pieces"] = [{"when": rows(when), "next": {"x": affine(new)}} for when, new in pieces]
    about = model([whole, step(x="x + 10")], [ORIGIN], ["x >= 12"])
    return with_signals(about, signal("s", "relu", "x"))


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (take(0) | {"piece": 1}, "accepted"),
        (take(0), "end"),
        (take(0) | {"piece": 2}, "guard"),
        (take(0) | {"piece": 3}, "move"),
        (take(2), "move"),
    ],
)
def test_a_divided_step_keeps_its_number(move, expected):
    about = divided(("x <= 0", "1"), ("x >= 0", "2"), ("x > 0", "2"))
    assert judged(about, trace("0", move, take(1)), version=2) == expected


@pytest.mark.parametrize("flow", [{}, {"x": affine("y")}, None])
def test_the_stated_flow_is_read(flow):
    document = certificate(divided(("", "2")), trace("0", take(0), take(1)), version=2)
    assert (outcome(document), outcome(changed(document, "model.steps.0.flow", flow))) == (
        "accepted",
        "malformed",
    )
    assert outcome({**document, "version": 1, "model": {**document["model"], "signals": []}}) == "malformed"


def test_signals_count_towards_the_dimension():
    assert [outcome(SIGNAL_TRACE, dimension=size) for size in (7, 6)] == ["accepted", "over a limit"]


def test_the_model_reads_like_the_design(run):
    about = with_signals(
        divided(("x <= 0", "1")) | {"inputs": [{"name": "c", "low": "0", "high": "2"}]},
        signal("s", "affine", "0.5 x + c"),
        signal("t", "sat", "s", breaks="-1 2"),
        signal("u", "interp", "t", breaks="0 1", values="2 3"),
        signal("v", "ifelse", "u", "7", when="x < 1, s <= 2"),
        signal("w", "ifelse", "u", "7", when=""),
        signal("y", "max", "v", "w"),
        constant="c",
    )
    document = certificate(about, trace("0", take(1, "1"), take(1, "1")) | {"input": ["1"]}, "1/2", version=2)
    lines = run(document, "--show").out.splitlines()
    assert lines[lines.index("states x") + 1 : lines.index("step 1 in a") + 2] == [
        "constant input c in [1/2, 3/2] at the claimed gain; written as [0, 2]",
        "signal s = 0.5*x + 1*c",
        "signal t = sat(1*s, -1, 2)",
        "signal u = interp(1*t, [0, 1], [2, 3])",
        "signal v = ifelse(1*x < 1 and 1*s <= 2, 1*u, 7)",
        "signal w = ifelse(true, 1*u, 7)",
        "signal y = max(1*v, 1*w)",
        "horizon none",
        "mode a",
        "step 0 in a",
        "  stated flow d x/dt = 1*s",
        " piece 0",
        "  when 1*x <= 0",
        "  x' = 1",
        "step 1 in a",
        "  x' = 1*x + 10",
    ]


def test_a_claim_says_how_its_run_was_replayed():
    replays = [exactcheck.check(encoded(document)).replay for document in (SIGNAL_TRACE, CASES, CHAIN, DISC)]
    assert replays == ["exact", None, None, None]


def test_version_1_has_inputs_only_in_steps_and_no_divided_ones():
    inputs = {"u": (0, 1)}
    for about in (
        model([], [ORIGIN], ["", "u > 0"], inputs=inputs),
        model([], [ORIGIN], [""], inputs=inputs, jumps=[jump("a", "a", "u > 0")]),
        model([], [ORIGIN], [""], inputs=inputs, jumps=[jump("a", "a", x="u")]),
        model([{"mode": "a", "flow": {"x": affine("u")}, "pieces": []}], [ORIGIN], [""], inputs=inputs),
    ):
        about |= {"initial": []}
        proof = trace("0") | {"input": ["0"]}
        assert judged(about, proof, version=2) == "start"
        assert judged(about, {"kind": "regions", "initial": [], "regions": []}) == "malformed"


@pytest.mark.parametrize("guard", ["u >= 0, x <= 0", "x <= 0, u >= 0"])
def test_a_jump_whose_guard_mentions_an_input_must_list_it(guard):
    about = model([], [ORIGIN], [""], inputs={"u": (0, 1)}, jumps=[jump("a", "a", guard)])
    moves = {"jump": 0}, {"jump": 0, "input": ["0"]}
    assert [judged(about, trace("0", move), version=2) for move in moves] == ["malformed", "accepted"]


def test_a_run_follows_a_chain_of_signals_in_order():
    """Python would list the numbers of these three as 8, 9, 7."""
    unused = [signal(f"t{i}", "abs", f"t{i - 1}" if i else "u") for i in range(5)]
    used = signal("a", "abs", "x"), signal("b", "relu", "a - 1"), signal("c", "min", "b", "5")
    about = with_signals(model([], ["c >= 2"], [""], inputs={"u": (0, 1)}), *unused, *used)
    assert [judged(about, trace(x) | {"input": ["0"]}, version=2) for x in ("-3", "2")] == [
        "accepted",
        "start",
    ]


def test_inputs_that_a_jump_does_not_need_are_still_read():
    about = model([], [ORIGIN], [""], inputs={"u": (0, 1)}, jumps=[jump("a", "a")])
    outcomes = [judged(about, trace("0", {"jump": 0, "input": [u]}), version=2) for u in ("1", "2", "x")]
    assert outcomes == ["accepted", "input", "malformed"]
