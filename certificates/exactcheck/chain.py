"""The `chain` proof, for one mode and one step: pull a combination of unsafe rows back in fixed point."""

from dataclasses import dataclass
from typing import Any

from .cuts import read_multipliers
from .envelope import divide_up, envelope
from .linear import CONSTANT, Box, Form, Row, add_multiple, bounding_box, not_ruled_out, value_of
from .model import Model
from .reading import array, bits, fields, natural, one_each
from .refusals import Failed, Meter, require


def _combine(multipliers: Any, rows: list[Row], meter: Meter) -> Row:
    """A positive combination of rows: it holds wherever they all do."""
    weights, scale = read_multipliers(multipliers, rows, meter)
    total: Form = {}
    for position, weight in weights:
        meter.spend(2 * len(rows[position].form), weight.bit_length(), rows[position].bits)
        meter.room(len(total) + len(rows[position].form), weight.bit_length() + rows[position].bits)
        add_multiple(total, weight, rows[position].form)
    return Row(total, scale, any(rows[position].strict for position, _ in weights))


@dataclass(frozen=True)
class Range:
    """The times from `first` to `last`, or without end, and the evidence for them."""

    first: int
    last: int | None
    goal: Row
    length: int
    precision: int
    squarings: int
    guess: dict[int, tuple[int, int]]
    initial: dict[str, Any]  # by time, as text: a file could choose integers whose hashes collide


class Chain:
    """Shows that no run from the initial `rows`, which imply `box`, satisfies `goal` in a range of times."""

    def __init__(self, model: Model, rows: list[Row], box: Box, span: Range) -> None:
        self.model, self.rows, self.box, self.span, self.step = model, rows, box, span, model.steps[0]
        model.meter.spend(10 * self.step.size, self.step.bits, model.inputs.bits)
        size = len(model.states)
        self.states = [state for state, value in span.goal.form.items() if value and state != CONSTANT]
        seen = set(self.states)
        self.read: set[int] = set()  # the states that some other state depends on
        for state in self.states:  # the list grows to hold all that can affect the goal
            others = {j for j in self.step.update[state] if 0 <= j < size and j != state}
            self.read |= others
            self.states += sorted(others - seen)
            seen |= others

    def _increments(self, state: int) -> tuple[int, int]:
        """The least and greatest `Bu + c` of a state, in multiples of `1 / (step.scale · inputs.scale)`."""
        inputs, form = self.model.inputs, self.step.update[state]
        least = most = form.get(CONSTANT, 0) * inputs.scale
        for variable in form.keys() & inputs.low.keys():
            ends = (form[variable] * inputs.low[variable], form[variable] * inputs.high[variable])
            least, most = least + min(ends), most + max(ends)
        return least, most

    def _is_held(self, state: int) -> bool:
        """Whether `p' = p`, or `p' = p + Bu + c` and no other state depends on p."""
        own = {j: value for j, value in self.step.update[state].items() if 0 <= j < len(self.model.states)}
        return own == {state: self.step.scale} and (
            state not in self.read or self._increments(state) == (0, 0)
        )

    def _magnitude(self, state: int) -> int:
        require(state in self.box.low and state in self.box.high, "envelope", "an initial state is unbounded")
        largest = max(-self.box.low[state], self.box.high[state], 0)
        return divide_up(largest << self.span.precision, self.box.scale)

    def _reach(self) -> tuple[Box, int]:
        """A box that holds each state of the range's runs, and `Σ |x_j|` over the rounded states."""
        span, step, meter = self.span, self.step, self.model.meter
        longest = step.bits + self.box.bits + self.model.inputs.bits
        meter.spend(10 * step.size + 500, longest + span.precision, longest)
        meter.room(3 * step.size, longest + span.precision)
        one = 1 << span.precision
        held = {state for state in self.states if self._is_held(state)}
        constants = {state: self._magnitude(state) for state in held & self.read}
        start = {state: self._magnitude(state) for state in self.states if state not in held}
        power, drive, guess = {}, {}, {}
        for state in start:
            form = step.update[state]
            power[state] = {j: value * one // step.scale for j, value in form.items() if j in start}
            pushed = sum(abs(value) * constants[j] for j, value in form.items() if j in constants)
            forced = divide_up(max(map(abs, self._increments(state))) * one, self.model.inputs.scale)
            drive[state] = divide_up(pushed + forced, step.scale)
            numerator, denominator = span.guess.get(state, (0, 1))
            guess[state] = numerator * one // denominator
        bound = envelope(power, start, drive, guess, span.squarings, span.last, span.precision, meter)

        low, high = {state: -value for state, value in bound.items()}, dict(bound)
        for state in held:  # it keeps the initial bound that it cannot move across
            least, most = self._increments(state)
            if least >= 0 and state in self.box.low:
                low[state] = self.box.low[state] * one // self.box.scale
            if most <= 0 and state in self.box.high:
                high[state] = divide_up(self.box.high[state] * one, self.box.scale)
        return Box(low, high, one), divide_up(sum(bound.values()) + sum(constants.values()), one)

    def _rules_out(self, box: Box, weights: list[int], constant: int, extra: Row) -> bool:
        """Whether `weights·x + constant + extra(x)` is negative on the box, the constant being rounded up."""
        form = dict(zip([*self.states, CONSTANT], [*weights, constant], strict=True))
        if extra.form:
            longest = bits([self.span.goal.scale, *form.values()]) + self.span.precision
            self.model.meter.spend(2 * (len(form) + len(extra.form)), longest, extra.bits)
            self.model.meter.room(len(form) + len(extra.form), longest + extra.bits)
            form = {variable: value * extra.scale for variable, value in form.items()}
            add_multiple(form, self.span.goal.scale << self.span.precision, extra.form)
        return not not_ruled_out(form, self.span.goal.strict or extra.strict, [box], self.model.meter)

    def check(self, place: str) -> None:
        """After k links, `2^precision · goal.form(x_t) <= weights·x_(t-k) + constant / unit` for t >= k."""
        span, step, inputs, meter = self.span, self.step, self.model.inputs, self.model.meter
        meter.within("work", meter.work + 100 * span.length)
        reach, rounding = self._reach()
        # The columns of A, B and c, over the positions in `self.states`.
        columns: dict[int, Form] = {variable: {} for variable in [*self.states, *inputs.low, CONSTANT]}
        for position, state in enumerate(self.states):
            for variable, value in step.update[state].items():
                columns[variable][position] = value
        cost = sum(len(column) + 5 for column in columns.values())
        meter.room(len(columns), span.precision + span.goal.bits)
        unit = step.scale * inputs.scale
        weights = [span.goal.form.get(state, 0) << span.precision for state in self.states]
        constant = (span.goal.form.get(CONSTANT, 0) << span.precision) * unit
        for time in range(span.length):
            if time >= span.first:
                extra = _combine(span.initial.get(str(time), []), self.rows, meter)
                clear = self._rules_out(self.box, weights, divide_up(constant, unit), extra)
                require(clear, "link", f"{place} is not ruled out at time {time}")
            longest = bits([constant, rounding, *weights])
            meter.spend(cost + 100, longest, step.bits + inputs.bits)
            meter.room(3 * len(columns), longest + step.bits)
            for variable in inputs.low:
                value = value_of(columns[variable], weights)
                constant += value * (inputs.high if value > 0 else inputs.low)[variable]
            constant += value_of(columns[CONSTANT], weights) * inputs.scale + rounding * unit
            weights = [value_of(columns[state], weights) // step.scale for state in self.states]
        if span.last is None or span.length <= span.last:
            clear = self._rules_out(reach, weights, divide_up(constant, unit), Row({}, 1, False))
            require(clear, "tail", f"{place} is not ruled out from time {span.length} on")


def _read_range(model: Model, value: Any, first: int, unsafe: list[Row]) -> Range:
    keys = ("last", "unsafe", "length", "precision", "squarings", "envelope", "initial")
    last, multipliers, length, precision, squarings, guess, initial = fields(value, "a range", *keys)
    require(last is None or natural(last, "last") >= first, "ranges", "a range ends before it begins")
    model.meter.within("digits", natural(precision, "precision") // 3)
    pairs = [array(pair, "a time and its multipliers", 2) for pair in array(initial, "initial")]
    goal = _combine(multipliers, unsafe, model.meter)
    length, squarings = natural(length, "length"), natural(squarings, "squarings")
    by_time = {str(natural(time, "a time")): given for time, given in pairs}
    return Range(first, last, goal, length, precision, squarings, model.terms(guess, model.states), by_time)


def _initial_box(rows: list[Row], implied: Any, meter: Meter) -> Box:
    known = list(rows)
    for multipliers in array(implied, "implied"):
        known.append(row := _combine(multipliers, rows, meter))
        meter.hold(len(row.form) * (100 + row.bits // 7))
    return bounding_box(known, meter)


def check_chain(model: Model, proof: Any) -> None:
    """Check that no run is unsafe. Invariants and `when` rows only remove runs, and are not used."""
    single = len(model.modes) == 1 and len(model.steps) == 1 and not model.jumps
    require(single, "shape", "a chain needs one mode, one step and no jumps")
    _, starts = fields(proof, "the proof", "kind", "initial")
    for at, start in enumerate(one_each(starts, len(model.initial), "roots", "entries for initial sets")):
        implied, targets = fields(start, "an initial set's entry", "implied", "unsafe")
        rows = model.initial[at][1]
        box = _initial_box(rows, implied, model.meter)
        for target, ranges in enumerate(one_each(targets, len(model.unsafe[0]), "ranges", "lists of ranges")):
            place = f"initial set {at}: unsafe set {target}"
            first: int | None = 0  # the first time that no range holds yet
            for value in array(ranges, "ranges"):
                if first is None:
                    raise Failed("ranges", f"{place}: a range follows one without end")
                span = _read_range(model, value, first, model.unsafe[0][target])
                Chain(model, rows, box, span).check(place)
                first = None if span.last is None else span.last + 1
            covered = first is None or (model.horizon is not None and first > model.horizon)
            require(covered, "ranges", f"{place}: no range holds time {first}")
