"""Making a run of a continuous model ready for the checker. `simulated` follows one in floats."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.model.signals import Selection
from exactfalsify.proof.kinds import Enclosure, Trace
from exactfalsify.search.shared.chords import cut_short, rows_along
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.shared.flow_enclosures import (
    Outline,
    Step,
    by_exponential,
    by_links,
    exponentials_cost,
)
from exactfalsify.search.shared.flows import FloatFlow, polynomial_degrees
from exactfalsify.search.shared.motion import Motion
from exactfalsify.search.shared.simulation import Point as Point
from exactfalsify.search.shared.simulation import Simulator as Simulator
from exactfalsify.search.shared.simulation import simulated as simulated
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import (
    CHEAP_EXPONENTIAL,
    EXACT_RUN_BITS,
    MOST_EXPONENTIAL_STATES,
    MOST_GRID_BITS,
    NOISE,
    NORM_GROWTH,
    RUN_ROOM_BITS,
    SAMPLED_STARTS,
    TIE_BITS,
    TINY,
)


class _Survey:
    """One pass along a run: its steps without signals, its largest value, and its least slack."""

    def __init__(self, simulator: Simulator, trace: Trace) -> None:
        self.simulator, self.trace, model = simulator, trace, simulator.model
        self.steps: list[Step] = []
        self.starts: dict[Motion, list[Array]] = {}
        self.affine: dict[tuple[Transition, Selection], Transition] = {}
        self._rows: dict[tuple[Row, ...], FloatRows] = {}
        self.largest, self.slack, self.has_tie = 1.0, math.inf, False
        stride = 1 + len(trace.moves) // SAMPLED_STARTS
        for point, move in zip(simulator.points(trace), (*trace.moves, None), strict=True):
            given = point.values[: len(model.variables)]
            self.largest = float(np.maximum(self.largest, np.abs(given).max()))
            if point.moves:
                self._note(self._slacks(rows_along(simulator, point, move), given))
            if move is None:
                self._note(self._unsafe_slacks(point, given))
                continue
            affine = self._affine(move.transition, point)
            if affine.kind != "flow":
                self.steps.append(affine)
                continue
            self.steps.append((motion := simulator.motion(move.transition, point.values), move.duration))
            if motion not in self.starts or point.moves % stride == 0:
                self.starts.setdefault(motion, []).append(given)

    def _affine(self, move: Transition, point: Point) -> Transition:
        if (key := (move, self.simulator.selection(move, point.values))) not in self.affine:
            update = tuple(map(key[1].expression, move.update))
            self.affine[key] = replace(move, index=len(self.affine), rows=(), update=update)
        return self.affine[key]

    def _slacks(self, rows: tuple[Row, ...], given: Array) -> Array:
        """The error of the states that each row could bear; 0 for what looks like a tie."""
        if (floats := self._rows.get(rows)) is None:
            floats = self._rows[rows] = FloatRows.of(rows, len(given))
        sizes = np.abs(floats.matrix)
        slack, weight = floats.bounds - floats.matrix @ given, sizes[:, : self.simulator.size].sum(axis=1)
        slack[np.abs(slack) <= NOISE * (sizes @ np.abs(given))] = 0
        return np.asarray(slack[weight > 0] / weight[weight > 0])

    def _unsafe_slacks(self, point: Point, given: Array) -> Array:
        found = []
        for unsafe in self.simulator.model.unsafe_in(point.mode):
            selection = self.simulator.selection(unsafe.rows, point.values)
            found.append(self._slacks((*selection.all_rows, *map(selection.row, unsafe.rows)), given))
        holding = (slacks for slacks in found if (slacks >= 0).all())
        return max(holding, key=lambda slacks: float(slacks.min(initial=math.inf)), default=np.zeros(1))

    def _note(self, slacks: Array) -> None:
        self.has_tie |= not (slacks > 0).all()
        self.slack = min(self.slack, float(slacks[slacks > 0].min(initial=math.inf)))

    def _denominator(self) -> int:
        """It holds the first state and the inputs and, if that is cheap, what clocks and resets make of them."""
        trace, moves = self.trace, self.trace.moves
        inputs = {id(move.inputs): move.inputs for move in moves}.values()
        given = math.lcm(*{x.denominator for xs in (trace.state, trace.last_inputs, *inputs) for x in xs})
        if not self.has_tie:
            return given
        factors, degree = set(), 0
        for move in self.affine.values():
            if move.kind == "flow":
                degrees = polynomial_degrees(move.update)
                exact, degree = [move.update[state] for state in degrees], max([degree, *degrees.values()])
            else:
                exact = [
                    new for at, new in enumerate(move.update) if dict(new.terms).get(at, 0) in (-1, 0, 1)
                ]
            factors |= {a.denominator for new in exact for a in (new.constant, *(a for _, a in new.terms))}
        unit = math.lcm(*factors) * math.lcm(*{move.duration.denominator for move in moves})
        degree = max(min(degree, MOST_GRID_BITS // unit.bit_length()), 1)
        return (
            given * int(unit**degree) * math.factorial(degree)
            if unit.bit_length() <= MOST_GRID_BITS
            else given
        )

    def outline(self) -> Outline:
        room = max(RUN_ROOM_BITS - math.log2(min(self.slack, 1) + TINY), TIE_BITS * self.has_tie)
        return Outline(self.steps, math.log2(self.largest), room, self._denominator())

    @property
    def is_polynomial(self) -> bool:
        flows = (move.update for move in self.affine.values() if move.kind == "flow")
        return all(len(polynomial_degrees(derivative)) == len(derivative) for derivative in flows)

    @property
    def exact_bits(self) -> int:
        """About how much longer the jumps make the exact states. Polynomial flows only add to them."""
        jumps = [move for move in self.affine.values() if move.kind != "flow"]
        own = {
            x: {a.denominator for new in x.update for v, a in new.terms if v < len(x.update)} for x in jumps
        }
        bits = {jump: (math.lcm(*found) - 1).bit_length() for jump, found in own.items()}
        return sum(bits[step] for step in self.steps if isinstance(step, Transition))


def _with_constants(model: Model, flow: FloatFlow) -> FloatFlow:
    """To the checker's norm, the constant inputs are further states."""
    if not (constants := [at for at, u in enumerate(model.inputs) if u.constant]):
        return flow
    A = sparse.csr_array(sparse.hstack([flow.A, sparse.csr_array(flow.B[:, constants])]))
    A.resize((A.shape[1], A.shape[1]))
    more, states = (0, len(constants)), list(range(A.shape[0]))
    return replace(flow, states=states, A=A, B=np.pad(flow.B, (more, (0, 0))), c=np.pad(flow.c, more))


def _by_links(task: Task, survey: _Survey, outline: Outline) -> tuple[Enclosure, float] | None:
    """The checker wants one norm for all flows, which is looked for only if there is just one."""
    from exactfalsify.search.shared.norms import norm_of

    if len(survey.starts) != 1 or len(task.model.flows) != 1:
        return None
    (motion,) = survey.starts
    norm = norm_of(task, _with_constants(task.model, motion.flow), NORM_GROWTH / float(survey.trace.time))
    return None if norm is None else by_links(task, outline, norm, survey.starts)


def _enclosure(task: Task, survey: _Survey) -> Enclosure | None:
    if survey.is_polynomial and survey.exact_bits <= EXACT_RUN_BITS:
        return None
    if not math.isfinite(survey.largest):
        raise GaveUp("a run leaves the range of floats")
    outline = survey.outline()
    least = exponentials_cost(outline, outline.room + outline.size + 2 * RUN_ROOM_BITS)
    is_small = len(task.model.states) <= MOST_EXPONENTIAL_STATES
    # Links leave no state exact that moves, and a tie may need a clock to be.
    keeps_clocks = survey.has_tie and any(
        any(polynomial_degrees(move.update).values())
        for move in survey.affine.values()
        if move.kind == "flow"
    )
    links = (
        None if is_small and (least < CHEAP_EXPONENTIAL or keeps_clocks) else _by_links(task, survey, outline)
    )
    exponential = by_exponential(task, outline) if is_small and not (links and links[1] < least) else None
    if not (found := [choice for choice in (links, exponential) if choice]):
        raise GaveUp("no enclosure was found in which the checker could follow a run")
    return min(found, key=lambda choice: choice[1])[0]


def enclosed(task: Task, trace: Trace) -> Trace:
    """A supposed unsafe run of the task's model, with the enclosure in which the checker follows it fastest.

    Its flow moves are cut short where the invariant needs that. It is not tested. Raises `GaveUp`.
    """
    simulator = Simulator(task.model, task.spend)
    with np.errstate(all="ignore"):
        trace = cut_short(simulator, trace)
        return replace(trace, enclosure=_enclosure(task, _Survey(simulator, trace)))


def sharper(trace: Trace) -> Trace:
    """The same run with twice the places, and about twice the degree."""
    if (given := trace.enclosure) is None:
        return trace
    taylor = given.taylor and replace(given.taylor, degree=2 * given.taylor.degree + 2)
    precision = 2 * given.precision + given.denominator.bit_length()
    return replace(trace, enclosure=replace(given, precision=precision, taylor=taylor))
