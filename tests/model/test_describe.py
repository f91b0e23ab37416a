"""Models as text."""

from fractions import Fraction

import pytest

from exactfalsify.model.core import Affine, Signal, StateSet
from exactfalsify.model.describe import affine_text, model_lines, rows_text, set_label, signal_text
from exactfalsify.model.sources.builders import from_dict
from exactfalsify.proof.model_json import model_from_json
from tests.checker.build import model, step
from tests.checker.examples import TRACE


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("", "true"),
        ("x >= 1/4", "x >= 0.25"),
        ("x <= 1, y > 0, x > -1/3", "-1/3 < x <= 1 and y > 0"),
        ("x - 2 y <= 3, x - 2 y >= 3", "x - 2*y == 3"),
        ("x < 3, x > 3", "3 < x < 3"),
        ("x <= 3, x <= 2", "x <= 3 and x <= 2"),
        ("-1 x + y <= 0", "x - y >= 0"),
        ("0 x < 0", "0 < 0"),
    ],
)
def test_rows(given, shown):
    about = model_from_json(model([], [given], [], states="x y"))
    assert rows_text(about.initial[0].rows, about.states) == shown


def test_a_name_cannot_pose_as_mathematics():
    value = Affine(((0, Fraction(-1)), (1, Fraction(2))), Fraction(-3))
    assert affine_text(value, ["x", "y - 1\x1b"]) == '-x + 2*"y - 1\\x1b" - 3'


def test_a_set_goes_by_its_name_or_its_place():
    assert set_label("unsafe", 2, StateSet(None, ())) == "unsafe[2]"
    assert set_label("unsafe", 2, StateSet(None, (), "hot")) == 'unsafe set "hot"'


def test_a_small_model_is_shown_whole():
    lines = model_lines(model_from_json(TRACE["model"]))
    assert lines[-7:] == [
        "  y' = 1/3*y + 1",
        "jumps[0] from a to b",
        "  guard x > 1",
        "  x' = -x",
        "  y' = x",
        "initial[0] in a: 0 <= x <= 1 and y == 0",
        "unsafe[0] in b: y >= 5/3 and x < 0",
    ]


def test_a_big_model_is_abridged():
    names = [f"x{at}" for at in range(100)]
    total = " + ".join(names)
    big = model([step(**dict.fromkeys(names, total))], [""], [f"{total} >= 1"], states=" ".join(names))
    lines = model_lines(model_from_json(big))
    assert len(lines) < 15 and max(map(len, lines)) < 120
    assert "  ... (100 equations in all)" in lines


@pytest.mark.parametrize(
    "text",
    [
        "0.5*x + u",
        "max(x, -u, 1/3)",
        "deadzone(x - 1, -0.5, 2)",
        "interp(x, [0, 1], [2, -1])",
        "ifelse(0 < x <= 1 and u >= 0, x, 2)",
    ],
)
def test_a_signal_is_shown_as_it_is_written(text):
    inputs = {"u": {"range": [0, 1], "constant": True}}
    parts = {"states": ["x"], "inputs": inputs, "outputs": {"y": text}, "jumps": {"reset": {"x": "y"}}}
    lines = model_lines(from_dict({**parts, "initial": {"where": "y <= u"}}))
    assert lines[2:4] == ["constant input u in [0, 1]", f"signal y = {text}"]
    assert "  x' = y" in lines and "initial[0]: u - y >= 0" in lines


def test_a_long_table_is_abridged():
    points = tuple(map(Fraction, range(9)))
    table = Signal("y", "interp", (Affine(((0, Fraction(1)),)),), points, points)
    assert signal_text(table, ["x"], 2) == "interp(x" + ", [0, 1, ... (9 values in all)]" * 2 + ")"
