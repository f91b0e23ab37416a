"""The `trace` proof."""

from fractions import Fraction

from tests.checker.reference.linear import (
    item,
    need,
    pairs,
    substituted,
    tied,
)


def check_trace(model, proof):
    def holds(rows, values):
        slacks = [(row.slack.get(1, 0), row.strict) for row in tied(rows, values)]
        return all(slack > 0 if strict else slack >= 0 for slack, strict in slacks)

    mode, steps = proof["start"]["mode"], 0
    state = {name: {1: Fraction(x)} for name, x in pairs(model.states, proof["start"]["state"])}
    need(any(at == mode and holds(rows, state) for at, rows in model.initial))
    need(holds(model.invariants[mode], state))
    for move in proof["moves"]:
        values = dict(state)
        if "step" in move:
            transition, steps = item(model.steps, move["step"]), steps + 1
            for (name, interval), value in pairs(model.inputs.items(), move["input"]):
                need(interval.low <= Fraction(value) <= interval.high)
                values[name] = {1: Fraction(value)}
        else:
            transition = item(model.jumps, move["jump"])
        need(transition.source == mode and holds(transition.rows, values))
        state |= {name: substituted(form, values) for name, form in transition.update.items()}
        mode = transition.target
        need(holds(model.invariants[mode], state))
    need(model.horizon is None or steps <= model.horizon)
    need(any(holds(rows, state) for rows in model.unsafe_in(mode)))
