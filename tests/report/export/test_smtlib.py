"""z3 confirms the obligations of true certificates, and finds the fault in damaged ones."""

from fractions import Fraction

import pytest

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import from_text
from exactfalsify.limits import Limits
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.proof.reading import proof_from_json
from exactfalsify.report.export.horn import horn_clauses
from exactfalsify.report.export.smtlib import obligations
from tests.checker.build import certificate, chain, changed, model, outcome, row, span, step, take
from tests.checker.examples import EXAMPLES, counter, halving
from tests.checker.flow_examples import FLOW_EXAMPLES
from tests.report.support import found, renamed, solved

# x' = x/2 + p and a clock t, with the parameter p in [0, 1].
HELD = model(
    [step(x="1/2 x + p", p="p", t="t + 1")],
    ["x >= 0, x <= 0, p >= 0, p <= 1, t >= 0, t <= 0"],
    ["x - t >= 3"],
    states="x p t",
)
# The first power of this matrix with a norm below 1 is the fourth.
TURNING = model(
    [step(x="1/2 x + y", y="1/2 y + u")],
    ["x >= -1, x <= 1, y >= -1, y <= 1"],
    ["x >= 5"],
    states="x y",
    inputs={"u": (-1, 1)},
)
DOUBLING = model([step(x="2 x")], ["x >= 0, x <= 1"], ["x >= 33"], horizon=5)

DOCUMENTS = EXAMPLES | {
    "held": certificate(HELD, chain(span(6, envelope={"x": "3"}))),
    "squared": certificate(TURNING, chain(span(12, squarings=2, envelope={"x": "10", "y": "4"}))),
    "unstable": certificate(DOUBLING, chain(span(3, last=2), span(6, last=5, squarings=1))),
    "clock": certificate(counter("x > 3", horizon=3), chain(span(4, last=3))),
    "lower gain": certificate(halving("x >= 11/10"), chain(span(6, envelope={"x": "3"})), gain="1/2"),
}


def script(document, **limits):
    """The export of a certificate that no checker has seen."""
    about = model_from_json(document["model"])
    gain = from_text(document["claim"]["input_gain"])
    return obligations(about, gain, proof_from_json(about, document["proof"]), Limits(**limits))


def failing(document):
    """The obligations that z3 refutes."""
    lines = solved(script(document))
    assert lines and set(lines[1::2]) <= {"sat", "unsat"}
    return {
        name.split(":")[0] for name, answer in zip(lines[::2], lines[1::2], strict=True) if answer == "sat"
    }


@pytest.mark.parametrize("name", [name for name in DOCUMENTS if name not in FLOW_EXAMPLES])
def test_a_true_certificate_has_only_unsat_queries(name):
    assert outcome(DOCUMENTS[name]) == "accepted"
    assert failing(DOCUMENTS[name]) == set()


@pytest.mark.parametrize("name", FLOW_EXAMPLES)
def test_a_proof_about_a_flow_is_refused_or_marked_as_partial(name):
    proof = FLOW_EXAMPLES[name]["proof"]
    if "ticks" in (proof["kind"], proof.get("then", {}).get("kind")):
        warning, *lines = solved(script(FLOW_EXAMPLES[name]))
        assert warning.startswith("PARTIAL") and set(lines[1::2]) == {"unsat"}
    else:
        with pytest.raises(InputError, match="cannot express"):
            script(FLOW_EXAMPLES[name])


@pytest.mark.parametrize(
    ("algorithm", "file"),
    [
        ("mixed", "examples/switched.toml"),
        ("backward", "examples/switched.toml"),
        ("backward", "examples/switched_unsafe.toml"),
        ("templates", "tests/cases/hybrid/rotation_high.toml"),
        ("chain", "tests/cases/large/motor_high.toml"),
    ],
)
def test_z3_confirms_what_an_engine_proves(algorithm, file):
    assert failing(found(algorithm, file)._parsed) == set()


@pytest.mark.parametrize(
    ("name", "place", "value", "obligation"),
    [
        ("trace", "model.initial.0.where.0", row("x > 1/2"), "start"),
        ("trace", "model.modes.1.invariant.0", row("y < 5/3"), "invariant"),
        ("trace", "model.modes.0.invariant.0", row("x > 1/2"), "invariant"),
        ("trace", "model.steps.1.mode", "a", "move invariant end"),
        ("trace", "proof.moves.2", take(1, "-1/1000"), "input"),
        ("trace", "claim.input_gain", "9/10", "input"),
        ("trace", "model.jumps.0.guard.0", row("x > 2"), "guard"),
        ("trace", "model.horizon", 1, "horizon"),
        ("trace", "model.unsafe.0.where.0", row("y > 5/3"), "end"),
        ("trace", "model.unsafe.0.mode", "a", "end"),
        ("polyhedron", "model.unsafe.0.where.0", row("x >= 2"), "clear"),
        ("polyhedron", "claim.input_gain", "1.000000000000000000001", "lands"),
        ("polyhedron", "proof.regions.0.earliest", 1, "lands"),
        ("polyhedron", "proof.regions.0.tree", EXAMPLES["polyhedron"]["proof"]["initial"][0], "lands"),
        ("holes", "proof.regions.0.holes.0.0", row("x >= -1"), "lands"),
        ("cells", "proof.regions.0.cells.boxes", [[[1], [2]]], "lands"),
        ("cells", "model.steps.0.next.x.constant", "7/2", "lands"),
        ("splits", "model.steps.1.when.0", row("x >= -1"), "empty"),
        ("horizon", "model.horizon", 2, "expires"),
        ("horizon", "model.horizon", None, "expires"),
        ("cycle", "model.jumps.1.reset", {"x": {"terms": {"x": "1"}, "constant": "1"}}, "returns"),
        ("chain", "proof.initial.0.unsafe.0.0.envelope.x", "1", "envelope"),
        ("chain", "model.unsafe.0.where.0", row("x >= 2"), "tail"),
        ("chain", "proof.initial.0.unsafe.0.0.last", 9, "ranges"),
        ("chain", "model.steps", [step(x="1/2 x + u"), step(x="2 x")], "shape"),
        ("lower gain", "claim.input_gain", "0.55", "tail"),
        ("unstable", "model.unsafe.0.where.0", row("x >= 32"), "link"),
        ("unstable", "model.horizon", 6, "ranges"),
        ("clock", "model.unsafe.0.where.0", row("x >= 3"), "link"),
        ("held", "model.steps.0.next.t.constant", "-1", "link tail"),
    ],
)
def test_z3_names_the_obligation_that_damage_breaks(name, place, value, obligation):
    damaged = changed(DOCUMENTS[name], place, value)
    assert outcome(damaged) != "accepted"
    assert failing(damaged) == set(obligation.split())


@pytest.mark.parametrize(
    ("right", "wrong", "query"),
    [
        ("(* (/ 1.0 4.0) x_1)", "(* (/ 1.0 5.0) x_1)", "leap 1"),
        ("(* 786432.0 x_1)", "(* 786000.0 x_1)", "link 3"),
    ],
)
def test_the_solver_does_not_trust_the_numbers_derived_for_a_chain(right, wrong, query):
    text = script(DOCUMENTS["squared"])
    assert right in text
    lines = solved(text.replace(right, wrong))
    assert any(
        name.endswith(query) and answer == "sat" for name, answer in zip(lines[::2], lines[1::2], strict=True)
    )


def test_no_cut_is_exported():
    without_cuts = changed(EXAMPLES["cells"], "proof.regions.0.tree.1.cuts", [])
    assert script(without_cuts) == script(EXAMPLES["cells"])


def test_names_cannot_become_commands():
    attack = '|\n(assert false) "θ\r'
    document = renamed(
        changed(EXAMPLES["polyhedron"], "claim.input_gain", "2"), x=attack, test=attack, a=attack
    )
    assert script(document).isascii()
    assert failing(document) == {"lands"}
    assert solved(horn_clauses(model_from_json(document["model"]).at_gain(Fraction(2)))) == ["unsat"]


def test_the_file_keeps_to_the_limit_on_bytes():
    size = len(script(EXAMPLES["chain"]))
    assert len(script(EXAMPLES["chain"], bytes=size)) == size
    with pytest.raises(InputError, match="--limit bytes=N"):
        script(EXAMPLES["chain"], bytes=size - 1)
