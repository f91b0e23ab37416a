"""The proof of a certificate that the checker has accepted, as a value."""

from copy import copy

from exactfalsify.errors import CertificateError
from exactfalsify.exact.rational import from_text
from exactfalsify.model.core import Model
from exactfalsify.proof import flow_kinds, kinds
from exactfalsify.proof.flow_json import FlowReader
from exactfalsify.proof.model_json import (
    Json,
    multipliers_from_json,
    numbering,
    numbers_from_json,
    rows_from_json,
    terms_from_json,
)


def _unknown(what: str, value: Json) -> CertificateError:
    return CertificateError(f"this release of exactfalsify cannot read the {what} {value!a:.80}", 2)


def _cells(value: Json) -> kinds.Cells:
    boxes = tuple((tuple(low), tuple(high)) for low, high in value["boxes"])
    origin, width = numbers_from_json(value["origin"]), numbers_from_json(value["width"])
    return kinds.Cells(origin, width, tuple(value["counts"]), boxes)


class _Reader:
    """The proofs about one model."""

    def __init__(self, model: Model) -> None:
        self.model, self.modes = model, numbering(mode.name for mode in model.modes)
        self.names = numbering((*model.states, *(model.inputs[at].name for at in model.constants_first)))
        self.signals = numbering(model.names)
        self.steps = {model.as_written(step): step for step in model.steps}
        self.jumps = {(model.as_written(jump)[0], jump.source): jump for jump in model.jumps}
        self.flows = FlowReader(self.names)
        self.first_derived_input: int | None = None

    def _derived(self, timetable: flow_kinds.Timetable) -> "_Reader":
        """The reader for the discrete model of a `ticks` proof."""
        reader = copy(self)
        reader.names = numbering(self.model.states + self.model.constants + timetable.clocks)
        reader.modes, reader.first_derived_input = numbering(timetable.modes), len(reader.names)
        return reader

    def _factor(self, value: Json) -> kinds.Factor:
        if isinstance(value, list):
            first = self.first_derived_input
            variable = self.names[value[1]] if first is None else first + flow_kinds.input_number(value[1])
            return kinds.InputSlack(value[0], variable, value[2] == "high")
        return None if value is None else int(value)

    def _refutation(self, value: Json) -> kinds.Refutation:
        if not isinstance(value, dict):
            return tuple(map(multipliers_from_json, value))
        if "hole" in value:
            return kinds.ByHole(value["hole"], tuple(map(self._refutation, value["cases"])))
        products = tuple((self._factor(a), self._factor(b), from_text(y)) for a, b, y in value["products"])
        return kinds.BySquares(products, multipliers_from_json(value["quadratic"]))

    def _node(self, value: Json) -> kinds.Node:
        match value["rule"]:
            case "branches":
                return kinds.Branches(tuple(map(self._refutation, value["clear"])))
            case "splits":
                return kinds.Splits(rows_from_json([value["row"]], self.names)[0])
            case "empty":
                return kinds.Empty(self._refutation(value["by"]))
            case "lands":
                inside, outside, within = (
                    tuple(map(self._refutation, value.get(key, ())))
                    for key in ("inside", "outside", "within")
                )
                cuts = tuple(
                    kinds.CellCut(
                        tuple(map(int, numbers_from_json(cut["direction"]))),
                        multipliers_from_json(cut["rows"]),
                    )
                    for cut in value["cuts"]
                )
                return kinds.Lands(value["region"], inside, outside, cuts, within)
            case "returns":
                return kinds.Returns()
            case "expires":
                return kinds.Expires()
        raise _unknown("rule", value["rule"])

    def _quadratic_row(self, value: Json) -> kinds.QuadraticRow:
        return tuple((self.names.get(a, -1), self.names.get(b, -1), from_text(c)) for a, b, c in value)

    def _region(self, value: Json) -> kinds.Region:
        return kinds.Region(
            mode=self.modes[value["mode"]],
            tree=tuple(map(self._node, value["tree"])),
            where=rows_from_json(value["where"], self.names),
            holes=tuple(rows_from_json(hole, self.names) for hole in value["holes"]),
            cells=value["cells"] and _cells(value["cells"]),
            earliest=value["earliest"],
            quadratic=tuple(map(self._quadratic_row, value.get("quadratic", ()))),
        )

    def _ranges(self, values: Json) -> tuple[kinds.ChainRange, ...]:
        ranges = []
        for value in values:
            sizes = value["length"], value["precision"], value["squarings"]
            initial = tuple(
                (time, multipliers_from_json(multipliers)) for time, multipliers in value["initial"]
            )
            unsafe, envelope = (
                multipliers_from_json(value["unsafe"]),
                terms_from_json(value["envelope"], self.names),
            )
            ranges.append(kinds.ChainRange(value["last"], unsafe, *sizes, envelope, initial))
        return tuple(ranges)

    def _chain_start(self, value: Json) -> kinds.ChainStart:
        implied = tuple(map(multipliers_from_json, value["implied"]))
        return kinds.ChainStart(implied, tuple(map(self._ranges, value["unsafe"])))

    def _move(self, value: Json, mode: int) -> kinds.Move:
        inputs = numbers_from_json(value.get("input", ()))
        if "flow" in value:
            return kinds.Move(self.model.flows[value["flow"]], inputs, from_text(value["duration"]))
        if "jump" in value:
            return kinds.Move(self.jumps[value["jump"], mode], inputs)
        return kinds.Move(self.steps[value["step"], value.get("piece")], inputs)

    def _enclosure(self, value: Json) -> kinds.Enclosure:
        taylor = self.flows.replay(value["taylor"]) if "taylor" in value else None
        return kinds.Enclosure(
            value["precision"], value["depth"], int(from_text(value["denominator"])), taylor
        )

    def _trace(self, value: Json) -> kinds.Trace:
        mode, state = self.modes[value["start"]["mode"]], numbers_from_json(value["start"]["state"])
        moves: list[kinds.Move] = []
        for move in value["moves"]:
            moves.append(self._move(move, moves[-1].transition.target if moves else mode))
        enclosure = self._enclosure(value["enclosure"]) if "enclosure" in value else None
        return kinds.Trace(mode, state, tuple(moves), numbers_from_json(value.get("input", ())), enclosure)

    def _case(self, value: Json) -> kinds.CaseNode:
        match value["rule"]:
            case "divides":
                return kinds.Divides(self.signals[value["signal"]])
            case "bounds":
                return kinds.Bounds(self.signals[value["signal"]])
            case "keeps":
                return kinds.Keeps(tuple(map(multipliers_from_json, value["rows"])))
            case "avoids":
                return kinds.Avoids(tuple(map(multipliers_from_json, value["rows"])))
            case "impossible":
                return kinds.Impossible(multipliers_from_json(value["by"]))
        raise _unknown("rule", value["rule"])

    def _case_trees(self, values: Json) -> tuple[kinds.CaseTree, ...]:
        return tuple(tuple(map(self._case, tree)) for tree in values)

    def _cases(self, value: Json) -> kinds.Cases:
        parts = {key: self._case_trees(value[key]) for key in ("invariants", "initial", "steps", "jumps")}
        trees = kinds.CaseTrees(unsafe=tuple(map(self._case_trees, value["unsafe"])), **parts)
        return kinds.Cases(trees, self._plain(value["then"]))

    def _plain(self, value: Json) -> kinds.PlainProof:
        if value["kind"] == "ticks":
            timetable = self.flows.timetable(value)
            return kinds.Ticks(timetable, self._derived(timetable)._discrete(value["then"]))
        return self.flows.polynomials(value) if value["kind"] == "polynomials" else self._discrete(value)

    def _discrete(self, value: Json) -> kinds.Regions | kinds.Chain:
        match value["kind"]:
            case "regions":
                trees = tuple(tuple(map(self._node, tree)) for tree in value["initial"])
                return kinds.Regions(trees, tuple(map(self._region, value["regions"])))
            case "chain":
                return kinds.Chain(tuple(map(self._chain_start, value["initial"])))
        raise _unknown("kind of proof", value["kind"])

    def proof(self, value: Json) -> kinds.Proof:
        if value["kind"] == "trace":
            return self._trace(value)
        return self._cases(value) if value["kind"] == "cases" else self._plain(value)


def proof_from_json(model: Model, value: Json) -> kinds.Proof:
    """Raises `CertificateError` for a kind of proof, or a rule, that has no value in `kinds`."""
    return _Reader(model).proof(value)
