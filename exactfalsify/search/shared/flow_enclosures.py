"""The two ways in which the checker can follow a continuous run, with the precision and the cost of each.

Floats predict the checker's bound on the error. Sizes are logarithms to base 2, since that bound may be huge.
"""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import round_up, to_float
from exactfalsify.model.core import Transition
from exactfalsify.proof.flow_kinds import Norm, TaylorReplay
from exactfalsify.proof.kinds import Enclosure
from exactfalsify.search.shared.enclosures import Blocks, depths, product_time
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.motion import Motion
from exactfalsify.search.shared.sparse import product_cost
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    CHECKED_LINK,
    ERROR_MARGIN_BITS,
    EXPONENTIAL_COST,
    MOST_RUN_DEGREE,
    TINY,
)

_SERIES_BITS = 16
"""The checker halves a matrix until its norm is at most 2 to the minus this."""

Step = Transition | tuple[Motion, Fraction]
"""A jump without signals, or a flow and its duration."""


@dataclass(frozen=True)
class Outline:
    """What decides the cost of a run: its steps, the size of its largest value, and how small the error must be."""

    steps: list[Step]
    size: float
    room: float
    denominator: int

    @property
    def flows(self) -> Counter[tuple[Motion, Fraction]]:
        return Counter(step for step in self.steps if isinstance(step, tuple))

    def precision(self, bits: float) -> int:
        """That of a grid with so many binary places."""
        return max(math.ceil(bits) - (self.denominator.bit_length() - 1), 0)


def _squarings(motion: Motion, duration: Fraction) -> int:
    norm = float(duration) * (motion.norm + motion.forcing)
    return max(math.ceil(math.log2(norm + TINY)) + _SERIES_BITS, 0)


def _lost_bits(motion: Motion, duration: Fraction) -> float:
    """Each squaring of an exponential P multiplies its error by about `2‖P‖`."""
    squarings, size = _squarings(motion, duration), len(motion.matrix)
    real = max(squarings - _SERIES_BITS, 0)
    power, lost = np.eye(size), math.log2(size) + squarings
    power[: motion.size] = motion.exponential(duration / 2**real)
    motion.spend(EXPONENTIAL_COST(products=size**3))
    for _ in range(real):
        lost += math.log2(np.abs(power).sum(axis=1).max())
        power = power @ power
    return lost


def exponentials_cost(outline: Outline, bits: float) -> float:
    """The checker's work on the exponentials alone."""
    products = 0.0
    for motion, duration in outline.flows:
        series = bits / 8 * (motion.flow.A.nnz + motion.size)
        products += (series + _squarings(motion, duration) * motion.size**2) * motion.size
    return products * product_time(2 * bits, 2 * bits)


def by_exponential(task: Task, outline: Outline) -> tuple[Enclosure, float] | None:
    """The cheapest such enclosure and its cost; None if the run leaves the range of floats."""
    maker = Blocks(task.model, len(outline.steps))
    number = {step: at for at, step in enumerate(dict.fromkeys(outline.steps))}
    word = np.array([number[step] for step in outline.steps], dtype=np.intp)
    blocks = []
    for step in number:
        if isinstance(step, Transition):
            blocks.append(maker.of(step))
            continue
        matrix = np.eye(maker.size)
        matrix[: step[0].size] = step[0].exponential(step[1])[:, list(maker.position)]
        blocks.append(maker.of_matrix(matrix, drift=1))
    longest = dict(sorted(outline.flows, key=lambda flow: flow[1]))
    lost = max((_lost_bits(*flow) for flow in longest.items()), default=0) + outline.size

    def following(bits: float) -> float:
        moving = len(word) * maker.size**2 * product_time(bits, 2 * bits)
        return moving + exponentials_cost(outline, bits)

    best = min(depths(task.spend, maker, blocks, word, following), key=lambda found: found[3], default=None)
    if best is None or not math.isfinite(lost):
        return None
    depth, error, places, cost = best
    precision = outline.precision(max(error + outline.room, lost) + ERROR_MARGIN_BITS)
    return Enclosure(max(precision, math.ceil(places) + ERROR_MARGIN_BITS), depth, outline.denominator), cost


def _error_bits(task: Task, outline: Outline, norm: Norm, length: Fraction) -> float:
    """The size of the last error, in defects of one link."""
    widths = [to_float(width) for _, width in norm.widths]
    entries = sum(width**-2 for width in widths)
    entries += sum(to_float(y) * sum(abs(to_float(a)) for _, a in terms) ** 2 for y, terms in norm.squares)
    factor, rate = math.log2(max(widths) * (math.sqrt(entries) + 1)), max(to_float(norm.rate), 0)
    maker, gains = Blocks(task.model, len(outline.steps)), dict[Transition, float]()
    error, most, links, time = 0.0, 0.0, 0, 0.0
    for step in (*outline.steps, None):
        if isinstance(step, tuple):
            links, time = links + math.ceil(step[1] / length), time + float(step[1])
            continue
        if links:
            error = float(np.logaddexp2(error, math.log2(links))) + factor + math.ceil(1.5 * rate * time)
        most, links, time = max(most, error), 0, 0.0
        if step is not None:
            if step not in gains:
                gains[step] = maker.of(step).gain
            error = float(np.logaddexp2(error + gains[step], 0))
    return max(most, error)


def _degree(motion: Motion, length: float, points: list[Array], bits: float) -> int | None:
    """The least at which the next term, from each of these states and inputs, is below `2^-bits`.

    Rounding wakes every motion, even one that these states do not have. A random vector stands for that.
    """
    terms = [motion.velocity(point[: motion.size], point[motion.size :]) for point in points]
    noise = np.random.default_rng(0).standard_normal(motion.size)
    block = np.column_stack([*terms, motion.flow.A @ noise])
    sizes = np.array([0.0] * len(terms) + [-bits])
    for degree in range(MOST_RUN_DEGREE + math.ceil(bits)):
        norms = np.abs(block).max(axis=0) + TINY
        sizes += np.log2(norms * length / (degree + 1))
        if degree > length * motion.flow.radius and sizes.max() < -bits:
            return degree
        block = motion.flow.A @ (block / norms)
        motion.spend(2 * block.shape[1] * product_cost(motion.flow.A))
    return None


def by_links(
    task: Task, outline: Outline, norm: Norm, points: dict[Motion, list[Array]]
) -> tuple[Enclosure, float] | None:
    """The same, by Taylor polynomials. `points` has some of the states and inputs at which each flow starts."""
    flows, radius = outline.flows, max(motion.flow.radius for motion in points)
    length = max(duration for _, duration in flows)
    if radius * length > CHECKED_LINK:
        length = round_up(Fraction(CHECKED_LINK / radius), 2)
    bits = _error_bits(task, outline, norm, length) + outline.room
    if not math.isfinite(bits) or bits > task.limits.digits:
        return None
    degrees = [_degree(motion, float(length), starts, bits) for motion, starts in points.items()]
    if None in degrees:
        return None
    degree = max(found or 0 for found in degrees) + 1
    bits += math.log2(degree + 1) + 2 * ERROR_MARGIN_BITS
    products = sum(
        count * math.ceil(duration / length) * (motion.flow.A.nnz + 3 * motion.size)
        for (motion, duration), count in flows.items()
    )
    precision = max(outline.precision(bits), Blocks(task.model, len(outline.steps)).small + ERROR_MARGIN_BITS)
    enclosure = Enclosure(precision, 0, outline.denominator, TaylorReplay(norm, length, degree))
    return enclosure, products * (degree + 1) * product_time(bits + outline.size, 64)
