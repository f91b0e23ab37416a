"""The engine on plants whose suprema are known in closed form, with limits just above and just below."""

import math
from fractions import Fraction

import pytest

from exactfalsify import bound, margin, verify
from exactfalsify.proof.flow_kinds import GivenLink
from exactfalsify.search.polynomials.engine import search
from exactfalsify.search.task import GaveUp, NotApplicable, Task
from tests.search.polynomials.plants import SPIRAL, SPRING, lags, masses, plant, rod
from tests.support import claims, verdict

RESONANCE = 1 / math.tanh(0.1 * math.pi / (2 * math.sqrt(0.99)))
STIFF_PAIR = {"a": "-500000.5*a + 499999.5*b + u", "b": "499999.5*a - 500000.5*b"}
DIAMOND = ["-1 <= x + y <= 1", "-1 <= x - y <= 1"]
TWO_TONES = {"x": "v", "v": "-x", "p": "q", "q": "-2*p"}

SUPREMA = {
    "resonance": (SPRING, "x", [], None, RESONANCE),
    "large inputs": (SPRING | {"v": "-x - 0.2*v + 1e9*u"}, "x", [], None, 1e9 * RESONANCE),
    "slow and small": ({"x": "1e-6*v", "v": "1e-6*(1e-9*u - x - 0.2*v)"}, "x", [], None, 1e-9 * RESONANCE),
    "far from zero": ({"T": "(300 - T + u)/50"}, "T - 300", ["T == 300"], None, 1),
    "unstable": ({"x": "v", "v": "x + u"}, "x", [], 10, math.cosh(10) - 1),
    "very unstable": ({"x": "10*x + u"}, "x", [], 10, math.exp(100) / 10),
    "ramp": ({"x": "t - x", "t": "1"}, "x", [], 10, 9 + math.exp(-10)),
    "stiff": ({"f": "1e9*(u - f)", "g": "1e5*(f - g)", "y": "g - y"}, "y", [], None, 1),
    "stiff and coupled": (STIFF_PAIR, "a + b", [], None, 1),
    "undamped": ({"x": "v", "v": "1 - 4*x"}, "x", [], None, 0.5),
    "undamped for long": ({"x": "v", "v": "-1e4*x"}, "v", ["x == 1"], 100_000, 100),
    "undamped box": ({"x": "v", "v": "-4*x"}, "x", ["0 <= x <= 3", "-8 <= v <= 8"], None, 5),
    "two tones": (TWO_TONES, "x + p", ["x == 1", "p == -1"], None, 2),
    "conserved sum": ({"a": "b - a", "b": "a - b"}, "b", ["1 <= a <= 2"], None, 1),
    "polytope": (
        SPIRAL,
        "x + y",
        DIAMOND,
        None,
        2**0.5 * math.exp(0.1 * math.atan(0.1) - math.pi / 40) / 1.01**0.5,
    ),
    "rod": (rod(70), "x0", [], None, 70 / 71),
    "row of lags": (lags(70), "x69", [], None, 1),
    "no time": (SPRING, "x", ["x == 1"], 0, 1),
}


@pytest.mark.parametrize("name", SUPREMA)
@pytest.mark.parametrize(("factor", "expected"), [(1.002, "safe"), (0.998, "unsafe")])
def test_limits_beside_the_supremum(name, factor, expected):
    flow, expression, start, duration, supremum = SUPREMA[name]
    keys = {} if duration is None else {"duration": duration}
    given = plant(flow, f"{expression} > {supremum * factor:.6e}", start, **keys)
    assert verdict("polynomials", given, 30) == expected


@pytest.mark.parametrize(
    ("flow", "start", "unsafe", "expected"),
    [
        # The spiral crosses y = 0 at x = -x0·e^(-0.1π) = -0.7304·x0, and next at -0.3897·x0.
        (SPIRAL, ["0.95 <= x <= 1.05"], "-0.6 <= x <= -0.5, -0.05 <= y <= 0.05", "safe"),
        (SPIRAL, ["0.95 <= x <= 1.05"], "-0.73 <= x <= -0.72, -0.001 <= y <= 0.001", "unsafe"),
        (SPRING, [], "x > 5, v > 5", "safe"),
        (SPRING, [], "x > 4, v > 4", "unsafe"),
        # e^2 - 1 = 6.389, and e^-3 = 0.0498.
        ({"x": "x + u", "t": "1"}, [], "t <= 2, x > 6.4", "safe"),
        ({"x": "x + u", "t": "1"}, [], "t <= 2, x > 6.38", "unsafe"),
        ({"x": "-x", "t": "1"}, ["x == 1"], "t >= 3, x > 0.05", "safe"),
        ({"x": "-x", "t": "1"}, ["x == 1"], "t >= 3, x > 0.0497", "unsafe"),
        ({"x": "v", "v": "x + u"}, [], "x > 1e9", "unsafe"),
        ({"x": "v", "v": "u"}, [], "x > 2000", "unsafe"),
        ({"t": "1"}, [], "t < 0", "safe"),
        ({"x": "1 - x"}, [], "x < 0", "safe"),
        ({"x": "1 - x"}, [], "x <= 0", "unsafe"),
        (SPIRAL, ["0 < x < 1", "0 < y < 1"], "x < -1", "unsafe"),
        (SPRING, [], ["x > 7", "x > 1, x < 0", "v < -7"], "safe"),
        (SPRING, [], ["x > 7", "v < -6"], "unsafe"),
    ],
)
def test_unsafe_sets_of_every_shape_for_all_time(flow, start, unsafe, expected):
    assert verdict("polynomials", plant(flow, unsafe, start)) == expected


@pytest.mark.parametrize(("unsafe", "expected"), [("x > 2", "safe"), ("x >= 2", "unsafe")])
def test_a_tie_is_decided_where_the_solutions_are_polynomials(unsafe, expected):
    assert verdict("polynomials", plant({"x": "v", "v": "u"}, unsafe, duration=2)) == expected


def test_a_structure_keeps_a_sparse_norm_for_all_time():
    given = plant(masses(40), "v39 > 1e9")
    assert claims("polynomials", given, 30)[0].kind == "safe"
    (start,) = next(search(Task(given))).proof.initial
    norm = start.bounds[0].norm
    assert sum(len(terms) for _, terms in norm.squares + norm.less) < 10 * 80


def test_links_lengthen_once_the_fast_motion_has_died():
    (start,) = next(search(Task(plant(STIFF_PAIR, "a > 0.6")))).proof.initial
    links = start.unsafe[0][0].links
    assert len(links) < 100
    assert max(link.length for link in links if isinstance(link, GivenLink)) > Fraction(1, 10)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (plant({"x": "u - x"}, "x > 1"), GaveUp, "too close"),
        (plant({"x": "x"}, "x < 0", ["x == 1"]), GaveUp, "beyond the range of floats"),
        (plant({"x": "u"}, "x > 2", modes={"m": {"invariant": ["x <= 1"]}}), GaveUp, "breaks the invariant"),
        (plant(SPRING, "x > 7", ["v >= 0"]), NotApplicable, "does not bound v"),
        (plant(SPRING, "x > 7", jumps=[{"every": 1, "reset": {"v": "0"}}]), NotApplicable, "no jumps"),
    ],
)
def test_it_says_why_it_has_no_answer(given, error, words):
    with pytest.raises(error, match=words):
        next(search(Task(given)))


def test_bound_and_margin_close_on_the_closed_form():
    found = bound(plant(SPRING, "x > 7"), "x", tolerance="1e-4")
    assert found.closed and found.reached <= RESONANCE <= found.never_exceeded
    gains = margin(plant(SPRING, "x > 10"), tolerance="1e-3")
    assert gains.closed and gains.safe_gain <= 10 / RESONANCE <= gains.unsafe_gain


def test_a_large_plant_with_a_constant_input_needs_no_tick():
    inputs = {"u": {"range": [0, 1], "constant": True}}
    assert verify(plant(rod(400), "x0 > 1", inputs=inputs, duration=5)).verdict == "safe"


@pytest.mark.parametrize(
    ("unsafe", "keys"),
    [("x > 7", {"duration": "1e400"}), ("x > 1e400", {}), ("x > 7", {"jumps": [{"every": "1e-400"}]})],
)
def test_numbers_beyond_floats_end_the_search_without_a_fault(unsafe, keys):
    result = verify(plant(SPRING, unsafe, **keys))
    assert "beyond the range of floats" in result.tried[0]
    assert (result.verdict, result.warnings) == ("unknown", ())
