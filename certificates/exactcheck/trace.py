"""The `trace` proof: replay a run, with each state in integers over one common denominator."""

from functools import cache
from typing import Any

from .arithmetic import Form, SparseMatrix, added, common_divisor, divide, divide_down, divided, scaled, times
from .linear import CONSTANT, all_hold
from .model import IntegerModel, IntegerTransition
from .reading import array, fields, index, mapping, vector
from .refusals import require


def _read_point(value: Any, what: str, first: int, count: int) -> Form:
    numerators, denominator = vector(value, what, count)
    return {**dict(enumerate(numerators, first)), CONSTANT: denominator}


def _read_move(model: IntegerModel, move: Any, place: str) -> tuple[IntegerTransition, Form]:
    """The transition and its inputs."""
    if "jump" in mapping(move, place):
        (position,) = fields(move, place, "jump")
        return model.jumps[index(position, len(model.jumps), "move", "jump")], {CONSTANT: 1}
    position, given = fields(move, place, "step", "input")
    inputs = _read_point(given, f"{place}: input", len(model.states), len(model.intervals))
    require(model.inputs.contains(inputs), "input", f"{place}: an input is outside the claimed gain")
    return model.steps[index(position, len(model.steps), "move", "step")], inputs


class AffineMap:
    """A transition's `x' = Ax + (Bu + c)`. Only A's own denominator lengthens the state's at each move.

    A is `linear / own`, in lowest terms, and `Bu + c` is `forcing / (own · rest)`.
    """

    def __init__(self, transition: IntegerTransition) -> None:
        rows, self.forcing = transition.linear.rows, transition.forcing
        self.rest = common_divisor(transition.scale, (a for row in rows.values() for a in row.values()))
        self.own = divide_down(transition.scale, self.rest)
        self.linear = SparseMatrix((state, divided(row, self.rest)) for state, row in rows.items())

    def image(self, point: Form, inputs: Form) -> Form:
        # With the point over a multiple of `needed`, both parts lie over `own` times the point's denominator.
        needed = times(self.rest, inputs[CONSTANT])
        factor, remainder = divide(point[CONSTANT], needed)
        if remainder:
            point = scaled(point, divide_down(needed, common_divisor(needed, [remainder])))
            factor = divide_down(point[CONSTANT], needed)
        forced = scaled(self.forcing.apply(inputs), factor)
        kept = scaled({v: x for v, x in point.items() if v not in self.linear.rows}, self.own)
        point = added(self.linear.apply(point), forced) | kept
        # This is cheap, and keeps a counter's denominator short.
        return divided(point, common_divisor(self.own, point.values()))


def check_trace(model: IntegerModel, proof: Any) -> int:
    """Check that the run is a run of the model and ends in an unsafe set. Returns its number of steps."""
    _, start, moves = fields(proof, "the proof", "kind", "start", "moves")
    name, given = fields(start, "the start", "mode", "state")
    mode, point = model.mode(name), _read_point(given, "state", 0, len(model.states))
    starts = any(at == mode and all_hold(rows, point) for at, rows in model.initial)
    require(starts, "start", "the first state is in no initial set")
    require(all_hold(model.invariants[mode], point), "invariant", "at the first state")

    steps, map_of = 0, cache(AffineMap)
    for position, move in enumerate(array(moves, "moves")):
        place = f"move {position}"
        transition, inputs = _read_move(model, move, place)
        require(transition.source == mode, "move", f"{place}: {transition.name} leaves another mode")
        if transition.rows:
            both = scaled(point, inputs[CONSTANT]) | scaled(inputs, point[CONSTANT])
            require(all_hold(transition.rows, both), "guard", f"{place}: {transition.name} is not enabled")
        point = map_of(transition).image(point, inputs)
        mode, steps = transition.target, steps + transition.is_step
        require(all_hold(model.invariants[mode], point), "invariant", f"after {place}")

    require(model.horizon is None or steps <= model.horizon, "horizon", f"the run has {steps} steps")
    ends = any(all_hold(rows, point) for rows in model.unsafe[mode])
    require(ends, "end", "the last state is in no unsafe set")
    return steps
