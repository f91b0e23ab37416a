"""A certificate's claim as SMT-LIB queries, so that a reviewer need not trust the checker.

No cut (a Farkas combination of rows) is exported: the solver decides each obligation from the model's own rows.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import to_text
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.proof import kinds
from exactfalsify.report.export import smt, smt_model
from exactfalsify.report.export.smtlib_chain import chain_lines
from exactfalsify.report.export.smtlib_regions import regions_lines
from exactfalsify.report.export.smtlib_trace import trace_lines
from exactfalsify.report.text.results import runs_text


def _claim_and_queries(model: Model, proof: kinds.Proof) -> tuple[str, Iterator[str]]:
    match proof:
        case kinds.Trace():
            return "some run", trace_lines(model, proof)
        case kinds.Regions():
            return "no run", regions_lines(model, proof)
        case kinds.Chain():
            return "no run", chain_lines(model, proof)
    assert_never(proof)


def obligations(model: Model, gain: Fraction, proof: kinds.Proof, limits: Limits) -> str:
    """A QF_LRA script whose every query is `unsat` if the proof is right. It keeps to the limit on bytes."""
    claim, body = _claim_and_queries(model.at_gain(gain), proof)
    length = runs_text(model.horizon)
    lines = [
        smt.comment(f"Claim: at input gain {to_text(gain)}, {claim} {length} reaches an unsafe set."),
        smt.comment(
            "It holds if the solver answers unsat to every query. Each query's name precedes its answer."
        ),
        smt.comment("The script is incremental: run `z3 FILE` or `cvc5 --incremental FILE`."),
        *smt_model.legend(model, gain),
        "(set-logic QF_LRA)",
    ]
    size = sum(len(line) + 1 for line in lines)
    for line in body:
        size += len(line) + 1
        limits.require("bytes", size, "the SMT-LIB file")
        lines.append(line)
    return "\n".join([*lines, ""])
