"""The `trace` proof."""

from collections import namedtuple
from fractions import Fraction

from tests.checker.reference.enclosure import EnclosedReplay
from tests.checker.reference.linear import item, need, pairs, pieces_of
from tests.checker.reference.replay import ExactReplay
from tests.checker.reference.signals import signals_of
from tests.checker.reference.wellformed import is_plain, jump_mentions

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


def move_of(model, given):
    if "step" in given:
        step = item(model.written["steps"], given["step"])
        piece = item(pieces_of(step), given.get("piece", 0))
        return Move(step["mode"], step["mode"], piece["when"], piece["next"])
    jump = item(model.written["jumps"], given["jump"])
    need("input" in given or not jump_mentions(model.written, jump) & set(model.varying))
    return Move(jump["from"], jump["to"], jump["guard"], jump["reset"])


def replay_of(model, proof):
    state = {name: Fraction(x) for name, x in pairs(model.states, proof["start"]["state"])}
    if "enclosure" in proof:
        return EnclosedReplay(model, signals_of(model), state, proof["enclosure"])
    return ExactReplay(signals_of(model), state)


def check_trace(model, proof):
    replay, last, mode = replay_of(model, proof), last_inputs(model, proof), proof["start"]["mode"]
    invariants = {entry["name"]: entry["invariant"] for entry in model.written["modes"]}
    need(any(s["mode"] == mode and replay.holds(s["where"], last) for s in model.written["initial"]))
    need(replay.holds(invariants[mode], last))
    for given in proof["moves"]:
        move, inputs = move_of(model, given), inputs_of(model, given["input"]) if "input" in given else last
        need(all(inputs[name] == last[name] for name in model.constants))
        need(move.source == mode and replay.holds(move.rows, inputs))
        replay.move(move.update, inputs)
        mode = move.target
        need(replay.holds(invariants[mode], last))
    need(model.horizon is None or sum("step" in given for given in proof["moves"]) <= model.horizon)
    need(any(s["mode"] in (None, mode) and replay.holds(s["where"], last) for s in model.written["unsafe"]))
