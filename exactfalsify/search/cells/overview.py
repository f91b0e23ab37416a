"""What the paper's algorithms make of a model, for `exactfalsify info`."""

from dataclasses import dataclass
from fractions import Fraction

from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.rational import Vector
from exactfalsify.model.core import Interval, Model, Transition
from exactfalsify.search.cells.dynamics import controllability, is_stable, spectral_radius
from exactfalsify.search.cells.grid import grids_of, require_few_states
from exactfalsify.search.cells.strides import strides_of
from exactfalsify.search.task import NotApplicable
from exactfalsify.search.tuning import FEW_VARIABLES, NOISE

_LEVELS = 8
_MOST_STATES = 600


@dataclass(frozen=True)
class StepFacts:
    """The step numbered `step`, on its own.

    `stable` is exact for a few states, and else read from `spectral_radius`, which is a float. `rank` is that of
    the controllability matrix. `index`, the least number of steps with full rank, is None if there is none.
    """

    step: int
    spectral_radius: float
    stable: bool
    rank: int
    index: int | None


@dataclass(frozen=True)
class ModeFacts:
    """A mode's steps, unless there are over 600 states; and its level-0 box, if the model has a grid."""

    name: str
    steps: tuple[StepFacts, ...]
    box: tuple[Interval, ...] | None


@dataclass(frozen=True)
class Level:
    """`widths` has a cell's size in each mode. Filling at this level proves safety at `gain`, or finds a run."""

    level: int
    widths: tuple[Vector, ...]
    gain: Fraction


@dataclass(frozen=True)
class Overview:
    """`stride` is the most steps between two fillings; `levels` start at the first with a positive gain.

    Where the paper's levels do not apply there are none, `stride` is None, and `note` says why.
    """

    modes: tuple[ModeFacts, ...]
    stride: int | None = None
    levels: tuple[Level, ...] = ()
    note: str = ""


def _step_facts(model: Model, step: Transition) -> StepFacts:
    states, radius = len(model.states), spectral_radius(model, step)
    stable = is_stable(model, step) if states <= FEW_VARIABLES else radius < 1 - NOISE
    rank, blocks = controllability(model, step)
    return StepFacts(step.index, radius, stable, rank, blocks if rank == states else None)


def overview(model: Model) -> Overview:
    """Each mode's stability and controllability, the stride, and the table of levels."""

    def modes(boxes: list[tuple[Interval, ...]] | None = None) -> tuple[ModeFacts, ...]:
        steps = model.steps if len(model.states) <= _MOST_STATES else ()
        facts = [[_step_facts(model, s) for s in steps if s.source == at] for at in range(len(model.modes))]
        return tuple(
            ModeFacts(mode.name, tuple(facts[at]), boxes[at] if boxes else None)
            for at, mode in enumerate(model.modes)
        )

    try:
        require_few_states(model)
        grids, strides = grids_of(model), strides_of(model)
    except NotApplicable as refusal:
        return Overview(modes(), note=str(refusal))
    except NumbersTooLong:
        return Overview(modes(), note="the model's numbers are too long for a grid")
    boxes = [tuple((o, o + size) for o, size in zip(grid.origin, grid.size, strict=True)) for grid in grids]
    if isinstance(strides, str):
        return Overview(modes(boxes), note=f"{strides}, so cells are filled one move at a time, at gain 1")
    first = strides.first_level(grids)
    levels = tuple(
        Level(level, tuple(grid.width(level) for grid in grids), strides.gain(grids, level))
        for level in range(first, first + _LEVELS)
    )
    return Overview(modes(boxes), strides.steps, levels)
