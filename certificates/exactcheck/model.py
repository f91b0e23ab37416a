"""The model of a certificate, read into integers."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .linear import CONSTANT, Form, Row, box_of
from .reading import Ratio, array, bits, fields, integers, lookup, mapping, natural, number, text
from .refusals import Malformed, Meter


@dataclass(frozen=True)
class Transition:
    """`rows` hold before it. State `i` becomes `update[i] / scale`, or keeps its value if not listed."""

    name: str
    is_step: bool
    source: int
    target: int
    rows: list[Row]
    update: dict[int, Form]
    scale: int
    size: int  # of the update, counting each variable once more
    entries: int  # of its matrix A
    bits: int

    def new_value(self, variable: int) -> Form:
        """`scale` times the value of a state, or of the constant, after the transition."""
        return self.update.get(variable, {variable: self.scale})


def _numbered(names: list[Any], what: str) -> dict[str, int]:
    numbered = {text(name, f"the name of a {what}"): position for position, name in enumerate(names)}
    if len(numbered) != len(names):
        raise Malformed(f"a {what} is named twice")
    return numbered


class Model:
    """The model, with `inputs` the box of the claimed gain."""

    def __init__(self, value: Any, gain: Fraction, meter: Meter) -> None:
        keys = "name states inputs horizon sampling modes steps jumps initial unsafe"
        name, states, inputs, horizon, sampling, modes, steps, jumps, initial, unsafe = fields(
            value, "the model", *keys.split()
        )
        self.meter = meter
        text(name, "the model's name")
        self.horizon = None if horizon is None else natural(horizon, "the horizon")
        if sampling is not None:
            for entry in fields(sampling, "sampling", "sample_time", "rounding"):
                number(entry, meter)

        inputs = [fields(entry, "an input", "name", "low", "high") for entry in array(inputs, "inputs")]
        meter.within("dimension", len(array(states, "states")) + len(inputs))
        self.states = _numbered(states, "state")
        self.variables = _numbered(states + [entry[0] for entry in inputs], "variable")
        low, high = {}, {}
        for variable, (_, *ends) in enumerate(inputs, len(states)):
            (least, most), scale = integers((number(end, meter) for end in ends), meter)
            if least > most:
                raise Malformed("an input's interval is empty")
            longest = bits([least, most, scale]) + bits(gain.as_integer_ratio())
            meter.spend(10, longest, longest)
            meter.hold(longest)
            centre, radius = (least + most) * gain.denominator, (most - least) * gain.numerator
            low[variable] = (centre - radius, 2 * scale * gain.denominator)
            high[variable] = (centre + radius, 2 * scale * gain.denominator)
        self.inputs = box_of(low, high, meter)

        modes = [fields(entry, "a mode", "name", "invariant") for entry in array(modes, "modes")]
        self.modes = _numbered([entry[0] for entry in modes], "mode")
        self.invariants = [self.rows(entry[1]) for entry in modes]
        self.steps = [self._step(entry, at) for at, entry in enumerate(array(steps, "steps"))]
        self.jumps = [self._jump(entry, at) for at, entry in enumerate(array(jumps, "jumps"))]
        self.leaving: list[list[Transition]] = [[] for _ in modes]
        for transition in self.steps + self.jumps:
            self.leaving[transition.source].append(transition)

        self.initial = [(self.mode(mode), rows) for mode, rows in self._sets(initial, "initial")]
        self.unsafe: list[list[list[Row]]] = [[] for _ in modes]
        for mode, rows in self._sets(unsafe, "unsafe"):
            applies = self.unsafe if mode is None else [self.unsafe[self.mode(mode)]]
            meter.spend(2 * len(applies))
            meter.hold(10 * len(applies))
            for sets in applies:
                sets.append(rows)

    def mode(self, name: Any) -> int:
        return lookup(self.modes, name, "mode")

    def terms(self, value: Any, names: dict[str, int]) -> dict[int, Ratio]:
        pairs = mapping(value, "terms").items()
        return {lookup(names, name, "variable"): number(entry, self.meter) for name, entry in pairs}

    def row(self, value: Any, with_inputs: bool = False) -> Row:
        terms, relation, bound = fields(value, "a row", "terms", "op", "bound")
        if relation not in ("<=", "<"):
            raise Malformed('a row\'s op must be "<=" or "<"')
        left = self.terms(terms, self.variables if with_inputs else self.states)
        (right, *coefficients), scale = integers([number(bound, self.meter), *left.values()], self.meter)
        form = {variable: -coefficient for variable, coefficient in zip(left, coefficients, strict=True)}
        return Row({**form, CONSTANT: right}, scale, relation == "<")

    def rows(self, value: Any, with_inputs: bool = False) -> list[Row]:
        return [self.row(entry, with_inputs) for entry in array(value, "rows")]

    def _sets(self, value: Any, what: str) -> list[tuple[Any, list[Row]]]:
        sets = []
        for entry in array(value, what):
            name, mode, where = fields(entry, f"an {what} set", "name", "mode", "where")
            text(name, "the name of a set")
            sets.append((mode, self.rows(where)))
        return sets

    def _step(self, value: Any, position: int) -> Transition:
        mode, when, update = fields(value, "a step", "mode", "when", "next")
        if mapping(update, "next").keys() != self.states.keys():
            raise Malformed("a step's `next` must name every state")
        return self._transition(f"step {position}", True, mode, mode, when, update)

    def _jump(self, value: Any, position: int) -> Transition:
        parts = fields(value, "a jump", "from", "to", "guard", "reset")
        return self._transition(f"jump {position}", False, *parts)

    def _transition(self, name: str, step: bool, start: Any, end: Any, rows: Any, new: Any) -> Transition:
        ratios = {}
        for state, affine in mapping(new, "reset").items():
            terms, constant = fields(affine, "an affine expression", "terms", "constant")
            form = self.terms(terms, self.variables if step else self.states)
            ratios[lookup(self.states, state, "state")] = {**form, CONSTANT: number(constant, self.meter)}
        flat, scale = integers((ratio for form in ratios.values() for ratio in form.values()), self.meter)
        supply = iter(flat)
        update = {i: {v: value for v in form if (value := next(supply))} for i, form in ratios.items()}
        source, target, size = self.mode(start), self.mode(end), len(flat) + len(self.variables)
        entries = sum(0 <= variable < len(self.states) for form in update.values() for variable in form)
        guard = self.rows(rows, step)
        return Transition(
            name, step, source, target, guard, update, scale, size, entries, bits([scale, *flat])
        )
