"""The `trace` proof: replay a run, exactly unless it has an enclosure."""

from functools import cache
from typing import TYPE_CHECKING, Any

from .arithmetic import Form, added, common_divisor, divide, divide_down, divided, scaled, times
from .linear import CONSTANT, IntegerRow, all_hold
from .model import IntegerModel, IntegerTransition
from .packed import PackedMatrix, in_lowest_terms
from .reading import array, fields, index, mapping, vector
from .refusals import require

if TYPE_CHECKING:
    from .enclosure import EnclosedReplay
    from .flow_runs import Timeline
    from .rational import Fraction


def _read_point(value: Any, what: str, variables: list[int]) -> Form:
    numerators, denominator = vector(value, what, len(variables))
    return {**dict(zip(variables, numerators, strict=True)), CONSTANT: denominator}


def _joined(point: Form, inputs: Form) -> Form:
    return scaled(point, inputs[CONSTANT]) | scaled(inputs, point[CONSTANT])


def _read_inputs(model: IntegerModel, value: Any, place: str) -> Form:
    inputs = _read_point(value, f"{place}: input", [model.variables[name] for name in model.intervals])
    allowed = model.inputs.contains(inputs) and all_hold(model.constant_bounds, inputs)
    require(allowed, "input", f"{place}: an input is outside the claimed gain")
    return inputs


def _read_move(
    model: IntegerModel, move: Any, mode: int, last: Form, place: str
) -> tuple[IntegerTransition, Form]:
    """The transition and its inputs, of which the constant ones must be those of `last`."""
    if "jump" in mapping(move, place):
        position, given = model.fields(move, place, "jump", input=[])
        by_mode = model.written_jumps[index(position, len(model.written_jumps), "move", "jump")]
        transition = by_mode.get(mode) or next(iter(by_mode.values()))
        if "input" not in move and not transition.draws:
            return transition, {CONSTANT: 1}
    elif "flow" in move and model.flows:
        position, _, given = fields(move, place, "flow", "duration", "input")
        transition = model.flows[index(position, len(model.flows), "move", "flow")]
    else:
        position, given, piece = model.fields(move, place, "step", "input", piece=0)
        pieces = model.pieces[index(position, len(model.pieces), "move", "step")]
        transition = pieces[index(piece, len(pieces), "move", "piece")]
    inputs = _read_inputs(model, given, place)
    for v in range(len(model.own), len(model.states)):
        same = times(inputs[v], last[CONSTANT]) == times(last[v], inputs[CONSTANT])
        require(same, "input", f"{place}: a constant input changes")
    return transition, inputs


class AffineMap:
    """A transition's `x' = Ax + (Bu + c)`. Only A's own denominator lengthens the state's at each move.

    A is `linear / own`, in lowest terms, and `Bu + c` is `forcing / (own · rest)`.
    """

    def __init__(self, transition: IntegerTransition) -> None:
        self.linear, self.own = in_lowest_terms(transition.linear.rows, transition.scale)
        self.rest = divide_down(transition.scale, self.own)
        self.forcing = PackedMatrix(transition.forcing.rows.items())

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


class ExactReplay:
    """The state of a run, in integers over one common denominator."""

    holds = staticmethod(all_hold)
    unit, error = None, 0

    def __init__(self, start: Form) -> None:
        self.point, self._map_of = start, cache(AffineMap)

    def with_inputs(self, inputs: Form) -> Form:
        return _joined(self.point, inputs)

    def advance(self, move: IntegerTransition, inputs: Form) -> None:
        self.point = self._map_of(move).image(self.point, inputs)


def _replay(
    model: IntegerModel, proof: Any, mode: int, start: Form
) -> "tuple[ExactReplay | EnclosedReplay, Timeline | None]":
    """What follows the run's state, and what follows its time if the model has flows."""
    run: ExactReplay | EnclosedReplay = ExactReplay(start)
    follow = None
    if "enclosure" in proof:
        from . import enclosure

        keys = ["taylor"] if model.flows and "taylor" in mapping(proof["enclosure"], "the enclosure") else []
        run = enclosure.EnclosedReplay(proof["enclosure"], start, *keys)
        if keys:
            from .taylor import TaylorReplay

            follow = TaylorReplay(model, run, proof["enclosure"]["taylor"]).follow
    if not model.flows:
        return run, None
    from . import flow_runs

    return run, flow_runs.Timeline(model, mode, run, follow)


def check_trace(model: IntegerModel, proof: Any) -> "tuple[int, Fraction | None]":
    """Check that the run is a run of the model and ends in an unsafe set. Returns its steps, and its flows' time."""
    keys = "kind", "start", "moves"
    _, start, moves, given, _ = model.fields(proof, "the proof", *keys, input=[], enclosure=None)
    last = {CONSTANT: 1} if model.is_plain and "input" not in proof else _read_inputs(model, given, "the end")
    name, given = fields(start, "the start", "mode", "state")
    mode, point = model.mode(name), _read_point(given, "state", list(model.own.values()))
    point = _joined(point, {v: x for v, x in last.items() if v < len(model.states)})
    run, timeline = _replay(model, proof, mode, point)
    finder = None
    if model.signals:
        from .pieces import PieceFinder

        finder = PieceFinder(model)

    def satisfied(rows: list[IntegerRow], values: Form) -> bool:
        return run.holds(finder.rows_at(rows, values) if finder else rows, values)

    starts = any(at == mode and satisfied(rows, run.point) for at, rows in model.initial)
    require(starts, "start", "the first state is in no initial set")
    require(satisfied(model.invariants[mode], run.point), "invariant", "at the first state")

    steps = 0
    for position, move in enumerate(array(moves, "moves")):
        place = f"move {position}"
        transition, inputs = _read_move(model, move, mode, last, place)
        require(transition.source == mode, "move", f"{place}: {transition.name} leaves another mode")
        if finder or transition.rows:
            both = run.with_inputs(inputs)
            transition = finder.move_at(transition, both) if finder else transition
            require(run.holds(transition.rows, both), "guard", f"{place}: {transition.name} is not enabled")
        if timeline and "flow" in move:
            invariant = (
                finder.rows_at(model.invariants[mode], run.point) if finder else model.invariants[mode]
            )
            timeline.flow(transition, move["duration"], inputs, transition.rows + invariant, place)
        else:
            if timeline:
                timeline.jump(transition, place)
            run.advance(transition, inputs)
            mode, steps = transition.target, steps + transition.is_step
        require(satisfied(model.invariants[mode], run.point), "invariant", f"after {place}")

    require(model.horizon is None or steps <= model.horizon, "horizon", f"the run has {steps} steps")
    both = run.with_inputs(last)
    require(
        any(satisfied(rows, both) for rows in model.unsafe[mode]), "end", "the last state is in no unsafe set"
    )
    return steps, timeline.time if timeline else None
