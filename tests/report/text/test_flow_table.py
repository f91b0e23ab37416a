"""The table of a continuous run, against solutions in closed form."""

import csv
import io
import math
from fractions import Fraction

import pytest

from exactfalsify.api.certificates import proof_of
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.report.text.flow_table import FlowTable, float_text
from tests.report import flows
from tests.report.support import HOSTILE


def rows_of(model, trace, step=None, chosen=()):
    return list(csv.DictReader(io.StringIO(FlowTable(model, trace, step, chosen).csv_text())))


def drifting(model, state, duration, inputs=()):
    return Trace(0, tuple(map(Fraction, state)), (Move(model.flows[0], inputs, Fraction(duration)),))


def test_a_jump_has_a_line_before_it_and_one_after():
    found = flows.loop_run()
    rows = rows_of(found.model, proof_of(found))
    assert list(rows[0]) == ["time", "mode", "x", "u", "move", "d", "noise", "drive"]
    assert [(row["time"], row["move"]) for row in rows] == [
        ("0", "jumps[0]"),
        ("0", "flows[0]"),
        ("0.5", "jumps[0]"),
        ("0.5", "flows[0]"),
        ("0.75", ""),
    ]
    x = 1.6 * (1 - math.exp(-0.5))
    u = 2 * (1.01 - x)
    assert [float(row["u"]) for row in rows] == pytest.approx([0, 1.5, 1.5, u, u], rel=1e-11)
    assert float(rows[-1]["x"]) == pytest.approx(u + 0.1 + (x - u - 0.1) * math.exp(-0.25), rel=1e-11)
    assert [row["noise"] for row in rows] == ["0.01", "0", "-0.01", "0", ""]
    assert (rows[0]["drive"], rows[-1]["drive"]) == ("1.5", "")


def test_any_output_rate_gives_each_instant_once_and_the_last_state():
    found = flows.loop_run()
    rows = rows_of(found.model, proof_of(found), Fraction(1, 6), [0])
    assert list(rows[0]) == ["time", "mode", "x", "move"]
    times = [float(row["time"]) for row in rows]
    assert times == pytest.approx([0, 1 / 6, 1 / 3, 0.5, 2 / 3, 0.75], rel=1e-15)
    expected = [1.6 * (1 - math.exp(-time)) for time in times[:4]]
    assert [float(row["x"]) for row in rows[:4]] == pytest.approx(expected, rel=1e-11)


def test_an_unsafe_expression_has_a_column():
    model = flows.spring("x + 2*v > 1")
    rows = rows_of(model, drifting(model, (0, 1), 1))
    assert float(rows[-1]["x + 2*v"]) == pytest.approx(math.sin(1) + 2 * math.cos(1), rel=1e-11)


def _is_right_in_each_digit(text, value):
    mantissa, _, exponent = text.partition("e")
    return abs(float(text) - value) <= 1.5 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def test_digits_that_a_long_run_loses_are_left_out():
    model = flows.spring("x > -2")
    last = rows_of(model, drifting(model, (0, 1), 10**9))[-1]
    assert 3 < len(last["x"]) < 10 and _is_right_in_each_digit(last["x"], math.sin(10**9))


def test_digits_that_a_stiff_plant_loses_are_left_out():
    model = flows.model({"fast": "1e9*(1 - fast)", "y": "(fast - y)/10"}, ["y > 0"])
    for row in rows_of(model, drifting(model, (0, 0), 10), Fraction(1))[1:]:
        true = 1 - math.exp(-float(row["time"]) / 10) / (1 - 1e-10)
        assert len(row["y"]) > 4 and _is_right_in_each_digit(row["y"], true)


def test_what_cancels_is_marked_as_zero():
    model = flows.model({"a": "0.1", "b": "0.3", "c": "3*a - b"}, ["a > 0"])
    last = FlowTable(model, drifting(model, (0, 0, 0), 7)).text_lines()[2]
    assert last.split() == ["7", "main", "0.7", "2.1", "~0"]


def test_a_tie_in_a_condition_is_taken_as_one():
    jumps = [{"every": 0.3, "reset": {"y": "ifelse(c >= 0.03, 7, 3)"}}]
    model = flows.model({"c": "0.1"}, ["y > 5"], states=["c", "y"], jumps=jumps)
    found = flows.run_of(model, (0, 0), [(None,), (0.3,), (None,)])
    assert FlowTable(model, proof_of(found)).text_lines()[-2].split() == ["0.3", "main", "0.03", "7", "7"]


def test_a_value_beyond_floats_is_empty():
    model = flows.model({"x": "x"}, ["x > 1"])
    assert [row["x"] for row in rows_of(model, drifting(model, [1], 1000))] == ["1", ""]


def test_a_large_sparse_plant():
    """Along a chain of equal lags, state k at time t is the chance of k events in a Poisson process."""
    flow = {"x0": "-x0"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 2000)}
    model = flows.model(flow, ["x3 > 0"])
    rows = rows_of(model, drifting(model, [1] + [0] * 1999, 4), Fraction(1), [3])
    expected = [time**3 * math.exp(-time) / 6 for time in range(5)]
    assert [float(row["x3"]) for row in rows] == pytest.approx(expected, rel=1e-11)


def test_names_stay_text():
    keys = {
        "states": ["time", "=cmd", HOSTILE],
        "initial": flows.AT_REST,
        "unsafe": [{"where": ["time > 0"]}],
    }
    model = flows.from_dict({"flows": [{"flow": {"time": "1"}}], **keys})
    assert list(rows_of(model, drifting(model, (0, 0, 0), 1))[0]) == [
        "time_",
        "mode",
        "time",
        "'=cmd",
        HOSTILE,
        "move",
    ]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1 / 3, 0, "0.333333"),
        (1 / 3, 2e-4, "~0.333"),
        (1e-17, 1e-16, "~0"),
        (-0.0, 0, "0"),
        (2.5e-9, 0, "2.5e-9"),
    ],
)
def test_a_float_with_an_error(value, error, text):
    assert float_text(value, error) == text
