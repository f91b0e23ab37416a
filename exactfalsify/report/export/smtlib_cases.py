"""A `cases` proof as queries: the plain model has every run of the model, or else is unsafe.

The plain model is only proposed here. No case tree is exported: the solver compares the two models itself.
"""

import json
from collections.abc import Iterator

from exactfalsify.model.core import Model
from exactfalsify.report.export import smt, smt_model

_ARGUMENT = (
    "The proof is about a plain model, without signals. The `cases` queries show that it starts wherever the",
    "model does, is unsafe wherever the model is, and can make each of its moves unless it is unsafe already.",
    "So an unsafe run of the model would give one of the plain model, with no more steps.",
)


def _renumbering(model: Model, plain: Model) -> Iterator[str]:
    yield smt.comment("From here on the queries are about the plain model, and use its numbering.")
    for prefix, first, names in (
        ("x", len(model.states), plain.states),
        ("u", 0, plain.variables[len(plain.states) :]),
    ):
        for at, name in enumerate(names[first:], first):
            yield smt.comment(f"{prefix}_{at} is the input {json.dumps(name)}")


def cases_lines(model: Model, plain: Model) -> Iterator[str]:
    """The inputs of both models must be at the claimed gain."""
    x, y = (smt.symbols(prefix, len(model.states)) for prefix in "xy")
    u = smt.symbols("u", len(model.inputs))
    held = smt_model.constants(model, u)
    before, after, drawn = x + held, y + held, [symbol for symbol in u if symbol not in held]
    yield from map(smt.comment, _ARGUMENT)
    yield f"(push 1) {smt.declare(x, y, u)} (assert {smt_model.inputs_allowed(model, u)})"
    for at, mode in enumerate(model.modes):
        invariant, unsafe = f"invariant_{at}", f"plain_unsafe_in_{at}"
        yield smt.define(invariant, [], smt_model.satisfied(model, mode.invariant, x, u))
        yield smt.define(unsafe, [], smt_model.is_unsafe(plain, at, before))
        yield smt.obligation(
            f"cases: invariant {at}", smt.holds(plain.modes[at].invariant, before), invariant
        )
        yield smt.obligation(
            f"cases: unsafe in mode {at}", unsafe, invariant, smt_model.is_unsafe(model, at, x, u)
        )
    for at, start in enumerate(model.initial):
        goal = smt.some(smt.holds(s.rows, before) for s in plain.initial if s.mode == start.mode)
        inside = smt_model.satisfied(model, start.rows, x, u)
        yield smt.obligation(f"cases: initial set {at}", goal, f"invariant_{start.mode}", inside)
    for move in model.transitions:
        alike = (m for m in plain.leaving(move.source) if (m.kind, m.target) == (move.kind, move.target))
        ways = [
            f"plain_unsafe_in_{move.source}",
            *(smt_model.moves(plain, m, before, drawn, after) for m in alike),
        ]
        position, piece = model.as_written(move)
        name = f"cases: {move.kind} {position}" + ("" if piece is None else f", piece {piece}")
        yield smt.obligation(
            name, smt.some(ways), f"invariant_{move.source}", smt_model.moves(model, move, x, u, y)
        )
    yield "(pop 1)"
    yield from _renumbering(model, plain)
