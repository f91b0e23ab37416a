"""The chains of some rows' slacks, sampled at equally spaced instants of each link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Row
from exactfalsify.search.polynomials.bases import sampling
from exactfalsify.search.polynomials.links import Adjoint, Link
from exactfalsify.search.polynomials.setting import Setting
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import (
    LINK_ACCURACY,
    MOST_FLOW_LINKS,
    MOST_SURVEY_ENTRIES,
    SAMPLES,
    SAMPLING_COST,
)

_INSTANT = Fraction(1, 10**30)
"""The length of the one link of a duration of 0."""


class Unclear(Exception):
    """These samples show neither a run nor room for a proof. The message says what was too close."""


@dataclass(frozen=True, eq=False)
class Seen:
    """A link, of which only a given one keeps W, and the coefficients `[k, variable, row]` of what is bounded.

    `first` is for the free initial states, and `pushes` for the inputs. The last variable of each is the number 1.
    """

    link: Link
    first: Array
    pushes: Array


def _with_one(low: Array, high: Array) -> FloatBox:
    return FloatBox(np.append(low, 1), np.append(high, 1))


class Survey:
    """It starts at time 0, has a link's end at `first`, and goes on to `last` at most. Later attempts are finer."""

    def __init__(
        self,
        setting: Setting,
        rows: Sequence[Row],
        last: Fraction | None,
        attempt: int,
        first: Fraction = ZERO,
    ) -> None:
        self.setting, self.rows, self.first, self.last, self.attempt = setting, rows, first, last, attempt
        self.task, self.cells, start = setting.task, SAMPLES[attempt], setting.start
        self.flow = flow = setting.flow(state for row in rows for state, _ in row.terms)
        slacks = FloatRows.of(rows, len(self.task.model.states))
        self.constants, box = slacks.bounds, BoxImage(start.box, flow.states)
        self.is_free = (box.low < box.high) | np.isin(
            flow.states, start.coupled.states if start.coupled else []
        )
        self.free = np.array(flow.states, dtype=int)[self.is_free]
        self.starts = _with_one(box.low[self.is_free], box.high[self.is_free])
        self.inputs = _with_one(flow.low, flow.high)
        self._fixed, self._forcing = box.low * ~self.is_free, np.column_stack([flow.B, flow.c]).T
        w = -slacks.matrix[:, flow.states].T
        seen = tuple((state, Fraction(1)) for state in sorted({i for row in rows for i, _ in row.terms}))
        self.reach = setting.reach(rows[0].negated().terms if len(rows) == 1 else seen, last)
        sizes = self.reach.box.magnitudes if self.reach else np.ones(len(w))
        stops = [first] if last is None else [first, last or _INSTANT]
        self.adjoint = Adjoint(self.task.spend, flow, w, sizes, stops, LINK_ACCURACY[min(attempt, 1)])
        self.links: list[Seen] = []
        self.integrals = np.zeros((0, len(self._forcing), len(rows)))
        self._entries = 0

    @property
    def is_whole(self) -> bool:
        """Whether the links reach the last time."""
        return self.last is not None and bool(self.links) and self.adjoint.time >= self.last

    def extend(self, count: int) -> None:
        """Go on to this many links, or to the last time."""
        new = [self.integrals]
        while len(self.links) < count and not self.is_whole:
            link = self.adjoint.next()
            first = np.concatenate([link.W[:, self.is_free], (self._fixed @ link.W)[:, None]], axis=1)
            first[0, -1] += self.constants
            seen = Seen(
                link if link.is_given else replace(link, W=np.zeros(0)), first, self._forcing @ link.W
            )
            self.links.append(seen)
            new.append(float(link.length) * np.tensordot(self.matrices(seen)[1], seen.pushes, 1))
            self._entries += seen.link.W.size + first.size + seen.pushes.size + new[-1].size + 4 * self.cells
            if self._entries > MOST_SURVEY_ENTRIES or len(self.links) > MOST_FLOW_LINKS:
                raise GaveUp(f"the chain is too long to follow beyond time {float(link.start):g}")
        self.task.spend(SAMPLING_COST(entries=self.integrals.size))
        self.integrals = np.concatenate(new)

    def matrices(self, seen: Seen) -> tuple[Array, Array]:
        return sampling(len(seen.first) - 1, self.cells, seen.link.is_given)

    def _place(self, sample: int) -> tuple[Seen, int]:
        at = min(sample // self.cells, len(self.links) - 1)
        return self.links[at], sample - at * self.cells

    def time(self, sample: int) -> Fraction:
        seen, cell = self._place(sample)
        return seen.link.start + seen.link.length * cell / self.cells

    def weights(self, sample: int) -> Array:
        """What each free initial state, and the number 1, add to each row's slack at a sample."""
        seen, cell = self._place(sample)
        return np.asarray(np.tensordot(self.matrices(seen)[0][cell], seen.first, 1))

    def furthest(self, weights: Array) -> tuple[float, Array]:
        """The supremum of such weights over the initial set, and where it is."""
        start, point = self.setting.start, self.starts.corner(weights)
        value = float(point @ weights)
        if start.coupled:
            spread = np.zeros(len(start.floats.low))
            spread[self.free] = weights[:-1]
            if found := start.support(spread, 0 * spread):
                return min(value, found.bound + weights[-1]), np.append(found.point[self.free], 1)
        return value, point
