"""A certificate's claim as SMT-LIB queries, so that a reviewer need not trust the checker.

No cut (a Farkas combination of rows) is exported: the solver decides each obligation from the model's own rows.
Only for quadratic rows is it given lemmas, which it proves first.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, to_text
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.proof import kinds
from exactfalsify.proof.cases import plain_model
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.proof.ticks import discrete_model
from exactfalsify.report.export import smt, smt_model
from exactfalsify.report.export.smtlib_cases import cases_lines
from exactfalsify.report.export.smtlib_chain import chain_lines
from exactfalsify.report.export.smtlib_regions import regions_lines
from exactfalsify.report.export.smtlib_trace import trace_lines
from exactfalsify.report.text.times import runs_text
from exactfalsify.report.trees import uses_squares

LEFT_OUT = (
    "that the discrete model holds every run of the differential equation, at every instant, and any division"
    " of signals into cases. Only the checker confirms that"
)


def _inexpressible(proof: kinds.Proof) -> InputError:
    what = (
        "that a run solves a differential equation"
        if isinstance(proof, kinds.Trace)
        else "a bound on the solutions of a differential equation"
    )
    return InputError(
        f"--smtlib cannot express {what}, since SMT-LIB's real arithmetic has no derivative, integral or exponential."
        " Nothing was written; `exactcheck` checks this certificate"
    )


def _discrete_part(
    model: Model, gain: Fraction, proof: kinds.Proof
) -> tuple[Model, kinds.Regions | kinds.Chain]:
    """The discrete model of a `ticks` proof, and the proof about it. No other proof about a flow has such a part."""
    if isinstance(proof, kinds.Cases):
        return _discrete_part(plain_model(model, proof.trees, gain), gain, proof.then)
    if not isinstance(proof, kinds.Ticks):
        raise _inexpressible(proof)
    return discrete_model(model, proof.timetable, gain), proof.then


def _queries(model: Model, gain: Fraction, proof: kinds.Proof) -> Iterator[str]:
    match proof:
        case kinds.Trace():
            yield from trace_lines(model.at_gain(gain), proof)
        case kinds.Regions():
            yield from regions_lines(model.at_gain(gain), proof)
        case kinds.Chain():
            yield from chain_lines(model.at_gain(gain), proof)
        case kinds.Cases():
            plain = plain_model(model, proof.trees, gain)
            yield from cases_lines(model.at_gain(gain), plain.at_gain(gain))
            yield from _queries(plain, gain, proof.then)
        case Polynomials() | kinds.Ticks():
            raise _inexpressible(proof)
        case _:
            assert_never(proof)


def _logic(proof: kinds.Proof) -> list[str]:
    inner = proof.then if isinstance(proof, kinds.Cases) else proof
    if not (isinstance(inner, kinds.Regions) and uses_squares(inner)):
        return ["(set-logic QF_LRA)"]
    return [
        smt.comment(
            "Without this option z3 does not expand long products. Other solvers say `unsupported` and go on."
        ),
        "(set-option :rewriter.som_blowup 1000000)",
        "(set-logic QF_UFNRA)",
    ]


def obligations(model: Model, gain: Fraction, proof: kinds.Proof, limits: Limits) -> str:
    """A script whose every query is `unsat` if the proof is right. It keeps to the limit on bytes.

    Of a claim about a flow it holds at most a part, and its comments and its first output say so.
    """
    warning, subject = [], f"at input gain {to_text(gain)}"
    if model.flows:
        warning = [
            smt.comment("PARTIAL: this file is NOT a proof about the continuous model."),
            smt.comment(
                f"It is about the discrete model that the checker derives from the certificate's ticks, {subject}."
            ),
            smt.comment(f"Left out: {LEFT_OUT}."),
            '(echo "PARTIAL: these queries are about a derived discrete model, not the differential equation")',
        ]
        (model, proof), gain, subject = _discrete_part(model, gain, proof), ONE, "in that discrete model"
    claim = "some run" if isinstance(proof, kinds.Trace) else "no run"
    length = runs_text(model)
    lines = [
        *warning,
        smt.comment(f"Claim: {subject}, {claim} {length} reaches an unsafe set."),
        smt.comment(
            "It holds if the solver answers unsat to every query. Each query's name precedes its answer."
        ),
        smt.comment("The script is incremental: run `z3 FILE` or `cvc5 --incremental FILE`."),
        *smt_model.legend(model, gain),
        *_logic(proof),
    ]
    size = sum(len(line) + 1 for line in lines)
    for line in _queries(model, gain, proof):
        size += len(line) + 1
        limits.require("bytes", size, "the SMT-LIB file")
        lines.append(line)
    return "\n".join([*lines, ""])
