"""The `polynomials` proof: each obligation alone. Both checkers must give each outcome."""

import pytest

from tests.checker.build import changed, jump, multipliers, outcome, rows
from tests.checker.build_flows import (
    UNIT,
    at,
    bound,
    claiming,
    every,
    given,
    norm,
    plant,
    polynomials,
    taylor,
    terms,
    until,
)
from tests.checker.flow_examples import LAG, SPRING
from tests.checker.forgery import compared

START = "proof.initial.0"
BOUND, RANGE = f"{START}.bounds.0", f"{START}.unsafe.0.0"
NORM, LATER = f"{START}.bounds.1.norm", f"{START}.unsafe.0.1"


def verdict(about, *proof, gain="1"):
    return compared(claiming(about, polynomials(*proof), gain))


@pytest.mark.parametrize(
    ("example", "place", "value", "expected"),
    [
        (LAG, "model.jumps", [every(1)], "shape"),
        (LAG, "model.jumps", [jump("a", "a")], "shape"),
        (LAG, "model.modes", [{"name": name, "invariant": []} for name in "ab"], "shape"),
        (LAG, "proof.initial", [], "roots"),
        (LAG, "model.initial", LAG["model"]["initial"] * 2, "roots"),
        (LAG, "model.unsafe", LAG["model"]["unsafe"] * 2, "ranges"),
        (LAG, f"{START}.unsafe.0", [], "ranges"),
        (LAG, f"{START}.unsafe.0", LAG["proof"]["initial"][0]["unsafe"][0] * 2, "ranges"),
        (LAG, f"{RANGE}.last", "1000", "ranges"),
        (LAG, f"{RANGE}.bound", 1, "ranges"),
        (LAG, f"{BOUND}.last", "1000", "ranges"),
        (SPRING, f"{LATER}.last", "0.99", "ranges"),
        (SPRING, f"{LATER}.last", "1.01", "ranges"),
        (SPRING, f"{LATER}.bound", 0, "ranges"),
        (SPRING, f"{RANGE}.last", "-1/9", "ranges"),
        (LAG, f"{RANGE}.unsafe", multipliers(1), "cut"),
        (LAG, f"{RANGE}.unsafe", multipliers((0, "-1")), "cut"),
        (LAG, f"{RANGE}.initial", [[999, multipliers(2)]], "cut"),
        (LAG, f"{RANGE}.initial", [[999, multipliers(1)]], "accepted"),
        (LAG, f"{START}.implied", [multipliers((0, "0"))], "cut"),
        (LAG, f"{RANGE}.unsafe", multipliers((0, "1/3")), "grid"),
        (SPRING, "model.unsafe.0.where.1.terms.v", "1/3", "grid"),
        (LAG, f"{RANGE}.unsafe", [], "link"),
        (SPRING, f"{LATER}.initial", [], "link"),
        (SPRING, f"{START}.implied", [], "bounded"),
        (LAG, f"{BOUND}.norm", norm(), "malformed"),
        (LAG, f"{RANGE}.tail.weight", "0", "accepted"),
        (LAG, f"{RANGE}.tail.weight", "2", "tail"),
        (LAG, f"{RANGE}.tail.point", terms("2.01 x"), "tail"),
        (SPRING, f"{LATER}.tail.point", terms("2 x"), "tail"),
        (LAG, f"{RANGE}.tail.weight", "-1/9", "malformed"),
        (SPRING, f"{LATER}.tail.point", terms("0 t"), "malformed"),
        (LAG, f"{RANGE}.denominator", "0", "malformed"),
        (LAG, f"{RANGE}.denominator", "2001/2", "malformed"),
        (LAG, f"{RANGE}.denominator", "2000/2", "accepted"),
        (LAG, f"{RANGE}.links.0.length", "0", "malformed"),
        (LAG, f"{RANGE}.links.0", taylor(-1, 1, count=0), "malformed"),
        (LAG, f"{RANGE}.links.1.coefficients", [], "malformed"),
        (LAG, f"{RANGE}.links.1.coefficients.2", terms("0 u"), "malformed"),
        (SPRING, f"{LATER}.links", [given(1, "x + 0 t")], "malformed"),
        (SPRING, f"{BOUND}.last", "-1", "malformed"),
        (LAG, f"{BOUND}.growth", "-1/2", "malformed"),
        (SPRING, f"{START}.bounds.1.centre", terms("0 t"), "malformed"),
        (SPRING, f"{NORM}.widths.x", "0", "malformed"),
        (SPRING, f"{NORM}.widths.x", "-2", "malformed"),
        (SPRING, f"{NORM}.scaling.v", "0", "malformed"),
        (SPRING, f"{NORM}.scaling", terms("x"), "malformed"),
        (SPRING, f"{NORM}.scaling", terms("x + v + t"), "malformed"),
        (SPRING, f"{NORM}.squares.0.0", "0", "malformed"),
        (SPRING, f"{NORM}.less.0.0", "-1", "malformed"),
        (SPRING, f"{NORM}.less.0.1", terms("t"), "malformed"),
        (SPRING, f"{NORM}.less.0.0", "1/8", "norm"),
        (SPRING, f"{NORM}.scaling.v", "100", "norm"),
        (SPRING, f"{NORM}.scaling.x", "100", "norm"),
    ],
)
def test_one_change_gives_this_outcome(example, place, value, expected):
    assert compared(changed(example, place, value)) == expected


def pushed(unsafe, duration=1, **more):
    return plant({"x": "u"}, at(x=0), unsafe, duration, inputs=UNIT, **more)


@pytest.mark.parametrize(("links", "obligation"), [([taylor(1, 0)], "link"), ([], "tail")])
def test_a_limit_that_is_reached_is_ruled_out_only_if_it_is_strict(links, obligation):
    proof = bound(1), until(1, *links)
    assert verdict(pushed("x > 1"), *proof) == "accepted"
    assert verdict(pushed("x >= 1"), *proof) == obligation
    assert verdict(pushed("x >= 1"), *proof, gain="0.99") == "accepted"
    assert verdict(pushed("x > 1"), *proof, gain="1.01") == obligation


def test_a_duration_of_zero_still_needs_its_instant():
    assert verdict(pushed("x >= 0", 0), bound(0)) == "ranges"
    assert verdict(pushed("x >= 0", 0), bound(0), until(0)) == "tail"
    assert verdict(pushed("x > 0", 0), bound(0), until(0)) == "accepted"


def test_links_that_end_at_a_ranges_start_are_not_tested_and_do_not_cover_it():
    about = plant({"x": "-1", "t": "1"}, at(x=1, t=0), "t > 1, x > 0", 2)
    first, link = until(1), taylor(1, 0)
    assert verdict(about, bound(2), until(1, link), until(2, link, link, unsafe=[1])) == "accepted"
    assert verdict(about, bound(2), until(1, link), until(2, taylor(2, 0), unsafe=[1])) == "link"
    assert verdict(about, [bound(1), bound(2)], first, until(2, link, unsafe=[1], bound=1)) == "accepted"
    untested = until(1, link, unsafe=[1])
    assert verdict(changed(about, "initial.0.where", rows(at(x=2, t=0))), bound(1), first, untested) == "tail"


def test_each_initial_set_and_each_unsafe_set_has_its_own_evidence():
    start = polynomials(bound(1), until(1))["initial"][0]
    proof = {"kind": "polynomials", "initial": [start | {"unsafe": start["unsafe"] * 2}] * 2}
    for initial, unsafe, expected in [
        ([at(x=0), at(x=-1)], ["x > 1", "x < -2"], "accepted"),
        ([at(x=0), at(x=1)], ["x > 1", "x < -2"], "tail"),
        ([at(x=1), at(x=0)], ["x > 1", "x < -2"], "tail"),
        ([at(x=0), at(x=0)], ["x > 1", "x < 0"], "tail"),
        ([at(x=0), at(x=0)], ["x > 0", "x < -2"], "tail"),
    ]:
        assert compared(claiming(plant({"x": "u"}, initial, unsafe, 1, inputs=UNIT), proof)) == expected


@pytest.mark.parametrize(
    ("helps", "expected"),
    [
        ([(0, 2), (1, 2), (2, 2), (3, 2)], "accepted"),
        ([(0, 2), (1, 2), (2, 2)], "link"),
        ([(1, 2), (2, 2), (3, 2), (4, 2)], "link"),
        ([(0, 0), (0, 2), (1, 2), (2, 2), (3, 2)], "accepted"),
        ([(0, 2), (1, 2), (2, 2), (3, 2), (0, 0)], "link"),
    ],
)
def test_a_combination_helps_only_the_test_with_its_number(helps, expected):
    about = plant({"x": "", "y": ""}, "x >= 0, y >= 0, x + y <= 1, x <= 1, y <= 1", "x + y > 1", 1)
    assert verdict(about, bound(1), until(1, taylor(1, 0, halvings=1), initial=helps)) == expected


@pytest.mark.parametrize(
    ("derivative", "unsafe", "expected"),
    [
        ("", "x > 1", "accepted"),
        ("u + 1", "x < 1", "accepted"),
        ("u + 1", "x > 99", "tail"),
        ("u + 0.99", "x < -99", "tail"),
        ("u - 1", "x > 1", "accepted"),
        ("u - 1", "x < -99", "tail"),
        ("u - 0.99", "x > 99", "tail"),
        ("-x", "x > 99", "tail"),
    ],
)
def test_a_held_state_keeps_the_ends_that_it_cannot_cross(derivative, unsafe, expected):
    assert verdict(plant({"x": derivative}, at(x=1), unsafe, inputs=UNIT), bound(), until(None)) == expected


@pytest.mark.parametrize("initial", ["x >= 0", "x <= 0", "", "x >= 1, x <= 0"])
def test_a_relevant_state_needs_both_initial_ends_and_another_needs_none(initial):
    for unsafe, expected in [("x + y > 9", "bounded"), ("y + x > 9", "bounded"), ("0 x + y > 9", "accepted")]:
        about = plant({"x": "y", "y": ""}, f"{at(y=0)}, {initial}", unsafe, 1)
        assert verdict(about, bound(1), until(1)) == expected


@pytest.mark.parametrize("link", [taylor(1, 2), given(1, "x"), given(1, "x + t", "t")])
@pytest.mark.parametrize("derivative", ["1", "-1", "-t"])
def test_a_link_needs_the_magnitude_of_what_it_reads(link, derivative):
    about = plant({"x": "t", "t": derivative}, at(x=0, t=0), "x > 99", 1)
    assert verdict(about, bound(), until(1, link)) == "bounded"


def test_a_normed_state_may_depend_only_on_bounded_ones():
    about = plant({"x": "-x + y", "y": "y"}, at(x=0, y=1), "x > 9")
    assert verdict(about, bound(None, norm("9 x", rate=-1)), until(None)) == "bounded"


def test_a_normed_state_is_not_also_held():
    about = plant({"x": "-x + y", "y": ""}, at(x=0, y=0), "x > 2")
    assert verdict(about, bound(None, norm("2 x + y"), "1/2 y"), until(None)) == "norm"
    assert verdict(about, bound(1, norm("2 x + y", rate=1), "1/2 y", growth=1), until(1)) == "bounded"


@pytest.mark.parametrize(
    ("start", "push", "rate", "expected"),
    [
        ("3", "2", "-1", "accepted"),
        ("3.01", "2", "-1", "bounded"),
        ("3", "2.01", "-1", "bounded"),
        ("3", "2", "-1.01", "norm"),
    ],
)
def test_a_bound_may_be_met_exactly(start, push, rate, expected):
    about = plant({"x": f"-x + {push} u + 1"}, f"x >= -1, x <= {start}", "x > 3", inputs=UNIT)
    assert verdict(about, bound(None, norm("2 x", rate=rate), "x"), until(None)) == expected


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("low", "high"), [(-2, -1), (-2, 1), (-1, 2), (1, 2)])
def test_the_quick_bound_on_a_link_passes_nothing_that_its_tests_refuse(low, high, sign):
    peak = max(0, sign * low, sign * high) - 9
    for op, expected in [(">", "accepted"), (">=", "link")]:
        about = plant(
            {"x": f"{sign} v", "v": ""}, f"{at(x=-9)}, v >= {low}, v <= {high}", f"x {op} {peak}", 1
        )
        assert verdict(about, bound(1), until(1, given(1, "x", f"{sign} v"))) == expected


def test_tests_are_numbered_on_through_the_links():
    about = plant({"x": "", "y": ""}, "x >= 0, y >= 0, x + y <= 1, x <= 1, y <= 1", "x + y > 1", 1)
    for count, expected in [(6, "accepted"), (5, "link")]:
        helps = [(test, 2) for test in range(count)]
        assert verdict(about, bound(1), until(1, taylor("1/3", 0, count=3), initial=helps)) == expected


def test_a_given_links_residual_is_taken_at_its_own_degree():
    """The residual `3θ(1 - θ)²` has the largest coefficient 3/4 at degree 4, and 3/5 at degree 5."""
    link = given(1, "x", "v", "3/2 v", "-2 v", "3/4 v")
    for unsafe, expected in [("x > 2", "accepted"), ("x >= 2", "link")]:
        about = plant({"x": "v", "v": ""}, at(x=0, v=1), unsafe, 1)
        assert verdict(about, bound(1), until(1, link)) == expected


def test_a_radius_counts_against_the_limit_on_digits():
    document = claiming(plant({"x": ""}, at(x=0), [], 1), polynomials(bound(1, growth=200)))
    document = changed(document, f"{START}.unsafe", [])
    assert (outcome(document, digits=100), outcome(document, digits=99)) == ("accepted", "over a limit")


def test_the_quick_bound_does_not_let_powers_cancel():
    """x is `t - t²`."""
    about = plant({"x": "v + w", "w": "-2 v", "v": ""}, at(x=0, w=0, v=1), "x > 0.2", 1)
    assert verdict(about, bound(1), until(1, given(1, "x", "v + w", "-v"))) == "link"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("halvings", "peak"), [(0, "11"), (1, "21/2")])
def test_a_link_is_halved_where_its_forcing_changes_sign_though_its_own_tests_pass(sign, halvings, peak):
    """The first link's forcing is `(1 - 2θ)·u`. The second adds 2, and w adds 8."""
    derivatives = {"x": " + ".join([f"{4 * sign} w", "-2 v", f"{sign} u"][::sign]), "v": f"{sign} u"}
    links = given(1, "x", "-2 v", halvings=halvings), given(1, "x - 2 v", "-2 v")
    for op, expected in [(">", "accepted"), (">=", "link")]:
        about = plant(derivatives, at(x=0, v=0), f"x {op} {peak}", 2, inputs=UNIT | {"w": sorted([0, sign])})
        assert verdict(about, bound(2), until(2, *links, denominator=1)) == expected
