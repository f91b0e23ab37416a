"""A model as a certificate holds it: its canonical form, and the way back from one that the checker has accepted."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal

from exactfalsify.exact.rational import ONE, Vector, from_text, to_text
from exactfalsify.model import core
from exactfalsify.model.core import Affine, Model, Row, Signal, StateSet, Terms, Transition

Json = Any
Numbering = Mapping[str, int]

_PLACES = 30


def needs_version_2(model: Model) -> bool:
    has_drawing_jump = any(jump.has_inputs for jump in model.jumps)
    return not model.is_plain or bool(model.divided or model.flows) or has_drawing_jump


def as_decimal(value: Fraction | int) -> str:
    """A decimal, if one of up to 30 places is exact."""
    if value.denominator == 1:
        return to_text(value)
    units, rest = divmod(abs(value.numerator) * 10**_PLACES, value.denominator)
    if rest:
        return to_text(value)
    digits = to_text(units).zfill(_PLACES + 1)
    return f"{'-' * (value < 0)}{digits[:-_PLACES]}.{digits[-_PLACES:].rstrip('0')}"


class Spelling:
    """Rows and expressions in these variables, with each number written by `text`."""

    def __init__(self, names: Sequence[str], text: Callable[[Fraction | int], str] = to_text) -> None:
        self.names, self.text = names, text

    def numbers(self, values: Iterable[Fraction | int]) -> Json:
        return list(map(self.text, values))

    def terms(self, terms: Terms) -> Json:
        names, text = self.names, self.text
        return {names[variable]: text(value) for variable, value in terms}

    def row(self, row: Row) -> Json:
        return {
            "terms": self.terms(row.terms),
            "op": "<" if row.strict else "<=",
            "bound": self.text(row.bound),
        }

    def rows(self, rows: Iterable[Row]) -> Json:
        return list(map(self.row, rows))

    def affine(self, value: Affine) -> Json:
        return {"terms": self.terms(value.terms), "constant": self.text(value.constant)}

    def update(self, update: Sequence[Affine], is_whole: bool = True) -> Json:
        return {
            self.names[state]: self.affine(value)
            for state, value in enumerate(update)
            if is_whole or value != Affine(((state, ONE),))
        }

    def derivative(self, flow: Transition) -> Json:
        return {self.names[i]: self.affine(new) for i, new in enumerate(flow.update) if new != Affine(())}

    def signal(self, signal: Signal) -> Json:
        return (
            {"name": signal.name, "function": signal.function, "of": list(map(self.affine, signal.arguments))}
            | ({"breaks": self.numbers(signal.breaks)} if signal.breaks else {})
            | ({"values": self.numbers(signal.values)} if signal.values else {})
            | ({"if": self.rows(signal.condition)} if signal.function == "ifelse" else {})
        )


def _steps_to_json(model: Model, spelt: Spelling) -> Json:
    flows = {step.pieces.start: step.flow for step in model.divided}
    written: list[Json] = []
    for step in model.steps:
        mode = {"mode": model.modes[step.source].name}
        piece = {"when": spelt.rows(step.rows), "next": spelt.update(step.update)}
        if step.index in flows:
            written.append({**mode, "flow": spelt.update(flows[step.index]), "pieces": []})
        if model.as_written(step)[1] is None:
            written.append(mode | piece)
        else:
            written[-1]["pieces"].append(piece)
    return written


def _jumps_to_json(model: Model, spelt: Spelling) -> Json:
    modes, written = [mode.name for mode in model.modes], list[Json]()
    for jump in model.jumps:
        reset = spelt.update(jump.update, is_whole=False)
        if jump.timer is None:
            ends = {"from": modes[jump.source], "to": modes[jump.target]}
            written.append({**ends, "guard": spelt.rows(jump.rows), "reset": reset})
        elif jump.timer.position < len(written):
            written[-1]["mode"] = None
        else:
            written.append(
                {"every": spelt.text(jump.timer.every), "mode": modes[jump.source], "reset": reset}
            )
    return written


def model_to_json(model: Model) -> Json:
    """The canonical form of a model. That of version 1 has fractions where version 2 has the user's decimals."""
    text = as_decimal if needs_version_2(model) else to_text
    spelt, modes = Spelling(model.names, text), [mode.name for mode in model.modes]

    def sets(entries: Iterable[StateSet]) -> Json:
        return [
            {"name": s.name, "mode": None if s.mode is None else modes[s.mode], "where": spelt.rows(s.rows)}
            for s in entries
        ]

    sampling = model.sampling and {
        "sample_time": text(model.sampling.sample_time),
        "rounding": text(model.sampling.rounding),
    }
    flows = [{"mode": modes[flow.source], "flow": spelt.derivative(flow)} for flow in model.flows]
    return {
        "name": model.name,
        "states": list(model.states),
        "inputs": [
            {"name": u.name, "low": text(u.low), "high": text(u.high)}
            | ({"constant": True} if u.constant else {})
            for u in model.inputs
        ],
        **({"signals": list(map(spelt.signal, model.signals))} if model.signals else {}),
        "horizon": model.horizon,
        **({} if model.duration is None else {"duration": text(model.duration)}),
        "sampling": sampling,
        "modes": [{"name": mode.name, "invariant": spelt.rows(mode.invariant)} for mode in model.modes],
        "steps": _steps_to_json(model, spelt),
        **({"flows": flows} if flows else {}),
        "jumps": _jumps_to_json(model, spelt),
        "initial": sets(model.initial),
        "unsafe": sets(model.unsafe),
    }


def multipliers_to_json(multipliers: Iterable[tuple[int, Fraction]]) -> Json:
    return [[position, to_text(value)] for position, value in multipliers]


def multipliers_from_json(value: Json) -> tuple[tuple[int, Fraction], ...]:
    return tuple((position, from_text(text)) for position, text in value)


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


def affine_from_json(value: Json, names: Numbering) -> Affine:
    return Affine(terms_from_json(value["terms"], names), from_text(value["constant"]))


def _signal_from_json(value: Json, names: Numbering) -> Signal:
    arguments = tuple(affine_from_json(argument, names) for argument in value["of"])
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

    def update(changes: Json, others: Sequence[Affine] = core.identity(len(states))) -> tuple[Affine, ...]:
        given = {names[state]: affine_from_json(new, names) for state, new in changes.items()}
        return tuple(given.get(*pair) for pair in enumerate(others))

    def transition(kind: Literal["step", "jump"], index: int, entry: Json, *keys: str) -> Transition:
        source, target, rows, new = (entry[key] for key in keys)
        return Transition(kind, index, modes[source], modes[target], rows_from_json(rows, names), update(new))

    def flow(index: int, entry: Json) -> Transition:
        mode = modes[entry["mode"]]
        return Transition("flow", index, mode, mode, (), update(entry["flow"], [Affine(())] * len(states)))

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
    jumps: list[Transition] = []
    for position, jump in enumerate(value["jumps"]):
        if "every" not in jump:
            jumps.append(transition("jump", len(jumps), jump, "from", "to", "guard", "reset"))
            continue
        timer, reset = core.Timer(from_text(jump["every"]), position), update(jump["reset"])
        for mode in modes.values() if jump["mode"] is None else [modes[jump["mode"]]]:
            jumps.append(Transition("jump", len(jumps), mode, mode, (), reset, timer))
    sampling = value["sampling"]
    return Model(
        name=value["name"],
        states=states,
        inputs=inputs,
        modes=tuple(core.Mode(m["name"], rows_from_json(m["invariant"], names)) for m in value["modes"]),
        steps=tuple(transition("step", *pair, "mode", "mode", "when", "next") for pair in enumerate(steps)),
        jumps=tuple(jumps),
        initial=sets("initial"),
        unsafe=sets("unsafe"),
        horizon=value["horizon"],
        sampling=sampling
        and core.Sampling(from_text(sampling["sample_time"]), from_text(sampling["rounding"])),
        signals=tuple(_signal_from_json(signal, names) for signal in signals),
        divided=tuple(divided),
        flows=tuple(flow(*pair) for pair in enumerate(value.get("flows", ()))),
        duration=from_text(value["duration"]) if "duration" in value else None,
    )
