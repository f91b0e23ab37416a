"""Sets of filled cells, and the test that no run ends in an unfilled one."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate, groupby
from operator import xor
from typing import Any

from .cuts import Path, pull_back
from .linear import CONSTANT, Box, Row, scores
from .model import Model
from .reading import array, bits, fields, integers, natural, number
from .refusals import Malformed, Meter

Span = list[tuple[int, int]]
"""A box of cells: on each axis, its first index and one past its last."""

_BLOCK = 2048
"""How many end boxes are dealt with at once, as the bits of one integer."""


@dataclass(frozen=True)
class Cells:
    """`rows` bound the grid, which `filled` and `unfilled` cover between them."""

    rows: list[Row]
    filled: list[Box]
    unfilled: list[Box]


def _divide(part: Span, spans: list[Span]) -> tuple[int, int] | None:
    """An axis and the median face inside the part at which to divide it; None if one span covers it."""
    if any(all(a <= c and d <= b for (a, b), (c, d) in zip(span, part, strict=True)) for span in spans):
        return None
    inner = (sorted(end for span in spans for end in span[i] if a < end < b) for i, (a, b) in enumerate(part))
    axis, faces = next((i, faces) for i, faces in enumerate(inner) if faces)
    distinct = [face for face, _ in groupby(faces)]
    return axis, distinct[len(distinct) // 2]


def _complement(whole: Span, filled: list[Span], meter: Meter) -> list[Span]:
    """The cells of `whole` in no filled span, as the leaves of a k-d tree."""
    gaps: list[Span] = []
    pending = [(whole, filled)]
    while pending:
        part, spans = pending.pop()
        meter.spend((3 * len(part) + 15) * (len(spans) + 4))
        meter.room(len(pending) * (len(part) + len(filled)) // 8)
        if not spans:
            gaps.append(part)
            meter.within("cells", len(gaps))
            meter.hold(8 * len(part))
        elif division := _divide(part, spans):
            axis, middle = division
            for low, high in ((middle, part[axis][1]), (part[axis][0], middle)):
                meeting = [s for s in spans if s[axis][0] < high and low < s[axis][1]]
                pending.append(([*part[:axis], (low, high), *part[axis + 1 :]], meeting))
    return gaps


def read_cells(value: Any, size: int, meter: Meter) -> Cells:
    origin, width, counts, boxes = fields(value, "cells", "origin", "width", "counts", "boxes")
    numbers = array(origin, "origin", size) + array(width, "width", size)
    scaled, scale = integers((number(entry, meter) for entry in numbers), meter)
    origin, width = scaled[:size], scaled[size:]
    counts = [natural(count, "a count of cells") for count in array(counts, "counts", size)]
    if any(entry <= 0 for entry in width + counts):
        raise Malformed("a grid's widths and counts must be positive")
    meter.within("cells", len(array(boxes, "boxes")))
    spans = []
    for entry in boxes:
        first, last = (array(corner, "a corner", size) for corner in array(entry, "a box of cells", 2))
        spans.append([(natural(a, "a cell"), natural(b, "a cell")) for a, b in zip(first, last, strict=True)])
        if not all(a < b <= count for (a, b), count in zip(spans[-1], counts, strict=True)):
            raise Malformed("a box of cells is empty or leaves its grid")

    longest = bits([scale, *scaled]) + bits(counts)

    def box(span: Span) -> Box:
        meter.spend(100 + 20 * size, longest)
        meter.hold(1000 + size * (200 + longest // 3))
        low, high = ({i: origin[i] + width[i] * span[i][end] for i in range(size)} for end in (0, 1))
        return Box(low, high, scale, frozenset(i for i in range(size) if span[i][1] < counts[i]))

    whole = [(0, count) for count in counts]
    grid, rows = box(whole), []
    for axis in range(size):
        rows.append(Row({axis: scale, CONSTANT: -grid.low[axis]}, scale, False))
        rows.append(Row({axis: -scale, CONSTANT: grid.high[axis]}, scale, False))
    return Cells(rows, [box(span) for span in spans], [box(gap) for gap in _complement(whole, spans, meter)])


def _each_pair_ruled_out(
    cuts: list[tuple[list[int], list[int]]], starts: int, block: range, meter: Meter
) -> bool:
    """Each cut gives a score to each start and each end. It rules out the pairs whose sum is negative."""
    everything = (1 << len(block)) - 1
    meter.room(2 * starts, len(block))
    left = dict.fromkeys(range(starts), everything)  # for each start, the ends that are not ruled out yet
    for at_starts, at_ends in cuts:
        ranked = sorted((at_ends[end], 1 << bit) for bit, end in enumerate(block))
        ascending = [score for score, _ in ranked]
        meter.spend(20 * len(block) + 8 * len(left), bits(ascending) // 4)
        beyond = list(accumulate((flag for _, flag in ranked), xor, initial=everything))
        left = {
            start: rest
            for start, ends in left.items()
            if (rest := ends & beyond[bisect_left(ascending, -at_starts[start])])
        }
    return not left


def separated(model: Model, path: Path, starts: list[Box], ends: list[Box], cuts: Any) -> bool:
    """Whether, for each start box and each end box, some cut rules out a run from one to the other."""
    meter, size = model.meter, len(model.states)
    cuts = [fields(cut, "a cut between cells", "direction", "rows") for cut in array(cuts, "cuts")]
    if not starts or not ends:
        return True
    scored: list[tuple[list[int], list[int]]] = []
    longest = 0
    for given, multipliers in cuts:
        numerators, scale = integers((number(d, meter) for d in array(given, "direction", size)), meter)
        if scale != 1:
            raise Malformed("a direction must be whole numbers")
        direction = dict(enumerate(numerators))
        form, factor, strict = pull_back(model, path, multipliers, direction)
        longest = max(
            longest, bits([factor, *form.values()]) + bits(numerators) + starts[0].bits + ends[0].bits
        )
        meter.spend(4 * size, longest, longest)
        meter.room((len(scored) + 1) * (len(starts) + len(ends) + size), longest)
        # All starts share one scale, and so do all ends. Each form takes on the other's.
        form = {variable: value * ends[0].scale for variable, value in form.items()}
        end_form = {variable: -value * factor * starts[0].scale for variable, value in direction.items()}
        at_starts, at_ends = scores(form, strict, starts, meter), scores(end_form, False, ends, meter)
        if at_starts is not None and at_ends is not None:
            scored.append((at_starts, at_ends))
    blocks = (range(len(ends))[first : first + _BLOCK] for first in range(0, len(ends), _BLOCK))
    return all(_each_pair_ruled_out(scored, len(starts), block, meter) for block in blocks)
