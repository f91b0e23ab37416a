"""What a run in continuous time adds to a trace: its time, the jumps that are due, and the moves along flows."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from .arithmetic import Form, times
from .exponential import exponential
from .flows import due, skips_a_jump
from .linear import CONSTANT, IntegerRow
from .model import IntegerModel, IntegerTransition
from .packed import PackedMatrix, total
from .rational import (
    ZERO,
    Fraction,
    above_exponential,
    below,
    constant_row,
    fraction,
    mixed,
    plus,
    product,
    quotient,
)
from .refusals import require
from .rounded import RoundedMatrix
from .substitution import spelt

if TYPE_CHECKING:
    from .enclosure import EnclosedReplay
    from .trace import ExactReplay

Follow = Callable[[IntegerTransition, Fraction, Form], None]


class Timeline:
    """`follow` takes the run along a flow. Unless it is given, that is done by the exponential."""

    def __init__(
        self, model: IntegerModel, mode: int, run: "ExactReplay | EnclosedReplay", follow: Follow | None
    ) -> None:
        self.model, self.run, self.follow = model, run, follow or self._by_exponential
        self.time, self.due = ZERO, due(model, mode, ZERO)[::-1]
        self._maps: dict[tuple[IntegerTransition, str], IntegerTransition] = {}
        self._sizes = cache(self._matrix_and_norm)

    def _by_exponential(self, flow: IntegerTransition, duration: Fraction, inputs: Form) -> None:
        key = flow, spelt([constant_row(duration)])
        if key not in self._maps:
            precision = None if self.run.unit is None else times(self.run.unit.bit_length(), 2)
            self._maps[key] = exponential(flow, duration, precision)
        self.run.advance(self._maps[key], inputs)

    @staticmethod
    def _matrix_and_norm(flow: IntegerTransition) -> tuple[PackedMatrix, Fraction]:
        norm = RoundedMatrix.of(flow.linear.rows.items(), 1, 0).norm
        return PackedMatrix(flow.update.rows.items()).kept(), quotient(norm, flow.scale)

    def _with_room(
        self, row: IntegerRow, flow: IntegerTransition, duration: Fraction, values: Form
    ) -> IntegerRow:
        """A row that holds at both ends of the move only if the given one holds throughout."""
        bend = flow.linear.combine({v: a for v, a in row.form.items() if v in flow.states})
        if not any(bend.values()):
            return row
        update, norm = self._sizes(flow)
        speed = plus(
            quotient(max(map(abs, update.apply(values).values())), flow.scale), product(norm, self.run.error)
        )
        size = quotient(
            total(list(map(abs, bend.values()))), product(8, row.scale, flow.scale, values[CONSTANT])
        )
        room = product(duration, duration, size, above_exponential(norm, duration), speed)
        left = mixed((1, row), (-1, constant_row(room)))
        return IntegerRow(left.form, left.scale, row.strict)

    def jump(self, jump: IntegerTransition, place: str) -> None:
        expected = self.due.pop() if self.due else None
        taken = jump.position if jump.position in self.model.periods else None
        require(taken == expected, "due", f"{place}: the periodic jumps are not those that are due")

    def flow(
        self, flow: IntegerTransition, given: Any, inputs: Form, rows: list[IntegerRow], place: str
    ) -> None:
        """`rows` must hold throughout."""
        model, run, duration = self.model, self.run, fraction(given)
        end = plus(self.time, duration)
        is_within = duration > 0 and (model.duration is None or not below(model.duration, end))
        require(is_within, "horizon", f"{place}: the time does not increase within the duration")
        skips = self.due or skips_a_jump(model, flow.source, self.time, duration)
        require(not skips, "due", f"{place}: time passes over a periodic jump")
        values = run.with_inputs(inputs)
        rows = [self._with_room(row, flow, duration, values) for row in rows]
        require(run.holds(rows, values), "invariant", f"during {place}")
        self.follow(flow, duration, inputs)
        require(run.holds(rows, run.with_inputs(inputs)), "invariant", f"during {place}")
        self.time, self.due = end, due(model, flow.source, end)[::-1]
