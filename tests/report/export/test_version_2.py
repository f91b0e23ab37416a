"""z3 confirms proofs with signals, cases and quadratic rows, and finds the fault in damaged ones."""

from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify import verify
from exactfalsify.model.core import Row
from exactfalsify.report.export import smtlib
from tests.checker.build import (
    branches,
    by,
    cases,
    certificate,
    changed,
    jump,
    lands,
    model,
    outcome,
    quadratic_row,
    region,
    regions,
    row,
    squares,
)
from tests.checker.examples import EXAMPLES
from tests.report.designs import DESIGNS, design, settled
from tests.report.export.test_smtlib import failing, script
from tests.report.support import renamed, solved

# Only outside its hole does the region avoid the unsafe set, and one case needs a product. The jump has no input,
# yet its lemma names one, and the clock is pinned.
MIXED = certificate(
    model(
        [],
        ["x >= 0, x <= 0, t >= 1, t <= 1"],
        ["x > 1"],
        states="x t",
        inputs={"u": (-1, 1)},
        jumps=[jump("a", "a", x="0")],
    ),
    regions(
        [[lands(0, by(2, 4), by(3, 4), outside=[by(1, 4)], within=[squares(quadratic=[0])])]],
        region(
            "t >= 1, t <= 1",
            branches(cases(0, squares((2, 3)))),
            lands(
                0,
                by(0, 2),
                by(1, 2),
                outside=[by(2)],
                within=[squares(([0, "u", "low"], [0, "u", "high"]), quadratic=[1])],
            ),
            holes=["x >= 1"],
            quadratic=["4 t*t - x*x"],
        ),
    ),
    version=2,
)


@pytest.mark.parametrize("kind", ["safe", "unsafe"])
@pytest.mark.parametrize("name", DESIGNS)
def test_z3_confirms_what_is_proved_of_a_design(name, kind):
    assert failing(settled(name, kind)._parsed) == set()


def test_lemmas_serve_within_holes_and_beside_cuts():
    assert outcome(MIXED) == "accepted"
    assert failing(MIXED) == set()


@pytest.mark.parametrize(
    ("name", "place", "value", "obligation"),
    [
        ("signal trace", "proof.moves.1.input.1", "0.99", "input end"),
        ("signal trace", "proof.moves.0.input.1", "1/2", "input"),
        ("signal trace", "proof.moves.0.input.0", "0", "guard"),
        ("signal trace", "proof.input.0", "1/5", "end"),
        ("signal trace", "proof.input.0", "1/3", "input end"),
        ("signal trace", "model.signals.1.breaks.1", "0.99", "end"),
        ("cases", "model.signals.0.breaks.0", "-1.9", "clear"),
        ("cases", "model.signals.0.breaks.1", "1.01", "lands"),
        ("cases", "model.unsafe.0.where.0", row("size + u >= 3"), "clear"),
        ("constant", "model.inputs.0.low", "-1", "cases"),
        ("constant", "claim.input_gain", "1.01", "cases"),
        ("disc", "model.unsafe.0.where.0", row("x >= 1"), "clear"),
        ("disc", "model.steps.0.next.y.terms.y", "0.61", "identity"),
        ("disc", "proof.regions.0.quadratic.0", quadratic_row("0.99 - x*x - y*y"), "identity"),
        ("disc", "proof.regions.0.tree.1.within.0", squares(), "lands"),
        ("squares", "claim.input_gain", "1.01", "identity"),
        ("squares", "proof.regions.0.tree.1.within.0.products.0.2", "-2", "identity lands"),
    ],
)
def test_z3_names_the_obligation_that_damage_breaks(name, place, value, obligation):
    damaged = changed(EXAMPLES[name], place, value)
    assert outcome(damaged) != "accepted"
    assert failing(damaged) == set(obligation.split())


@pytest.mark.parametrize("part", ["steps", "initial", "unsafe"])
def test_the_solver_does_not_trust_the_plain_model(part, monkeypatch):
    def without_one(*arguments, derive=smtlib.plain_model):
        plain = derive(*arguments)
        emptied = replace(getattr(plain, part)[0], rows=(Row((), Fraction(-1)),))
        return replace(plain, **{part: (emptied, *getattr(plain, part)[1:])})

    monkeypatch.setattr(smtlib, "plain_model", without_one)
    assert "cases" in failing(EXAMPLES["cases"])


def test_the_names_of_signals_and_constants_cannot_become_commands():
    attack = '|\n(assert false) "θ\r'
    document = renamed(EXAMPLES["constant"], r=attack, load=attack + "2")
    assert script(document).isascii()
    assert solved(script(document)) == solved(script(EXAMPLES["constant"]))


def test_z3_confirms_what_the_quadratic_engine_proves_of_a_saturated_loop():
    found = verify(design("saturated", "safe"), algorithm="quadratic", timeout=None).certificate
    assert "identity" in script(found._parsed)
    assert failing(found._parsed) == set()
