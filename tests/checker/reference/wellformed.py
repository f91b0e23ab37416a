"""What the format asks of a model and of a version, beyond what the schema can say."""

from fractions import Fraction
from itertools import pairwise

from tests.checker.reference.linear import need, pieces_of


def mentioned(model, entries):
    """The names that these rows or affine expressions list, and all that the signals among them mention."""
    names = {name for entry in entries for name in entry["terms"]}
    for signal in reversed(model.get("signals", [])):
        if signal["name"] in names:
            names |= {name for entry in signal["of"] + signal.get("if", []) for name in entry["terms"]}
    return names


def varying(model):
    return {u["name"] for u in model["inputs"] if "constant" not in u}


def jump_mentions(model, jump):
    return mentioned(model, [*jump.get("guard", []), *jump["reset"].values()])


def is_plain(model):
    inputs = {u["name"] for u in model["inputs"]}
    in_unsafe = mentioned(model, [row for entry in model["unsafe"] for row in entry["where"]])
    return not model.get("signals") and varying(model) == inputs and not in_unsafe & inputs


def check_signal(signal, earlier):
    need(all(entry["terms"].keys() <= set(earlier) for entry in signal["of"] + signal.get("if", [])))
    breaks = [Fraction(x) for x in signal.get("breaks", [])]
    if signal["function"] == "interp":
        need(all(a < b for a, b in pairwise(breaks)) and len(signal["values"]) == len(breaks))
    need(breaks == sorted(breaks))


def check_model(model, version):
    states, modes = set(model["states"]), [mode["name"] for mode in model["modes"]]
    names = model["states"] + [u["name"] for u in model["inputs"]]
    for signal in model.get("signals", []):
        check_signal(signal, names)
        names.append(signal["name"])
    need(len(set(names)) == len(names) and len(set(modes)) == len(modes))
    need(all(Fraction(u["low"]) <= Fraction(u["high"]) for u in model["inputs"]))
    in_moves = set(names) if version == 2 else states
    at_rest = in_moves - varying(model)
    for mode in model["modes"]:
        need(mentioned(model, mode["invariant"]) <= at_rest)
    for entry in model["initial"]:
        need(entry["mode"] in modes and mentioned(model, entry["where"]) <= at_rest)
    for entry in model["unsafe"]:
        need(entry["mode"] in [None, *modes] and mentioned(model, entry["where"]) <= in_moves)
    for jump in model["jumps"]:
        need(jump["mode"] in [None, *modes] if "every" in jump else {jump["from"], jump["to"]} <= set(modes))
        need(jump["reset"].keys() <= states and jump_mentions(model, jump) <= in_moves)
    for step in model["steps"]:
        need(step["mode"] in modes)
        flow = [{"when": [], "next": step["flow"]}] if "flow" in step else []
        for piece in pieces_of(step) + flow:
            need(piece["next"].keys() == states)
            need(mentioned(model, [*piece["when"], *piece["next"].values()]) <= set(names))


def check_flows(model):
    periods = [Fraction(jump["every"]) for jump in model["jumps"] if "every" in jump]
    if "flows" not in model:
        need("duration" not in model and not periods)
        return
    modes, signals = [flow["mode"] for flow in model["flows"]], model.get("signals", [])
    need(modes and len(set(modes)) == len(modes) and set(modes) <= {mode["name"] for mode in model["modes"]})
    need(model["steps"] == [] and model["horizon"] is None and model["sampling"] is None)
    need(Fraction(model.get("duration", 0)) >= 0 and all(period > 0 for period in periods))
    allowed = {
        *model["states"],
        *(v["name"] for v in model["inputs"] + signals if v.get("function") != "ifelse"),
    }
    for flow in model["flows"]:
        need(
            flow["flow"].keys() <= set(model["states"]) and mentioned(model, flow["flow"].values()) <= allowed
        )


def keys_within(value):
    """The keys of a proof's objects, short of those that name variables."""
    if isinstance(value, list):
        return {key for entry in value for key in keys_within(entry)}
    if isinstance(value, dict):
        return set(value) | keys_within([value[key] for key in value.keys() - {"terms", "envelope"}])
    return set()


def uses_version_2(model, proof):
    """Whether a key or a kind marked (2) is there."""
    return (
        "signals" in model
        or "flows" in model
        or any("constant" in u for u in model["inputs"])
        or any("pieces" in step for step in model["steps"])
        or proof["kind"] == "cases"
        or "input" in proof
        or any("jump" in move and "input" in move for move in proof.get("moves", []))
        or bool(keys_within(proof) & {"enclosure", "piece", "quadratic", "within"})
    )


def has_float(value):
    if isinstance(value, dict | list):
        return any(map(has_float, value.values() if isinstance(value, dict) else value))
    return isinstance(value, float)


def check_form(document):
    need(not has_float(document))
    check_model(document["model"], document["version"])
    check_flows(document["model"])
    need(document["version"] == 2 or not uses_version_2(document["model"], document["proof"]))
