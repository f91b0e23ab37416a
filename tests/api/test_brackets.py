from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify import InputError, bound, check, margin, verify
from tests.support import case, line, model


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("fifth_cube", "0.65", "0.65"),
        ("fifth_edge", "0.99", "0.99"),
        ("fifth_outside", "31/30", "31/30"),
        ("switched_alternating", "0.2761", "0.2763"),
        ("switched_notch", "1.1982", "1.1984"),
    ],
)
def test_the_margins_of_the_papers_examples(name, low, high):
    given = case(f"paper/{name}")
    found = margin(given, timeout=600)
    assert found.closed
    assert found.safe_gain <= Fraction(high)
    assert Fraction(low) <= found.unsafe_gain <= found.safe_gain + Fraction(1, 100)
    sides = [check(side, model=given) for side in (found.safe, found.unsafe)]
    assert [(s.kind, s.input_gain) for s in sides] == [
        ("safe", found.safe_gain),
        ("unsafe", found.unsafe_gain),
    ]


def test_a_model_that_is_unsafe_at_gain_zero():
    found = margin(line("x + 1 + u"))
    assert (found.safe_gain, found.unsafe_gain, found.safe) == (None, 0, None)
    assert "unsafe even at gain 0" in found.reason


def test_a_model_that_is_safe_at_every_gain():
    found = margin(line("x/2"))
    assert (found.safe_gain, found.unsafe_gain) == (10**6, None)
    assert "safe at every gain tried" in found.reason


def test_a_model_that_is_safe_at_gain_zero_alone():
    found = margin(line("2*x + u"), timeout=600)
    assert found.safe_gain == 0 < found.unsafe_gain <= Fraction(1, 100)


@pytest.mark.parametrize(
    ("name", "expression", "supremum"),
    [
        ("loops/astree_filter_high", "x1", 13.37347),
        ("loops/coupled_mass_high", "x1", 2.781097),
        ("loops/damped_oscillator_high", "x1", 1.050846),
        ("loops/rakovic_high", "x2", 2.597403),
        ("hybrid/thermostat_high", "2*T - 1", 45.38),
        ("hybrid/rotation_high", "x2", 3.8886),
    ],
)
def test_bounds_close(name, expression, supremum):
    found = bound(replace(case(name), unsafe=()), expression, timeout=600)
    assert 0 <= found.never_exceeded - found.reached <= Fraction(1, 10**6)
    assert float(found.reached) == pytest.approx(supremum, abs=1e-4)


def test_each_side_of_a_bound_is_a_certificate_about_its_own_threshold(tmp_path):
    found = bound(line("x/2 + u"), "3 - x", tolerance="1/1000")
    assert found.reached < 5 <= found.never_exceeded <= found.reached + Fraction(1, 1000)
    safe, unsafe = found.save(tmp_path)
    assert check(safe, model=line("x/2 + u", unsafe=f"3 - x > {found.never_exceeded}")).kind == "safe"
    assert check(unsafe, model=line("x/2 + u", unsafe=f"3 - x >= {found.reached}")).kind == "unsafe"


@pytest.mark.parametrize(("expression", "value"), [("7", 7), ("x - 1e9", 2 - 10**9), ("1e12*x", 2 * 10**12)])
def test_constant_and_distant_bounds(expression, value):
    two_steps = model("""
        states = ["x"]
        steps = [{next.x = "x/2 + 1"}, {next.x = "0"}]
        initial = [{where = ["x == 0"]}]
    """)
    found = bound(two_steps, expression, timeout=600)
    assert found.closed
    assert found.reached <= value <= found.never_exceeded


def test_an_expression_that_grows_without_end():
    found = bound(line("10*x + u"), "x", timeout=600)
    assert (found.never_exceeded, found.closed) == (None, False)
    assert "may be unbounded" in found.reason


def test_a_model_without_runs():
    found = bound(line("x", start="1 <= x <= 0"), "x")
    assert found.reached is None
    assert "is empty" in found.warnings[0]


def test_a_bracket_that_is_interrupted_keeps_its_sides(monkeypatch):
    from exactfalsify.api.bracket import Bracket

    attempt = Bracket.attempt

    def interrupted_once_bracketed(self, *args):
        if None not in (self.low, self.high):
            raise KeyboardInterrupt
        attempt(self, *args)

    monkeypatch.setattr(Bracket, "attempt", interrupted_once_bracketed)
    given = case("paper/switched_notch")
    found = margin(given)
    assert (found.safe_gain, found.closed, found.reason) == (1, False, "the search was interrupted")
    assert verify(given.at_gain(found.unsafe_gain)).verdict == "unsafe"


@pytest.mark.parametrize("tolerance", [0, -1, "wide"])
def test_a_bad_tolerance(tolerance):
    with pytest.raises(InputError, match=r"^tolerance: "):
        margin(line("x"), tolerance=tolerance)
