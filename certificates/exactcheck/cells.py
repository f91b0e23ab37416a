"""Sets of filled cells, and the obligation that no run ends in an unfilled one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .arithmetic import Form, common_denominator, scaled, times
from .cuts import pull_back
from .grid import Scores, Span, boxes_of, complement, each_pair_ruled_out
from .linear import CONSTANT, IntegerBox, IntegerRow, scores
from .meter import within
from .model import IntegerModel
from .multipliers import RowWeights, read_multipliers
from .paths import SymbolicPath
from .reading import array, fields, natural, number, vector
from .refusals import Malformed


@dataclass(frozen=True)
class GridPartition:
    """`rows` bound the grid, which `filled` and `unfilled` cover between them."""

    rows: list[IntegerRow]
    filled: list[IntegerBox]
    unfilled: list[IntegerBox]


def _read_span(value: Any, counts: list[int]) -> Span:
    first, beyond = (array(corner, "a corner", len(counts)) for corner in array(value, "a box of cells", 2))
    span = [(natural(a, "a cell"), natural(b, "a cell")) for a, b in zip(first, beyond, strict=True)]
    if not all(a < b <= count for (a, b), count in zip(span, counts, strict=True)):
        raise Malformed("a box of cells is empty or leaves its grid")
    return span


def read_cells(value: Any, size: int) -> GridPartition:
    origin, width, counts, boxes = fields(value, "cells", "origin", "width", "counts", "boxes")
    numbers, scale = common_denominator(
        map(number, array(origin, "origin", size) + array(width, "width", size))
    )
    origin, width = numbers[:size], numbers[size:]
    counts = [natural(count, "a count of cells") for count in array(counts, "counts", size)]
    if any(entry <= 0 for entry in width + counts):
        raise Malformed("a grid's widths and counts must be positive")
    within("cells", len(array(boxes, "boxes")))

    whole, spans = [(0, count) for count in counts], [_read_span(entry, counts) for entry in boxes]
    grid, *filled = boxes_of([whole, *spans], origin, width, counts, scale)
    rows = []
    for axis in range(size):
        rows.append(IntegerRow({axis: scale, CONSTANT: -grid.low[axis]}, scale, False))
        rows.append(IntegerRow({axis: -scale, CONSTANT: grid.high[axis]}, scale, False))
    return GridPartition(rows, filled, list(boxes_of(complement(whole, spans), origin, width, counts, scale)))


def _read_cut(model: IntegerModel, path: SymbolicPath, value: Any) -> tuple[Form, RowWeights]:
    given, multipliers = fields(value, "a cut between cells", "direction", "rows")
    direction, scale = vector(given, "direction", len(model.states))
    if scale != 1:
        raise Malformed("a direction must be whole numbers")
    return dict(enumerate(direction)), read_multipliers(multipliers, path.rows)


def separated(
    model: IntegerModel, path: SymbolicPath, starts: list[IntegerBox], ends: list[IntegerBox], given: Any
) -> bool:
    """Whether, for each start box and each end box, some cut rules out a run from one to the other."""
    cuts = [_read_cut(model, path, cut) for cut in array(given, "cuts")]

    def scored() -> Iterator[Scores]:
        """The suprema of `w(x_start)` and of `-d·x_end`, on one scale. All starts share one, as do all ends."""
        for direction, weights in cuts:
            form, factor = pull_back(model, path, weights, direction)
            at_starts = scores(scaled(form, ends[0].scale), weights.strict, starts)
            at_ends = scores(scaled(direction, -times(factor, starts[0].scale)), False, ends)
            if at_starts is not None and at_ends is not None:
                yield at_starts, at_ends

    return not starts or not ends or each_pair_ruled_out(scored(), len(starts), len(ends))
