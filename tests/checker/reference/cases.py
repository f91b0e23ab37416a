"""The `cases` proof. The plain model is written out as a certificate would hold it, and read again."""

from collections import namedtuple
from fractions import Fraction

from tests.checker.reference.linear import (
    Periodic,
    Row,
    combination,
    combined,
    identity,
    need,
    pairs,
    rules_out,
    supremum,
)
from tests.checker.reference.signals import replaced, signals_of

Leaf = namedtuple("Leaf", "rule rows update")


def written_affine(form):
    return {"terms": {v: str(a) for v, a in form.items() if v != 1}, "constant": str(form.get(1, 0))}


def written_row(row):
    terms = {v: str(-a) for v, a in row.slack.items() if v != 1}
    return {"terms": terms, "op": "<" if row.strict else "<=", "bound": str(row.slack.get(1, 0))}


def single_values(model):
    return {name: s.pieces[0].value for name, s in signals_of(model).items() if len(s.pieces) == 1}


def resolved(model, form, values):
    signals = signals_of(model)
    form = replaced(form, values, signals)
    need(not form.keys() & signals.keys())
    return form


def leaves(model, mode, own_rows, tree, update=None):
    """The `keeps` and `avoids` leaves of one part's tree, as written. Only a transition has an `update`."""
    signals, nodes = signals_of(model), iter(tree)

    def implied(multipliers, rows, values, with_inputs=False):
        slack, strict = combination(multipliers, rows)
        slack = resolved(model, slack, values)
        drawn = {v: a for v, a in slack.items() if v in model.varying and not with_inputs}
        return Row(combined([(1, slack), (-1, drawn), (supremum(drawn, model.inputs), {1: 1})]), strict)

    def visit(rows, values):
        need(node := next(nodes, None))
        match node["rule"]:
            case "divides":
                need(node["signal"] in signals)
                for piece in signals[node["signal"]].pieces:
                    yield from visit(rows + piece.rows, values | {node["signal"]: piece.value})
            case "bounds":
                need(node["signal"] in signals)
                yield from visit(rows + signals[node["signal"]].bounds, values)
            case "impossible":
                need(rules_out(implied(node["by"], rows, values), {}))
            case "keeps":
                kept = [implied(each, rows, values, update is not None) for each in node["rows"]]
                new = {x: written_affine(resolved(model, form, values)) for x, form in (update or {}).items()}
                yield Leaf("keeps", [written_row(row) for row in kept], new)
            case "avoids":
                need(update is not None)
                yield Leaf("avoids", [written_row(implied(each, rows, values)) for each in node["rows"]], {})

    ranges = [
        Row(combined([(sign, {c: Fraction(1), 1: -end})]), False)
        for c in model.constants
        for sign, end in ((1, model.inputs[c].low), (-1, model.inputs[c].high))
    ]
    found = list(visit(own_rows + model.invariants[mode] + ranges, single_values(model)))
    need(next(nodes, None) is None)
    return found


def plain_model(model, proof):
    states = model.states + model.constants
    same = {x: written_affine(form) for x, form in identity(states).items()}
    plain = {"modes": [], "initial": [], "unsafe": [], "steps": [], "jumps": []}
    for mode, tree in pairs(model.invariants, proof["invariants"]):
        need(len(kept := leaves(model, mode, [], tree)) == 1)
        plain["modes"].append({"name": mode, "invariant": kept[0].rows})
    for (mode, rows), tree in pairs(model.initial, proof["initial"]):
        plain["initial"] += [{"mode": mode, "where": leaf.rows} for leaf in leaves(model, mode, rows, tree)]
    for mode, trees in pairs(model.invariants, proof["unsafe"]):
        for rows, tree in pairs(model.unsafe_in(mode), trees):
            plain["unsafe"] += [
                {"mode": mode, "where": leaf.rows} for leaf in leaves(model, mode, rows, tree)
            ]
    for part, tree in [*pairs(model.steps, proof["steps"]), *pairs(model.all_jumps, proof["jumps"])]:
        move, ways = part, plain["jumps"]
        if isinstance(part, Periodic):
            (move,), ways = part.alternatives, []
            plain["jumps"].append({"every": str(part.every), "mode": part.mode, "alternatives": ways})
        for rule, rows, new in leaves(model, move.source, move.rows, tree, move.update):
            if rule == "avoids":
                plain["unsafe"].append({"mode": move.source, "where": rows})
            elif move.is_step:
                plain["steps"].append({"mode": move.source, "when": rows, "next": same | new})
            else:
                reset = {x: value for x, value in new.items() if value != same[x]}
                ways.append({"from": move.source, "to": move.target, "guard": rows, "reset": reset})
    for mode, flow in model.flows.items():
        new = {x: written_affine(resolved(model, form, single_values(model))) for x, form in flow.items()}
        plain.setdefault("flows", []).append({"mode": mode, "flow": new})
    if model.duration is not None:
        plain["duration"] = str(model.duration)
    inputs = [u for u in model.written["inputs"] if u["name"] in model.varying]
    return plain | {"states": states, "inputs": inputs, "horizon": model.horizon}
