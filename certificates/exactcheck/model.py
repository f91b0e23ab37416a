"""The model of a certificate, read into integers."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

from .arithmetic import Ratio, SparseMatrix, bits, common_denominator, lowest_terms, times
from .linear import CONSTANT, IntegerRow, box_of
from .meter import charge, hold, within
from .reading import array, fields, label, lookup, mapping, natural, number, numbers, vector, written
from .refusals import Malformed

if TYPE_CHECKING:
    from .signals import Signal


@dataclass(frozen=True, eq=False)
class IntegerTransition:
    """`rows` hold before it. State `i` becomes row `i` of `update` over `scale`; with no row it stays.

    `draws` says whether it mentions an input that is not constant, itself or through a signal. A jump has its
    `position` in the file. The `rounded` rows of a flow's map are each within `error / scale` of the true ones.
    """

    name: str
    is_step: bool
    source: int
    target: int
    rows: list[IntegerRow]
    update: SparseMatrix
    scale: int
    states: range
    draws: bool
    position: int = 0
    rounded: frozenset[int] = frozenset()
    error: int = 0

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

    @cached_property
    def longest_leap(self) -> int:
        """How many repetitions `repeated` composes. Each would draw its own inputs, so there must be none."""
        size, longest = max(len(self.update.rows), len(self.update.columns) - 1), self.update.bits
        is_small = size <= 12 and max(longest, self.scale.bit_length()) <= 256
        return 128 if is_small and all(v in self.states or v == CONSTANT for v in self.update.columns) else 1

    @cached_property
    def _powers(self) -> list[tuple[SparseMatrix, int]]:
        return [(self.update, self.scale)]

    def repeated(self, count: int) -> tuple[SparseMatrix, int]:
        """The update and the scale of this many moves in a row."""
        while len(self._powers) < count:
            update, scale = self._powers[-1]
            rows = {v: {v: scale} for v in self.update.columns} | update.rows
            before = SparseMatrix(rows.items())
            update = SparseMatrix((i, before.combine(row)) for i, row in self.update.rows.items())
            hold(1000 + update.entries * (200 + update.bits // 7))
            self._powers.append((update, times(scale, self.scale)))
        return self._powers[count - 1]


def numbered(names: list[Any], what: str) -> dict[str, int]:
    positions = {label(name, f"the name of a {what}"): position for position, name in enumerate(names)}
    if len(positions) != len(names):
        raise Malformed(f"a {what} is named twice")
    return positions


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
    """The model. `inputs` is the box of the claimed gain, and `intervals` holds the same by name, as text.

    Constant inputs count among the `states`, after the model's `own`, and have `constant_bounds` in place of a
    side of the box. The other inputs follow, and then the signals. `fixed` names what depends on no such input.
    """

    def __init__(self, value: Any, gain: Ratio, version: int) -> None:
        self.version = version
        keys = "name states inputs horizon sampling modes steps jumps initial unsafe"
        *required, signals, flows, _ = self.fields(
            value, "the model", *keys.split(), signals=[], flows=[], duration=None
        )
        name, states, inputs, horizon, sampling, modes, steps, jumps, initial, unsafe = required
        label(name, "the model's name")
        self.horizon = None if horizon is None else natural(horizon, "the horizon")
        if sampling is not None:
            _check_sampling(sampling)
        self._declare(array(states, "states"), array(inputs, "inputs"), array(signals, "signals"), gain)

        modes = [fields(entry, "a mode", "name", "invariant") for entry in array(modes, "modes")]
        self.modes = numbered([entry[0] for entry in modes], "mode")
        self.invariants = [self.rows(entry[1], self.fixed) for entry in modes]
        self.pieces = [self._pieces(entry, at) for at, entry in enumerate(array(steps, "steps"))]
        self.periods: dict[int, Fraction] = {}
        self.written_jumps = [self._jump(entry, at) for at, entry in enumerate(array(jumps, "jumps"))]
        jumps = [jump for by_mode in self.written_jumps for jump in by_mode.values()]
        self.connect([piece for step in self.pieces for piece in step], jumps)
        self.duration: Fraction | None = None
        self.flows: list[IntegerTransition] = []
        if "flows" in value or "duration" in value or self.periods:
            from .flows import read_flows
            from .rational import positive

            if steps or horizon is not None or sampling is not None:
                raise Malformed("a model in continuous time has no steps, horizon or sampling")
            self.flows = read_flows(self, flows, signals)
            self.duration = positive(value["duration"], "the duration", True) if "duration" in value else None

        self.initial = [(self.mode(mode), rows) for mode, rows in self._sets(initial, "initial", self.fixed)]
        self.unsafe: list[list[list[IntegerRow]]] = [[] for _ in modes]
        self.is_plain = not self.signals and not self.constant_bounds
        for mode, rows in self._sets(unsafe, "unsafe", self.variables if version > 1 else self.states):
            self.is_plain &= all(self.inputs.low.keys().isdisjoint(row.form) for row in rows)
            applies = self.unsafe if mode is None else [self.unsafe[self.mode(mode)]]
            charge(len(applies))
            hold(10 * len(applies))
            for sets in applies:
                sets.append(rows)

    def _declare(self, states: list[Any], inputs: list[Any], signals: list[Any], gain: Ratio) -> None:
        within("dimension", len(states) + len(inputs) + len(signals))
        read = [self.fields(entry, "an input", "name", "low", "high", constant=False) for entry in inputs]
        if any(entry.get("constant", True) is not True for entry in inputs):
            raise Malformed("an input's `constant` must be true, or be left out")
        names = states + [entry[0] for entry in sorted(read, key=lambda entry: not entry[3])]
        self.own = numbered(states, "state")
        self.variables = numbered(names + [mapping(s, "a signal").get("name") for s in signals], "variable")
        self.states = self.own | {name: self.variables[name] for name, _, _, constant in read if constant}
        self.fixed = dict(self.states)
        self.intervals: dict[str, tuple[str, str]] = {}
        self.constant_bounds: list[IntegerRow] = []
        low, high = {}, {}
        for name, *ends, constant in read:
            at, (least, most) = self.variables[name], _at_gain(ends, gain)
            self.intervals[name] = written(least), written(most)
            if constant:
                self.constant_bounds.append(IntegerRow({at: least[1], CONSTANT: -least[0]}, least[1], False))
                self.constant_bounds.append(IntegerRow({at: -most[1], CONSTANT: most[0]}, most[1], False))
            else:
                low[at], high[at] = least, most
        self.inputs, self._drawn = box_of(low, high), set(low)
        self.varying = {name: at for name, at in self.variables.items() if at in low}
        self.signals: dict[int, Signal] = {}
        for at, entry in enumerate(signals, len(names)):
            from .signals import read_signal

            self.signals[at] = read_signal(self, entry, at)
            if self._drawn.isdisjoint(self.signals[at].mentions):
                self.fixed[entry["name"]] = at
            else:
                self._drawn.add(at)

    def connect(self, steps: list[IntegerTransition], jumps: list[IntegerTransition]) -> None:
        self.steps, self.jumps = steps, jumps
        self.leaving: list[list[IntegerTransition]] = [[] for _ in self.modes]
        for transition in steps + jumps:
            self.leaving[transition.source].append(transition)

    def fields(self, value: Any, what: str, *keys: str, **optional: Any) -> list[Any]:
        """The values of an object with these keys, and of the `optional` ones of version 2 or else their defaults."""
        given = [key for key in optional if self.version > 1 and key in mapping(value, what)]
        return fields(value, what, *keys, *given)[: len(keys)] + [
            value.get(*pair) for pair in optional.items()
        ]

    def mode(self, name: Any) -> int:
        return lookup(self.modes, name, "mode")

    def terms(self, value: Any, names: dict[str, int]) -> dict[int, Ratio]:
        found = [names[n] if n in names else lookup(names, n, "variable") for n in mapping(value, "terms")]
        return dict(zip(found, numbers(value.values()), strict=True))

    def affine(self, value: Any, names: dict[str, int]) -> dict[int, Ratio]:
        terms, constant = fields(value, "an affine expression", "terms", "constant")
        return {**self.terms(terms, names), CONSTANT: number(constant)}

    def row(self, value: Any, names: dict[str, int]) -> IntegerRow:
        charge(25)
        terms, relation, bound = fields(value, "a row", "terms", "op", "bound")
        if relation not in ("<=", "<"):
            raise Malformed('a row\'s op must be "<=" or "<"')
        left = self.terms(terms, names)
        (right, *coefficients), scale = common_denominator([number(bound), *left.values()])
        form = {variable: -coefficient for variable, coefficient in zip(left, coefficients, strict=True)}
        return IntegerRow({**form, CONSTANT: right}, scale, relation == "<")

    def rows(self, value: Any, names: dict[str, int]) -> list[IntegerRow]:
        return [self.row(entry, names) for entry in array(value, "rows")]

    def _sets(self, value: Any, what: str, names: dict[str, int]) -> list[tuple[Any, list[IntegerRow]]]:
        sets = []
        for entry in array(value, what):
            name, mode, where = fields(entry, f"an {what} set", "name", "mode", "where")
            label(name, "the name of a set")
            sets.append((mode, self.rows(where, names)))
        return sets

    def _pieces(self, value: Any, position: int) -> list[IntegerTransition]:
        """A step, or the pieces of one. Their `flow` is only read: like `sampling`, it is the writer's statement."""
        if self.version > 1 and "pieces" in mapping(value, "a step"):
            mode, flow, given = fields(value, "a step", "mode", "flow", "pieces")
            self._step(position, mode, [], flow)
            pieces = (fields(piece, "a piece", "when", "next") for piece in array(given, "pieces"))
            return [self._step(position, mode, *piece) for piece in pieces]
        return [self._step(position, *fields(value, "a step", "mode", "when", "next"))]

    def _step(self, position: int, mode: Any, when: Any, update: Any) -> IntegerTransition:
        if mapping(update, "next").keys() != self.own.keys():
            raise Malformed("a step's `next` must name every state")
        return self.transition(f"step {position}", True, mode, mode, when, update)

    def _jump(self, value: Any, position: int) -> dict[int, IntegerTransition]:
        """The jump out of each mode that it applies in."""
        if self.version > 1 and "every" in mapping(value, "a jump"):
            from .rational import positive

            every, mode, reset = fields(value, "a periodic jump", "every", "mode", "reset")
            self.periods[position] = positive(every, "a period")
            name = next(iter(self.modes), None) if mode is None else mode
            jump = self.transition(f"jump {position}", False, name, name, [], reset)
            modes = self.modes.values() if mode is None else [jump.source]
            charge(40 * len(modes))
            hold(500 * len(modes))
            return {at: replace(jump, position=position, source=at, target=at) for at in modes}
        jump = self.transition(
            f"jump {position}", False, *fields(value, "a jump", "from", "to", "guard", "reset")
        )
        return {jump.source: replace(jump, position=position)}

    def transition(
        self, name: str, step: bool, start: Any, end: Any, rows: Any, new: Any
    ) -> IntegerTransition:
        charge(120)
        names, pairs = (
            self.variables if step or self.version > 1 else self.states,
            mapping(new, "reset").items(),
        )
        ratios = {lookup(self.own, state, "state"): self.affine(affine, names) for state, affine in pairs}
        flat, scale = common_denominator(ratio for form in ratios.values() for ratio in form.values())
        supply = iter(flat)
        update = SparseMatrix((i, {v: a for v in form if (a := next(supply))}) for i, form in ratios.items())
        modes, guard = (self.mode(start), self.mode(end)), self.rows(rows, names)
        draws = not self._drawn.isdisjoint(chain(*ratios.values(), *(row.form for row in guard)))
        return IntegerTransition(name, step, *modes, guard, update, scale, range(len(self.states)), draws)
