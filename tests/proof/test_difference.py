"""A certificate's model is told from the user's by any change to its signals, inputs or divided steps."""

from dataclasses import replace

import pytest

from exactfalsify.proof.difference import difference
from exactfalsify.proof.model_json import model_from_json, model_to_json
from tests.report.designs import DESIGNS, design, design_text
from tests.support import line, model


@pytest.mark.parametrize("name", DESIGNS)
def test_a_model_does_not_differ_from_its_certificate_form(name):
    given = design(name, "safe")
    assert difference(model_from_json(model_to_json(given)), given) == ""


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("saturated", "-0.25, 5", "-0.25, 6", 'signal "force" differs in its breaks'),
        ("saturated", "sat(", "deadzone(", 'signal "force" differs in its function'),
        ("saturated", '"-x/2"', '"-x/3"', 'signal "demand" differs in its arguments'),
        ("saturated", "force", "push", 'signal "push" differs in its name'),
        ("saturated", "abs(x)", "x", "the number of signals is 3 in the certificate and 2"),
        ("noisy", "bias > 0.5", "bias >= 0.5", "differs in its condition"),
        ("constant", "true", "false", "it is constant only in the certificate"),
        ("divided", "-0.2, 0.2", "-0.2, 0.3", "differs in its breaks"),
        ("divided", "+ d", "+ 2*d", "step 0 differs in its piecewise flow"),
        ("divided", '"-x/2"', '"-x/3"', "step 1 differs in the new value of x"),
    ],
)
def test_each_change_is_named(name, old, new, words):
    text = design_text(name, "safe")
    assert words in difference(model(text), model(text.replace(old, new)))


def test_the_values_of_a_table_count():
    tables = (line(f"interp(x, [0, 1], [0, {top}])") for top in (1, 2))
    assert "differs in its values" in difference(*tables)


def test_pieces_count_beside_the_flow_that_they_claim_to_come_from():
    own = design("divided", "safe")
    first, second, *rest = own.steps
    forged = replace(own, steps=(first, replace(second, update=first.update), *rest))
    assert difference(forged, own) == "step 0 differs in the new value of x"
    assert "the number of steps is 4" in difference(replace(own, divided=()), own)
