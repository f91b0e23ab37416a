"""The range of each of a mode's rows over the box of a star; and the same ahead of time, along a repeated step.

A few small arrays cost numpy no less than many at once, so a step that keeps repeating is taken in batches.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exactfalsify.search.forward.stars import Constraints, Star, errors_for, tolerances_of
from exactfalsify.search.shared.floats import Array, FloatMap
from exactfalsify.search.tuning import FLAT


class Ranges(NamedTuple):
    """For each row: a `score` that is negative if it fails, the `slack` of that cut, and whether it `binds`.

    A row that does not bind holds with room to spare, or is implied by a tie. Only the first `is_loose`.
    `largest` is the star's greatest size.
    """

    scores: list[float]
    slacks: list[float]
    binds: list[bool]
    is_loose: list[bool]
    largest: float


def _ranges(slacks: FloatMap, centres: Array, generators: Array, sizes: Array) -> list[Ranges]:
    """The first axis of each array counts stars."""
    tolerances = tolerances_of(slacks, sizes)
    middle = centres @ slacks.states.T + slacks.offset + tolerances
    spread = np.abs(slacks.states @ generators).sum(axis=2)
    if slacks.inputs.size:
        spread += np.abs(slacks.inputs).sum(axis=1)
    highest = middle + spread
    scores, is_loose = highest / (spread + tolerances / FLAT), middle - spread > 3 * tolerances
    columns = scores, tolerances / 2 - highest, middle < spread, is_loose, sizes.max(axis=1, initial=0)
    return list(map(Ranges, *(column.tolist() for column in columns)))


def ranges_of(slacks: FloatMap, star: Star) -> Ranges:
    return _ranges(slacks, star.centre[None], star.generators[None], star.size[None])[0]


@dataclass(frozen=True)
class Batch:
    """The stars after 1, 2, 3, ... repeats of a step without inputs, and their ranges."""

    centres: Array
    generators: Array
    noises: Array
    ranges: list[Ranges]

    @classmethod
    def after(cls, star: Star, update: FloatMap, slacks: FloatMap, time: int, count: int) -> "Batch":
        """As `Star.after` would give them, from this time on."""
        both = np.empty((count + 1, len(star.centre), 1 + star.generators.shape[1]))
        both[0, :, 0], both[0, :, 1:] = star.centre, star.generators
        for step in range(count):
            np.matmul(update.states, both[step], out=both[step + 1])
            both[step + 1, :, 0] += update.offset
        extents = np.abs(both).sum(axis=2)
        noises, noise = update.terms(extents[:-1]), star.noise
        for step in range(count):
            noises[step] = noise = update.states @ noise + noises[step] * errors_for(time + step, len(noise))
        centres, generators = both[1:, :, 0], both[1:, :, 1:]
        return cls(
            centres, generators, noises, _ranges(slacks, centres, generators, extents[1:] + np.abs(noises))
        )

    def star(self, at: int, constraints: Constraints) -> Star:
        return Star(self.centres[at], self.generators[at], self.noises[at], constraints)
