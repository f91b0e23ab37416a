"""Cuts in units of cells, tried on whole arrays of boxes in integers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.cone import Integers
from exactfalsify.search.cells.boxes import Boxes, Indices, expanded, no_boxes
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    FAN,
    LONG_PRODUCT,
    MOST_PIECES,
    NARROWING_COST,
    PAIRS_COST,
    SCORES_AT_ONCE,
    SCORES_COST,
    WORD_PRODUCT,
)

Scores = NDArray[Any]
"""Integers of shape (cuts, boxes)."""

_BITS = 61
_FEWEST_SPARE_BITS = 20


@dataclass(frozen=True)
class PairBound:
    """`end · t <= start · s + constant`, where s and t are a path's first and last state, measured in cells."""

    end: Integers
    start: Integers
    constant: Fraction
    strict: bool = False

    @property
    def bits(self) -> int:
        return max(map(abs, self.end + self.start)).bit_length()

    def shortened(self, bits: int, reach: int, inwards: bool) -> "PairBound":
        """A bound with shorter coefficients that follows from this one, or implies it, if `|s|, |t| <= reach`."""
        if (shift := self.bits - bits) <= 0:
            return self
        end, start = (tuple(value >> shift for value in side) for side in (self.end, self.start))
        error = 2 * len(end) * reach
        return PairBound(end, start, self.constant / 2**shift + (-error if inwards else error), self.strict)


class Table:
    """Bounds as matrices. No run goes from a start box to an end box whose `values` exceed its `scores`.

    Both are twice the true extreme, and move by one where a tie is broken by an open face or a strict row.
    They are int64 if `reach`, a bound on the indices, shows that nothing overflows. Long coefficients are rounded
    to fit, safely, where that moves no bound by more than about a millionth of a cell. Else they are Python's.
    `closed` holds the ends of the start's grid and of the end's, where the last cells are closed. Without it all
    cells are closed, and any rounding is inwards.
    """

    def __init__(
        self, bounds: Sequence[PairBound], states: int, reach: int, closed: tuple[Boxes, Boxes] | None
    ) -> None:
        room = _BITS - (8 * states * reach).bit_length()
        if room - reach.bit_length() >= _FEWEST_SPARE_BITS:
            bounds = [bound.shortened(room - 1, reach, closed is None) for bound in bounds]
        fits = all(bound.bits <= room for bound in bounds)
        self.dtype: Any = np.int64 if fits else object
        self.cost = len(bounds) * (WORD_PRODUCT if fits else LONG_PRODUCT) * (states + 2)
        self.end = 2 * np.array([bound.end for bound in bounds], dtype=self.dtype).reshape(-1, states)
        start = 2 * np.array([bound.start for bound in bounds], dtype=self.dtype).reshape(-1, states)
        self._rising, self._falling = start > 0, self.end < 0
        self._start = np.hstack([start * ~self._rising, start * self._rising])
        self._end = np.hstack([self.end * ~self._falling, self.end * self._falling])
        self._sides = [np.flatnonzero(side) for side in (*self._falling.T, *(self.end > 0).T)]
        constants, ties = [], []
        for bound in bounds:
            whole = bound.constant.denominator == 1
            twice = 2 * math.floor(bound.constant) + (-bound.strict if whole else 1)
            constants.append(min(max(twice, -(2**_BITS)), 2**_BITS) if fits else twice)
            ties.append(whole and not bound.strict)
        self._constants = np.array(constants, dtype=self.dtype)[:, None]
        self._ties = np.array(ties, dtype=np.bool_)[:, None]
        self._closed = closed if any(ties) else None

    def _product(self, matrix: Scores, boxes: Boxes) -> Scores:
        flat = boxes.reshape(len(boxes), matrix.shape[1]).astype(self.dtype, copy=False)
        product: Scores = matrix @ flat.T
        return product

    def scores(self, starts: Boxes) -> Scores:
        scores: Scores = self._product(self._start, starts) + self._constants
        if self._closed:
            scores -= (self._rising & self._ties) @ (starts[:, 1] < self._closed[0]).T
        return scores

    def values(self, ends: Boxes) -> Scores:
        values = self._product(self._end, ends)
        if self._closed:
            values += (self._falling & self._ties) @ (ends[:, 1] < self._closed[1]).T
        return values

    def worst(self, ends: Boxes) -> Scores:
        """The greatest value of any one cell of each box."""
        return self.values(ends[:, ::-1] + np.array([[-1], [1]]))

    def contracted(self, ends: Boxes, slack: Scores) -> Boxes:
        """The boxes less the layers of cells that some bound rules out whole; `slack` is not negative."""
        result, states = ends.copy(), ends.shape[2]
        widths = ends[:, 1] - ends[:, 0]
        for side, cuts in enumerate(self._sides):
            if len(cuts):
                axis = side % states
                layers = (slack[cuts] // np.abs(self.end[cuts, axis, None])).min(axis=0) + 1
                kept = np.minimum(layers, widths[:, axis])
                if side < states:
                    result[:, 0, axis] = ends[:, 1, axis] - kept
                else:
                    result[:, 1, axis] = ends[:, 0, axis] + kept
        return result


def _pyramid(scores: Scores, extreme: np.ufunc) -> list[Scores]:
    layers = [scores]
    while (count := layers[-1].shape[1]) > 2 * FAN:
        layers.append(extreme.reduceat(layers[-1], np.arange(0, count, FAN), axis=1))
    return layers


def _children(parents: Indices, partners: Indices, count: int) -> tuple[Indices, Indices]:
    which, offsets = expanded(np.minimum(count - parents * FAN, FAN))
    return parents[which] * FAN + offsets, partners[which]


def pairs(
    task: Task, table: Table, scores: Scores, ends: Boxes, used: NDArray[np.bool_] | None = None
) -> Iterator[tuple[Indices, Indices]]:
    """Positions of the starts and ends that no bound keeps apart, found by descending groups of both.

    Enough bounds to keep the others apart are marked in `used`.
    """
    task.spend(SCORES_COST(products=table.cost * (scores.shape[1] + len(ends))))
    above, below = _pyramid(scores, np.maximum), _pyramid(table.values(ends), np.minimum)
    tops = above[-1].shape[1], below[-1].shape[1]
    pending = [(len(above) - 1, len(below) - 1, *np.divmod(np.arange(tops[0] * tops[1]), max(tops[1], 1)))]
    chunk = max(SCORES_AT_ONCE // len(scores), 64)
    while pending:
        i, j, first, second = pending.pop()
        if len(first) > chunk:
            pending.append((i, j, first[chunk:], second[chunk:]))
            first, second = first[:chunk], second[:chunk]
        task.spend(PAIRS_COST(pairs=len(first), products=table.cost * len(first)))
        apart = above[i].take(first, axis=1) < below[j].take(second, axis=1)
        near = ~apart.any(axis=0)
        if used is not None:
            used[apart[:, ~near].argmax(axis=0)] = True
        if not near.any():
            continue
        first, second = first[near], second[near]
        if not i and not j:
            yield first, second
        elif i >= j:
            pending.append((i - 1, j, *_children(first, second, above[i - 1].shape[1])))
        else:
            second, first = _children(second, first, below[j - 1].shape[1])
            pending.append((i, j - 1, first, second))


def _split(boxes: Boxes, axes: Indices) -> tuple[Indices, Boxes]:
    """Each box in slices across its axis, and for each slice the position of its box."""
    low, high = boxes[np.arange(len(boxes)), :, axes].T
    size = -((low - high) // MOST_PIECES)
    which, offsets = expanded(-((low - high) // size))
    pieces, rows, first = boxes[which], np.arange(len(which)), low[which] + offsets * size[which]
    pieces[rows, 0, axes[which]] = first
    pieces[rows, 1, axes[which]] = np.minimum(first + size[which], high[which])
    return which, pieces


def narrowed(
    task: Task, table: Table, scores: Scores, starts: Indices, ends: Boxes
) -> Iterator[tuple[Indices, Boxes]]:
    """Contract each end box; keep it if all its cells pass, and else slice it."""
    pending, chunk, involved = [(starts, ends)], max(SCORES_AT_ONCE // len(scores), 64), (table.end != 0).T
    while pending:
        starts, ends = pending.pop()
        if len(starts) > chunk:
            pending.append((starts[chunk:], ends[chunk:]))
            starts, ends = starts[:chunk], ends[:chunk]
        task.spend(NARROWING_COST(boxes=len(starts), products=table.cost * len(starts)))
        slack = scores.take(starts, axis=1) - table.values(ends)
        if not (near := (slack >= 0).all(axis=0)).all():
            starts, ends, slack = starts[near], ends[near], slack.compress(near, axis=1)
        ends = table.contracted(ends, slack)
        widths = ends[:, 1] - ends[:, 0]
        failing = table.worst(ends) > scores.take(starts, axis=1)
        left, mixed = (widths > 0).all(axis=1), failing.any(axis=0)
        if (whole := left & ~mixed).any():
            yield starts[whole], ends[whole]
        if len(rest := np.flatnonzero(left & mixed)):
            choices = (involved @ failing.take(rest, axis=1)).T & (widths[rest] > 1)
            rest = rest[divisible := choices.any(axis=1)]
            if len(rest):
                which, pieces = _split(ends[rest], choices[divisible].argmax(axis=1))
                pending.append((starts[rest][which], pieces))


def touched(task: Task, table: Table, scores: Scores, ends: Boxes) -> Iterator[tuple[Indices, Boxes]]:
    """Boxes, which may overlap, of exactly those cells of `ends` that some start passes, and that start."""
    for first, second in pairs(task, table, scores, ends):
        yield from narrowed(task, table, scores, first, ends[second])


def passing(task: Task, table: Table, scores: Scores, ends: Boxes) -> Boxes:
    """The boxes of `touched`, in one array."""
    return np.concatenate([no_boxes(ends.shape[2]), *(b for _, b in touched(task, table, scores, ends))])
