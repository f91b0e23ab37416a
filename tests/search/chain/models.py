"""One-step models in a line, and the chain's checked answer to them."""

from dataclasses import dataclass, replace

import exactcheck
from exactfalsify.model.core import Row, StateSet
from exactfalsify.model.sources.builders import from_dict
from exactfalsify.proof.kinds import Proof
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.chain.engine import search
from exactfalsify.search.task import Task

HALVING = {"x": "x/2 + u"}
LAG = {"x": "0.9*x + 0.1*u", "t": "t + 0.1"}
ROTATION = {"x": "0.6*x - 0.8*y", "y": "0.8*x + 0.6*y"}
CART = {"x": "x + 0.01*v", "v": "v + 0.01*u"}


def _sets(text):
    return [{"where": [row for row in rows.split(",") if row]} for rows in text.split("|")]


def model(next, initial, unsafe, *, u=(-1, 1), when=(), invariant=(), **keys):
    """Commas part the rows of a set, and bars part the sets."""
    document = {"states": list(next), "inputs": {"u": list(u)}, "steps": [{"next": next, "when": list(when)}]}
    document |= {"modes": {"main": {"invariant": list(invariant)}}, "initial": _sets(initial)}
    return from_dict({**document, "unsafe": _sets(unsafe), **keys})


def above(given, expression, value):
    """The model whose unsafe set is `expression >= value`."""
    row = Row(tuple((state, -weight) for state, weight in expression.terms), expression.constant - value)
    return replace(given, unsafe=(StateSet(None, (row,)),))


@dataclass(frozen=True)
class Answer:
    """`outcome` is "safe", or the number of steps of the run."""

    outcome: str | int
    proof: Proof

    @property
    def ranges(self):
        return self.proof.initial[0].unsafe[0]


def answer(given, **options):
    (finding,) = search(Task(given, **options))
    claim = exactcheck.check(certificate_bytes(given, finding.proof, finding.gain))
    return Answer("safe" if claim.kind == "safe" else claim.steps, finding.proof)
