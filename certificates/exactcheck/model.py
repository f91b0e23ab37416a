"""The model of a certificate, read into integers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .arithmetic import Ratio, SparseMatrix, bits, common_denominator, lowest_terms, times
from .linear import CONSTANT, IntegerRow, box_of
from .meter import charge, hold, within
from .reading import array, fields, label, lookup, mapping, natural, number, vector, written
from .refusals import Malformed


@dataclass(frozen=True, eq=False)
class IntegerTransition:
    """`rows` hold before it. State `i` becomes row `i` of `update` over `scale`; with no row it stays."""

    name: str
    is_step: bool
    source: int
    target: int
    rows: list[IntegerRow]
    update: SparseMatrix
    scale: int
    states: range

    @cached_property
    def linear(self) -> SparseMatrix:
        """The part `Ax` of the update."""
        rows = self.update.rows.items()
        return SparseMatrix((i, {j: a for j, a in row.items() if j in self.states}) for i, row in rows)

    @cached_property
    def forcing(self) -> SparseMatrix:
        """The part `Bu + c` of the update."""
        rows = self.update.rows.items()
        return SparseMatrix((i, {j: b for j, b in row.items() if j not in self.states}) for i, row in rows)


def _numbered(names: list[Any], what: str) -> dict[str, int]:
    numbered = {label(name, f"the name of a {what}"): position for position, name in enumerate(names)}
    if len(numbered) != len(names):
        raise Malformed(f"a {what} is named twice")
    return numbered


def _check_sampling(value: Any) -> None:
    (sample_time, _), (rounding, _) = map(number, fields(value, "sampling", "sample_time", "rounding"))
    if sample_time <= 0:
        raise Malformed("sampling: the sample time must be positive")
    if rounding < 0:
        raise Malformed("sampling: the rounding must not be negative")


def _at_gain(ends: list[Any], gain: Ratio) -> tuple[Ratio, Ratio]:
    """An interval scaled by the gain about its centre."""
    (least, most), scale = vector(ends, "an interval", 2)
    if least > most:
        raise Malformed("an input's interval is empty")
    centre, radius = times(least + most, gain[1]), times(most - least, gain[0])
    denominator = times(scale + scale, gain[1])
    hold(2 * bits([centre, radius, denominator]))  # for both ends, as integers and as text
    return lowest_terms(centre - radius, denominator), lowest_terms(centre + radius, denominator)


class IntegerModel:
    """The model. `inputs` is the box of the claimed gain, and `intervals` holds the same by name, as text."""

    def __init__(self, value: Any, gain: Ratio) -> None:
        keys = "name states inputs horizon sampling modes steps jumps initial unsafe"
        name, states, inputs, horizon, sampling, modes, steps, jumps, initial, unsafe = fields(
            value, "the model", *keys.split()
        )
        label(name, "the model's name")
        self.horizon = None if horizon is None else natural(horizon, "the horizon")
        if sampling is not None:
            _check_sampling(sampling)

        inputs = [fields(entry, "an input", "name", "low", "high") for entry in array(inputs, "inputs")]
        within("dimension", len(array(states, "states")) + len(inputs))
        self.states = _numbered(states, "state")
        self.variables = _numbered(states + [entry[0] for entry in inputs], "variable")
        self.intervals: dict[str, tuple[str, str]] = {}
        low, high = {}, {}
        for variable, (name, *ends) in enumerate(inputs, len(states)):
            low[variable], high[variable] = _at_gain(ends, gain)
            self.intervals[name] = written(low[variable]), written(high[variable])
        self.inputs = box_of(low, high)

        modes = [fields(entry, "a mode", "name", "invariant") for entry in array(modes, "modes")]
        self.modes = _numbered([entry[0] for entry in modes], "mode")
        self.invariants = [self.rows(entry[1]) for entry in modes]
        self.steps = [self._step(entry, at) for at, entry in enumerate(array(steps, "steps"))]
        self.jumps = [self._jump(entry, at) for at, entry in enumerate(array(jumps, "jumps"))]
        self.leaving: list[list[IntegerTransition]] = [[] for _ in modes]
        for transition in self.steps + self.jumps:
            self.leaving[transition.source].append(transition)

        self.initial = [(self.mode(mode), rows) for mode, rows in self._sets(initial, "initial")]
        self.unsafe: list[list[list[IntegerRow]]] = [[] for _ in modes]
        for mode, rows in self._sets(unsafe, "unsafe"):
            applies = self.unsafe if mode is None else [self.unsafe[self.mode(mode)]]
            charge(len(applies))
            hold(10 * len(applies))
            for sets in applies:
                sets.append(rows)

    def mode(self, name: Any) -> int:
        return lookup(self.modes, name, "mode")

    def terms(self, value: Any, names: dict[str, int]) -> dict[int, Ratio]:
        pairs = mapping(value, "terms").items()
        return {lookup(names, name, "variable"): number(entry) for name, entry in pairs}

    def row(self, value: Any, with_inputs: bool = False) -> IntegerRow:
        charge(25)
        terms, relation, bound = fields(value, "a row", "terms", "op", "bound")
        if relation not in ("<=", "<"):
            raise Malformed('a row\'s op must be "<=" or "<"')
        left = self.terms(terms, self.variables if with_inputs else self.states)
        (right, *coefficients), scale = common_denominator([number(bound), *left.values()])
        form = {variable: -coefficient for variable, coefficient in zip(left, coefficients, strict=True)}
        return IntegerRow({**form, CONSTANT: right}, scale, relation == "<")

    def rows(self, value: Any, with_inputs: bool = False) -> list[IntegerRow]:
        return [self.row(entry, with_inputs) for entry in array(value, "rows")]

    def _sets(self, value: Any, what: str) -> list[tuple[Any, list[IntegerRow]]]:
        sets = []
        for entry in array(value, what):
            name, mode, where = fields(entry, f"an {what} set", "name", "mode", "where")
            label(name, "the name of a set")
            sets.append((mode, self.rows(where)))
        return sets

    def _step(self, value: Any, position: int) -> IntegerTransition:
        mode, when, update = fields(value, "a step", "mode", "when", "next")
        if mapping(update, "next").keys() != self.states.keys():
            raise Malformed("a step's `next` must name every state")
        return self._transition(f"step {position}", True, mode, mode, when, update)

    def _jump(self, value: Any, position: int) -> IntegerTransition:
        parts = fields(value, "a jump", "from", "to", "guard", "reset")
        return self._transition(f"jump {position}", False, *parts)

    def _transition(
        self, name: str, step: bool, start: Any, end: Any, rows: Any, new: Any
    ) -> IntegerTransition:
        charge(120)
        ratios = {}
        for state, affine in mapping(new, "reset").items():
            terms, constant = fields(affine, "an affine expression", "terms", "constant")
            form = self.terms(terms, self.variables if step else self.states)
            ratios[lookup(self.states, state, "state")] = {**form, CONSTANT: number(constant)}
        flat, scale = common_denominator(ratio for form in ratios.values() for ratio in form.values())
        supply = iter(flat)
        update = SparseMatrix((i, {v: a for v in form if (a := next(supply))}) for i, form in ratios.items())
        source, target, guard = self.mode(start), self.mode(end), self.rows(rows, step)
        return IntegerTransition(name, step, source, target, guard, update, scale, range(len(self.states)))
