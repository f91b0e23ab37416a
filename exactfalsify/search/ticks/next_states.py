"""The states after a tick: an affine map, a kernel for the inputs, and an error that holds all the rest."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO, round_up
from exactfalsify.model.core import Affine, Interval, Terms, terms_of
from exactfalsify.proof.flow_kinds import GivenLink, NextState, Tick
from exactfalsify.search.shared.bernstein import basis, from_powers
from exactfalsify.search.shared.floats import Array, matrix_of, vector_of
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.adjoint import Adjoint
from exactfalsify.search.ticks.links import precise_ends, walk, written
from exactfalsify.search.ticks.plant import Plant, decimal_near, mixed, on_interval
from exactfalsify.search.tuning import (
    ARRAY_COST,
    DURING_ROOM,
    ERROR_ROUNDING,
    HUGE,
    LINK_GROWTH,
    NOISE,
    ROUNDING,
    ROUNDING_COST,
    TICK_GRID_BITS,
    TINY,
)


def _outwards(low: float, high: float, tolerance: float) -> Interval:
    """A slightly wider interval with short ends. That of a fast state may be all that its input does."""
    room = min((high - low) / 20, ERROR_ROUNDING * tolerance) + ROUNDING * max(-low, high)
    return decimal_near(low - room, room), decimal_near(high + room, room)


@dataclass(frozen=True, eq=False)
class _Forcing:
    """For each link its start, its length, and the Bernstein coefficients `F[k, direction, input or 1]`."""

    plant: Plant
    starts: list[float]
    lengths: list[float]
    F: list[Array]

    def _at(self, time: float) -> Array:
        link = bisect_right(self.starts, time) - 1
        part = (time - self.starts[link]) / self.lengths[link]
        return np.tensordot(basis(len(self.F[link]) - 1, np.array([part]))[0], self.F[link], 1)

    def _rests(self, knots: Array, kernel: Array) -> Iterator[tuple[float, Array]]:
        for start, length, F in zip(self.starts, self.lengths, self.F, strict=True):
            self.plant.task.spend(ARRAY_COST(entries=8 * F.size))
            j = int(np.searchsorted(knots, start + length / 2)) - 1
            parts = (start - knots[j] + length * np.linspace(0, 1, len(F))) / (knots[j + 1] - knots[j])
            yield length, F - kernel[j] - parts[:, None, None] * (kernel[j + 1] - kernel[j])

    def kernel(self, knots: Array) -> Array:
        """A broken line near the forcing at the quarters of each gap, as is best in the mean; or else 0."""
        gaps = len(knots) - 1
        times = np.interp(np.arange(0.25, gaps, 0.5), np.arange(gaps + 1), knots)
        hats = np.column_stack([np.interp(times, knots, hat) for hat in np.eye(gaps + 1)])
        line = np.tensordot(np.linalg.pinv(hats), [self._at(time) for time in times], 1)
        line[..., -1] = 0
        missed, whole = (
            sum(length * np.abs(rest).mean(axis=0) for length, rest in self._rests(knots, tried))
            for tried in (line, 0 * line)
        )
        return np.where(missed < whole / 2, line, 0)

    def rest(self, knots: Array, kernel: Array) -> tuple[Array, Array]:
        """The least and the greatest integral of what the kernel leaves."""
        low, high = np.zeros((2, kernel.shape[1]))
        for length, rest in self._rests(knots, kernel):
            low -= length * self.plant.most(-rest).mean(axis=0)
            high += length * self.plant.most(rest).mean(axis=0)
        return low, high

    @property
    def pushed(self) -> Array:
        """A bound on the magnitude of its integral."""
        largest = (np.maximum(self.plant.most(F), self.plant.most(-F)).max(axis=0) for F in self.F)
        return np.asarray(np.array(self.lengths) @ np.array(list(largest)))


class TickBuilder:
    """For a tick with equal `gaps` between its knots, from within the magnitudes `before`.

    Each state's links and rounding may cost about its `tolerance`. `adjoint` has the magnitudes during the tick.
    """

    def __init__(self, plant: Plant, length: Fraction, gaps: int, before: Terms, tolerance: Array) -> None:
        self.plant, self.length, self.gaps, self.before = plant, length, gaps, before
        self._knots = [length * j / gaps for j in range(gaps + 1)]
        self._before, self._tolerance = matrix_of([before], plant.size)[0], tolerance
        self._series = {state: plant.series(((state, ONE),)) for state in sorted(plant.polynomial)}
        self.adjoint = Adjoint(plant, self._before)
        for _ in range(2):  # links that were chosen for far lesser magnitudes are chosen again
            self._links = walk(self.adjoint, length, gaps, tolerance) if plant.rounded else []
            self._forcing = self._forcing_of([(link.length, link.W @ plant.forcing) for link in self._links])
            self._during = tuple((i, round_up(Fraction(x), 2)) for i, x in self._extents() if plant.sized[i])
            assumed, self.adjoint = (
                self.adjoint.sizes,
                Adjoint(plant, matrix_of([self._during], plant.size)[0]),
            )
            self._growth = (self.adjoint.sizes[plant.sized] / assumed[plant.sized]).max(initial=1)
            if self._growth < LINK_GROWTH:
                break

    def _forcing_of(self, links: Sequence[tuple[Fraction, Array]]) -> _Forcing:
        *starts, _ = accumulate((length for length, _ in links), initial=ZERO)
        return _Forcing(
            self.plant, list(map(float, starts)), [float(h) for h, _ in links], [F for _, F in links]
        )

    def _floats(self, forcing: Sequence[Affine]) -> Array:
        """On the inputs and 1."""
        on_inputs = matrix_of([f.terms for f in forcing], len(self.plant.model.variables))[
            :, self.plant.size :
        ]
        return np.column_stack([on_inputs, vector_of([f.constant for f in forcing])])

    def _extents(self) -> list[tuple[int, float]]:
        """Magnitudes that no state comes to within the tick."""
        plant, extents = self.plant, np.zeros(self.plant.size)
        if self._links:
            carried = np.max([(np.abs(link.W) @ self._before).max(axis=0) for link in self._links], axis=0)
            extents[plant.rounded] = carried + self._forcing.pushed
        h, inputs = float(self.length), np.maximum(-plant.low, plant.high)
        for state, (weights, forcing) in self._series.items():
            carried = np.abs(matrix_of([w.terms for w in weights], plant.size)) @ self._before
            extents[state] = h ** np.arange(len(weights)) @ (
                carried + h * np.abs(self._floats(forcing)) @ inputs
            )
        return list(enumerate((DURING_ROOM * extents).tolist()))

    def _kernel(self, forcing: _Forcing, tolerance: Array) -> tuple[list[tuple[Terms, ...]], Array, Array]:
        """For each direction, a kernel in short decimals; and the ends of what it leaves."""
        plant, knots = self.plant, vector_of(self._knots)
        line = forcing.kernel(knots)
        rooms = tolerance[:, None] / (float(self.length) * np.maximum(-plant.low, plant.high) + TINY)
        exact = [[dict[int, Fraction]() for _ in knots] for _ in tolerance]
        for knot, direction, at in np.argwhere(line).tolist():
            plant.task.spend(ROUNDING_COST(values=1))
            value = decimal_near(line[knot, direction, at], min(rooms[direction, at], HUGE))
            exact[direction][knot][plant.size + at] = line[knot, direction, at] = value
        return [tuple(map(terms_of, kernel)) for kernel in exact], *forcing.rest(knots, line)

    def _polynomial(self, state: int) -> NextState:
        """It needs no magnitude, and has no error unless the inputs' effect is more than linear in time."""
        (weights, forcing), gap = self._series[state], self.length / self.gaps
        starts = self._knots[:-1]
        links = tuple(GivenLink(gap, tuple(w.terms for w in on_interval(weights, s, gap))) for s in starts)
        terms = on_interval(weights, self.length, ZERO)[0].terms
        if not any(f.terms for f in forcing[2:]):
            kernel = tuple(on_interval(forcing, knot, ZERO)[0].terms for knot in self._knots)
            drift = mixed((self.length**k / k for k in range(1, len(forcing) + 1)), forcing).constant
            return NextState(links, terms, kernel, (drift, drift))
        matrix = from_powers(len(forcing) - 1, len(forcing) - 1)
        floats = self._forcing_of(
            [(gap, (matrix @ self._floats(on_interval(forcing, s, gap)))[:, None]) for s in starts]
        )
        (kernel,), (low,), (high,) = self._kernel(floats, self._tolerance[[state]])
        noise = NOISE * float(floats.pushed[0]) + self._tolerance[state]
        return NextState(links, terms, kernel, _outwards(low - noise, high + noise, self._tolerance[state]))

    def _rounded(self, bits: int) -> Iterator[tuple[int, NextState]]:
        plant, tolerance = self.plant, self._tolerance[self.plant.rounded]
        links = self._links
        charges, noise = (self._growth * sum(getattr(x, part) for x in links) for part in ("charge", "noise"))
        room = np.where(plant.sized, self.adjoint.sizes * (1 - 1 / DURING_ROOM) / 2, np.inf)[plant.rounded]
        if not (charges + noise < room).all():
            raise GaveUp("floats cannot follow the plant from one jump to the next")
        if (noise > tolerance).any() and all(link.is_taylor for link in links):
            ends, noise = precise_ends(plant, links, bits), sum(link.forcing_noise for link in links)
        else:
            ends = [tuple(map(Fraction, end)) for end in links[-1].W[-1].tolist()]
        kernels, lows, highs = self._kernel(self._forcing, tolerance)
        for direction, (state, end) in enumerate(zip(plant.rounded, ends, strict=True)):
            plant.task.spend(ROUNDING_COST(values=plant.size))
            share = tolerance[direction] / len(self.before)
            terms = terms_of(
                {state: ONE} | {i: decimal_near(end[i], share / self._before[i]) for i, _ in self.before}
            )
            spare = charges[direction] + noise[direction] + tolerance[direction]
            error = _outwards(lows[direction] - spare, highs[direction] + spare, tolerance[direction])
            yield state, NextState(written(plant, links, direction, bits), terms, kernels[direction], error)

    def tick(self) -> Tick:
        """It has no hulls yet."""
        new, bits = {state: self._polynomial(state) for state in self._series}, 0
        given = (link for state in new.values() for link in state.links if isinstance(link, GivenLink))
        exact = math.lcm(*{a.denominator for link in given for terms in link.coefficients for _, a in terms})
        if self._links:
            least = self._tolerance[self.plant.rounded].min()
            bits = TICK_GRID_BITS + max(
                math.ceil(math.log2(self.adjoint.weights(self.length, 1).sum() / least)), 0
            )
            new |= dict(self._rounded(bits))
        states = tuple(new[state] for state in range(self.plant.size))
        return Tick(tuple(self._knots), self.before, self._during, math.lcm(exact, 1 << bits), states, ())
