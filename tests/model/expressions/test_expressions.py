from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest

from exactfalsify.model.core import Affine, Row
from exactfalsify.model.expressions import parse_expression, parse_number
from exactfalsify.model.sources.builders import from_dict


def model_with(where=(), states=("x", "y")):
    names = {"parameters": {"k": 3}, "inputs": {"u": [0, 1]}, "outputs": {"gap": f"`{states[0]}` - 1"}}
    steps = {"next": dict.fromkeys(states, 0)}
    return from_dict({"states": states, **names, "steps": steps, "initial": {"where": where}})


def rows(text):
    return model_with(text).initial[0].rows


@pytest.mark.parametrize(
    ("text", "x", "y", "constant"),
    [
        ("0.1*x - y/3 + 1e-2", F(1, 10), F(-1, 3), F(1, 100)),
        ("-(x - 2*(y + k))", -1, 2, 6),
        ("x - y - 1 - -1", 1, -1, 0),
        ("2x + 3 y - 2(x + 1)", 0, 3, -2),
        ("1/2*x + y/2/4", F(1, 2), F(1, 8), 0),
        ("-2^2 + 2**-1*x + 2^3^2*y", F(1, 2), 512, -4),
        ("k*gap", 3, 0, -3),
        ("−2×x + 1e−1·y ÷ 2 + 2·10^3", -2, F(1, 20), 2000),
        ("(x - x)*y + .5 + 5.", 0, 0, F(11, 2)),
    ],
)
def test_expressions(text, x, y, constant):
    terms = tuple((variable, value) for variable, value in enumerate((x, y)) if value)
    assert parse_expression(model_with(), text)[1] == Affine(terms, constant)


def test_constraints():
    assert rows("x + 1 < 2*y") == (Row(((0, 1), (1, -2)), -1, True),)
    assert rows("x > 1") == (Row(((0, -1),), -1, True),)
    assert rows("x == 1") == (Row(((0, 1),), 1), Row(((0, -1),), -1))
    assert rows("1 < 0") == (Row((), -1, True),)


@pytest.mark.parametrize(
    "text",
    [
        "-1 <= x < 2",
        "−1 ≤ x < 2",
        "x ≥ –1 ∧ 2 > x",
        "(-1 <= x) & (x < 2)",
        "((x >= -1 && x<2))",
        "x\xa0>=\u2009-1 and x < 2",
    ],
)
def test_one_meaning_in_many_spellings(text):
    assert rows(text) == rows(["x >= -1", "x < 2"])


@pytest.mark.parametrize(
    "name", ["E", "I", "S", "N", "lambda", "θ", "x'", "x[0]", "a.b", "x-dot", "air speed", "e"]
)
def test_any_name(name):
    assert model_with(f"2*{name} <= 1e1", (name, "y")).initial[0].rows == (Row(((0, 2),), 10),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x*y <= 1", '"x*y" multiplies two variables'),
        ("1/x <= 1", "divides by a variable"),
        ("x/(k - 3) <= 1", "divides by zero"),
        ("0^-1 <= x", "divides by zero"),
        ("x^2 <= 1", "has a variable in a power"),
        ("2^0.5 <= x", "not a whole number"),
        ("x <= 1,5", "write decimals with a point"),
        ("x <= 1 000", "is missing"),
        ("x <= 1.000.000", "is missing"),
        ("x <= 0·5", '"0·5" has two readings'),
        ("1/2x <= 1", "is missing"),
        ("x = 1", 'did you mean "==", "<=" or ">="?'),
        ("x =< 1", 'did you mean "<="?'),
        ("x != 1", "use < and >"),
        ("x < 0 or x > 1", "a second [[unsafe]]"),
        ("|x| <= 1", "write abs(x)"),
        ("sin(x) <= 1", "sin takes only numbers"),
        ("x <= inf", "must be finite"),
        ("gapp <= 1", 'unknown name "gapp"; did you mean "gap"?'),
        ("x + u <= 1", "may mention only constant inputs"),
        ("x + 1", "is not a constraint"),
        ("(x < 1) + 1 < 2", "uses a constraint as a number"),
        ("(x < 1", "does not close the bracket"),
        ("x <", "ends too soon"),
        (" ", "is empty"),
        ("__import__('os') < 1", "unknown name"),
        ("x\x1b[2J < 1", "\\x1b"),
    ],
)
def test_refusals_name_the_place_and_the_cause(refusal, text, cause):
    message = refusal(rows, [text])
    assert message.startswith("initial.where[0]: ")
    assert cause in message


@pytest.mark.parametrize(("text", "states"), [("2e1 < 1", ("e1",)), ("a-b < 1", ("a", "b", "a-b"))])
def test_two_readings_are_refused(refusal, text, states):
    assert "has two readings" in refusal(model_with, text, states)


@pytest.mark.parametrize(
    "value", [0.1, "0.1", "1/10", F(1, 10), Decimal("0.1"), np.float64(0.1), np.float32(0.1)]
)
def test_a_tenth(value):
    assert parse_number(value, "value") == F(1, 10)


@pytest.mark.parametrize("value", [True, None, float("inf"), Decimal("nan"), 1j, "", "x", "1,5", [1]])
def test_what_is_no_number(refusal, value):
    assert refusal(parse_number, value, "value").startswith("value: ")
