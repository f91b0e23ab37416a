"""A second checker, transcribed from FORMAT.md and FLOWS.md in fractions. It shares no code with `exactcheck`."""

import json
from pathlib import Path

from jsonschema import Draft202012Validator

from tests.checker.reference.cases import plain_model
from tests.checker.reference.chain import check_chain
from tests.checker.reference.laps import discrete_model
from tests.checker.reference.linear import Model, Refused, need
from tests.checker.reference.polynomials import check_polynomials
from tests.checker.reference.regions import check_regions
from tests.checker.reference.trace import check_trace
from tests.checker.reference.wellformed import check_form, is_plain

SCHEMA = Draft202012Validator(
    json.loads((Path(__file__).parents[3] / "certificates" / "certificate.schema.json").read_bytes())
)
RULES = {
    "trace": check_trace,
    "regions": check_regions,
    "chain": check_chain,
    "polynomials": check_polynomials,
}


def check(document):
    check_form(document)
    model, proof = Model(document), document["proof"]
    need((document["claim"]["kind"] == "unsafe") == (proof["kind"] == "trace"))
    need(proof["kind"] == "trace" or not (model.flows and model.jumps))
    if proof["kind"] == "cases":
        model, proof = Model({**document, "model": plain_model(model, proof)}), proof["then"]
    need(proof["kind"] == "trace" or is_plain(model.written))
    need(proof["kind"] == "trace" or bool(model.flows) == (proof["kind"] in ("polynomials", "ticks")))
    if proof["kind"] == "ticks":
        derived = {"model": discrete_model(model, proof), "claim": {"input_gain": "1"}}
        model, proof = Model(derived), proof["then"]
        need(proof["kind"] in ("regions", "chain"))
    RULES[proof["kind"]](model, proof)


def accepts(document):
    """Whether every obligation holds and the syntax is the schema's, which is slow to test and so comes last."""
    try:
        check(document)
    except Refused:
        return False
    except (ValueError, TypeError, LookupError, AttributeError, ZeroDivisionError):
        if SCHEMA.is_valid(document):
            raise
        return False
    return SCHEMA.is_valid(document)
