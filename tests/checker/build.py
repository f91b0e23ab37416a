"""Small certificates, written by hand in a few lines each."""

import importlib
import json
import re
from fractions import Fraction

import exactcheck


def affine(text):
    """`"1/2 x + u - 3"`, with a space after each coefficient and around each sign."""
    terms, constant = {}, "0"
    for term in text.replace(" - ", " + -").split(" + "):
        sign, value, name = re.fullmatch(r"(-?)([0-9/.]*) ?([a-z]\w*)?", term).groups()
        if name:
            terms[name] = sign + (value or "1")
        else:
            constant = sign + value
    return {"terms": terms, "constant": constant}


def row(text):
    left, op, bound = re.fullmatch(r"(.*) ([<>]=?) (\S+)", text).groups()
    terms = affine(left)["terms"]
    if op[0] == ">":
        terms, bound = {name: str(-Fraction(value)) for name, value in terms.items()}, str(-Fraction(bound))
    return {"terms": terms, "op": op.replace(">", "<"), "bound": bound}


def rows(text):
    """Rows separated by commas."""
    return [row(part) for part in text.split(", ") if part]


def step(mode="a", when="", **update):
    return {"mode": mode, "when": rows(when), "next": {state: affine(new) for state, new in update.items()}}


def jump(source, target, guard="", **reset):
    reset = {state: affine(new) for state, new in reset.items()}
    return {"from": source, "to": target, "guard": rows(guard), "reset": reset}


def _sets(given, default_mode):
    pairs = [(default_mode, entry) if isinstance(entry, str) else entry for entry in given]
    return [{"name": "", "mode": mode, "where": rows(where)} for mode, where in pairs]


def model(steps, initial, unsafe, *, states="x", inputs=None, modes=None, jumps=(), horizon=None):
    """`initial` and `unsafe` list rows, or pairs of a mode and rows. `modes` maps names to invariants."""
    return {
        "name": "test",
        "states": states.split(),
        "inputs": [
            {"name": u, "low": str(low), "high": str(high)} for u, (low, high) in (inputs or {}).items()
        ],
        "horizon": horizon,
        "sampling": None,
        "modes": [{"name": name, "invariant": rows(text)} for name, text in (modes or {"a": ""}).items()],
        "steps": list(steps),
        "jumps": list(jumps),
        "initial": _sets(initial, "a"),
        "unsafe": _sets(unsafe, None),
    }


def signal(name, function, *of, when=None, **numbers):
    """`numbers` gives `breaks` and `values`, separated by spaces. `when` is the condition of `ifelse`."""
    written = {"name": name, "function": function, "of": [affine(text) for text in of]}
    return (
        written
        | {k: text.split() for k, text in numbers.items()}
        | ({} if when is None else {"if": rows(when)})
    )


def with_signals(about, *signals, constant=""):
    """The model with these signals, in which the inputs of these names are constant."""
    inputs = [u | ({"constant": True} if u["name"] in constant.split() else {}) for u in about["inputs"]]
    return {**about, "inputs": inputs, "signals": list(signals)}


def certificate(about, proof, gain="1", version=1):
    claim = {"kind": "unsafe" if proof["kind"] == "trace" else "safe", "input_gain": gain}
    return {
        "format": "exactfalsify-certificate",
        "version": version,
        "model": about,
        "claim": claim,
        "proof": proof,
    }


def trace(state, *moves, mode="a"):
    return {"kind": "trace", "start": {"mode": mode, "state": state.split()}, "moves": list(moves)}


def enclosed(about, run, precision=30, depth=3, denominator="1"):
    """The certificate that follows a trace in fixed precision."""
    enclosure = {"precision": precision, "depth": depth, "denominator": denominator}
    return certificate(about, run | {"enclosure": enclosure}) | {"version": 2}


def take(position, *inputs):
    return {"step": position, "input": list(inputs)}


def multipliers(*entries):
    """Each entry is a row's number, for multiplier 1, or a pair."""
    return [[entry, "1"] if isinstance(entry, int) else list(entry) for entry in entries]


def by(*entries):
    """A refutation of one cut."""
    return [multipliers(*entries)]


def cases(hole, *refutations):
    return {"hole": hole, "cases": list(refutations)}


def cut(direction, *entries):
    return {"direction": direction.split(), "rows": multipliers(*entries)}


def branches(*clear):
    return {"rule": "branches", "clear": list(clear)}


def splits(text):
    return {"rule": "splits", "row": row(text)}


def empty(refutation):
    return {"rule": "empty", "by": refutation}


def squares(*products, quadratic=()):
    """The S-procedure. A product is two factors, and perhaps a multiplier."""
    return {"products": [[*product, "1"][:3] for product in products], "quadratic": multipliers(*quadratic)}


def quadratic_row(text):
    """`"1 - 1/2 x*y + x"`."""
    form = affine(text.replace("*", "_"))
    terms = [(name.partition("_"), value) for name, value in form["terms"].items()]
    return [*([a, b or None, value] for (a, _, b), value in terms), [None, None, form["constant"]]]


def lands(position, *inside, outside=(), cuts=(), within=()):
    evidence = {"inside": list(inside), "outside": list(outside), "cuts": list(cuts)}
    evidence |= {"within": list(within)} if within else {}
    return {"rule": "lands", "region": position, **evidence}


def returns():
    return {"rule": "returns"}


def expires():
    return {"rule": "expires"}


def grid(origin, width, counts, *boxes):
    return {"origin": origin.split(), "width": width.split(), "counts": counts, "boxes": list(boxes)}


def region(where, *tree, mode="a", earliest=0, holes=(), cells=None, quadratic=()):
    shape = {"where": rows(where), "holes": [rows(hole) for hole in holes], "cells": cells}
    shape |= {"quadratic": list(map(quadratic_row, quadratic))} if quadratic else {}
    return {"mode": mode, "earliest": earliest, **shape, "tree": list(tree)}


def regions(trees, *listed):
    return {"kind": "regions", "initial": list(trees), "regions": list(listed)}


def span(length, last=None, unsafe=(0,), precision=20, squarings=0, envelope=None, initial=()):
    sizes = {"length": length, "precision": precision, "squarings": squarings}
    evidence = {"unsafe": multipliers(*unsafe), "envelope": envelope or {}, "initial": list(initial)}
    return {"last": last, **sizes, **evidence}


def chain(*spans, implied=()):
    """For one initial set and one unsafe set."""
    return {"kind": "chain", "initial": [{"implied": list(implied), "unsafe": [list(spans)]}]}


def divides(name):
    return {"rule": "divides", "signal": name}


def bounds(name):
    return {"rule": "bounds", "signal": name}


def keeps(*implied, rule="keeps"):
    """Each implied row is a row's number, or a list of what `multipliers` takes."""
    return {"rule": rule, "rows": [multipliers(*([y] if isinstance(y, int) else y)) for y in implied]}


def avoids(*implied):
    return keeps(*implied, rule="avoids")


def impossible(*entries):
    return {"rule": "impossible", "by": multipliers(*entries)}


def by_cases(then, *, initial, unsafe, steps=(), jumps=(), invariant=None):
    """For one mode. Each keyword but `invariant` lists trees."""
    trees = {"invariants": [invariant or [keeps()]], "initial": initial, "unsafe": [unsafe]}
    return {"kind": "cases", **trees, "steps": list(steps), "jumps": list(jumps), "then": then}


def changed(document, place, value):
    """A copy with the entry at `place`, such as `"proof.moves.0"`, replaced."""
    copy = inner = json.loads(json.dumps(document))
    *parents, last = (int(key) if key.isdecimal() else key for key in place.split("."))
    for key in parents:
        inner = inner[key]
    inner[last] = value
    return copy


def encoded(document):
    return json.dumps(document).encode()


def outcome(document, **limits):
    """`"accepted"`, `"malformed"`, `"over a limit"`, or the name of the obligation that fails."""
    try:
        exactcheck.check(
            document if isinstance(document, bytes) else encoded(document), exactcheck.Limits(**limits)
        )
    except exactcheck.Failed as refusal:
        return refusal.obligation
    except exactcheck.Malformed:
        return "malformed"
    except exactcheck.OverLimit:
        return "over a limit"
    return "accepted"


def judged(about, proof, gain="1", version=1, **limits):
    return outcome(certificate(about, proof, gain, version), **limits)


def cli():
    return importlib.import_module("exactcheck.cli")
