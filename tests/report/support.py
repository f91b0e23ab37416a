"""Certificates and solvers that the tests of the views share."""

import json
from functools import cache
from pathlib import Path

import z3

from exactfalsify.api.certificates import check
from exactfalsify.model.load import load
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.engines import engine_named
from exactfalsify.search.task import Task
from tests.checker.build import encoded

ROOT = Path(__file__).parents[2]
HOSTILE = '<b>&"'


@cache
def found(algorithm, file, horizon=None):
    """The checked certificate with which an engine settles a model file."""
    model = load(ROOT / file, horizon=horizon)
    finding = next(finding for finding in engine_named(algorithm)(Task(model)) if finding.gain == 1)
    return check(certificate_bytes(model, finding.proof, finding.gain))


def checked(document):
    return check(encoded(document))


def renamed(document, **names):
    """A copy in which each string that is one of the keys has the new text."""
    text = json.dumps(document)
    for old, new in names.items():
        text = text.replace(json.dumps(old), json.dumps(new))
    return json.loads(text)


def saved(folder, document, name="plant.cert.json"):
    (folder / name).write_bytes(encoded(document))
    return str(folder / name)


def solved(script):
    """The lines that z3 prints for a script. A bound on its work keeps Spacer from running for ever."""
    context = z3.Context()
    return z3.Z3_eval_smtlib2_string(context.ref(), f"(set-option :rlimit 5000000)\n{script}").splitlines()
