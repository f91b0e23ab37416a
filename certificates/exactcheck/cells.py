"""Sets of filled cells, and the test that no run ends in an unfilled one."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from .cuts import Path, charge_boxes, pull_back
from .linear import CONSTANT, Box, Form, Row
from .model import Model
from .reading import array, bits, fields, integers, natural, number
from .refusals import Malformed, Meter

Span = list[tuple[int, int]]
"""A box of cells: on each axis, its first index and one past its last."""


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
    """The cells of `whole` in no filled span, as the leaves of a k-d tree, in order."""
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
    return sorted(gaps, key=lambda gap: [a == 0 for a, _ in gap[-1:]])  # `_tree` groups neighbours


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


def _scores(form: Form, boxes: list[Box], strict: bool, meter: Meter) -> list[int] | None:
    """Four times each box's supremum, less one if it is not attained and one if the cut is strict.

    So a start's score plus an end's is negative exactly when the cut rules out that pair.
    """
    charge_boxes(form, boxes, meter)
    scores = []
    for box in boxes:
        top = box.supremum(form)
        if top is None:
            return None
        scores.append(4 * top - strict - (not box.attains(form)))
    return scores


def _tree(columns: list[list[int]], count: int) -> list[tuple[int, ...]]:
    """A binary heap over the boxes. Node i has children 2i and 2i + 1, and their maximum for each cut."""
    leaves = [tuple(column[box] for column in columns) for box in range(count)]
    nodes = leaves + leaves
    for node in range(count - 1, 0, -1):
        nodes[node] = tuple(map(max, nodes[2 * node], nodes[2 * node + 1]))
    return nodes


def separated(model: Model, path: Path, starts: list[Box], ends: list[Box], cuts: Any) -> bool:
    """Whether, for each start box and each end box, some cut rules out a run from one to the other."""
    meter, size = model.meter, len(model.states)
    cuts = [fields(cut, "a cut between cells", "direction", "rows") for cut in array(cuts, "cuts")]
    if not starts or not ends:
        return True
    start_columns: list[list[int]] = []
    end_columns: list[list[int]] = []
    longest, longest_end = 0, max(box.bits for box in starts + ends)
    for given, multipliers in cuts:
        numerators, scale = integers((number(d, meter) for d in array(given, "direction", size)), meter)
        if scale != 1:
            raise Malformed("a direction must be whole numbers")
        direction = dict(enumerate(numerators))
        form, factor, strict = pull_back(model, path, multipliers, direction)
        length = bits([factor, *form.values()]) + bits(numerators) + starts[0].bits + ends[0].bits
        meter.spend(4 * size, length, length)
        longest = max(longest, length + longest_end)
        meter.room(2 * (len(start_columns) + 2) * (len(starts) + len(ends) + size), longest)
        form = {variable: value * ends[0].scale for variable, value in form.items()}
        end_form = {variable: -value * factor * starts[0].scale for variable, value in direction.items()}
        at_starts, at_ends = _scores(form, starts, strict, meter), _scores(end_form, ends, False, meter)
        if at_starts is not None and at_ends is not None:
            start_columns.append(at_starts)
            end_columns.append(at_ends)

    start_tree, end_tree = _tree(start_columns, len(starts)), _tree(end_columns, len(ends))
    pending = [(1, 1)]
    while pending:
        start, end = pending.pop()
        meter.spend(10 + len(start_columns), longest)
        if any(a + b < 0 for a, b in zip(start_tree[start], end_tree[end], strict=True)):
            continue
        if start < len(starts) and (start <= end or end >= len(ends)):
            pending += [(2 * start, end), (2 * start + 1, end)]
        elif end < len(ends):
            pending += [(start, 2 * end), (start, 2 * end + 1)]
        else:
            return False
    return True
