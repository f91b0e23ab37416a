"""Spacer's answer to a model's Horn clauses is the model's verdict."""

from fractions import Fraction
from itertools import product

import pytest

from exactfalsify.model.load import load
from exactfalsify.model.signals import with_signals
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.report.export import smt, smt_model
from exactfalsify.report.export.horn import horn_clauses
from tests.checker.build import changed, row
from tests.checker.examples import EXAMPLES
from tests.report.designs import DESIGNS, design
from tests.report.support import ROOT, solved
from tests.support import line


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


@pytest.mark.parametrize("kind", ["safe", "unsafe"])
@pytest.mark.parametrize(
    "name", [name for name in DESIGNS if name != "divided"]
)  # Spacer is lost in long numbers
def test_signals_and_inputs_beyond_steps(name, kind):
    assert verdict(design(name, kind)) == kind


@pytest.mark.parametrize(
    "function",
    [
        "abs(x - u)",
        "relu(1 - x)",
        "min(x, u, 1/2)",
        "max(-x, abs(u), x - 1)",
        "sat(2*x, -1, 2)",
        "deadzone(x + u, -1, 1/2)",
        "interp(x, [-1, 0, 1], [3, -1, 2])",
        "ifelse(0 < x <= 1, u, x + 5)",
    ],
)
def test_a_function_has_the_same_value_for_the_solver(function):
    given, queries = line(function), []
    for point in product([Fraction(halves, 2) for halves in range(-4, 5)], [Fraction(-1), Fraction(1, 2)]):
        value = given.steps[0].update[0].at(with_signals(given, point))
        x, u, y = ([smt.number(number)] for number in (*point, value))
        queries.append(smt.obligation("value", smt_model.moves(given, given.steps[0], x, u, y)))
    assert solved("\n".join(queries))[1::2] == ["unsat"] * len(queries)
