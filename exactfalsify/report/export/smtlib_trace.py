"""A `trace` proof as queries. The solver follows the run exactly, even if the checker only enclosed it."""

from collections.abc import Iterator

from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.report.dependencies import forms_of
from exactfalsify.report.export import smt, smt_model

_ARGUMENT = (
    "xT_i is state i after T moves. All are defined from the start and the inputs; nothing is assumed."
)


def trace_lines(model: Model, trace: Trace) -> Iterator[str]:
    yield smt.comment(_ARGUMENT)
    x, mode = smt.symbols("x0", len(model.states)), trace.mode
    yield from (smt.define(s, [], smt.number(v), "Real") for s, v in zip(x, trace.state, strict=True))
    last = [smt.number(value) for value in trace.last_inputs]
    held = smt_model.constants(model, last) if last else []
    start = smt.some(smt_model.satisfied(model, s.rows, x, last) for s in model.initial if s.mode == mode)
    goals = {
        "start": [start],
        "invariant": [smt_model.satisfied(model, model.modes[mode].invariant, x, last)],
    }
    goals |= {"move": [], "input": [smt_model.inputs_allowed(model, last)] if last else [], "guard": []}
    for position, move in enumerate(trace.moves):
        transition, u = move.transition, [smt.number(value) for value in move.inputs] or last
        goals["move"].append(smt.compared("=", transition.source, mode))
        if move.inputs:
            same = (f"(= {a} {b})" for a, b in zip(smt_model.constants(model, u), held, strict=True))
            goals["input"] += [smt_model.inputs_allowed(model, u), *same]
        values = smt_model.values_at(model, x, u, f"s{position}")
        for symbol, term in smt_model.signal_bindings(model, forms_of(transition), values):
            yield smt.define(symbol, [], term, "Real")
        goals["guard"].append(smt.holds(transition.rows, values))
        x, mode = smt.symbols(f"x{position + 1}", len(x)), transition.target
        for symbol, term in zip(x, smt_model.next_values(transition, values), strict=True):
            yield smt.define(symbol, [], term, "Real")
        goals["invariant"].append(smt_model.satisfied(model, model.modes[mode].invariant, x, last))
    goals["horizon"] = [] if model.horizon is None else [smt.compared("<=", trace.steps, model.horizon)]
    goals["end"] = [smt_model.is_unsafe(model, mode, x, last)]
    yield from (smt.obligation(f"{name}: the run", smt.every(parts)) for name, parts in goals.items())
