"""The report on a model with signals, and on proofs by cases and quadratic rows."""

import pytest

from exactfalsify.proof.model_json import model_from_json
from exactfalsify.report.page.document import page
from exactfalsify.report.page.model import model_section
from tests.checker.examples import EXAMPLES
from tests.report.designs import design, settled
from tests.report.page.test_page import report, words
from tests.report.support import HOSTILE, renamed
from tests.support import line


@pytest.mark.parametrize(
    ("function", "typeset"),
    [
        ("abs(x - u)", "abs(x−u)"),
        ("max(x, 2*u, 1)", "max(x,2u,1)"),
        ("sat(2*x + 1, -1, 2.0000000000000000001)", "sat(2x+1,−1,2.0000000000000000001)"),
        ("interp(x, [-1, 1], [3, 0.5])", "interp(x,[−1,1],[3,0.5])"),
        ("ifelse(0 < x <= 1, u, -x)", "ifelse(0<x≤1,u,−x)"),
    ],
)
def test_a_function_is_typeset_as_it_is_written(function, typeset):
    assert f"_1={typeset}" in words(model_section(line(function), 1))


def test_constant_inputs_and_inputs_beyond_steps_are_explained():
    said = words(model_section(model_from_json(EXAMPLES["signal trace"]["model"]), 1))
    assert "load: the same throughout a run" in said and "It draws inputs of its own" in said
    assert "A state is unsafe if some inputs" in said


def test_a_divided_step_keeps_the_numbers_of_the_file():
    said = words(model_section(design("divided", "safe"), 1))
    assert "dx/dt=−x+d−sat_1" in said and "steps[0], piece 2" in said
    assert "steps[1]" in said and "steps[2]" not in said
    said = words(page(settled("divided", "unsafe"), "plant.cert.json", {}))
    assert "chosen at the start of each tick" in said and "steps[0] (piece 2)" in said


def test_the_cases_are_told_in_the_terms_of_the_model():
    said = words(report(EXAMPLES["cases"]))
    assert "steps[0]: 2 covered, 1 never reached" in said and "s at its lower limit -3never reached" in said
    assert "version 2" in said and "Constant inputs that change" not in said
    said = words(report(EXAMPLES["constant"]))
    assert "r inactiveimpossible" in said and "Constant inputs that change" in said


def test_quadratic_rows_are_described():
    said = words(report(EXAMPLES["disc"]))
    assert "(1 quadratic row)" in said and "S-procedure" in said


@pytest.mark.parametrize(("name", "signal"), [("cases", "s"), ("signal trace", "size")])
def test_the_name_of_a_signal_stays_text(name, signal):
    text = report(renamed(EXAMPLES[name], **{signal: HOSTILE}))
    assert "<b>&" not in text and "&lt;b&gt;&amp;" in text
