"""Frozen certificates keep checking, and the schema and FORMAT.md agree with the checker."""

import json
import random
import re

import pytest
from jsonschema import Draft202012Validator

import exactcheck
from tests.checker import reference
from tests.checker.build import changed, outcome
from tests.checker.examples import EXAMPLES, TRACE
from tests.checker.forgery import SAMPLES, altered

SCHEMA = Draft202012Validator(json.loads((SAMPLES.parent / "certificate.schema.json").read_bytes()))
FORMAT = (SAMPLES.parent / "FORMAT.md").read_text(encoding="utf-8")
FROZEN = {
    "cells": ("safe", "1", None, "a950d57df274466f"),
    "chain": ("safe", "1", None, "8b5132b991ff21c3"),
    "holes": ("safe", "1", None, "a358a065d1ae5c8f"),
    "horizon": ("safe", "1", 6, "6708481d4faa06a1"),
    "polyhedra": ("safe", "1", None, "d917d2a72a855a52"),
    "trace": ("unsafe", "1", None, "60196e9d8214276a"),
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
        ("version", 2),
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


def test_the_certificate_in_the_specification_is_accepted():
    (text,) = re.findall(r"```json\n(.*?)```", FORMAT, re.DOTALL)
    assert outcome(text.encode()) == "accepted"
