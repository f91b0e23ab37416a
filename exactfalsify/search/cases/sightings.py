"""Which pieces of the signals do runs come to? Simulation in floats makes the guess, and proofs must confirm it."""

from dataclasses import replace

import numpy as np

from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cases.runs import Runs
from exactfalsify.search.cases.trees import Choice, Expectation
from exactfalsify.search.shared.float_signals import FloatSignals
from exactfalsify.search.shared.floats import Array, Indices, vector_of
from exactfalsify.search.shared.sparse import simulate
from exactfalsify.search.task import Task


class Sightings:
    """The combinations of pieces that have been seen, in a model whose constant inputs are states."""

    def __init__(self, model: Model) -> None:
        self.model, self.signals = model, FloatSignals(model)
        self._seen = np.zeros((0, len(model.signals)), dtype=np.intp)
        self.unsafe_run: Trace | None = None
        """One that the simulation came upon, in short decimals. It has not been replayed."""

    def add(self, pieces: Indices) -> None:
        self._seen = np.unique(np.vstack([self._seen, pieces]), axis=0)

    def _has(self, choice: Choice) -> bool:
        signals, pieces = np.array(choice).T
        return bool((self._seen[:, signals - self.signals.first] == pieces).all(axis=1).any())

    def expectation(self, by_combination: bool) -> Expectation:
        """A signal that was seen on two pieces is expected on all, unless only seen combinations are."""
        steady = (
            np.flatnonzero((self._seen == self._seen[:1]).all(axis=0))
            if len(self._seen)
            else np.zeros(0, int)
        )
        usual = {self.signals.first + at: int(self._seen[0, at]) for at in steady.tolist()}
        return Expectation(usual, self._has) if by_combination else Expectation(usual)

    def _along(self, task: Task, plain: Model, run: Trace) -> Array:
        """The states and inputs before each move, and at the end."""
        if plain.flows:
            from exactfalsify.search.shared.simulation import simulated

            return np.array([point.values for point in simulated(plain, run, spend=task.spend)])
        size, signals = len(plain.states), self.signals
        values = np.ones((len(run.moves) + 1, signals.first + 1))
        values[0, :size] = vector_of(run.state)
        values[:, size:-1] = [vector_of(move.inputs or run.last_inputs) for move in run.moves] + [
            vector_of(run.last_inputs)
        ]
        maps = {
            move: signals.values(move.update).T[:, [*range(signals.first), -1]] for move in plain.transitions
        }
        simulate([maps[move.transition] for move in run.moves], values, task.spend)
        return values[:, :-1]

    def learn_from(
        self, task: Task, plain: Model, run: Trace, usual: dict[int, int], end: Choice | None
    ) -> bool:
        """Whether a run of the plain model leaves a `usual` piece, or has an `end` in a case that was not expected.

        The first such point is added. Beyond it, the run is not one of the model.
        """
        signals = self.signals
        pieces = signals.at(self._along(task, plain, run))[1]
        for signal, piece in end or ():
            pieces[-1, signal - signals.first] = piece
        strays = (pieces[:, [signal - signals.first for signal in usual]] != list(usual.values())).any(axis=1)
        strays[-1] |= end is not None
        self.add(pieces[strays][:1])
        return bool(strays.any())

    def simulate(self, task: Task, plain: Model) -> None:
        """Runs whose inputs switch between corners at many rates. `plain` gives their starts and invariants."""
        runs = Runs(replace(task, model=plain), self.model, self.signals)
        self.add(np.vstack([self._seen, *(runs.in_time() if plain.flows else runs.in_steps())]))
        self.unsafe_run = runs.unsafe_run
