"""The `chain` proof, for one mode and one step.

It bounds the support function of the reach set along `d, dA, dA², ...` in fixed point, where `d` is the
direction of a combination of unsafe rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .arithmetic import Form, Ratio, added, divide_down, scaled, times
from .envelope import RoundedPower, envelope
from .linear import CONSTANT, IntegerBox, IntegerRow, not_ruled_out
from .meter import rounds, within
from .model import IntegerModel
from .multipliers import RowWeights, combination, implied_box, read_multipliers
from .packed import PackedMatrix, collected, divide_up, in_lowest_terms, shift, shifted, total
from .reading import array, fields, natural, one_each
from .refusals import Failed, require
from .rounded import RoundedMatrix


@dataclass(frozen=True)
class TimeRange:
    """The times from `first` to `last`, or without end, and the evidence for them."""

    first: int
    last: int | None
    goal: IntegerRow
    length: int
    precision: int
    squarings: int
    guess: dict[int, Ratio]
    initial: dict[str, RowWeights]  # by time, as text: a file could choose integers whose hashes collide


class ChainCheck:
    """Shows that no run from the initial `rows`, which imply `box`, satisfies `goal` in a range of times."""

    def __init__(self, model: IntegerModel, rows: list[IntegerRow], box: IntegerBox, span: TimeRange) -> None:
        self.model, self.rows, self.box, self.span, self.step = model, rows, box, span, model.steps[0]
        self.relevant = [state for state, value in span.goal.form.items() if value and state != CONSTANT]
        seen = set(self.relevant)
        self.read: set[int] = set()  # the states that some other state depends on
        for state in self.relevant:  # the list grows to hold all that can affect the goal
            others = self.step.linear.rows[state].keys() - {state}
            self.read |= others
            self.relevant += others - seen
            seen |= others
        self.linear = PackedMatrix((i, self.step.linear.rows[i]) for i in self.relevant)
        self.forcing = PackedMatrix((i, self.step.forcing.rows[i]) for i in self.relevant)
        self.reach_from = (
            seen,
            span.last,
            span.precision,
            span.squarings,
            span.guess,
        )  # all that `_reach` uses
        self.reach: tuple[IntegerBox, int]

    def _increments(self, state: int) -> tuple[int, int]:
        """The least and greatest `Bu + c` of a state, in multiples of `1 / (step.scale · inputs.scale)`."""
        inputs, form = self.model.inputs, self.forcing.rows[state]
        return -inputs.maximum(scaled(form, -1)), inputs.maximum(form)

    def _is_held(self, state: int) -> bool:
        """Whether `p' = p`, or `p' = p + Bu + c` and no other state depends on p."""
        stays = self.linear.rows[state] == {state: self.step.scale}
        return stays and (state not in self.read or self._increments(state) == (0, 0))

    def _down(self, numerator: int, denominator: int) -> int:
        """A ratio in multiples of 2^-precision, rounded down."""
        return divide_down(shift(numerator, self.span.precision), denominator)

    def _up(self, numerator: int, denominator: int) -> int:
        return -self._down(-numerator, denominator)

    def _magnitude(self, state: int) -> int:
        """`⌈largest |x|⌉` in the initial box."""
        require(state in self.box.low and state in self.box.high, "envelope", "an initial state is unbounded")
        return self._up(max(-self.box.low[state], self.box.high[state], 0), self.box.scale)

    def _envelope(self, start: Form, parameters: Form) -> Form:
        """The bound `b` on the moving states, from their magnitudes and those of the read held states."""
        span, scale = self.span, self.step.scale

        def block(columns: Form) -> Iterator[tuple[int, Form]]:
            """The moving states' rows of A, in these columns."""
            return ((i, {j: a for j, a in self.linear.rows[i].items() if j in columns}) for i in start)

        pushed = PackedMatrix(block(parameters)).magnitudes.apply(parameters)
        forced = collected(
            (i, self._up(max(map(abs, self._increments(i))), self.model.inputs.scale)) for i in start
        )
        v = collected((i, divide_up(pushed[i] + forced[i], scale)) for i in start)
        guess = collected((i, self._down(*span.guess.get(i, (0, 1)))) for i in start)
        power = RoundedPower(RoundedMatrix.of(block(start), scale, span.precision), v)
        return envelope(power, start, guess, span.squarings, span.last)

    def _reach(self) -> tuple[IntegerBox, int]:
        """The reach box, which holds each state of the range's runs, and the cost `R` of one rounding."""
        box, held = self.box, {state for state in self.relevant if self._is_held(state)}
        parameters = collected((state, self._magnitude(state)) for state in held & self.read)
        start = collected((state, self._magnitude(state)) for state in self.relevant if state not in held)
        b = self._envelope(start, parameters)
        # A held state keeps the initial bound that it cannot move across.
        rising = [state for state in held if state in box.low and self._increments(state)[0] >= 0]
        falling = [state for state in held if state in box.high and self._increments(state)[1] <= 0]
        low = scaled(b, -1) | collected((state, self._down(box.low[state], box.scale)) for state in rising)
        high = b | collected((state, self._up(box.high[state], box.scale)) for state in falling)
        rounding = -shift(-total([*b.values(), *parameters.values()]), -self.span.precision)
        return IntegerBox(low, high, shift(1, self.span.precision)), rounding

    def _rules_out(self, box: IntegerBox, form: Form, given: RowWeights | None) -> bool:
        """Whether `form + 2^precision·D·extra` is negative on the box, `extra` being the given combination."""
        goal = self.span.goal
        if given is None:
            return not not_ruled_out(form, goal.strict, [box])
        extra = combination(given, self.rows)
        form = added(scaled(form, extra.scale), shifted(scaled(extra.form, goal.scale), self.span.precision))
        return not not_ruled_out(form, goal.strict or extra.strict, [box])

    def check(self, place: str, before: "ChainCheck | None") -> None:
        """After j links, `2^precision · goal.form(x_t) <= w·x_(t-j) + k / unit` for each time t >= j.

        `before` is the last check from the same initial set. It often has the same reach box.
        """
        span, inputs = self.span, self.model.inputs
        self.reach = before.reach if before and before.reach_from == self.reach_from else self._reach()
        reach, rounding = self.reach
        columns = {state: self.linear.transposed.rows.get(state, {}) for state in self.relevant}
        (linear, own), forcing = in_lowest_terms(columns, self.step.scale), self.forcing.transposed
        unit = times(self.step.scale, inputs.scale)
        w = shifted({state: span.goal.form.get(state, 0) for state in self.relevant}, span.precision)
        k = times(shift(span.goal.form.get(CONSTANT, 0), span.precision), unit)
        rounding = times(rounding, unit)
        for time in rounds(span.length):
            if time >= span.first:
                extra = span.initial.get(str(time))
                clear = self._rules_out(self.box, w | {CONSTANT: divide_up(k, unit)}, extra)
                require(clear, "link", f"{place} is not ruled out at time {time}")
            k = total([k, inputs.maximum(forcing.apply(w)), rounding])
            w = linear.apply(w, own)
        if span.last is None or span.length <= span.last:
            clear = self._rules_out(reach, w | {CONSTANT: divide_up(k, unit)}, None)
            require(clear, "tail", f"{place} is not ruled out from time {span.length} on")


def _read_range(
    model: IntegerModel, value: Any, first: int, rows: list[IntegerRow], unsafe: list[IntegerRow]
) -> TimeRange:
    keys = ("last", "unsafe", "length", "precision", "squarings", "envelope", "initial")
    last, multipliers, length, precision, squarings, guess, initial = fields(value, "a range", *keys)
    require(last is None or natural(last, "last") >= first, "ranges", "a range ends before it begins")
    within("digits", natural(precision, "precision") // 3)
    pairs = [array(pair, "a time and its multipliers", 2) for pair in array(initial, "initial")]
    goal = combination(read_multipliers(multipliers, unsafe), unsafe)
    length, squarings = natural(length, "length"), natural(squarings, "squarings")
    by_time = {str(natural(time, "a time")): read_multipliers(given, rows) for time, given in pairs}
    guess = model.terms(guess, model.states)
    return TimeRange(first, last, goal, length, precision, squarings, guess, by_time)


def check_chain(model: IntegerModel, proof: Any) -> None:
    """Check that no run is unsafe. Invariants and `when` rows only remove runs, and are not used."""
    single = len(model.modes) == 1 and len(model.steps) == 1 and not model.jumps
    require(single, "shape", "a chain needs one mode, one step and no jumps")
    _, starts = fields(proof, "the proof", "kind", "initial")
    for at, start in enumerate(one_each(starts, len(model.initial), "roots", "entries for initial sets")):
        implied, targets = fields(start, "an initial set's entry", "implied", "unsafe")
        rows = model.initial[at][1]
        box, before = implied_box(rows, implied), None
        for target, ranges in enumerate(one_each(targets, len(model.unsafe[0]), "ranges", "lists of ranges")):
            place = f"initial set {at}: unsafe set {target}"
            first: int | None = 0  # the first time that no range holds yet
            for value in array(ranges, "ranges"):
                if first is None:
                    raise Failed("ranges", f"{place}: a range follows one without end")
                span = _read_range(model, value, first, rows, model.unsafe[0][target])
                check = ChainCheck(model, rows, box, span)
                check.check(place, before)
                before = check
                first = None if span.last is None else span.last + 1
            covered = first is None or (model.horizon is not None and first > model.horizon)
            require(covered, "ranges", f"{place}: no range holds time {first}")
