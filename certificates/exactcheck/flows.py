"""The continuous part of a model: its flows, and when its periodic jumps are due."""

from dataclasses import replace
from typing import Any

from .arithmetic import times
from .linear import IntegerRow
from .model import IntegerModel, IntegerTransition
from .packed import PackedMatrix
from .rational import Fraction, ceiling, plus, quotient
from .reading import array, fields
from .refusals import Malformed


def read_flows(model: IntegerModel, value: Any, signals: list[Any]) -> list[IntegerTransition]:
    """Each flow has a row of `update` for every state: its derivative."""
    may_jump: set[str] = set()
    for signal in signals:
        if signal["function"] == "ifelse" or any(may_jump & part["terms"].keys() for part in signal["of"]):
            may_jump.add(signal["name"])
    flows = []
    for position, entry in enumerate(array(value, "flows")):
        mode, given = fields(entry, "a flow", "mode", "flow")
        flow = model.transition(f"flow {position}", True, mode, mode, [], given)
        if any(may_jump & derivative["terms"].keys() for derivative in given.values()):
            raise Malformed("a flow mentions `ifelse`")
        rows = flow.update.rows
        flows.append(replace(flow, update=PackedMatrix((i, rows.get(i, {})) for i in flow.states).kept()))
    if not flows or len({flow.source for flow in flows}) < len(flows):
        raise Malformed("`flows` must have at least one flow, and at most one for each mode")
    return flows


def derivative(flow: IntegerTransition, function: IntegerRow) -> IntegerRow:
    """How fast an affine function changes along the flow, with the inputs held."""
    on_states = {v: a for v, a in function.form.items() if v in flow.states}
    return IntegerRow(flow.update.combine(on_states), times(function.scale, flow.scale), False)


def _periods(model: IntegerModel, mode: int, time: Fraction) -> dict[int, Fraction]:
    """The time, counted in the periods of each periodic jump of the mode."""
    counts = {jump: quotient(time, every) for jump, every in model.periods.items()}
    return {jump: count for jump, count in counts.items() if mode in model.written_jumps[jump]}


def due(model: IntegerModel, mode: int, time: Fraction) -> list[int]:
    """The positions of the jumps that are due, in order."""
    return [jump for jump, count in _periods(model, mode, time).items() if count.denominator == 1]


def skips_a_jump(model: IntegerModel, mode: int, start: Fraction, length: Fraction) -> bool:
    """Whether one would be due strictly within this time."""
    before, after = _periods(model, mode, start), _periods(model, mode, plus(start, length))
    return any(ceiling(after[jump]) + ceiling(-before[jump]) > 1 for jump in before)
