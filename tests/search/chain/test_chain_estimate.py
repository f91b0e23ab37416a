"""A proposal is right when the checker accepts a proof just above it and a run just below."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from exactfalsify.exact.rational import shorten
from exactfalsify.model.expressions import parse_expression
from exactfalsify.model.load import load
from exactfalsify.model.sources.builders import from_arrays
from exactfalsify.search.chain.estimate import critical_gain, supremum
from exactfalsify.search.task import Task
from tests.search.chain.models import CART, HALVING, LAG, ROTATION, above, answer, model

CASES = Path(__file__).parents[2] / "cases"
HALF_WIDTH = Fraction(1, 2_000_000)


def assert_bracketed(given, text):
    expression, kept = parse_expression(given, text)[1], {}
    value = shorten(supremum(Task(given, kept=kept), expression))
    assert answer(above(given, expression, value + HALF_WIDTH), kept=kept).outcome == "safe"
    assert answer(above(given, expression, value - HALF_WIDTH), kept=kept).outcome != "safe"
    return value


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("astree_filter", "x1", 13.37347),
        ("coupled_mass", "x1", 2.781097),
        ("damped_oscillator", "x1", 1.050846),
        ("lead_lag", "x2", 20),
        ("rakovic", "x2", 2.597403),
        ("second_order_filter", "x1", 1.416688),
    ],
)
def test_suprema_of_the_loops(name, text, value):
    assert assert_bracketed(load(CASES / f"loops/{name}_high.toml"), text) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_plants(seed):
    random, size = np.random.default_rng(seed), 2 + seed % 5
    A = random.normal(size=(size, size))
    A *= (1.05 if seed % 4 == 0 else 0.9) / np.abs(np.linalg.eigvals(A)).max()
    given = from_arrays(
        A.round(3),
        random.normal(size=(size, 2)).round(2),
        random.normal(size=size).round(1),
        inputs=[(-1, 1), (0, 0.5)],
        initial={"others": (-0.1, 0.1), "where": ["0 <= x1 + x2 <= 1", "-1 <= x1 - 2*x2 <= 0"]},
        unsafe=[{"where": ["50 <= x1 <= 51", "-60 <= x2 <= -59"]}],
        **({"horizon": 20} if seed % 4 == 0 else {}),
    )
    assert_bracketed(given, "x1 - x2/3 + 1")
    gain = shorten(critical_gain(Task(given)), 8)
    assert answer(given.at_gain(gain * Fraction(9999, 10_000))).outcome == "safe"
    assert answer(given.at_gain(gain * Fraction(10_001, 10_000))).outcome != "safe"


@pytest.mark.parametrize(
    ("given", "text", "value"),
    [
        (model(HALVING, "x == 0 | x == 7", ""), "2*x + 1", 15),
        (model(HALVING, "x == 0", "", horizon=2), "x", 1.5),
        (model(HALVING, "x == 0", ""), "3", 3),
        (model(LAG, "x == 0, t == 0", ""), "-t", 0),
        (model(LAG, "x == 0, t == 0", ""), "t", math.inf),
        (model(CART, "x == 0, v == 0", ""), "x", math.inf),
        (model({"x": "2*x"}, "x == 1", ""), "x", math.inf),
        (model(HALVING, "x >= 0", ""), "x", math.inf),
        (model(HALVING, "x == 0", "", invariant=["x <= 9"]), "x", 2),
        (model(HALVING, "x == 0", "", invariant=["x <= 1"]), "x", None),
        (model({"x": "2*x"}, "x == 1", "", horizon=2000), "x", None),
        (model(ROTATION, "x == 1, y == 0", ""), "x", None),
        (model(HALVING, "x > 0, x < 0", ""), "x", None),
        (load(CASES / "hybrid/saturation_high.toml"), "x1", None),
    ],
)
def test_suprema(given, text, value):
    assert supremum(Task(given), parse_expression(given, text)[1]) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("given", "gain"),
    [
        (model(HALVING, "x == 0", "x >= 3 | x <= -1"), 0.5),
        (model(HALVING, "x == 0", "x >= 3", u=(0, 1)), 2),
        (model(HALVING, "x == 0", "x >= 3", horizon=2), 2),
        (model(HALVING, "x == 4", "x >= 3"), 0),
        (model({"x": "x/2"}, "x == 1", "x >= 3"), math.inf),
        (model(HALVING, "x > 0, x < 0", "x >= 3"), math.inf),
        (model(HALVING, "x == 0", "x >= 3", invariant=["x <= 9"]), 1.5),
        (model(HALVING, "x == 0", "x >= 3", invariant=["x <= 1"]), None),
        (model(CART, "x == 0, v == 0", "x >= 3"), None),
        (load(CASES / "paper/fifth_cube.toml"), 0.65),
        (load(CASES / "paper/fifth_outside.toml"), 31 / 30),
        (load(CASES / "paper/switched_notch.toml"), None),
    ],
)
def test_critical_gains(given, gain):
    assert critical_gain(Task(given)) == pytest.approx(gain, abs=1e-6)
