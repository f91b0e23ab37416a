"""Long runs get an enclosure that the checker accepts. Short ones, and those that only touch, stay exact."""

from dataclasses import replace
from fractions import Fraction

import pytest

import exactcheck
from exactfalsify import bound, verify
from exactfalsify.api.bound import _Values
from exactfalsify.api.certificates import proof_of
from exactfalsify.api.inquiry import Inquiry
from exactfalsify.model.core import Affine, Row, StateSet
from exactfalsify.proof.kinds import Enclosure, Move, Trace
from exactfalsify.proof.replay import State, end_of, followed, unsafe_set_reached
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.shared.enclosures import Planner
from exactfalsify.search.shared.replays import replayed, with_signals_enclosed
from exactfalsify.search.task import Finding, Task
from tests.support import line, model

ONE = Fraction(1)
LONG = "0.00000000000000000001"
"""Added to a coefficient, it makes exact states grow as fast as sampling does."""


def plane(x, y, unsafe="x < 1e30", extra=""):
    return model(f"""
        states = ["x", "y"]
        inputs.u = [-1, 1]
        steps = [{{next = {{x = "{x} + {LONG}*x", y = "{y}"}}}}]
        initial = [{{where = ["x == 1", "y == 0"]}}]
        unsafe = [{{where = ["{unsafe}"]}}]
        {extra}
    """)


def repeated(given, steps, value=ONE):
    start = (ONE, *[Fraction(0)] * (len(given.states) - 1))
    return Trace(0, start, (Move(given.steps[0], (value,)),) * steps)


def replay_of(given, trace):
    found = replayed(Task(given), trace, given.unsafe[0].rows)
    return found and exactcheck.check(certificate_bytes(given, found, ONE)).replay


DYNAMICS = {
    "slow": ("0.9999*x + u", "y"),
    "a rotation": ("0.6*x + 0.8*y + u", "-0.8*x + 0.6*y"),
    "a double integrator": ("x + y/3", "y + u/7"),
    "mildly unstable": ("0.6003*x + 0.8004*y + u", "-0.8004*x + 0.6003*y"),
    "stable after a hump": ("0.99*x + 1000*y", "0.99*y + u/7"),
}


@pytest.mark.parametrize("name", DYNAMICS)
def test_a_long_run_is_enclosed_and_a_far_longer_one_needs_few_more_places(name):
    given = plane(*DYNAMICS[name])
    assert replay_of(given, repeated(given, 20)) == "exact"
    assert replay_of(given, repeated(given, 1500)) == "enclosed"
    assert Planner(Task(given), repeated(given, 100_000)).plan().enclosure(100).precision < 600


@pytest.mark.parametrize(
    ("op", "gap", "expected"),
    [
        ("<=", 0, "exact"),
        ("<", 0, None),
        ("<", Fraction(1, 10**20), "enclosed"),
        ("<", Fraction(1, 10**200), "enclosed"),
        ("<", Fraction(-1, 10**20), None),
        ("<", Fraction(-1, 10**200), None),
    ],
)
def test_a_narrow_gap_takes_more_places_and_a_tie_takes_exact_replay(op, gap, expected):
    given = plane("0.9*x + u", "y")
    trace = repeated(given, 1000)
    row = Row(((0, ONE),), end_of(trace).exact[0] + gap, op == "<")
    assert replay_of(replace(given, unsafe=(StateSet(None, (row,)),)), trace) == expected


SWITCHED = model(f"""
    states = ["x", "y", "t"]
    inputs.u = [0, 1]
    modes.a.invariant = ["t <= 0.3"]
    modes.b.invariant = ["t <= 0.2", "y <= 100"]
    steps = [
      {{mode = "a", next = {{x = "0.6*x + 0.7*y + {LONG}*y + u", y = "0.6*y - 0.7*x", t = "t + 0.1"}}}},
      {{mode = "b", next = {{x = "1.1*x + {LONG}*x", y = "y/3", t = "t + 0.1"}}}},
    ]
    jumps = [
      {{from = "a", to = "b", guard = ["t >= 0.3"], reset.t = "0"}},
      {{from = "b", to = "a", guard = ["t >= 0.2"], reset = {{t = "0", y = "0"}}}},
    ]
    initial = [{{mode = "a", where = ["x == 1", "y == 0", "t == 0"]}}]
    unsafe = [{{where = ["x > 0", "y == 0"]}}]
""")


def cycles(count):
    first, second = (Move(step, (Fraction(1, 3),)) for step in SWITCHED.steps)
    moves = (first, first, first, Move(SWITCHED.jumps[0]), second, second, Move(SWITCHED.jumps[1]))
    return replace(repeated(SWITCHED, 0), moves=moves * count)


def test_clocks_and_resets_keep_their_ties_under_switching():
    assert replay_of(SWITCHED, trace := cycles(200)) == "enclosed"
    assert replay_of(SWITCHED, replace(trace, moves=trace.moves[1:])) is None


def test_the_states_on_a_grid_are_exact_where_they_say_so_and_within_their_error_elsewhere():
    exact, rounded = cycles(150), 0
    plan = Planner(Task(SWITCHED), exact).plan()
    trace = replace(exact, enclosure=plan.enclosure(100))
    for near, true in zip(followed(trace, 1 << plan.error_bits), followed(exact), strict=True):
        assert near.error << 100 <= near.scale
        for state, (x, y) in enumerate(zip(near.numerators, true.numerators, strict=True)):
            assert abs(x * true.scale - y * near.scale) <= near.error * true.scale * (state in near.inexact)
        rounded += len(near.inexact)
    assert rounded > len(trace.moves)


def saturated(unsafe):
    return model(f"""
        states = ["x"]
        inputs = {{u = [-1, 1], load = {{range = [0, 1], constant = true}}}}
        outputs.push = "sat(3*u - x/200 + load, -1, 1)"
        steps = [{{next.x = "0.999*x + {LONG}*x + push"}}]
        initial = [{{where = ["x == 1"]}}]
        unsafe = [{{where = {unsafe}}}]
    """)


@pytest.mark.parametrize(
    ("unsafe", "is_enclosed"), [(["x > 400"], True), (["x > 400", "push <= -1"], True), (["x > 900"], False)]
)
def test_a_run_through_signals_is_enclosed_if_that_confirms_it(unsafe, is_enclosed):
    given, load = saturated(unsafe), Fraction(1, 7)
    trace = Trace(0, (ONE,), (Move(given.steps[0], (ONE, load)),) * 1200, (-ONE, load))
    found = with_signals_enclosed(Task(given), trace, Enclosure(100, 0, 7))
    assert (found.enclosure is not None) == is_enclosed
    assert not is_enclosed or exactcheck.check(certificate_bytes(given, found, ONE)).replay == "enclosed"


def test_verify_encloses_a_long_run_of_a_model_with_signals():
    result = verify(saturated(["x + u/100 > 664"]), algorithm="bang-bang", timeout=None)
    assert result.verdict == "unsafe" and proof_of(result.certificate).enclosure


def test_bound_closes_on_a_slow_pole_with_an_enclosed_run():
    result = bound(line(f"0.995*x + {LONG}*x + u/200"), "x", tolerance="1e-4", timeout=None)
    assert result.closed and result.reached < 1 and proof_of(result.unsafe).enclosure


@pytest.mark.parametrize("tolerance", [Fraction(1, 100), Fraction(1, 10**60)])
def test_bound_leaves_room_for_the_error_of_a_run_that_goes_further_than_asked(tolerance):
    given = line(f"x/3 + {LONG}*x + u", start="x == 1", unsafe="x > 1")
    trace = replayed(Task(given), repeated(given, 1500), given.unsafe[0].rows)
    values = _Values(Inquiry(None, None, None), given, tolerance, Affine(((0, ONE),)))
    assert proof_of(values.record(ONE, Finding(trace))).enclosure
    assert 0 < end_of(replace(trace, enclosure=None)).exact[0] - values.low < tolerance


def test_a_run_whose_enclosure_is_too_coarse_is_certified_exactly():
    given = line("x/3 + u", start="x == 1", unsafe="x > 1.4")
    trace = replace(repeated(given, 5), enclosure=Enclosure(0, 0))
    assert proof_of(Inquiry(None, None, None).certify(given, trace, ONE)).enclosure is None


def test_a_rounded_state_is_said_to_reach_the_set_in_which_it_has_most_room():
    sets = tuple(StateSet(None, (Row(((0, -ONE),), -Fraction(least)),), str(least)) for least in (7, 5, 9))
    given, state = replace(line("x"), unsafe=sets), State(0, 0, [7], 1)
    assert unsafe_set_reached(given, state).name == "7"
    assert unsafe_set_reached(given, replace(state, inexact=frozenset([0]))).name == "5"
