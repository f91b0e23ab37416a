"""Spacer's answer to a model's Horn clauses is the model's verdict."""

import pytest

from exactfalsify.model.load import load
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.report.export.horn import horn_clauses
from tests.checker.build import changed, row
from tests.checker.examples import EXAMPLES
from tests.report.support import ROOT, solved


def verdict(model):
    (answer,) = solved(horn_clauses(model))
    return {"sat": "safe", "unsat": "unsafe"}[answer]


@pytest.mark.parametrize("name", ["trace", "holes", "splits", "horizon", "cycle"])
def test_the_verdict_is_that_of_a_certificate(name):
    assert verdict(model_from_json(EXAMPLES[name]["model"])) == EXAMPLES[name]["claim"]["kind"]


@pytest.mark.parametrize(
    ("name", "place", "value", "expected"),
    [
        ("horizon", "horizon", 2, "unsafe"),
        ("trace", "horizon", 0, "safe"),
        ("trace", "jumps.0.guard.0", row("x > 3"), "safe"),
        ("trace", "modes.1.invariant.0", row("y < 5/3"), "safe"),
        ("trace", "modes.0.invariant.0", row("x > 1"), "safe"),
        ("splits", "unsafe.0.where.0", row("x >= 2"), "unsafe"),
    ],
)
def test_each_part_of_a_model_counts(name, place, value, expected):
    assert verdict(model_from_json(changed(EXAMPLES[name]["model"], place, value))) == expected


@pytest.mark.parametrize(
    ("name", "expected"), [("jump_chain", "unsafe"), ("last_step", "safe"), ("touching", "unsafe")]
)
def test_model_files(name, expected):
    assert verdict(load(ROOT / f"tests/cases/edges/{name}.toml")) == expected
