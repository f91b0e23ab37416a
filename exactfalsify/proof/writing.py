"""A model and a proof as the bytes of a certificate. The same values always give the same bytes."""

import json
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, assert_never

from exactfalsify.exact.rational import to_text
from exactfalsify.model.core import Affine, Model, Row, StateSet, Terms, Transition
from exactfalsify.proof import kinds

Json = Any


def _terms(terms: Terms, names: Sequence[str]) -> Json:
    return {names[variable]: to_text(value) for variable, value in terms}


def _row(row: Row, names: Sequence[str]) -> Json:
    return {"terms": _terms(row.terms, names), "op": "<" if row.strict else "<=", "bound": to_text(row.bound)}


def _rows(rows: Iterable[Row], names: Sequence[str]) -> Json:
    return [_row(row, names) for row in rows]


def _update(transition: Transition, names: Sequence[str]) -> Json:
    return {
        names[state]: {"terms": _terms(value.terms, names), "constant": to_text(value.constant)}
        for state, value in enumerate(transition.update)
        if transition.is_step or value != Affine(((state, Fraction(1)),))
    }


def model_to_json(model: Model) -> Json:
    """The canonical form of a model."""
    names, modes = model.variables, [mode.name for mode in model.modes]

    def sets(entries: Iterable[StateSet]) -> Json:
        return [
            {"name": s.name, "mode": None if s.mode is None else modes[s.mode], "where": _rows(s.rows, names)}
            for s in entries
        ]

    sampling = model.sampling and {
        "sample_time": to_text(model.sampling.sample_time),
        "rounding": to_text(model.sampling.rounding),
    }
    return {
        "name": model.name,
        "states": list(model.states),
        "inputs": [{"name": u.name, "low": to_text(u.low), "high": to_text(u.high)} for u in model.inputs],
        "horizon": model.horizon,
        "sampling": sampling,
        "modes": [{"name": mode.name, "invariant": _rows(mode.invariant, names)} for mode in model.modes],
        "steps": [
            {"mode": modes[step.source], "when": _rows(step.rows, names), "next": _update(step, names)}
            for step in model.steps
        ],
        "jumps": [
            {
                "from": modes[jump.source],
                "to": modes[jump.target],
                "guard": _rows(jump.rows, names),
                "reset": _update(jump, names),
            }
            for jump in model.jumps
        ],
        "initial": sets(model.initial),
        "unsafe": sets(model.unsafe),
    }


def _numbers(values: Iterable[Fraction | int]) -> Json:
    return [to_text(value) for value in values]


def _multipliers(multipliers: kinds.Multipliers) -> Json:
    return [[position, to_text(value)] for position, value in multipliers]


def _refutation(refutation: kinds.Refutation) -> Json:
    if isinstance(refutation, kinds.ByHole):
        return {"hole": refutation.hole, "cases": _refutations(refutation.cases)}
    return [_multipliers(cut) for cut in refutation]


def _refutations(refutations: Iterable[kinds.Refutation]) -> Json:
    return [_refutation(refutation) for refutation in refutations]


def _node(node: kinds.Node, names: Sequence[str]) -> Json:
    match node:
        case kinds.Branches(clear):
            return {"rule": "branches", "clear": _refutations(clear)}
        case kinds.Splits(row):
            return {"rule": "splits", "row": _row(row, names)}
        case kinds.Empty(by):
            return {"rule": "empty", "by": _refutation(by)}
        case kinds.Returns():
            return {"rule": "returns"}
        case kinds.Expires():
            return {"rule": "expires"}
        case kinds.Lands(region, inside, outside, cuts):
            return {
                "rule": "lands",
                "region": region,
                "inside": _refutations(inside),
                "outside": _refutations(outside),
                "cuts": [{"direction": _numbers(c.direction), "rows": _multipliers(c.rows)} for c in cuts],
            }
    assert_never(node)


def _region(model: Model, region: kinds.Region) -> Json:
    cells = region.cells and {
        "origin": _numbers(region.cells.origin),
        "width": _numbers(region.cells.width),
        "counts": region.cells.counts,
        "boxes": region.cells.boxes,
    }
    return {
        "mode": model.modes[region.mode].name,
        "earliest": region.earliest,
        "where": _rows(region.where, model.states),
        "holes": [_rows(hole, model.states) for hole in region.holes],
        "cells": cells,
        "tree": [_node(node, model.states) for node in region.tree],
    }


def _range(model: Model, span: kinds.ChainRange) -> Json:
    return {
        "last": span.last,
        "unsafe": _multipliers(span.unsafe),
        "length": span.length,
        "precision": span.precision,
        "squarings": span.squarings,
        "envelope": _terms(span.envelope, model.states),
        "initial": [[time, _multipliers(multipliers)] for time, multipliers in span.initial],
    }


def _move(move: kinds.Move) -> Json:
    if move.transition.is_step:
        return {"step": move.transition.index, "input": _numbers(move.inputs)}
    return {"jump": move.transition.index}


def _chain_start(model: Model, start: kinds.ChainStart) -> Json:
    return {
        "implied": [_multipliers(multipliers) for multipliers in start.implied],
        "unsafe": [[_range(model, span) for span in ranges] for ranges in start.unsafe],
    }


def _claim_and_proof(model: Model, proof: kinds.Proof) -> tuple[str, Json]:
    match proof:
        case kinds.Trace():
            start = {"mode": model.modes[proof.mode].name, "state": _numbers(proof.state)}
            return "unsafe", {"kind": "trace", "start": start, "moves": [_move(move) for move in proof.moves]}
        case kinds.Regions():
            trees = [[_node(node, model.states) for node in tree] for tree in proof.initial]
            regions = [_region(model, region) for region in proof.regions]
            return "safe", {"kind": "regions", "initial": trees, "regions": regions}
        case kinds.Chain():
            return "safe", {"kind": "chain", "initial": [_chain_start(model, s) for s in proof.initial]}
    assert_never(proof)


_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def _layout(value: Json, depth: int) -> str:
    """JSON with a line for each entry of the top three levels, so that it can be read and compared."""
    nested = isinstance(value, dict) or (isinstance(value, list) and any(type(v) is not str for v in value))
    if depth == 3 or not nested or not value:
        return _compact(value)
    indent = "\n" + " " * (depth + 1)
    if isinstance(value, dict):
        entries = [f"{_compact(key)}: {_layout(entry, depth + 1)}" for key, entry in value.items()]
        return "{" + indent + ("," + indent).join(entries) + indent[:-1] + "}"
    return (
        "[" + indent + ("," + indent).join(_layout(entry, depth + 1) for entry in value) + indent[:-1] + "]"
    )


def certificate_bytes(model: Model, proof: kinds.Proof, gain: Fraction) -> bytes:
    """The certificate that claims what the proof shows of the model at this gain."""
    claim, evidence = _claim_and_proof(model, proof)
    certificate = {
        "format": "exactfalsify-certificate",
        "version": 1,
        "model": model_to_json(model),
        "claim": {"kind": claim, "input_gain": to_text(gain)},
        "proof": evidence,
    }
    return (_layout(certificate, 0) + "\n").encode()
