"""The plain model that the engines get, and what their findings say about the model itself."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import cast

from exactfalsify.exact.rational import Vector, clear_denominators, round_down
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof.cases import CaseModel
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.replay import State, end_of
from exactfalsify.search.cases.trees import EVERY_CASE, Choice, Expectation, TooManyCases, TreeBuilder
from exactfalsify.search.shared.emptiness import groups_of, input_limits, point_in
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import FEW_CASES, LAST_INPUT_ROOM, MOST_CASES, NOISE, WITNESS_DIGITS


class Lowering:
    """One division of a task's model. Raises `TooManyCases`."""

    def __init__(
        self, task: Task, cases: CaseModel, expected: Expectation, most_cases: int = MOST_CASES
    ) -> None:
        self.task, self.cases, self.expected = task, cases, expected
        self.built = TreeBuilder(task.spend, cases, expected, most_cases)
        self.division = cases.divide(self.built.trees)
        self.plain = self.division.plain

    def _inputs_for(self, state: State, rows: tuple[Row, ...]) -> Vector | None:
        """Values of the inputs that vary, with which the state satisfies the rows."""
        size, values = len(self.plain.states), [u.centre for u in self.plain.inputs]
        left = []
        for row in rows:
            known = sum(c * state.numerators[v] for v, c in row.terms if v < size) / Fraction(state.scale)
            left.append(
                Row(tuple(term for term in row.terms if term[0] >= size), row.bound - known, row.strict)
            )
        left = [row for row in left if row.terms]
        for variables, group in groups_of(left + input_limits(self.plain, left)):
            found, shortened = None, [replace(r, bound=round_down(r.bound, WITNESS_DIGITS)) for r in group]
            for tried in [shortened] if state.inexact else [shortened, group]:
                with suppress(OverflowError):
                    found = found or point_in(variables, tried)
            if found is None:
                return None
            for variable, value in zip(variables, found, strict=True):
                values[variable - size] = value
        return tuple(values)

    def _completed_in_time(self, run: Trace) -> tuple[Trace, Choice | None] | None:
        """The end is known only in floats, so the last inputs leave as much room as they can."""
        from exactfalsify.search.shared.simulation import depth_in, simulated_end

        end, size = simulated_end(self.plain, run, self.task.spend), len(self.plain.states)
        if not all(map(math.isfinite, values := end.values[:size].tolist())):
            return None
        state = State(end.mode, 0, *clear_denominators(map(Fraction, values)))
        parts = zip(self.plain.unsafe, self.division.unsafe, strict=True)
        found = [(depth_in(part, end), self.built.sets[id(origin.leaf)]) for part, origin in parts]
        for _, leaf in sorted((pair for pair in found if pair[0] > -NOISE), key=lambda pair: -pair[0]):
            mixed = [row for row in leaf.rows if row.terms and row.terms[-1][0] >= size]
            sizes = [sum(abs(c * Fraction(values[v])) for v, c in row.terms if v < size) for row in mixed]
            for share in LAST_INPUT_ROOM:
                rows = (
                    replace(row, bound=row.bound - share * s) for row, s in zip(mixed, sizes, strict=True)
                )
                if (inputs := self._inputs_for(state, tuple(rows))) is not None:
                    return replace(run, last_inputs=inputs), leaf.surprise
        return None

    def completed(self, run: Trace) -> tuple[Trace, Choice | None] | None:
        """A run of the plain model, with last inputs that put it in an unsafe set; and its case, if unexpected."""
        if self.plain.flows:
            return self._completed_in_time(run)
        end = end_of(run, lambda: self.task.spend(0))
        for part, origin in zip(self.plain.unsafe, self.division.unsafe, strict=True):
            leaf = self.built.sets[id(origin.leaf)]
            is_inside = part.mode == end.mode and end.satisfies(part.rows)
            if is_inside and (inputs := self._inputs_for(end, leaf.rows)) is not None:
                return replace(run, last_inputs=inputs), leaf.surprise
        return self.completed(replace(run, enclosure=None)) if run.enclosure else None

    def lifted(self, run: Trace) -> Trace:
        """A completed run of the plain model as one of the model itself."""
        model, origins = self.cases.model, zip(self.plain.transitions, self.division.transitions, strict=True)
        moves = {move: cast(Transition, origin.part) for move, origin in origins}
        run = as_written(model, run, moves | dict(zip(self.plain.flows, model.flows, strict=True)))
        if model.flows:
            from exactfalsify.search.shared.flow_runs import enclosed

            return enclosed(replace(self.task, model=model), run)
        if run.enclosure is None:
            return run
        from exactfalsify.search.shared.replays import with_signals_enclosed

        return with_signals_enclosed(replace(self.task, model=model), run, run.enclosure)


def with_every_case(task: Task, most_cases: int = FEW_CASES) -> Lowering | None:
    """The division that leaves no case out; None if that adds more cases than this."""
    try:
        return Lowering(task, CaseModel(task.model), EVERY_CASE, most_cases)
    except TooManyCases:
        return None


def as_written(model: Model, run: Trace, origins: Mapping[Transition, Transition]) -> Trace:
    """A run in which the constant inputs are states, in the model's own terms."""
    size, order = len(model.states), model.constants_first

    @cache
    def every_input(varying: Vector) -> Vector:
        return tuple(value for _, value in sorted(zip(order, run.state[size:] + varying, strict=True)))

    def written(move: Move) -> Move:
        origin = origins[move.transition]
        return Move(
            origin, every_input(move.inputs or run.last_inputs) if origin.has_inputs else (), move.duration
        )

    moves = tuple(map(written, run.moves))
    return replace(run, state=run.state[:size], moves=moves, last_inputs=every_input(run.last_inputs))
