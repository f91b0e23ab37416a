"""Small models, and engines whose every finding goes before the checker."""

from dataclasses import replace
from fractions import Fraction

import exactcheck
from exactfalsify import from_dict
from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.task import Stopped, Task


def model_of(**document):
    return from_dict(document)


def scalar(step="x/2 + u", start="x == 0", unsafe="x >= 3", **rest):
    """One state and one input in [-1, 1]. By default the reach set is the open interval (-2, 2)."""
    document = {
        "states": ["x"],
        "inputs": {"u": [-1, 1]},
        "steps": [{"next": {"x": step}}],
        "initial": [{"where": [start]}],
        "unsafe": [{"where": [unsafe]}],
    }
    return model_of(**document | rest)


def aimed_at(model, mode, point):
    """The model whose unsafe set is one state."""
    rows = tuple(Row(((i, Fraction(sign)),), sign * x) for i, x in enumerate(point) for sign in (-1, 1))
    return replace(model, unsafe=(StateSet(mode, rows),))


def budget(work):
    """A `spend` that stops an engine after so much work."""
    left = [work]

    def spend(amount):
        left[0] -= amount
        if left[0] < 0:
            raise Stopped

    return spend


def findings(engine, model, **options):
    found = []
    for finding in engine(Task(model, **options)):
        exactcheck.check(certificate_bytes(model, finding.proof, finding.gain))
        found.append(finding)
    return found


def verdict(engine, model, **options):
    last = findings(engine, model, **options)[-1]
    return "unsafe" if last.level is None else "safe" if last.gain == 1 else "safe_up_to"
