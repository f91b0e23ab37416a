"""The parts of a model as SMT-LIB terms. A signal is an `ite` term, bound by `let` where it is used.

`x` and `y` are states. `u` lists every input, and may be empty where nothing mentions one.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from exactfalsify.exact.rational import ONE, to_text
from exactfalsify.model.core import Model, Row, Signal, Terms, Transition
from exactfalsify.report.dependencies import forms_of, variables_behind
from exactfalsify.report.export import smt
from exactfalsify.report.export.smt import Symbols
from exactfalsify.report.text.caveats import caveats


def legend(model: Model, gain: Fraction = ONE) -> Iterator[str]:
    """Comments with the caveats on a claim at this gain, and that tie symbols and numbers to the model's names."""
    lines = [*(f"Note: {text}." for text in caveats(model, gain)), f"model {json.dumps(model.name)}"]
    lines += [f"x_{at} is the state {json.dumps(name)}" for at, name in enumerate(model.states)]
    for at, u in enumerate(model.at_gain(gain).inputs):
        kind = "constant input" if u.constant else "input"
        lines.append(f"u_{at} is the {kind} {json.dumps(u.name)}, in [{to_text(u.low)}, {to_text(u.high)}]")
    lines += [f"s_{at} is the signal {json.dumps(signal.name)}" for at, signal in enumerate(model.signals)]
    lines += [f"mode {at} is {json.dumps(mode.name)}" for at, mode in enumerate(model.modes)]
    return map(smt.comment, lines)


def _table_lookup(signal: Signal) -> str:
    """The value of `interp` at `e`."""
    points = list(zip(signal.breaks, signal.values, strict=True))
    parts = [(points[0][0], smt.number(points[0][1]))]
    for (x0, y0), (x1, y1) in pairwise(points):
        slope = smt.number((y1 - y0) / (x1 - x0))
        parts.append((x1, f"(+ {smt.number(y0)} (* {slope} (- e {smt.number(x0)})))"))
    branches = "".join(f"(ite (<= e {smt.number(end)}) {value} " for end, value in parts)
    return branches + smt.number(points[-1][1]) + ")" * len(parts)


def signal_term(signal: Signal, values: Symbols) -> str:
    """A signal's value, written from its function's definition and not from its pieces."""
    first, *others = (smt.linear(e.terms, values, e.constant) for e in signal.arguments)
    bindings = [("e", first)]
    match signal.function:
        case "affine":
            return first
        case "ifelse":
            return f"(ite {smt.holds(signal.condition, values)} {first} {others[0]})"
        case "abs":
            body = "(ite (< e 0.0) (- e) e)"
        case "relu":
            body = "(ite (< e 0.0) 0.0 e)"
        case "min" | "max":
            better, body = f"(ite ({'<' if signal.function == 'min' else '>'} f e) f e)", "e"
            bindings += [binding for other in others for binding in (("f", other), ("e", better))]
        case "sat" | "deadzone":
            low, high = map(smt.number, signal.breaks)
            clipped = f"(ite (< e {low}) {low} (ite (> e {high}) {high} e))"
            body = clipped if signal.function == "sat" else f"(- e {clipped})"
        case "interp":
            body = _table_lookup(signal)
    return smt.let(bindings, body)


def values_at(model: Model, x: Symbols, u: Symbols, prefix: str = "s") -> list[str]:
    """A term for each variable."""
    return [*x, *u, *smt.symbols(prefix, len(model.signals))]


def signal_bindings(model: Model, forms: Iterable[Terms], values: Symbols) -> list[tuple[str, str]]:
    """The symbol and the term of each signal on which some expressions depend, in order."""
    first = len(model.variables)
    needed = sorted(v for v in variables_behind(model, forms) if v >= first) if model.signals else []
    return [(values[v], signal_term(model.signals[v - first], values)) for v in needed]


def satisfied(model: Model, rows: Sequence[Row], x: Symbols, u: Symbols = ()) -> str:
    values = values_at(model, x, u)
    return smt.let(signal_bindings(model, (row.terms for row in rows), values), smt.holds(rows, values))


def inputs_allowed(model: Model, u: Symbols, only_constant: bool = False) -> str:
    pairs = (pair for pair in zip(model.inputs, u, strict=True) if pair[0].constant or not only_constant)
    return smt.every(f"(<= {smt.number(i.low)} {v} {smt.number(i.high)})" for i, v in pairs)


def constants(model: Model, u: Symbols) -> list[str]:
    """Those of the inputs that stay the same throughout a run."""
    return [symbol for entry, symbol in zip(model.inputs, u, strict=True) if entry.constant]


def next_values(transition: Transition, values: Symbols) -> list[str]:
    return [smt.linear(new.terms, values, new.constant) for new in transition.update]


def moves(model: Model, transition: Transition, x: Symbols, u: Symbols, y: Symbols) -> str:
    """That the transition takes `x` to `y`, with inputs `u`, and `y` satisfies its mode's invariant."""
    allowed, values = inputs_allowed(model, u) if transition.has_inputs else "true", values_at(model, x, u)
    updates = (f"(= {new} {value})" for new, value in zip(y, next_values(transition, values), strict=True))
    invariant = satisfied(model, model.modes[transition.target].invariant, y, u)
    body = smt.every([allowed, smt.holds(transition.rows, values), *updates, invariant])
    return smt.let(signal_bindings(model, forms_of(transition), values), body)


def is_unsafe(model: Model, mode: int, x: Symbols, u: Symbols = ()) -> str:
    """Unless the model is plain, `u` has the inputs that put the state into an unsafe set."""
    inside = smt.some(satisfied(model, unsafe.rows, x, u) for unsafe in model.unsafe_in(mode))
    return inside if model.is_plain else smt.every([inputs_allowed(model, u), inside])
