"""A model and a proof as the bytes of a certificate. The same values always give the same bytes."""

import json
from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import to_text
from exactfalsify.model.core import Model
from exactfalsify.proof import flow_json, flow_kinds, kinds
from exactfalsify.proof.model_json import (
    Json,
    Spelling,
    as_decimal,
    model_to_json,
    multipliers_to_json,
    needs_version_2,
)


class _Writer:
    """The proofs about one model. `version` is the least that holds what has been written."""

    def __init__(self, model: Model) -> None:
        self.model, self.version = model, 2 if needs_version_2(model) else 1
        self.states = model.states + model.constants
        self.variables = (*model.states, *(model.inputs[at].name for at in model.constants_first))
        self.spelt, self.modes = Spelling(self.states), [mode.name for mode in model.modes]
        self.is_derived = False

    def _derived(self, timetable: flow_kinds.Timetable) -> "_Writer":
        """The writer for the discrete model of a `ticks` proof."""
        writer = copy(self)
        writer.states = self.states + timetable.clocks
        writer.spelt, writer.modes, writer.is_derived = Spelling(writer.states), timetable.modes, True
        return writer

    def _factor(self, factor: kinds.Factor) -> Json:
        if isinstance(factor, kinds.InputSlack):
            at = factor.variable
            name = flow_kinds.input_name(at - len(self.states)) if self.is_derived else self.variables[at]
            return [factor.place, name, "high" if factor.is_upper else "low"]
        return factor

    def _refutation(self, refutation: kinds.Refutation) -> Json:
        if isinstance(refutation, kinds.ByHole):
            return {"hole": refutation.hole, "cases": self._refutations(refutation.cases)}
        if isinstance(refutation, kinds.BySquares):
            self.version = 2
            products = [[self._factor(a), self._factor(b), to_text(y)] for a, b, y in refutation.products]
            return {"products": products, "quadratic": multipliers_to_json(refutation.rows)}
        return [multipliers_to_json(cut) for cut in refutation]

    def _refutations(self, refutations: Iterable[kinds.Refutation]) -> Json:
        return [self._refutation(refutation) for refutation in refutations]

    def _node(self, node: kinds.Node) -> Json:
        match node:
            case kinds.Branches(clear):
                return {"rule": "branches", "clear": self._refutations(clear)}
            case kinds.Splits(row):
                return {"rule": "splits", "row": self.spelt.row(row)}
            case kinds.Empty(by):
                return {"rule": "empty", "by": self._refutation(by)}
            case kinds.Returns():
                return {"rule": "returns"}
            case kinds.Expires():
                return {"rule": "expires"}
            case kinds.Lands(region, inside, outside, cuts, within):
                return {
                    "rule": "lands",
                    "region": region,
                    "inside": self._refutations(inside),
                    "outside": self._refutations(outside),
                    "cuts": [
                        {"direction": self.spelt.numbers(c.direction), "rows": multipliers_to_json(c.rows)}
                        for c in cuts
                    ],
                } | ({"within": self._refutations(within)} if within else {})
        assert_never(node)

    def _region(self, region: kinds.Region) -> Json:
        cells = region.cells and {
            "origin": self.spelt.numbers(region.cells.origin),
            "width": self.spelt.numbers(region.cells.width),
            "counts": region.cells.counts,
            "boxes": region.cells.boxes,
        }
        written = {
            "mode": self.modes[region.mode],
            "earliest": region.earliest,
            "where": self.spelt.rows(region.where),
            "holes": [self.spelt.rows(hole) for hole in region.holes],
            "cells": cells,
        }
        if region.quadratic:
            self.version, names = 2, (*self.states, None)
            written["quadratic"] = [
                [[names[i], names[j], to_text(c)] for i, j, c in row] for row in region.quadratic
            ]
        return written | {"tree": [self._node(node) for node in region.tree]}

    def _range(self, span: kinds.ChainRange) -> Json:
        return {
            "last": span.last,
            "unsafe": multipliers_to_json(span.unsafe),
            "length": span.length,
            "precision": span.precision,
            "squarings": span.squarings,
            "envelope": self.spelt.terms(span.envelope),
            "initial": [[time, multipliers_to_json(multipliers)] for time, multipliers in span.initial],
        }

    def _chain_start(self, start: kinds.ChainStart) -> Json:
        return {
            "implied": [multipliers_to_json(multipliers) for multipliers in start.implied],
            "unsafe": [[self._range(span) for span in ranges] for ranges in start.unsafe],
        }

    def _move(self, move: kinds.Move) -> Json:
        position, piece = self.model.as_written(move.transition)
        written: Json = {move.transition.kind: position}
        if piece is not None:
            written["piece"] = piece
        if move.transition.kind == "flow":
            written["duration"] = as_decimal(move.duration)
        if move.transition.kind != "jump" or move.inputs:
            written["input"] = self.spelt.numbers(move.inputs)
        return written

    def _trace(self, trace: kinds.Trace) -> Json:
        start = {"mode": self.model.modes[trace.mode].name, "state": self.spelt.numbers(trace.state)}
        written: Json = {"kind": "trace", "start": start, "moves": [self._move(move) for move in trace.moves]}
        if given := trace.enclosure:
            self.version = 2
            sizes: Json = {"precision": given.precision, "depth": given.depth}
            written["enclosure"] = sizes | {"denominator": to_text(Fraction(given.denominator))}
            if given.taylor:
                written["enclosure"]["taylor"] = flow_json.FlowWriter(self.variables).replay(given.taylor)
        return written | ({"input": self.spelt.numbers(trace.last_inputs)} if trace.last_inputs else {})

    def _case(self, node: kinds.CaseNode) -> Json:
        match node:
            case kinds.Divides(signal):
                return {"rule": "divides", "signal": self.model.names[signal]}
            case kinds.Bounds(signal):
                return {"rule": "bounds", "signal": self.model.names[signal]}
            case kinds.Keeps(rows):
                return {"rule": "keeps", "rows": list(map(multipliers_to_json, rows))}
            case kinds.Avoids(rows):
                return {"rule": "avoids", "rows": list(map(multipliers_to_json, rows))}
            case kinds.Impossible(by):
                return {"rule": "impossible", "by": multipliers_to_json(by)}
        assert_never(node)

    def _case_trees(self, trees: Iterable[kinds.CaseTree]) -> Json:
        return [[self._case(node) for node in tree] for tree in trees]

    def proof(self, proof: kinds.Proof) -> Json:
        match proof:
            case kinds.Trace():
                return self._trace(proof)
            case kinds.Regions():
                trees = [[self._node(node) for node in tree] for tree in proof.initial]
                return {
                    "kind": "regions",
                    "initial": trees,
                    "regions": list(map(self._region, proof.regions)),
                }
            case kinds.Chain():
                return {"kind": "chain", "initial": list(map(self._chain_start, proof.initial))}
            case flow_kinds.Polynomials():
                return flow_json.FlowWriter(self.variables).polynomials(proof)
            case kinds.Ticks(timetable, then):
                written = flow_json.FlowWriter(self.variables).timetable(timetable)
                return {"kind": "ticks", **written, "then": self._derived(timetable).proof(then)}
            case kinds.Cases(cases, then):
                self.version = 2
                return {
                    "kind": "cases",
                    "invariants": self._case_trees(cases.invariants),
                    "initial": self._case_trees(cases.initial),
                    "unsafe": list(map(self._case_trees, cases.unsafe)),
                    "steps": self._case_trees(cases.steps),
                    "jumps": self._case_trees(cases.jumps),
                    "then": self.proof(then),
                }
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
    writer, claim = _Writer(model), "unsafe" if isinstance(proof, kinds.Trace) else "safe"
    evidence = writer.proof(proof)
    certificate = {
        "format": "exactfalsify-certificate",
        "version": writer.version,
        "model": model_to_json(model),
        "claim": {"kind": claim, "input_gain": to_text(gain)},
        "proof": evidence,
    }
    return (_layout(certificate, 0) + "\n").encode()
