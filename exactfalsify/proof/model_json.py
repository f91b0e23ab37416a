"""A model as a certificate holds it: its canonical form, and the way back from one that the checker has accepted."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal

from exactfalsify.exact.rational import ONE, Vector, from_text, to_text
from exactfalsify.model import core
from exactfalsify.model.core import Affine, Model, Row, Signal, StateSet, Terms, Transition

Json = Any
Numbering = Mapping[str, int]


def needs_version_2(model: Model) -> bool:
    return not model.is_plain or bool(model.divided) or any(jump.has_inputs for jump in model.jumps)


def numbers_to_json(values: Iterable[Fraction | int]) -> Json:
    return [to_text(value) for value in values]


def terms_to_json(terms: Terms, names: Sequence[str]) -> Json:
    return {names[variable]: to_text(value) for variable, value in terms}


def row_to_json(row: Row, names: Sequence[str]) -> Json:
    relation = "<" if row.strict else "<="
    return {"terms": terms_to_json(row.terms, names), "op": relation, "bound": to_text(row.bound)}


def rows_to_json(rows: Iterable[Row], names: Sequence[str]) -> Json:
    return [row_to_json(row, names) for row in rows]


def _affine_to_json(value: Affine, names: Sequence[str]) -> Json:
    return {"terms": terms_to_json(value.terms, names), "constant": to_text(value.constant)}


def _update_to_json(update: Sequence[Affine], names: Sequence[str], is_whole: bool) -> Json:
    return {
        names[state]: _affine_to_json(value, names)
        for state, value in enumerate(update)
        if is_whole or value != Affine(((state, ONE),))
    }


def _signal_to_json(signal: Signal, names: Sequence[str]) -> Json:
    written = {"name": signal.name, "function": signal.function}
    return (
        {**written, "of": [_affine_to_json(argument, names) for argument in signal.arguments]}
        | ({"breaks": numbers_to_json(signal.breaks)} if signal.breaks else {})
        | ({"values": numbers_to_json(signal.values)} if signal.values else {})
        | ({"if": rows_to_json(signal.condition, names)} if signal.function == "ifelse" else {})
    )


def _steps_to_json(model: Model, names: Sequence[str]) -> Json:
    flows = {step.pieces.start: step.flow for step in model.divided}
    written: list[Json] = []
    for step in model.steps:
        mode = {"mode": model.modes[step.source].name}
        piece = {"when": rows_to_json(step.rows, names), "next": _update_to_json(step.update, names, True)}
        if step.index in flows:
            written.append({**mode, "flow": _update_to_json(flows[step.index], names, True), "pieces": []})
        if model.as_written(step)[1] is None:
            written.append(mode | piece)
        else:
            written[-1]["pieces"].append(piece)
    return written


def model_to_json(model: Model) -> Json:
    """The canonical form of a model."""
    names, modes = model.names, [mode.name for mode in model.modes]

    def sets(entries: Iterable[StateSet]) -> Json:
        return [
            {
                "name": entry.name,
                "mode": None if entry.mode is None else modes[entry.mode],
                "where": rows_to_json(entry.rows, names),
            }
            for entry in entries
        ]

    sampling = model.sampling and {
        "sample_time": to_text(model.sampling.sample_time),
        "rounding": to_text(model.sampling.rounding),
    }
    return {
        "name": model.name,
        "states": list(model.states),
        "inputs": [
            {"name": u.name, "low": to_text(u.low), "high": to_text(u.high)}
            | ({"constant": True} if u.constant else {})
            for u in model.inputs
        ],
        **({"signals": [_signal_to_json(s, names) for s in model.signals]} if model.signals else {}),
        "horizon": model.horizon,
        "sampling": sampling,
        "modes": [{"name": m.name, "invariant": rows_to_json(m.invariant, names)} for m in model.modes],
        "steps": _steps_to_json(model, names),
        "jumps": [
            {
                "from": modes[jump.source],
                "to": modes[jump.target],
                "guard": rows_to_json(jump.rows, names),
                "reset": _update_to_json(jump.update, names, False),
            }
            for jump in model.jumps
        ],
        "initial": sets(model.initial),
        "unsafe": sets(model.unsafe),
    }


def numbering(names: Iterable[str]) -> Numbering:
    return {name: position for position, name in enumerate(names)}


def numbers_from_json(value: Json) -> Vector:
    return tuple(map(from_text, value))


def terms_from_json(value: Json, names: Numbering) -> Terms:
    return core.terms_of({names[name]: from_text(text) for name, text in value.items()})


def rows_from_json(value: Json, names: Numbering) -> tuple[Row, ...]:
    return tuple(
        Row(terms_from_json(r["terms"], names), from_text(r["bound"]), r["op"] == "<") for r in value
    )


def _affine_from_json(value: Json, names: Numbering) -> Affine:
    return Affine(terms_from_json(value["terms"], names), from_text(value["constant"]))


def _signal_from_json(value: Json, names: Numbering) -> Signal:
    arguments = tuple(_affine_from_json(argument, names) for argument in value["of"])
    breaks, values = (numbers_from_json(value.get(key, ())) for key in ("breaks", "values"))
    condition = rows_from_json(value.get("if", ()), names)
    return Signal(value["name"], value["function"], arguments, breaks, values, condition)


def model_from_json(value: Json) -> Model:
    states, signals = tuple(value["states"]), value.get("signals", ())
    inputs = tuple(
        core.Input(u["name"], from_text(u["low"]), from_text(u["high"]), "constant" in u)
        for u in value["inputs"]
    )
    names = numbering((*states, *(u.name for u in inputs), *(signal["name"] for signal in signals)))
    modes = numbering(mode["name"] for mode in value["modes"])

    def update(changes: Json) -> tuple[Affine, ...]:
        given = {names[state]: _affine_from_json(new, names) for state, new in changes.items()}
        return tuple(given.get(*pair) for pair in enumerate(core.identity(len(states))))

    def transitions(kind: Literal["step", "jump"], entries: Json, *keys: str) -> tuple[Transition, ...]:
        parts = ([entry[key] for key in keys] for entry in entries)
        return tuple(
            Transition(kind, index, modes[source], modes[target], rows_from_json(rows, names), update(new))
            for index, (source, target, rows, new) in enumerate(parts)
        )

    def sets(key: str) -> tuple[StateSet, ...]:
        return tuple(
            StateSet(modes.get(s["mode"]), rows_from_json(s["where"], names), s["name"]) for s in value[key]
        )

    steps: list[Json] = []
    divided = []
    for step in value["steps"]:
        first = len(steps)
        steps += [{**step, **piece} for piece in step.get("pieces", [{}])]
        if "pieces" in step:
            divided.append(core.DividedStep(range(first, len(steps)), update(step["flow"])))
    sampling = value["sampling"]
    return Model(
        name=value["name"],
        states=states,
        inputs=inputs,
        modes=tuple(core.Mode(m["name"], rows_from_json(m["invariant"], names)) for m in value["modes"]),
        steps=transitions("step", steps, "mode", "mode", "when", "next"),
        jumps=transitions("jump", value["jumps"], "from", "to", "guard", "reset"),
        initial=sets("initial"),
        unsafe=sets("unsafe"),
        horizon=value["horizon"],
        sampling=sampling
        and core.Sampling(from_text(sampling["sample_time"]), from_text(sampling["rounding"])),
        signals=tuple(_signal_from_json(signal, names) for signal in signals),
        divided=tuple(divided),
    )
