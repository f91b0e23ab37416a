"""The discrete model of a `ticks` proof. It is written out as a certificate would hold it, and read again."""

from collections import namedtuple
from fractions import Fraction
from itertools import pairwise

from tests.checker.reference.cases import written_affine, written_row
from tests.checker.reference.linear import (
    Interval,
    Row,
    combined,
    identity,
    item,
    need,
    substituted,
    tied,
)
from tests.checker.reference.links import the_flow
from tests.checker.reference.ticks import tick_of

Event = namedtuple("Event", "time length ways inputs sets")
"""Each way is a guard and new values."""
Passage = namedtuple("Passage", "state guards time drawn")


def events_of(model, ticks):
    events, time = [], 0
    for tick in ticks:
        for jump in model.periodic:
            need(time - time % jump.every + jump.every >= time + tick.length)
            if time % jump.every == 0:
                ways = [(way.rows, way.update) for way in jump.alternatives]
                events.append(Event(time, 0, ways, model.inputs, []))
        events.append(Event(time, tick.length, [([], tick.update)], tick.inputs, tick.sets))
        time += tick.length
    need(all(time % jump.every == 0 for jump in model.periodic))
    return events, time


def extended(passage, event, guard, update):
    values, drawn = dict(passage.state), passage.drawn
    for name, (low, high, _) in event.inputs.items():
        values[name] = {1: Fraction(low + high, 2)}
        if low != high and any(name in form for form in [*(row.slack for row in guard), *update.values()]):
            values[name][drawn, "drawn"] = Fraction(high - low, 2)
            drawn += 1
    state = passage.state | {x: substituted(form, values) for x, form in update.items()}
    return Passage(state, passage.guards + tied(guard, values), passage.time + event.length, drawn)


def without_inputs(row):
    drawn = {v: {1: 1 if a > 0 else -1} for v, a in row.slack.items() if isinstance(v, tuple)}
    return Row(substituted(row.slack, drawn), row.strict)


def discrete_model(model, proof):
    flow, clock, stations = the_flow(model), proof["clock"], proof["stations"]
    need(not model.jumps and proof["lap"] and stations and (clock is None or model.duration is not None))
    ticks = [tick_of(model, flow, given) for given in proof["ticks"]]
    events, length = events_of(model, [item(ticks, position) for position in proof["lap"]])
    need(all(a < b for a, b in pairwise([*stations, len(events)])))
    modes, clocks = sorted({0, *stations}), [] if clock is None else [clock]
    steps, unsafe, counts = [], [], [0]

    def add(mode, passage, rows, later, strict):
        rows = [without_inputs(row) for row in passage.guards + tied(rows, passage.state)]
        rows += [
            Row(combined([(-1, {c: 1, 1: passage.time + later - model.duration})]), strict) for c in clocks
        ]
        if (entry := {"mode": str(mode), "where": [written_row(row) for row in rows]}) not in unsafe:
            unsafe.append(entry)

    def finish(mode, passage, target):
        names = {(i, "drawn"): {f"#{i}": 1} for i in range(passage.drawn)}
        state = passage.state | {c: {c: 1, 1: passage.time} for c in clocks}
        new = {x: written_affine(substituted(form, names)) for x, form in state.items()}
        when = [written_row(row) for row in tied(passage.guards, names)]
        steps.append({"mode": str(mode), "to": str(target), "when": when, "next": new})

    def follow(mode, passage, position):
        event, following = events[position], (position + 1) % len(events)
        for _, rows in model.unsafe:
            add(mode, passage, rows, 0, False)
        for later, rows in event.sets:
            add(mode, passage, rows, later, True)
        for guard, update in event.ways:
            longer = extended(passage, event, guard, update)
            counts.append(longer.drawn)
            (finish if following in stations else follow)(mode, longer, following)

    for mode in modes:
        follow(mode, Passage(identity(model.states), [], 0, 0), mode)
    inputs = {f"#{i}": Interval(-1, 1) for i in range(max(counts))}
    need(len({*model.states, *clocks, *inputs}) == len(model.states) + len(clocks) + len(inputs))
    horizon = None
    if model.duration is not None:
        horizon = sum((model.duration - events[s].time) // length + 1 for s in stations) - (0 in stations)
    (invariant,) = model.invariants.values()
    zero = [Row({c: sign}, False) for c in clocks for sign in (-1, 1)]
    return {
        "states": model.states + clocks,
        "inputs": [{"name": name, "low": "-1", "high": "1"} for name in inputs],
        "horizon": horizon,
        "modes": [{"name": str(mode), "invariant": list(map(written_row, invariant))} for mode in modes],
        "steps": steps,
        "jumps": [],
        "initial": [{"mode": "0", "where": list(map(written_row, rows + zero))} for _, rows in model.initial],
        "unsafe": unsafe,
    }
