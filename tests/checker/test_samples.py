"""Frozen certificates keep checking, and the schema and FORMAT.md agree with the checker."""

import json
import random
import re
from fractions import Fraction

import pytest

import exactcheck
from tests.checker import reference
from tests.checker.build import certificate, chain, changed, cut, model, multipliers, outcome, span, step
from tests.checker.examples import CELLS, EXAMPLES, ORIGIN, POLYHEDRON, TRACE
from tests.checker.forgery import SAMPLES, altered, places

SCHEMA = reference.SCHEMA
FORMAT = (SAMPLES.parent / "FORMAT.md").read_text(encoding="utf-8")
FROZEN = {
    "cases": ("safe", "1", None, "2f1968386a91a3c9"),
    "signal_trace": ("unsafe", "1", None, "d56101acf03c2385"),
    "divided": ("unsafe", "1", None, "c2021a2a0be04955"),
    "quadratic": ("safe", "1", None, "23fcc83e92d69609"),
    "enclosure": ("unsafe", "1", None, "3eefcad48a80df5b"),
    "cells": ("safe", "1", None, "a950d57df274466f"),
    "chain": ("safe", "1", None, "8b5132b991ff21c3"),
    "holes": ("safe", "1", None, "a358a065d1ae5c8f"),
    "horizon": ("safe", "1", 6, "6708481d4faa06a1"),
    "polyhedra": ("safe", "1", None, "d917d2a72a855a52"),
    "trace": ("unsafe", "1", None, "60196e9d8214276a"),
    "polynomials": ("safe", "1", None, "27004d46cb8e8311"),
    "ticks": ("safe", "1", None, "f66982bc46487d04"),
    "cases_of_ticks": ("safe", "1", None, "0ba63c0f4aeb0dad"),
    "exponential": ("unsafe", "1", None, "112a3ebd5fbb4f6a"),
    "links": ("unsafe", "1", None, "8b7baa4dc17f4dca"),
}


def test_no_sample_is_missing():
    assert {path.stem for path in SAMPLES.glob("*.json")} == FROZEN.keys()


@pytest.mark.parametrize("name", FROZEN)
def test_a_sample_keeps_its_claim_and_matches_the_schema(name):
    claim = exactcheck.check((SAMPLES / f"{name}.json").read_bytes())
    assert (claim.kind, str(claim.input_gain), claim.horizon, claim.model_sha256[:16]) == FROZEN[name]
    SCHEMA.validate(claim.certificate)
    assert reference.accepts(claim.certificate)


def test_the_schema_is_one_and_refuses_bad_syntax():
    SCHEMA.check_schema(SCHEMA.schema)
    for place, value in [
        ("version", 3),
        ("claim.input_gain", 1),
        ("proof.moves.0.step", -1),
        ("model.note", ""),
    ]:
        assert not SCHEMA.is_valid(changed(TRACE, place, value))


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_the_checker_accepts_matches_the_schema(name):
    chance = random.Random(0)
    for document in [EXAMPLES[name], *(altered(EXAMPLES[name], ("",), chance) for _ in range(30))]:
        assert outcome(document) != "accepted" or SCHEMA.is_valid(document)


@pytest.mark.parametrize(
    "text", ["1", "0.01", "01/20", "0", "-0", "0/7", "-0/7", "-0.00", "-1", "-0.01", "-01/20"]
)
@pytest.mark.parametrize(
    ("place", "may_be_zero"),
    [("model.sampling.sample_time", False), ("model.sampling.rounding", True), ("claim.input_gain", True)],
)
def test_the_checkers_and_the_schema_agree_on_signs(place, may_be_zero, text):
    document = changed(changed(CELLS, "model.sampling", {"sample_time": "1", "rounding": "0"}), place, text)
    valid = Fraction(text) > 0 or (may_be_zero and Fraction(text) == 0)
    assert outcome(document) == ("accepted" if valid else "malformed")
    assert SCHEMA.is_valid(document) == reference.accepts(document) == valid


def with_times(*entries):
    """A chain of one link, which uses the last entry for time 0 and no other."""
    about = model([step(x="0")], [ORIGIN], ["x >= 1"])
    return certificate(about, chain(span(1, initial=entries)))


def with_cuts(*cuts):
    """A landing in a region without cells, which needs no cut."""
    return changed(POLYHEDRON, "proof.regions.0.tree.1.cuts", list(cuts))


UNNEEDED = {
    "a late time": lambda given: with_times([5, given]),
    "a repeated time": lambda given: with_times([0, given], [0, []]),
    "a cut": lambda given: with_cuts({"direction": ["1"], "rows": given}),
}


@pytest.mark.parametrize("where", UNNEEDED)
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (multipliers(0), "accepted"),
        ({"any": "junk"}, "malformed"),
        ({}, "malformed"),
        ([[0, 1]], "malformed"),
        (multipliers(9), "cut"),
        (multipliers((0, "0")), "cut"),
    ],
)
def test_evidence_that_nothing_needs_is_read_like_any_other(where, given, expected):
    document = UNNEEDED[where](given)
    assert outcome(document) == expected
    assert reference.accepts(document) == (expected == "accepted")
    assert SCHEMA.is_valid(document) == (expected != "malformed")


@pytest.mark.parametrize("direction", ["1/2", "1.0", "1 1", "x"])
def test_a_direction_that_nothing_needs_is_read_too(direction):
    document = with_cuts(cut(direction))
    assert (outcome(document), reference.accepts(document)) == ("malformed", False)


@pytest.mark.parametrize("where", UNNEEDED)
def test_no_value_of_a_proof_goes_unread(where):
    document = json.loads(json.dumps(UNNEEDED[where](multipliers(0))))
    for place, _ in places(document["proof"], "proof."):
        assert outcome(changed(document, place, {"any": "junk"})) == "malformed", place


def test_the_certificate_in_the_specification_is_accepted():
    (text,) = re.findall(r"```json\n(.*?)```", FORMAT, re.DOTALL)
    assert outcome(text.encode()) == "accepted"
