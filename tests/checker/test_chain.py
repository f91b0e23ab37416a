"""The `chain` proof: its obligations one by one, and its rounding against exact arithmetic."""

import random
from fractions import Fraction

import pytest

from tests.checker import reference
from tests.checker.build import (
    certificate,
    chain,
    changed,
    judged,
    jump,
    model,
    multipliers,
    outcome,
    rows,
    span,
    step,
)
from tests.checker.examples import CHAIN, ORIGIN, counter, halving
from tests.checker.reference.linear import Model, box_of, identity, substituted, supremum

RANGES = "proof.initial.0.unsafe.0"
BOUND = {"x": "3"}


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("claim.kind", "unsafe", "claim"),
        ("model.modes", [{"name": "a", "invariant": []}, {"name": "b", "invariant": []}], "shape"),
        ("model.steps", [], "shape"),
        ("model.steps", CHAIN["model"]["steps"] * 2, "shape"),
        ("model.jumps", [jump("a", "a", x="3")], "shape"),
        ("model.initial", CHAIN["model"]["initial"] * 2, "roots"),
        ("model.unsafe", CHAIN["model"]["unsafe"] * 2, "ranges"),
        (RANGES, [], "ranges"),
        (RANGES, [span(4, last=3)], "ranges"),
        (RANGES, [span(4, last=3), span(4, last=3), span(4, envelope=BOUND)], "ranges"),
        (RANGES, [span(4, last=3), span(5, last=4), span(4, envelope=BOUND)], "accepted"),
        (RANGES, [span(4, envelope=BOUND)] * 2, "ranges"),
        (f"{RANGES}.0.unsafe", multipliers(1), "cut"),
        (f"{RANGES}.0.unsafe", multipliers((0, "-1")), "cut"),
        (f"{RANGES}.0.initial", [[0, multipliers(2)]], "cut"),
        ("proof.initial.0.implied", [multipliers((0, "-1"))], "cut"),
        (f"{RANGES}.0.envelope", {"x": "2"}, "envelope"),
        (f"{RANGES}.0.envelope", {"x": "-3"}, "envelope"),
        ("model.initial.0.where", rows("x <= 0"), "envelope"),
        ("model.initial.0.where", rows("x >= 0"), "envelope"),
        ("model.initial.0.where", rows("x >= 0, x <= 21/10"), "link"),
        (f"{RANGES}.0.unsafe", [], "link"),
        (f"{RANGES}.0.length", 3, "tail"),
        (f"{RANGES}.0.length", 0, "tail"),
        ("claim.input_gain", "1.1", "tail"),
        ("model.unsafe.0.where", rows("x >= 1.9"), "tail"),
    ],
)
def test_one_change_breaks_one_obligation(place, value, expected):
    assert outcome(changed(CHAIN, place, value)) == expected


@pytest.mark.parametrize(
    ("unsafe", "spans", "expected"),
    [
        ("x > 3", [span(4, last=3)], "accepted"),
        ("x >= 3", [span(4, last=3)], "link"),
        ("x >= 3", [span(3, last=2)], "ranges"),
        ("x >= 3", [span(3, last=3)], "tail"),
        ("x >= 3", [span(3, last=2), span(4, last=3)], "link"),
        ("x >= 0, x <= 0", [span(1, last=0, unsafe=[1]), span(4, last=3, unsafe=[1])], "link"),
    ],
)
def test_ranges_hold_every_time_up_to_the_horizon(unsafe, spans, expected):
    assert judged(counter(unsafe, horizon=3), chain(*spans)) == expected


def test_a_clock_passes_over_a_gap_and_never_comes_back():
    proof = chain(span(3, last=2), span(3, unsafe=[1]))
    assert judged(counter("x > 2, x < 3"), proof) == "accepted"
    assert judged(counter("x > 2, x <= 3"), proof) == "tail"


def test_a_clock_that_may_run_backwards_keeps_no_bound():
    def judged_with(low, high, unsafe):
        about = model([step(x="x + u")], [ORIGIN], [unsafe], inputs={"u": (low, high)})
        return judged(about, chain(span(0)))

    assert [judged_with(low, 1, "x < 0") for low in (0, "-1/9")] == ["accepted", "tail"]
    assert [judged_with(-1, high, "x > 0") for high in (0, "1/9")] == ["accepted", "tail"]
    assert judged(model([step(x="x")], ["x <= 0"], ["x < 0"]), chain(span(0))) == "tail"
    assert judged(model([step(x="x")], ["x >= 0"], ["x > 0"]), chain(span(0))) == "tail"


@pytest.mark.parametrize(("drift", "expected"), [("p", "accepted"), ("p + 1/1000", "envelope")])
def test_a_state_that_others_read_is_a_parameter_only_if_it_stays(drift, expected):
    steps = [step(x="1/2 x + p", p=drift, t="2 t + x")]
    about = model(steps, [f"{ORIGIN}, p >= -1, p <= 1"], ["x > 2.1"], states="x p t")
    assert judged(about, chain(span(8, envelope=BOUND))) == expected


def test_a_polytope_needs_its_implied_box_and_its_rows():
    initial = "x >= 0, y >= 0, x + y <= 1"
    about = model([step(x="1/2 x", y="1/2 y")], [initial], ["x + y > 1"], states="x y")
    implied, at_start = (
        [multipliers(0, 2), multipliers(1, 2)],
        [[0, multipliers(2)], [1, multipliers((2, "1/2"))]],
    )
    assert judged(about, chain(span(2, initial=at_start), implied=implied)) == "accepted"
    assert judged(about, chain(span(2, initial=at_start))) == "envelope"
    assert judged(about, chain(span(2, initial=at_start[1:]), implied=implied)) == "link"


def test_a_strict_initial_row_counts_only_at_the_time_that_names_it():
    about = model([step(x="x")], ["x < 1"], ["x >= 1"], horizon=1)
    named = [[time, multipliers(0)] for time in (0, 1)]
    assert judged(about, chain(span(2, last=1, initial=named))) == "accepted"
    assert judged(about, chain(span(2, last=1, initial=named[:1]))) == "link"


def test_each_initial_set_is_checked_against_each_unsafe_set():
    entry = {"implied": [], "unsafe": [[span(8, envelope=BOUND)]] * 2}
    proof = {"kind": "chain", "initial": [entry] * 2}
    for second, expected in [("x >= -2, x <= 0", "accepted"), ("x >= -5/2, x <= 0", "link")]:
        about = model([step(x="1/2 x + u")], [ORIGIN, second], ["x > 2.1", "x < -2.1"], inputs={"u": (-1, 1)})
        assert judged(about, proof) == expected


def test_a_bound_that_is_only_approached_is_out_of_a_chains_reach():
    assert judged(halving("x >= 2"), chain(span(60, precision=80, envelope=BOUND))) == "tail"


@pytest.mark.parametrize(("new", "unsafe"), [("x - 1", "x < 0"), ("x + 1", "x > 0")])
def test_a_clock_keeps_no_bound_ahead_of_it(new, unsafe):
    assert judged(model([step(x=new)], [ORIGIN], [unsafe]), chain(span(0))) == "tail"


@pytest.mark.parametrize(
    ("new", "evidence", "expected"),
    [
        ("x + 1/3", span(2, last=1, precision=0), "link"),
        ("x + u", span(2, last=1, precision=0), "link"),
        ("1/3", span(1, last=1, precision=0), "tail"),
    ],
)
def test_less_than_one_unit_is_not_rounded_away(new, evidence, expected):
    about = model([step(x=new)], [ORIGIN], ["x > 0"], inputs={"u": (0, 1)}, horizon=1)
    assert judged(about, chain(evidence)) == expected


def test_the_tail_rounds_its_constant_up():
    # The envelope and `R` are 2, so the tail's constant is 4/3 + 2 - bound.
    def judged_with(bound):
        about = model([step(x="4/3")], [ORIGIN], [f"x > {bound}"], horizon=1)
        return judged(about, chain(span(1, last=1, precision=0)))

    assert (judged_with(3), judged_with(4)) == ("tail", "accepted")


def test_the_envelope_rounds_a_small_input_up():
    about = model([step(x="u")], [ORIGIN], ["x > 0"], inputs={"u": (0, "1/3")}, horizon=1)
    assert judged(about, chain(span(0, last=1, precision=0))) == "tail"


def test_a_state_that_never_leaves_0_has_the_envelope_0():
    about = model([step(x="1/2 x")], [ORIGIN], ["x > 0"])
    assert judged(about, chain(span(0))) == "accepted"


@pytest.mark.parametrize("new", ["p + 1/2 x", "1/2 x + p"])
def test_a_parameter_drives_the_envelope(new):
    about = model([step(x=new, p="p")], [f"{ORIGIN}, p >= 1, p <= 1"], ["x > 1.5"], states="x p")
    assert judged(about, chain(span(0, envelope={"x": "1"}))) == "envelope"


def test_each_state_of_a_goal_of_several_rows_counts():
    about = model([step(x="x", y="y + 1")], [f"{ORIGIN}, y >= 0, y <= 0"], ["x >= 0, y > 0"], states="x y")
    assert judged(about, chain(span(2, unsafe=[0, 1]))) == "link"


def test_states_that_the_goal_reaches_by_two_ways_or_in_a_cycle_count_once():
    steps = [step(x="1/4 y + 1/4 z", y="1/4 z", z="1/4 y", far="2 far")]
    start = ", ".join(f"{state} >= 0, {state} <= 1" for state in "xyz")
    about = model(steps, [start], ["x > 1.01"], states="x y z far")
    assert judged(about, chain(span(1))) == "accepted"


def test_an_empty_initial_set_needs_no_goal():
    about = model([step(x="x")], ["0 x < 0"], [""], horizon=0)
    assert judged(about, chain(span(1, last=0, unsafe=[], initial=[[0, multipliers(0)]]))) == "accepted"


def random_question(chance):
    """A small model and a coarse range, as a function of the threshold's numerator."""

    def ratio(size):
        return str(Fraction(chance.randint(-size, size), chance.choice([3, 4, 7, 10])))

    def interval():
        return sorted((ratio(9), ratio(9)), key=Fraction)

    update = {
        "x": f"{ratio(2)} x + {ratio(2)} y + {ratio(3)} p + {ratio(3)} u + {ratio(3)}",
        "y": f"{ratio(2)} x + {ratio(3)} y + {ratio(3)} u + {ratio(3)} v",
        "p": chance.choice(["p", "p", "p + 1/9", "-p"]),
        "t": chance.choice(["t + 1/3", "t + 1/5 u", "t - 1/7"]),
    }
    initial = ", ".join("{0} >= {1}, {0} <= {2}".format(state, *interval()) for state in update)
    last = chance.choice([None, chance.randint(0, 12)])
    inputs = {"u": interval(), "v": interval()}
    goal = " + ".join(f"{ratio(5)} {state}" for state in chance.sample("xypt", chance.randint(1, 3)))
    guess = {state: f"{chance.randint(50, 90)}/3" for state in chance.choice(["", "xy", "xy"])}
    extra = [[chance.randint(0, 3), multipliers((chance.randrange(8), "1/3"))] for _ in range(2)]
    evidence = span(
        chance.randint(0, 8),
        last,
        [(0, chance.choice(["1", "2/3"]))],
        chance.randint(2, 7),
        chance.randint(0, 3),
        guess,
        extra,
    )
    about = model(
        [step(**update)],
        [initial],
        [f"{goal} {chance.choice(['>', '>='])} 0"],
        states="x y p t",
        inputs=inputs,
        horizon=last,
    )
    document = certificate(about, chain(evidence), chance.choice(["1", "2/3"]))
    denominator = chance.choice([1, 420, 2**20])
    return lambda top: changed(document, "model.unsafe.0.where.0.bound", f"{-top}/{denominator}")


def reaches_goal(document, steps):
    """Whether a run of the model enters its half-space, by the exact support function."""
    about = Model(document)
    (goal,), (start,) = about.unsafe[0][1], about.initial
    box, form = box_of(start[1]), goal.slack
    for time in range(steps + 1):
        top = supremum(form, {**box, **about.inputs_at(range(time))})
        if top > 0 or (top == 0 and not goal.strict):
            return True
        form = substituted(form, about.steps[0].after(identity(about.states), time))
    return False


@pytest.mark.parametrize("seed", range(8))
def test_the_least_accepted_threshold_is_the_specified_one_and_no_run_reaches_it(seed):
    chance, accepted = random.Random(seed), 0
    for _ in range(12):
        question, low, high = random_question(chance), -(2**40), 2**40
        if outcome(question(high)) != "accepted":
            assert not reference.accepts(question(high))
            continue
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if outcome(question(middle)) == "accepted" else (middle, high)
        assert reference.accepts(question(high))
        assert not reference.accepts(question(low))
        horizon = question(high)["model"]["horizon"]
        assert not reaches_goal(question(high), 25 if horizon is None else horizon)
        accepted += 1
    assert accepted >= 3


def one_after_another(about, *spans):
    """A range for each unsafe set, from each initial set."""
    start = {"implied": [], "unsafe": [[entry] for entry in spans]}
    return judged(about, {"kind": "chain", "initial": [start] * len(about["initial"])})


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({}, "accepted"),
        ({"envelope": {}}, "envelope"),
        ({"precision": 1}, "envelope"),
        ({"squarings": 0}, "envelope"),
    ],
)
def test_a_reach_box_is_used_again_only_for_the_same_evidence(second, expected):
    turning = step(x="1/2 x + 1/2 y + u", y="-1/2 x + 1/2 y")
    about = model(
        [turning],
        ["x <= 0, x >= 0, y <= 0, y >= 0"],
        ["x > 100", "y < -100"],
        states="x y",
        inputs={"u": (-1, 1)},
    )
    first = {"squarings": 2, "envelope": {"x": "9", "y": "9"}}
    assert one_after_another(about, span(0, **first), span(0, **first | second)) == expected


def test_a_reach_box_is_not_used_again_for_later_times_other_states_or_another_start():
    start = "x <= 1, x >= 0, y <= 1, y >= 0"

    def about(initial, *unsafe):
        return model([step(x="2 x", y="4 y")], initial, unsafe, states="x y", horizon=3)

    assert one_after_another(about([start], "x > 9"), span(0, last=3)) == "accepted"
    assert judged(about([start], "x > 5"), chain(span(0, last=1), span(0, last=3))) == "tail"
    assert (
        one_after_another(about([start], "x > 9", "y > 65"), span(0, last=3), span(0, last=3)) == "accepted"
    )
    wider = [start, start.replace("x <= 1", "x <= 2")]
    assert one_after_another(about(wider, "x > 9"), span(0, last=3)) == "tail"
