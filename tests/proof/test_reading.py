"""Proofs as values. A kind or a rule that is not known is never taken for another."""

import json
from fractions import Fraction
from types import SimpleNamespace

import pytest

from exactfalsify.errors import CertificateError
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.proof.reading import proof_from_json
from exactfalsify.proof.writing import certificate_bytes
from tests.checker.build import changed
from tests.checker.examples import CHAIN, EXAMPLES, HORIZON


def read(document):
    model = model_from_json(document["model"])
    return model, proof_from_json(model, document["proof"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_is_written_reads_back(name):
    written = json.loads(certificate_bytes(*read(EXAMPLES[name]), Fraction(1)))
    assert read(written) == read(EXAMPLES[name]) and written["claim"] == EXAMPLES[name]["claim"]


@pytest.mark.parametrize(
    ("document", "place", "what"),
    [(CHAIN, "proof.kind", "kind of proof"), (HORIZON, "proof.initial.0.2.rule", "rule")],
)
def test_an_unknown_kind_or_rule_is_refused_by_name(document, place, what):
    with pytest.raises(CertificateError, match=f"cannot read the {what} 'novel'") as refusal:
        read(changed(document, place, "novel"))
    assert refusal.value.exit_code == 2


def test_an_unknown_proof_is_not_written_as_a_chain():
    model, chain = read(CHAIN)
    with pytest.raises(AssertionError, match="unreachable"):
        certificate_bytes(model, SimpleNamespace(initial=chain.initial), Fraction(1))
