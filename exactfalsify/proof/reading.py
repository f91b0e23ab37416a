"""The model and the proof of a certificate that the checker has accepted, as values."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal

from exactfalsify.errors import CertificateError
from exactfalsify.exact.rational import Vector, from_text
from exactfalsify.model import core
from exactfalsify.proof import kinds

Json = Any
Numbering = Mapping[str, int]


def _numbering(names: list[str] | tuple[str, ...]) -> Numbering:
    return {name: position for position, name in enumerate(names)}


def _terms(value: Json, names: Numbering) -> core.Terms:
    return core.terms_of({names[name]: from_text(text) for name, text in value.items()})


def _rows(value: Json, names: Numbering) -> tuple[core.Row, ...]:
    return tuple(core.Row(_terms(r["terms"], names), from_text(r["bound"]), r["op"] == "<") for r in value)


def _vector(value: Json) -> Vector:
    return tuple(map(from_text, value))


def model_from_json(value: Json) -> core.Model:
    states = tuple(value["states"])
    inputs = tuple(core.Input(u["name"], from_text(u["low"]), from_text(u["high"])) for u in value["inputs"])
    names = _numbering(states + tuple(u.name for u in inputs))
    modes = _numbering([mode["name"] for mode in value["modes"]])

    def transitions(kind: Literal["step", "jump"], *keys: str) -> tuple[core.Transition, ...]:
        read = []
        for index, entry in enumerate(value[f"{kind}s"]):
            source, target, rows, changes = (entry[key] for key in keys)
            update = list(core.identity(len(states)))
            for state, new in changes.items():
                update[names[state]] = core.Affine(_terms(new["terms"], names), from_text(new["constant"]))
            ends = modes[source], modes[target]
            read.append(core.Transition(kind, index, *ends, _rows(rows, names), tuple(update)))
        return tuple(read)

    def sets(key: str) -> tuple[core.StateSet, ...]:
        return tuple(
            core.StateSet(modes.get(s["mode"]), _rows(s["where"], names), s["name"]) for s in value[key]
        )

    sampling = value["sampling"]
    return core.Model(
        name=value["name"],
        states=states,
        inputs=inputs,
        modes=tuple(core.Mode(mode["name"], _rows(mode["invariant"], names)) for mode in value["modes"]),
        steps=transitions("step", "mode", "mode", "when", "next"),
        jumps=transitions("jump", "from", "to", "guard", "reset"),
        initial=sets("initial"),
        unsafe=sets("unsafe"),
        horizon=value["horizon"],
        sampling=sampling
        and core.Sampling(from_text(sampling["sample_time"]), from_text(sampling["rounding"])),
    )


def _unknown(what: str, value: Json) -> CertificateError:
    return CertificateError(f"this release of exactfalsify cannot read the {what} {value!a:.80}", 2)


def _multipliers(value: Json) -> kinds.Multipliers:
    return tuple((position, from_text(text)) for position, text in value)


def _refutation(value: Json) -> kinds.Refutation:
    if isinstance(value, dict):
        return kinds.ByHole(value["hole"], tuple(map(_refutation, value["cases"])))
    return tuple(map(_multipliers, value))


def _node(value: Json, names: Numbering) -> kinds.Node:
    match value["rule"]:
        case "branches":
            return kinds.Branches(tuple(map(_refutation, value["clear"])))
        case "splits":
            return kinds.Splits(_rows([value["row"]], names)[0])
        case "empty":
            return kinds.Empty(_refutation(value["by"]))
        case "lands":
            inside, outside = (tuple(map(_refutation, value[key])) for key in ("inside", "outside"))
            cuts = tuple(
                kinds.CellCut(tuple(map(int, _vector(cut["direction"]))), _multipliers(cut["rows"]))
                for cut in value["cuts"]
            )
            return kinds.Lands(value["region"], inside, outside, cuts)
        case "returns":
            return kinds.Returns()
        case "expires":
            return kinds.Expires()
    raise _unknown("rule", value["rule"])


def _cells(value: Json) -> kinds.Cells:
    boxes = tuple((tuple(low), tuple(high)) for low, high in value["boxes"])
    return kinds.Cells(_vector(value["origin"]), _vector(value["width"]), tuple(value["counts"]), boxes)


def _region(value: Json, names: Numbering, modes: Numbering) -> kinds.Region:
    return kinds.Region(
        mode=modes[value["mode"]],
        tree=tuple(_node(node, names) for node in value["tree"]),
        where=_rows(value["where"], names),
        holes=tuple(_rows(hole, names) for hole in value["holes"]),
        cells=value["cells"] and _cells(value["cells"]),
        earliest=value["earliest"],
    )


def _ranges(values: Json, names: Numbering) -> tuple[kinds.ChainRange, ...]:
    ranges = []
    for value in values:
        sizes = value["length"], value["precision"], value["squarings"]
        initial = tuple((time, _multipliers(multipliers)) for time, multipliers in value["initial"])
        unsafe, envelope = _multipliers(value["unsafe"]), _terms(value["envelope"], names)
        ranges.append(kinds.ChainRange(value["last"], unsafe, *sizes, envelope, initial))
        if value["last"] is None:
            break
    return tuple(ranges)


def _move(model: core.Model, value: Json) -> kinds.Move:
    if "jump" in value:
        return kinds.Move(model.jumps[value["jump"]])
    inputs: tuple[Fraction, ...] = _vector(value["input"])
    return kinds.Move(model.steps[value["step"]], inputs)


def _chain_start(value: Json, names: Numbering) -> kinds.ChainStart:
    implied = tuple(map(_multipliers, value["implied"]))
    return kinds.ChainStart(implied, tuple(_ranges(ranges, names) for ranges in value["unsafe"]))


def proof_from_json(model: core.Model, value: Json) -> kinds.Proof:
    """Raises `CertificateError` for a kind of proof, or a rule, that has no value in `kinds`."""
    names, modes = _numbering(model.states), _numbering([mode.name for mode in model.modes])
    match value["kind"]:
        case "trace":
            moves = tuple(_move(model, move) for move in value["moves"])
            return kinds.Trace(modes[value["start"]["mode"]], _vector(value["start"]["state"]), moves)
        case "regions":
            trees = tuple(tuple(_node(node, names) for node in tree) for tree in value["initial"])
            return kinds.Regions(trees, tuple(_region(region, names, modes) for region in value["regions"]))
        case "chain":
            return kinds.Chain(tuple(_chain_start(start, names) for start in value["initial"]))
    raise _unknown("kind of proof", value["kind"])
