"""What the checker's crude bound on the states will be, for each number of squarings, and what it will need.

Sizes are logarithms to base 2: a crude bound on an unstable model is far beyond the range of floats.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, round_up
from exactfalsify.model.core import Terms
from exactfalsify.proof.chain.step import Part
from exactfalsify.search.chain.powers import Power
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.sparse import geometric_sum_cost, product_cost
from exactfalsify.search.shared.supports import Start
from exactfalsify.search.tuning import (
    DRIVE_COST,
    ENVELOPE_ROOM,
    LEAP_COST,
    MOST_EXPONENT,
    MOST_SQUARINGS,
    SIMULATED_REPEATS,
)


def log2(value: Fraction) -> float:
    return math.log2(value.numerator) - math.log2(value.denominator) if value else -math.inf


def from_log2(size: float) -> Fraction:
    return ZERO if size == -math.inf else Fraction(2 ** (size % 1)) * Fraction(2) ** math.floor(size)


@dataclass(frozen=True)
class Envelope:
    """With this many squarings and at least `precision` places, the checker finds `|x| <= 2^sizes`."""

    squarings: int
    precision: int
    sizes: Array
    growth: float
    """A bound on the size of the norm of every power of A."""
    rounding: float
    """The size of R, which each link adds."""
    products: int
    """How many multiplications the checker makes for it."""
    digits: int | None = None
    """If the box is mapped into itself, how many digits state it closely enough."""

    def terms(self, part: Part) -> Terms:
        if self.digits is None:
            return ()
        sizes = (round_up(from_log2(size - ENVELOPE_ROOM / 2), self.digits) for size in self.sizes.tolist())
        return tuple(zip(part.moving, sizes, strict=True))


@dataclass(frozen=True)
class _Squaring:
    """After some squarings: the checker's `b`, `v` and `e/ε`, and the places that keep `e` harmless."""

    box: Array
    drive: Array
    error: float
    places: float
    growth: float = 0.0
    products: int = 0

    def advanced(self, power: Power, sizes: Array) -> Array:
        return np.logaddexp2(power.image(sizes), self.drive)

    def places_for(self, given: Array, result: Array) -> float:
        """The places at which `e·max(given)` is comparable to each entry of a result."""
        return max(self.places, float(self.error + given.max() - result.min()))

    def squared(self, power: Power) -> "_Squaring":
        box, drive = np.maximum(self.box, self.advanced(power, self.box)), self.advanced(power, self.drive)
        places = max(self.places_for(self.box, box), self.places_for(self.drive, drive))
        error = float(np.logaddexp2(self.error + max(power.norm + 1.01, -4), math.log2(len(box))))
        products = self.products + 2 * power.products + 6 * power.entries + 50 * len(box)
        return _Squaring(box, drive, error, places, self.growth + max(power.norm, 0), products)


class Envelopes:
    """The envelopes of one initial set on one part of the states."""

    def __init__(self, setting: Setting, start: Start, part: Part) -> None:
        self.setting, self.start, self.part = setting, start, part
        self.unbounded = [state for state, _ in start.box.missing(part.moving + part.parameters)]
        self.diverges = False
        """Whether it is known that no envelope holds for all time."""
        self._stages: list[_Squaring] = []
        self._closed: dict[int, Envelope | None] = {}
        if self.unbounded:
            return
        setting.task.spend(
            DRIVE_COST(states=len(part.states), entries=len(part.states) * len(setting.inputs.low))
        )
        constants = {state: start.box.magnitude(state) for state in part.parameters}
        self._constants = log2(sum(constants.values(), ZERO))
        box = np.array([log2(start.box.magnitude(state)) for state in part.moving])
        drive = np.array([log2(setting.step.drive(state, constants)) for state in part.moving])
        if len(given := [size for size in (*box, *drive) if size > -math.inf]):
            # The checker's error term reaches every state, so none may be taken to be exactly 0.
            least = min(given) - 20
            self._stages = [
                _Squaring(np.maximum(box, least), np.maximum(drive, least), math.log2(len(box)), -least)
            ]

    def each(self, last: int | None, affordable: Callable[[int], bool]) -> Iterator[Envelope]:
        """Envelopes up to a time, or for all time, by growing number of squarings while their products pay."""
        if self.unbounded:
            return
        if not self._stages:
            yield self._envelope(0, 0, np.full(len(self.part.moving), -np.inf), 0, 0)
            return
        task, powers = self.setting.task, self.setting.powers(self.part.moving)
        for squarings in range(MOST_SQUARINGS + 1 if last is None else last.bit_length() + 1):
            power, stage = powers.at(task, squarings), self._stages[squarings]
            repeats = math.inf if last is None else last >> squarings
            closed = self._invariant(squarings, power) if repeats > 2 else None
            if closed is not None:
                yield closed
                if (closed.sizes - np.maximum(stage.box, stage.drive)).max() < 1.5:
                    return
            elif last is not None:
                yield self._repeated(squarings, power, last >> squarings)
            if power.norm > (1000 if last is None else task.limits.digits):
                break
            if len(self._stages) == squarings + 1:
                task.spend(LEAP_COST(products=product_cost(power.matrix)) * 4)
                self._stages.append(stage.squared(power))
            if not affordable(self._stages[squarings + 1].products):
                return
        self.diverges |= last is None and not any(self._closed.values())

    def _envelope(
        self,
        squarings: int,
        places: float,
        sizes: Array,
        growth: float,
        products: int,
        digits: int | None = None,
    ) -> Envelope:
        rounding = float(np.logaddexp2.reduce(sizes + ENVELOPE_ROOM, initial=self._constants + ENVELOPE_ROOM))
        return Envelope(
            squarings, max(math.ceil(places), 0), sizes + ENVELOPE_ROOM, growth, rounding, products, digits
        )

    def _invariant(self, squarings: int, power: Power) -> Envelope | None:
        """A box that holds `b` and that `F` maps into itself, with room: `(I - |P|)⁻¹(v + λb)`."""
        if squarings not in self._closed:
            stage = self._stages[squarings]
            self.setting.task.spend(geometric_sum_cost(power.matrix))
            top = max(stage.box.max(), stage.drive.max())
            given = np.exp2(np.maximum(np.column_stack([stage.box, stage.drive]) - top, -MOST_EXPONENT))
            self._closed[squarings] = None
            if (total := power.series(given)) is not None:
                share = np.array([(given[:, 0] / total[:, 0]).max(), 1.0])
                sizes, room = np.log2(total @ share) + top, np.log2(given @ share) + top
                if (tightness := (sizes - room).max()) < 36:
                    places = stage.places_for(sizes, room) + 17 + math.log2(1 + squarings)
                    products, digits = stage.products + 3 * power.entries, 6 + math.ceil(tightness * 0.302)
                    self._closed[squarings] = self._envelope(
                        squarings, places, sizes, stage.growth, products, digits
                    )
        return self._closed[squarings]

    def _repeated(self, squarings: int, power: Power, repeats: int) -> Envelope:
        """`b ← max(b, F(b))` never grows by a larger factor than the time before, which bounds the rest."""
        stage, simulated = self._stages[squarings], min(repeats, SIMULATED_REPEATS)
        self.setting.task.spend((2 + simulated) * LEAP_COST(products=product_cost(power.matrix)))
        sizes, places, factor = stage.box, stage.places, 0.0
        for _ in range(simulated):
            grown = np.maximum(sizes, stage.advanced(power, sizes))
            sizes, places, factor = grown, max(places, stage.places_for(sizes, grown)), (grown - sizes).max()
        places += 15 + math.log2(1 + squarings + repeats)
        sizes = sizes + factor * (repeats - simulated)
        growth = stage.growth + repeats * max(power.norm, 0)
        products = stage.products + repeats * (3 * power.entries + 20 * len(sizes) + 50)
        return self._envelope(squarings, places, sizes, growth, products)

    def reach_box(self, envelope: Envelope) -> FloatBox | None:
        """The checker's reach box, with 0 for the states that do not matter; None if floats cannot hold it."""
        if envelope.sizes.max(initial=0) > MOST_EXPONENT:
            return None
        held = self.part.held
        lasting = BoxImage(self.setting.step.lasting(self.start.box, held), range(self.setting.plant.size))
        sizes, is_held = np.zeros(self.setting.plant.size), np.zeros(self.setting.plant.size, np.bool_)
        sizes[list(self.part.moving)], is_held[list(held)] = np.exp2(envelope.sizes), True
        return FloatBox(np.where(is_held, lasting.low, -sizes), np.where(is_held, lasting.high, sizes))
