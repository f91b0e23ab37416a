"""The `trace` proof: replay a run, in integers over one common denominator."""

from math import gcd
from typing import Any

from .linear import Row, value_of
from .model import Model, Transition
from .reading import array, bits, fields, index, integers, mapping, number
from .refusals import Meter, require


def _holds(model: Model, rows: list[Row], values: list[int]) -> bool:
    cost = sum(len(row.form) + 5 for row in rows) + len(values)
    model.meter.spend(cost, bits(values), max((row.bits for row in rows), default=0))
    return all(value_of(row.form, values) >= (1 if row.strict else 0) for row in rows)


def _read_move(model: Model, move: Any, place: str) -> tuple[Transition, list[int], int]:
    """The transition, and its inputs as numerators and a denominator."""
    if "jump" in mapping(move, place):
        (position,) = fields(move, place, "jump")
        return model.jumps[index(position, len(model.jumps), "move", "jump")], [], 1
    position, given = fields(move, place, "step", "input")
    box, meter = model.inputs, model.meter
    inputs, scale = integers((number(u, meter) for u in array(given, f"{place}: input", len(box.low))), meter)
    meter.spend(10 * len(inputs), box.bits, bits([scale, *inputs]))
    for variable, value in enumerate(inputs, len(model.states)):
        low, high = box.low[variable] * scale, box.high[variable] * scale
        require(low <= value * box.scale <= high, "input", f"{place}: an input is outside the claimed gain")
    return model.steps[index(position, len(model.steps), "move", "step")], inputs, scale


def _charge_move(transition: Transition, state: list[int], inputs: list[int], meter: Meter) -> None:
    short, long = transition.bits + 2 * bits(inputs), bits(state)
    meter.spend(200 + 6 * transition.size + 20 * len(state), short, short)
    meter.spend(transition.entries + 2 * len(state) + len(inputs), long, short)
    meter.room(3 * len(state) + len(inputs), long + short)


def _after(
    transition: Transition, state: list[int], scale: int, inputs: list[int], input_scale: int
) -> tuple[list[int], int]:
    """The next state, `Ax + (Bu + c)`. Only A's own denominator lengthens the scale at each step.

    That denominator is `transition.scale / shared`. The scale is first widened to a multiple of
    `shared · input_scale`, so that the new one is a multiple of the denominator of `Bu + c` too.
    """
    forms = [transition.new_value(i) for i in range(len(state))]
    rows = [[(j, value) for j, value in form.items() if 0 <= j < len(state)] for form in forms]
    shared = gcd(transition.scale, *(value for row in rows for _, value in row))
    widen = shared * input_scale // gcd(shared * input_scale, scale)
    unit, given = scale * widen // (shared * input_scale), [0] * len(state) + inputs + [input_scale]
    state = [
        sum((value // shared * widen * state[j] for j, value in row), value_of(form, given) * unit)
        for row, form in zip(rows, forms, strict=True)
    ]
    scale *= widen * (transition.scale // shared)
    common = gcd(transition.scale // shared, *state)  # cheap, and keeps a counter's denominator short
    return ([x // common for x in state], scale // common) if common > 1 else (state, scale)


def check_trace(model: Model, proof: Any) -> int:
    """Check that the run is a run of the model and ends in an unsafe set. Returns its number of steps."""
    _, start, moves = fields(proof, "the proof", "kind", "start", "moves")
    name, given = fields(start, "the start", "mode", "state")
    mode, meter, steps = model.mode(name), model.meter, 0
    state, scale = integers((number(x, meter) for x in array(given, "state", len(model.states))), meter)
    starts = any(at == mode and _holds(model, rows, [*state, scale]) for at, rows in model.initial)
    require(starts, "start", "the first state is in no initial set")
    require(_holds(model, model.invariants[mode], [*state, scale]), "invariant", "at the first state")

    for position, move in enumerate(array(moves, "moves")):
        place = f"move {position}"
        transition, inputs, input_scale = _read_move(model, move, place)
        require(transition.source == mode, "move", f"{place}: {transition.name} leaves another mode")
        _charge_move(transition, [*state, scale], [*inputs, input_scale], meter)
        if transition.rows:
            values = [x * input_scale for x in state] + [u * scale for u in (*inputs, input_scale)]
            enabled = _holds(model, transition.rows, values)
            require(enabled, "guard", f"{place}: {transition.name} is not enabled")
        state, scale = _after(transition, state, scale, inputs, input_scale)
        mode, steps = transition.target, steps + transition.is_step
        require(_holds(model, model.invariants[mode], [*state, scale]), "invariant", f"after {place}")

    require(model.horizon is None or steps <= model.horizon, "horizon", f"the run has {steps} steps")
    ends = any(_holds(model, rows, [*state, scale]) for rows in model.unsafe[mode])
    require(ends, "end", "the last state is in no unsafe set")
    return steps
