"""The discrete model of a `ticks` proof, placed in time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from exactfalsify.exact.rational import ZERO, to_float
from exactfalsify.model.core import Model
from exactfalsify.proof.chain.ranges import ranges_of
from exactfalsify.proof.flow_kinds import Timetable
from exactfalsify.proof.kinds import Chain
from exactfalsify.proof.laps import Laps
from exactfalsify.proof.ticks import laps_of, unsafe_sets
from exactfalsify.report.figures.bounds import chain_slacks
from exactfalsify.report.figures.polynomial_bounds import Stretch

BOUNDS_AT_STATIONS = "bounds at the ends of ticks; between them, the proof shows only that no run is unsafe"
REGIONS_AT_STATIONS = "the regions are those of the proof's discrete model, at the ends of ticks"


@dataclass(frozen=True)
class Stations:
    """The discrete model of a `ticks` proof, and the time of each of its steps. `plain` is at the claimed gain."""

    plain: Model
    timetable: Timetable

    @cached_property
    def laps(self) -> Laps:
        return laps_of(self.plain, self.timetable)

    @cached_property
    def model(self) -> Model:
        return self.laps.discrete(unsafe_sets(self.laps))

    @cached_property
    def _times(self) -> list[Fraction]:
        return list(accumulate((event.length for event in self.laps.events), initial=ZERO))

    def time(self, step: int) -> float:
        stations = self.timetable.stations
        laps, at = divmod(step - (0 not in stations), len(stations))
        return to_float(laps * self._times[-1] + self._times[stations[at]]) if step else 0.0

    def stretches(self, proof: Chain, unsafe: int) -> Iterator[Stretch]:
        """For an unsafe set of the plain model, which is one of the discrete model's too."""
        rows, extra = self.plain.unsafe[unsafe].rows, self.timetable.clock is not None
        own = next(at for at, s in enumerate(self.model.unsafe) if s.rows[: len(s.rows) - extra] == rows)
        end = math.inf if self.model.horizon is None else self.time(self.model.horizon)
        for links in ranges_of(self.model, proof, own):
            span, (slacks, tail) = links.span, chain_slacks(links)
            times = np.array([self.time(links.first + at) for at in range(len(slacks))])
            begin, last = (
                self.time(max(span.length, links.first)),
                end if span.last is None else self.time(span.last),
            )
            rest = None if tail is None or begin > end else (begin, min(last, end), tail)
            yield Stretch(span.unsafe, times[times <= end], slacks[times <= end], rest)
