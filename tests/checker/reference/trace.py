"""The `trace` proof."""

from collections import namedtuple
from fractions import Fraction

from tests.checker.reference.enclosure import EnclosedReplay
from tests.checker.reference.flow_moves import room
from tests.checker.reference.linear import item, need, pairs, pieces_of, rows_of, update_of, value
from tests.checker.reference.links import Flow
from tests.checker.reference.replay import ExactReplay, locate, passes
from tests.checker.reference.signals import replaced, signals_of
from tests.checker.reference.wellformed import is_plain, jump_mentions, mentioned

Move = namedtuple("Move", "source target rows update")


def inputs_of(model, given):
    inputs = {name: Fraction(number) for name, number in pairs(model.inputs, given)}
    need(all(low <= inputs[name] <= high for name, (low, high, _) in model.inputs.items()))
    return inputs


def last_inputs(model, proof):
    if "input" in proof:
        return inputs_of(model, proof["input"])
    need(is_plain(model.written) or not model.inputs)
    return dict.fromkeys(model.inputs, 0)  # nothing that is evaluated at these values mentions them


def move_of(model, given, mode):
    if "step" in given:
        step = item(model.written["steps"], given["step"])
        piece = item(pieces_of(step), given.get("piece", 0))
        return Move(step["mode"], step["mode"], piece["when"], piece["next"])
    jump = item(model.written["jumps"], given["jump"])
    need("input" in given or not jump_mentions(model.written, jump) & set(model.varying))
    if "every" in jump:
        need(jump["mode"] in (None, mode))
        return Move(mode, mode, [], jump["reset"])
    return Move(jump["from"], jump["to"], jump["guard"], jump["reset"])


def replay_of(model, proof):
    state = {name: Fraction(x) for name, x in pairs(model.states, proof["start"]["state"])}
    if "enclosure" in proof:
        return EnclosedReplay(model, signals_of(model), state, proof["enclosure"])
    return ExactReplay(signals_of(model), state)


def periods_in(model, mode):
    jumps = enumerate(model.written["jumps"])
    return {at: Fraction(j["every"]) for at, j in jumps if "every" in j and j["mode"] in (None, mode)}


def due_at(model, mode, time):
    return [position for position, every in periods_in(model, mode).items() if time % every == 0]


def follow(model, replay, derivatives, invariant, duration, inputs):
    """A flow move, and the rows that must hold throughout it."""
    point, chosen = locate(replay.signals, replay.state, inputs)
    values = {name: piece.value for name, piece in chosen.items()}
    forms = {x: replaced(form, values, replay.signals) for x, form in update_of(derivatives).items()}
    names = mentioned(model.written, [*invariant, *({"terms": f} for f in update_of(derivatives).values())])
    rows = rows_of(invariant) + [row for name in chosen.keys() & names for row in chosen[name].rows]
    flow, slacks = (
        Flow(model.states + model.constants, forms),
        [replaced(row.slack, values, replay.signals) for row in rows],
    )
    spare = [room(flow, slack, duration, point, replay.errors[-1]) for slack in slacks]

    def need_room():
        for row, slack, needed in zip(rows, slacks, spare, strict=True):
            spread = replay.errors[-1] * sum(abs(a) for x, a in slack.items() if x in replay.inexact)
            need(passes(row, value(slack, {1: 1, **replay.state, **inputs}) - spread - needed))

    need_room()
    replay.follow(flow, duration, inputs)
    need_room()


def check_trace(model, proof):
    replay, last, mode = replay_of(model, proof), last_inputs(model, proof), proof["start"]["mode"]
    invariants = {entry["name"]: entry["invariant"] for entry in model.written["modes"]}
    need(any(s["mode"] == mode and replay.holds(s["where"], last) for s in model.written["initial"]))
    need(replay.holds(invariants[mode], last))
    time, due = 0, due_at(model, mode, 0)
    for given in proof["moves"]:
        inputs = inputs_of(model, given["input"]) if "input" in given else last
        need(all(inputs[name] == last[name] for name in model.constants))
        if "flow" in given:
            flow, duration = item(model.written.get("flows", []), given["flow"]), Fraction(given["duration"])
            need(flow["mode"] == mode and duration > 0 and not due)
            need(all(time % every + duration <= every for every in periods_in(model, mode).values()))
            follow(model, replay, flow["flow"], invariants[mode], duration, inputs)
            time += duration
            due = due_at(model, mode, time)
        else:
            move = move_of(model, given, mode)
            if due or ("jump" in given and "every" in model.written["jumps"][given["jump"]]):
                need(due and due.pop(0) == given.get("jump"))
            need(move.source == mode and replay.holds(move.rows, inputs))
            replay.move(move.update, inputs)
            mode = move.target
        need(replay.holds(invariants[mode], last))
    need(model.duration is None or time <= model.duration)
    need(model.horizon is None or sum("step" in given for given in proof["moves"]) <= model.horizon)
    need(any(s["mode"] in (None, mode) and replay.holds(s["where"], last) for s in model.written["unsafe"]))
