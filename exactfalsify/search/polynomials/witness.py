"""From a chain's extreme inputs to a run that the checker can follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector, shorten
from exactfalsify.model.core import Row
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.polynomials.setting import Setting
from exactfalsify.search.polynomials.survey import Survey
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.emptiness import groups_of, point_in
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import SAMPLING_COST, WITNESS_DIGITS


def _point(variables: list[int], rows: list[Row]) -> Sequence[Fraction] | None:
    if not variables:
        return () if all(row.holds(()) for row in rows) else None
    try:
        return point_in(variables, rows)
    except OverflowError:
        return None


@dataclass(frozen=True, eq=False)
class Witness:
    """A first `point`, and `inputs` for each cell from the end of the run backwards. Both end in the number 1."""

    survey: Survey
    point: Array
    inputs: Array
    slacks: Array

    @classmethod
    def mixed(cls, runs: Sequence["Witness"], shares: Array) -> "Witness":
        parts = (
            [getattr(run, name) for run in runs[: len(shares)]] for name in ("point", "inputs", "slacks")
        )
        return cls(runs[0].survey, *(np.average(part, axis=0, weights=shares) for part in parts))

    def _coarsest(self) -> tuple[Indices, Array]:
        """The longest blocks of cells on which inputs can be held at the cost of a quarter of the slack."""
        survey, count = self.survey, len(self.inputs)
        cells = survey.integrals[:count]
        at_first = self.point @ survey.weights(count)
        for bits in range(count.bit_length(), 0, -1):
            starts = np.arange(0, count, 1 << bits)
            blocks = np.add.reduceat(cells, starts)
            if len(survey.rows) == 1:
                inputs = survey.inputs.corner(blocks[:, :, 0])
            else:
                inputs = np.add.reduceat(self.inputs, starts) / np.diff(starts, append=count)[:, None]
            if (at_first + np.tensordot(inputs, blocks, 2) >= self.slacks - np.abs(self.slacks) / 4).all():
                return starts, inputs
        return np.arange(count), self.inputs

    def _moves(self) -> tuple[Move, ...]:
        model = self.survey.task.model
        starts, inputs = self._coarsest()
        box = BoxImage(Box.of_inputs(model), range(len(model.states), len(model.variables)))
        values = box.rounded(inputs[:, :-1], WITNESS_DIGITS)
        is_new = np.append(True, (values[1:] != values[:-1]).any(axis=1))
        times = map(self.survey.time, [*starts[is_new].tolist(), len(self.inputs)])
        held = zip(values[is_new], pairwise(times), strict=True)
        return tuple(Move(model.flows[0], box.exact(u), end - start) for u, (start, end) in held)[::-1]

    def _state(self) -> Vector:
        """Where the initial set is not a closed box, a point of it that keeps most of the slack."""
        survey, start = self.survey, self.survey.setting.start
        floats = start.floats.corner(np.zeros(len(start.floats.low)))
        floats[survey.free] = self.point[:-1]
        state = list(start.floats.exact(start.floats.rounded(floats, WITNESS_DIGITS)))
        broken = (
            []
            if start.is_box
            else [g for g in groups_of(start.rows) if not all(r.holds(state) for r in g[1])]
        )
        weights = np.zeros((len(state), len(self.slacks)))
        weights[survey.free] = survey.weights(len(self.inputs))[:-1]
        for variables, rows in broken:
            for own, slack in zip(weights[variables].T, self.slacks, strict=True):
                terms = tuple((v, shorten(-a)) for v, a in zip(variables, own, strict=True) if a)
                least = own @ floats[variables] - abs(slack) / (4 * len(broken))
                rows = [*rows, Row(terms, shorten(-least))] if terms else rows
            if (found := _point(variables, rows)) is None:
                raise GaveUp("no exact point of an initial set was found for the extreme run")
            for variable, value in zip(variables, found, strict=True):
                state[variable] = value
        return tuple(state)

    def trace(self) -> Trace:
        return Trace(0, self._state(), self._moves() if len(self.inputs) else ())


def extreme(survey: Survey, sample: int, y: Array) -> Witness:
    """The run that gives a combination of the rows its greatest slack at a sample."""
    cells, weights = survey.integrals[:sample], survey.weights(sample)
    survey.task.spend(SAMPLING_COST(entries=2 * cells.size))
    point, inputs = survey.furthest(weights @ y)[1], survey.inputs.corner(cells @ y)
    return Witness(survey, point, inputs, point @ weights + np.tensordot(inputs, cells, 2))


def unsafe_start(setting: Setting, unsafe: tuple[Row, ...]) -> Trace | None:
    """The run of no moves, if an initial state is unsafe. It may only touch the set, which floats cannot see."""
    model = setting.task.model
    state = [ZERO] * len(model.states)
    for variables, rows in groups_of(setting.start.rows + model.modes[0].invariant + unsafe):
        if (found := _point(variables, rows)) is None:
            return None
        for variable, value in zip(variables, found, strict=True):
            state[variable] = value
    return Trace(0, tuple(state), ())
