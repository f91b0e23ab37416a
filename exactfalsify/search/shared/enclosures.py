"""Choosing an enclosure: the depth and the precision at which the checker follows a long run fastest.

Floats predict the checker's bound on the error. Sizes are logarithms to base 2, since that bound may be huge.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Transition
from exactfalsify.proof.kinds import Enclosure, Trace
from exactfalsify.search.shared.floats import Array, Indices, entries_of
from exactfalsify.search.shared.sparse import Matrix, matrix_from
from exactfalsify.search.task import Spend, Task
from exactfalsify.search.tuning import (
    BLOCK_COST,
    BLOCK_ERROR_BITS,
    ERROR_MARGIN_BITS,
    FLOAT_BLOCK_COST,
    INTEGER_PRODUCT_COST,
    LONG_REPLAY,
    ROOM_BITS,
    TINY,
)


@dataclass(frozen=True)
class Plan:
    """At this `depth` the error stays below `2^error_bits` units, if the matrices have `places` places."""

    depth: int
    error_bits: int
    places: int
    denominator: int

    def enclosure(self, room: int) -> Enclosure:
        """The one whose error is below `2^-room`."""
        precision = self.error_bits + room - (self.denominator.bit_length() - 1)
        return Enclosure(max(precision, self.places), self.depth, self.denominator)


@dataclass(frozen=True)
class Block:
    """The product `matrix · 2^exponent`, and the sizes of the checker's `‖P‖ + e`, `e / ε` and drift."""

    matrix: Matrix
    exponent: float
    gain: float
    error: float
    drift: float
    entries: int


class Blocks:
    """Makes the blocks of a run. `e` is to stay so far below 1, or the norm, that it never adds up to much."""

    def __init__(self, model: Model, moves: int) -> None:
        constants = [len(model.states) + i for i, u in enumerate(model.inputs) if u.constant]
        self.position = {variable: at for at, variable in enumerate([*range(len(model.states)), *constants])}
        self.size, self.small = len(self.position), moves.bit_length() + BLOCK_ERROR_BITS

    def _block(self, matrix: Matrix, exponent: float, error: float, drift: float) -> Block:
        norm = float(abs(matrix).sum(axis=1).max()) + TINY
        size = exponent + math.log2(norm)
        gain = float(np.logaddexp2(size, max(size, 0) - self.small))
        return Block(matrix / norm, size, gain, error, drift, int((matrix != 0).sum()))

    def of(self, move: Transition) -> Block:
        rows = [tuple((self.position[j], a) for j, a in x.terms if j in self.position) for x in move.update]
        rows += [((at, ONE),) for at in range(len(rows), self.size)]
        return self.of_matrix(matrix_from(*entries_of(rows), (self.size, self.size)))

    def of_matrix(self, matrix: Matrix, drift: float = 0) -> Block:
        return self._block(matrix, 0, math.log2(self.size) + drift, drift)

    def joined(self, first: Block, second: Block) -> Block:
        errors = second.gain + first.error, second.error + first.gain, math.log2(self.size + 1)
        drifts = second.gain + first.drift, second.drift, 0
        error, drift = np.logaddexp2.reduce([errors, drifts], axis=1).tolist()
        return self._block(second.matrix @ first.matrix, first.exponent + second.exponent, error, drift)

    def places(self, block: Block) -> float:
        return block.error - max(block.gain, 0) + self.small


def product_time(bits: float | Array, other_bits: float) -> float:
    return float(np.sum(INTEGER_PRODUCT_COST(bits=bits + other_bits, squared=bits * other_bits)))  # type: ignore[arg-type]


def depths(
    spend: Spend,
    maker: Blocks,
    blocks: list[Block],
    word: Indices,
    following: Callable[[float], float],
    least: float = math.inf,
) -> Iterator[tuple[int, float, float, float]]:
    """For each depth, while it may cost less than `least`: the size of the error, the places, and the cost in all.

    `word` has the position of each move's block. `following` is the cost of the moves, on states of so many bits.
    """
    places = products = growth = drift = 0.0
    for depth in range(len(word).bit_length()):
        gains, drifts = np.array([(block.gain, block.drift) for block in blocks])[word].T
        sums = np.cumsum(gains)  # the error follows `E ← gain·E + drift + 1`
        whole = float((np.logaddexp2.accumulate(np.logaddexp2(drifts, 0) - sums) + sums).max())
        error, places = (
            float(np.logaddexp2(whole + growth, drift)),
            max(places, *map(maker.places, blocks)),
        )
        if not math.isfinite(error + places):
            return
        bits = max(error + ROOM_BITS[0], places)
        each = product_time(bits, bits)
        yield depth, error, places, (cost := products * each + following(bits))
        # From now on, one of these blocks may follow the last whole one.
        most = max(float(gains.max()), 0)
        drift, growth = float(np.logaddexp2(drift, growth + drifts.max() + 1)), growth + most
        pairs = word[: len(word) // 2 * 2].reshape(-1, 2) @ np.array([len(blocks), 1])
        codes, word = np.unique(pairs, return_inverse=True)
        halves = [(blocks[code // len(blocks)], blocks[code % len(blocks)]) for code in codes.tolist()]
        more = sum(first.entries * second.entries / maker.size for first, second in halves)
        products += len(halves) * BLOCK_COST(states=maker.size) + more
        least = min(least, cost)
        shortest = max(ROOM_BITS[0], places)
        if products * product_time(shortest, shortest) + following(shortest) >= least:
            return
        spend(FLOAT_BLOCK_COST(blocks=len(halves), products=more))
        blocks = [maker.joined(*pair) for pair in halves]


class Planner:
    """For a run whose moves are all affine. The costs are the checker's."""

    def __init__(self, task: Task, trace: Trace) -> None:
        self.task, self.trace = task, trace
        distinct = {id(move.transition): move.transition for move in trace.moves}
        self._moves, number = list(distinct.values()), {key: at for at, key in enumerate(distinct)}
        self._word: Indices = np.array([number[id(move.transition)] for move in trace.moves], dtype=np.intp)
        own = [[a for new in x.update for j, a in new.terms if j < len(x.update)] for x in self._moves]
        bits = np.array([(math.lcm(*{a.denominator for a in row}) - 1).bit_length() for row in own])
        self._bits = float(bits.max(initial=0))
        # A division by the move's denominator costs each state two more products.
        self._entries = max(map(len, own), default=0) + 2 * len(trace.state)
        lengths = np.cumsum(bits[self._word], dtype=np.float64)
        self._exact_cost = self._entries * product_time(lengths, self._bits)

    def _following_cost(self, bits: float) -> float:
        return len(self._word) * self._entries * product_time(bits, self._bits)

    def pays(self, bits: float) -> bool:
        """Whether states of this many bits save enough to be worth an enclosure."""
        return self._exact_cost - self._following_cost(bits) > LONG_REPLAY

    def _denominator(self) -> int:
        """It holds the first state and the inputs, and what clocks, flags and resets make of them."""
        inputs = {id(move.inputs): move.inputs for move in self.trace.moves}.values()
        given = (x for values in (self.trace.state, self.trace.last_inputs, *inputs) for x in values)
        updates = ((dict(new.terms), state, new) for x in self._moves for state, new in enumerate(x.update))
        whole = [new for terms, state, new in updates if terms.get(state, 0) in (-1, 0, 1)]
        factors = {a.denominator for new in whole for a in (new.constant, *(a for _, a in new.terms))}
        return math.lcm(*{x.denominator for x in given}) * math.lcm(*factors)

    def plan(self) -> Plan | None:
        """The cheapest, or None if exact replay is about as quick."""
        if not self.pays(ROOM_BITS[0]):
            return None
        maker = Blocks(self.task.model, len(self._word))
        with np.errstate(all="ignore"):
            blocks = [maker.of(move) for move in self._moves]
            tried = depths(self.task.spend, maker, blocks, self._word, self._following_cost, self._exact_cost)
            best = min(tried, key=lambda found: found[3], default=None)
        if best is None or self._exact_cost - best[3] < LONG_REPLAY:
            return None
        depth, error, places, _ = best
        sizes = (math.ceil(size) + ERROR_MARGIN_BITS for size in (error, places))
        return Plan(depth, next(sizes), next(sizes), self._denominator())
