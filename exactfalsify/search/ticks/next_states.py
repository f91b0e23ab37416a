"""The states after a tick: an affine map, a kernel for the inputs, and an error that holds all the rest."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, groupby

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO, round_up
from exactfalsify.model.core import Affine, Interval, Terms, terms_of
from exactfalsify.proof.flow_kinds import GivenLink, Links, NextState, TaylorLinks, Tick
from exactfalsify.search.shared.floats import Array, matrix_of, vector_of
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.adjoint import Adjoint, Link, from_powers
from exactfalsify.search.ticks.plant import Plant, decimal_near, mixed, on_interval
from exactfalsify.search.tuning import (
    ARRAY_COST,
    DURING_ROOM,
    FEW_TAYLOR_LINKS,
    FITTED_DEGREES,
    HUGE,
    LINK_GROWTH,
    MOST_TICK_LINKS,
    NOISE,
    ROUNDING_COST,
    TAYLOR_REACH,
    TICK_GRID_BITS,
    TINY,
)


def _outwards(low: float, high: float) -> Interval:
    """A slightly wider interval with short ends."""
    room = (high - low) / 20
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
        part, q = (time - self.starts[link]) / self.lengths[link], len(self.F[link]) - 1
        basis = [math.comb(q, k) * part**k * (1 - part) ** (q - k) for k in range(q + 1)]
        return np.tensordot(basis, self.F[link], 1)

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
        self._links = self._walk(Adjoint(plant, self._before)) if plant.rounded else []
        self._forcing = self._forcing_of([(link.length, link.W @ plant.forcing) for link in self._links])
        self._during = tuple(
            (state, round_up(Fraction(x), 2)) for state, x in self._extents() if plant.sized[state]
        )
        self.adjoint = Adjoint(plant, matrix_of([self._during], plant.size)[0])

    def _forcing_of(self, links: Sequence[tuple[Fraction, Array]]) -> _Forcing:
        *starts, _ = accumulate((length for length, _ in links), initial=ZERO)
        return _Forcing(
            self.plant, list(map(float, starts)), [float(h) for h, _ in links], [F for _, F in links]
        )

    def _given(self, adjoint: Adjoint, length: Fraction, first: Array, tolerance: Array) -> Link | None:
        for degree in filter(adjoint.can_fit, FITTED_DEGREES):
            link = adjoint.given(length, adjoint.fitted(length, first, degree))
            if (link.charge <= tolerance + link.noise).all():
                return link
        return None

    def _walk(self, adjoint: Adjoint) -> list[Link]:
        """Taylor's links. In a stiff plant they give way to ever longer given ones, as the fast motions die."""
        plant, gap, links = self.plant, self.length / self.gaps, list[Link]()
        units = max(1, math.ceil(float(gap) * plant.radius / TAYLOR_REACH))
        tolerance = self._tolerance[plant.rounded] / (self.gaps * min(units, FEW_TAYLOR_LINKS))
        first, stride = np.eye(plant.size)[plant.rounded], 1
        for _ in range(self.gaps):
            left = units
            while left:
                link, stride = None, min(stride * LINK_GROWTH**2, units) if units > FEW_TAYLOR_LINKS else 1
                while stride > 1 and not (
                    link := self._given(adjoint, gap * min(stride, left) / units, first, tolerance)
                ):
                    stride = max(stride // LINK_GROWTH, 1)
                links.append(link or adjoint.taylor(gap / units, first, tolerance))
                first, left = links[-1].W[-1], left - min(stride, left)
                if len(links) > MOST_TICK_LINKS:
                    raise GaveUp(f"the plant is so fast that a tick needs more than {MOST_TICK_LINKS} links")
                if not np.abs(first).max() < HUGE:
                    raise GaveUp("the plant leaves the range of floats between two jumps")
        return links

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
        basis = from_powers(len(forcing) - 1)
        floats = self._forcing_of(
            [(gap, (basis @ self._floats(on_interval(forcing, s, gap)))[:, None]) for s in starts]
        )
        (kernel,), (low,), (high,) = self._kernel(floats, self._tolerance[[state]])
        noise = NOISE * float(floats.pushed[0]) + self._tolerance[state]
        return NextState(links, terms, kernel, _outwards(low - noise, high + noise))

    def _written(self, direction: int, bits: int) -> Links:
        """Powers of θ come from differences of Bernstein's coefficients, which only whole numbers can bear."""
        links: list[TaylorLinks | GivenLink] = []
        for link in self._links:
            if link.is_taylor:
                links.append(TaylorLinks(1, link.length, link.degree))
                continue
            self.plant.task.spend(ROUNDING_COST(values=link.W[:, direction].size / 2))
            whole, powers = np.vectorize(int, [object])(np.ldexp(link.W[:, direction], bits)), []
            for k in range(link.degree + 1):
                powers.append(
                    terms_of([Fraction(math.comb(link.degree, k) * a, 1 << bits) for a in whole[0]])
                )
                whole = np.diff(whole, axis=0)
            links.append(GivenLink(link.length, tuple(powers)))
        merged: list[TaylorLinks | GivenLink] = []
        for each, group in groupby(links):
            same = list(group)
            merged += [replace(each, count=len(same))] if isinstance(each, TaylorLinks) else same
        return tuple(merged)

    def _rounded(self, bits: int) -> Iterator[tuple[int, NextState]]:
        plant, tolerance = self.plant, self._tolerance[self.plant.rounded]
        growth = (self.adjoint.sizes[plant.sized] / self._before[plant.sized]).max()
        charges = growth * sum(link.charge + link.noise for link in self._links)
        if not (charges < (1 - 1 / DURING_ROOM) * self.adjoint.sizes[plant.rounded] / 2)[
            plant.sized[plant.rounded]
        ].all():
            raise GaveUp("floats cannot follow the plant from one jump to the next")
        kernels, lows, highs = self._kernel(self._forcing, tolerance)
        for direction, state in enumerate(plant.rounded):
            plant.task.spend(ROUNDING_COST(values=plant.size))
            last, share = self._links[-1].W[-1, direction], tolerance[direction] / len(self.before)
            terms = {state: ONE} | {i: decimal_near(last[i], share / self._before[i]) for i, _ in self.before}
            missed = np.abs(matrix_of([terms_of(terms)], plant.size)[0] - last) @ self._before
            spare = charges[direction] + missed + share
            error = _outwards(lows[direction] - spare, highs[direction] + spare)
            yield state, NextState(self._written(direction, bits), terms_of(terms), kernels[direction], error)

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
