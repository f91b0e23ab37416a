"""The `cases` proof: each condition alone, and the plain model that it derives."""

import pytest

import exactcheck
from tests.checker.build import (
    affine,
    avoids,
    bounds,
    branches,
    by,
    by_cases,
    certificate,
    chain,
    changed,
    divides,
    empty,
    encoded,
    impossible,
    judged,
    jump,
    keeps,
    model,
    outcome,
    regions,
    returns,
    rows,
    signal,
    span,
    step,
    with_signals,
)
from tests.checker.examples import CASES, CHAIN, CONSTANT, ORIGIN, POLYHEDRON, SIGNAL_TRACE, TRACE

STEP = CASES["proof"]["steps"][0]


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("invariants", [], "cases"),
        ("initial", [], "cases"),
        ("unsafe", [], "cases"),
        ("unsafe.0", [], "cases"),
        ("steps", [], "cases"),
        ("steps", [STEP, STEP], "cases"),
        ("jumps", [STEP], "cases"),
        ("steps.0", STEP[:-1], "cases"),
        ("steps.0", [*STEP, keeps()], "cases"),
        ("steps.0", [], "cases"),
        ("steps.0", [keeps()], "cases"),
        ("steps.0.0", divides("x"), "cases"),
        ("steps.0.0", divides("nothing"), "malformed"),
        ("steps.0.0", {"rule": "splits", "signal": "s"}, "malformed"),
        ("steps.0.0", {"rule": ["divides"], "signal": "s"}, "malformed"),
        ("steps.0.1", impossible(0), "impossible"),
        ("steps.0.1", avoids(1), "cut"),
        ("steps.0.1", avoids([(0, "-1")]), "cut"),
        ("steps.0.1", avoids([]), "clear"),
        ("steps.0.2", keeps(0), "lands"),
        ("initial.0", [keeps(0)], "cases"),
        ("initial.0.0", bounds("x"), "cases"),
        ("initial.0.0", bounds("s"), "cut"),
        ("initial.0.1", avoids([0, 1], [0, 2]), "cases"),
        ("unsafe.0.0.1", avoids(0), "cases"),
        ("unsafe.0.0", [bounds("size"), keeps([0, 1])], "cases"),
        ("invariants.0", [avoids()], "cases"),
        ("invariants.0", [divides("size"), keeps(), keeps()], "cases"),
        ("then.kind", "other", "malformed"),
        ("then", TRACE["proof"], "claim"),
        ("then", CASES["proof"], "claim"),
    ],
)
def test_each_condition_alone(place, value, expected):
    assert outcome(changed(CASES, f"proof.{place}", value)) == expected


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("model.signals.0.breaks.0", "-2", "accepted"),
        ("model.signals.0.breaks.0", "-1.99", "clear"),
        ("model.signals.0.breaks.1", "1.01", "lands"),
        ("model.unsafe.0.where", rows("size + u >= 3"), "clear"),
        ("model.initial.0.where", rows("size <= 1.01"), "lands"),
        ("claim.input_gain", "1.01", "clear"),
        ("claim.input_gain", "0.99", "accepted"),
    ],
)
def test_the_plain_model_follows_the_model_and_the_gain(place, value, expected):
    assert outcome(changed(CASES, place, value)) == expected


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("claim.input_gain", "1.01", "impossible"),
        ("claim.input_gain", "0.5", "accepted"),
        ("model.inputs.0.high", "5/4", "tail"),
        ("model.inputs.0.low", "-1/9", "impossible"),
        ("proof.steps.0.2", impossible(0), "impossible"),
        ("proof.steps.0.2", impossible(1, 2), "impossible"),
        ("proof.steps.0.2", impossible(), "impossible"),
        ("proof.initial.0.0", keeps(0, 1, 2), "envelope"),
    ],
)
def test_a_constant_input_is_a_state_within_its_interval_at_the_gain(place, value, expected):
    document = changed(CONSTANT, "proof.steps.0.2", impossible(2, 0))
    assert outcome(changed(document, place, value)) == expected


@pytest.mark.parametrize("document", [POLYHEDRON, CHAIN])
@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("model.signals", [signal("s", "affine", "x")]),
        ("model.inputs.0.constant", True),
        ("model.unsafe.0.where.0.terms.u", "0"),
    ],
)
def test_a_model_that_is_not_plain_needs_cases(document, place, value):
    assert outcome(changed({**document, "version": 2}, place, value)) == "claim"


def test_cases_show_only_safety_and_need_version_2():
    assert outcome({**SIGNAL_TRACE, "proof": CASES["proof"]}) == "claim"
    proof = by_cases(POLYHEDRON["proof"], initial=[[keeps(0, 1)]], unsafe=[[keeps(0)]], steps=[[keeps()]])
    assert [judged(POLYHEDRON["model"], proof, version=v) for v in (1, 2)] == ["malformed", "accepted"]


def no_run_starts(where, tree, *signals, **more):
    """The outcome of a proof that leaves the plain model no initial set."""
    about = with_signals(model([], [where], [""], **more), *signals)
    return judged(about, by_cases(regions([]), initial=[tree], unsafe=[[keeps()]]), version=2)


@pytest.mark.parametrize(
    ("given", "count", "piece", "row", "holds"),
    [
        (signal("s", "max", "x", "1", "2 x"), 3, 0, 0, "x >= 1"),
        (signal("s", "max", "x", "1", "2 x"), 3, 0, 1, "x <= 0"),
        (signal("s", "max", "x", "1", "2 x"), 3, 1, 0, "x < 1"),
        (signal("s", "min", "x", "1"), 2, 0, 0, "x <= 1"),
        (signal("s", "min", "x", "1"), 2, 1, 0, "x > 1"),
        (signal("s", "relu", "x"), 2, 0, 0, "x >= 0"),
        (signal("s", "relu", "x"), 2, 1, 0, "x < 0"),
        (signal("s", "sat", "x", breaks="1 2"), 3, 0, 0, "x < 1"),
        (signal("s", "sat", "x", breaks="1 2"), 3, 1, 0, "x >= 1"),
        (signal("s", "sat", "x", breaks="1 2"), 3, 1, 1, "x <= 2"),
        (signal("s", "deadzone", "x", breaks="1 2"), 3, 2, 0, "x > 2"),
        (signal("s", "interp", "x", breaks="1 2 3", values="0 0 0"), 4, 2, 0, "x > 2"),
        (signal("s", "ifelse", "0", "0", when="x < 1, x >= 0"), 3, 0, 1, "x >= 0"),
        (signal("s", "ifelse", "0", "0", when="x < 1, x >= 0"), 3, 1, 0, "x >= 1"),
        (signal("s", "ifelse", "0", "0", when="x < 1, x >= 0"), 3, 2, 0, "x < 1"),
        (signal("s", "ifelse", "0", "0", when="x < 1, x >= 0"), 3, 2, 1, "x < 0"),
    ],
)
def test_a_piece_has_exactly_the_specified_rows(given, count, piece, row, holds):
    """The row contradicts its negation and, unless it is strict, not the closure of that."""
    _, relation, bound = holds.split()
    tree = [divides("s"), *(impossible(0, 2 + row) if at == piece else impossible(1) for at in range(count))]
    opposite = "<" if relation[0] == ">" else ">"
    outcomes = [no_run_starts(f"x {opposite}{end} {bound}, 0 x < 0", tree, given) for end in ("", "=")]
    assert outcomes == ["accepted", "impossible" if "=" in relation else "accepted"]


@pytest.mark.parametrize(
    ("function", "where", "row", "expected"),
    [
        ("max", "s - x < 0", 1, "accepted"),
        ("max", "s - x <= 0", 1, "impossible"),
        ("max", "s < 2", 2, "accepted"),
        ("max", "s - x > 0", 1, "cases"),
        ("min", "s - x > 0", 1, "accepted"),
        ("min", "s - x < 0", 1, "cases"),
    ],
)
def test_bounds_face_the_right_way(function, where, row, expected):
    assert (
        no_run_starts(where, [bounds("s"), impossible(0, row)], signal("s", function, "x", "2")) == expected
    )


def test_a_row_or_a_value_of_one_case_does_not_serve_its_sibling():
    relu = signal("s", "relu", "x")
    assert no_run_starts("s < 0", [divides("s"), impossible(0, 1), impossible(0)], relu) == "accepted"
    assert no_run_starts("x < 0", [divides("s"), impossible(0, 1), impossible(0, 1)], relu) == "impossible"
    assert no_run_starts("s - x > 0", [divides("s"), impossible(0), impossible(0)], relu) == "impossible"


def test_signals_may_be_divided_in_any_order():
    signals = signal("s", "relu", "x"), signal("half", "affine", "1/2 s"), signal("t", "min", "half", "1")
    tree = [divides("t"), divides("s"), impossible(0, (2, "1/2")), impossible(0), impossible(0)]
    assert no_run_starts("t < 0", tree, *signals) == "accepted"
    assert no_run_starts("t < 0", [divides("t"), impossible(0), impossible(0)], *signals) == "cases"


def test_the_invariant_is_in_scope_and_may_be_kept():
    assert no_run_starts("x > 1", [impossible(0, 1)], modes={"a": "x <= 1"}) == "accepted"
    about = with_signals(model([], ["x > 1"], [""], modes={"a": "s <= 1"}), signal("s", "abs", "x"))
    trees = {"initial": [[keeps(0)]], "unsafe": [[keeps()]]}
    then = regions([[empty(by(0, 1))]])
    proof = by_cases(then, invariant=[bounds("s"), keeps([0, 1])], **trees)
    assert exactcheck.check(encoded(certificate(about, proof, version=2))).why_empty.startswith("no state")
    assert judged(about, by_cases(then, **trees), version=2) == "cut"
    about = changed(about, "modes.0.invariant", rows("0 x < 0"))
    assert judged(about, by_cases(then, invariant=[impossible(0)], **trees), version=2) == "cases"


@pytest.mark.parametrize(
    ("where", "expected"),
    [("u > 1", "accepted"), ("u >= 1", "impossible"), ("u < -2", "accepted"), ("u < -1", "impossible")],
)
def test_an_input_is_taken_at_its_best(where, expected):
    about = model([], [], [where], inputs={"u": (-2, 1)})
    assert judged(about, by_cases(regions([]), initial=[], unsafe=[[impossible(0)]]), version=2) == expected


def test_a_kept_transition_keeps_the_inputs_in_its_rows():
    """From 0, a step that needs u <= 0 and adds u never rises."""
    about = model([step(when="u <= 0", x="u")], [ORIGIN], ["x > 0"], inputs={"u": (-1, 1)}, horizon=1)
    then = regions([[branches(by(2)), branches(by(2, 3)), {"rule": "expires"}]])
    proof = by_cases(then, initial=[[keeps(0, 1)]], unsafe=[[keeps(0)]], steps=[[keeps(0)]])
    assert judged(about, proof, version=2) == "accepted"


def test_a_jump_whose_piece_changes_nothing_has_no_reset():
    about = model([], [ORIGIN], ["x > 0"], jumps=[jump("a", "a", "x >= 0", x="s")])
    about = with_signals(about, signal("s", "relu", "x"))
    then = regions([[branches(by(2)), returns()]])
    trees = {"initial": [[keeps(0, 1)]], "unsafe": [[keeps(0)]]}
    document = certificate(
        about, by_cases(then, jumps=[[divides("s"), keeps(), impossible(0, 1)]], **trees), version=2
    )
    assert outcome(document) == "accepted"
    for new in ("s + 1", "2 s"):
        assert outcome(changed(document, "model.jumps.0.reset.x", affine(new))) == "returns"


def test_an_avoided_case_is_unsafe_in_the_mode_that_it_leaves():
    modes = {"a": "", "b": ""}
    about = model([], [("b", ORIGIN)], [("a", "")], modes=modes, jumps=[jump("b", "a", "x > 0")])
    proof = by_cases(
        regions([[branches(by(2))]]), initial=[[keeps(0, 1)]], unsafe=[[keeps()]], jumps=[[avoids(0)]]
    )
    proof |= {"invariants": [[keeps()]] * 2, "unsafe": [[[keeps()]], []]}
    assert judged(about, proof, version=2) == "accepted"
    assert judged(changed(about, "jumps.0.guard", rows("x >= 0")), proof, version=2) == "clear"


def test_a_jump_has_the_invariant_of_the_mode_that_it_leaves():
    def outcome_under(modes):
        about = model([], [], [], modes=modes, jumps=[jump("a", "b", "x > 1")])
        proof = by_cases(regions([]), initial=[], unsafe=[], jumps=[[impossible(0, 1)]])
        return judged(about, proof | {"invariants": [[keeps()]] * 2, "unsafe": [[], []]}, version=2)

    assert [outcome_under({"a": a, "b": b}) for a, b in (("x <= 1", ""), ("", "x <= 1"))] == [
        "accepted",
        "cut",
    ]


@pytest.mark.parametrize("is_avoided", [False, True])
def test_an_unsafe_set_of_the_plain_model_has_no_inputs(is_avoided):
    """As x + u > 3 it would be unknown to the chain; as x > 2 it is ruled out."""
    steps = [step(x="0")] + [step(when="u + x > 3", x="9")] * is_avoided
    about = model(steps, [ORIGIN], ["u + x > 3"] * (not is_avoided), inputs={"u": (-1, 1)})
    trees = {"unsafe": [[keeps(0)]] * (not is_avoided), "steps": [[keeps()], [avoids(0)]][: len(steps)]}
    proof = by_cases(chain(span(1)), initial=[[keeps(0, 1)]], **trees)
    assert judged(about, proof, version=2) == "accepted"
    assert judged(changed(about, "inputs.0.high", "4"), proof, version=2) == "link"


def test_a_signal_with_one_piece_needs_no_division():
    signals = signal("s", "max", "x"), signal("t", "affine", "s - x")
    assert no_run_starts("t < 0", [impossible(0)], *signals) == "accepted"
