"""Searches among many boxes of cells. Each pays for itself as it goes."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby
from operator import xor

from .arithmetic import bits
from .linear import IntegerBox
from .meter import CountedStack, charge, hold, within

Span = list[tuple[int, int]]
"""A box of cells: on each axis, its first index and one past its last."""

Scores = tuple[list[int], list[int]]
"""What one cut gives each start box and each end box. It rules out the pairs whose sum is negative."""

_BLOCK = 2048
"""How many end boxes are dealt with at once, as the bits of one integer."""


def boxes_of(
    spans: Iterable[Span], origin: list[int], width: list[int], counts: list[int], scale: int
) -> Iterator[IntegerBox]:
    """The points of each span. An upper face is open, unless it is the grid's own."""
    axes = range(len(counts))
    longest = bits([scale, *origin, *width])
    for span in spans:
        charge(60 + 12 * len(axes), 4 * len(axes), longest, 100)
        hold(1000 + len(axes) * (200 + longest // 3))
        low, high = ({i: origin[i] + width[i] * span[i][end] for i in axes} for end in (0, 1))
        yield IntegerBox(low, high, scale, frozenset(i for i in axes if span[i][1] < counts[i]))


def _divide(part: Span, spans: list[Span]) -> tuple[int, int] | None:
    """An axis and the median face inside the part at which to divide it; None if one span covers it."""
    if any(all(a <= c and d <= b for (a, b), (c, d) in zip(span, part, strict=True)) for span in spans):
        return None
    inner = (sorted(end for span in spans for end in span[i] if a < end < b) for i, (a, b) in enumerate(part))
    axis, faces = next((i, faces) for i, faces in enumerate(inner) if faces)
    distinct = [face for face, _ in groupby(faces)]
    return axis, distinct[len(distinct) // 2]


def complement(whole: Span, filled: list[Span]) -> list[Span]:
    """The cells of `whole` in no filled span, as the leaves of a k-d tree."""

    def size(entry: tuple[Span, list[Span]]) -> int:
        return 8 * (len(entry[0]) + len(entry[1]))

    gaps: list[Span] = []
    pending = CountedStack((whole, filled), size)
    while pending:
        part, spans = pending.pop()
        charge((3 * len(part) + 15) * (len(spans) + 2))
        if not spans:
            gaps.append(part)
            within("cells", len(gaps))
            hold(8 * len(part))
        elif division := _divide(part, spans):
            axis, middle = division
            for low, high in ((middle, part[axis][1]), (part[axis][0], middle)):
                meeting = [s for s in spans if s[axis][0] < high and low < s[axis][1]]
                pending.push(([*part[:axis], (low, high), *part[axis + 1 :]], meeting))
    return gaps


def _block_ruled_out(cuts: list[Scores], starts: int, block: range, longest: int) -> bool:
    everything = (1 << len(block)) - 1
    charge(starts, 0, len(block), 0, 2 * starts)
    left = dict.fromkeys(range(starts), everything)  # for each start, the ends that are not ruled out yet
    for at_starts, at_ends in cuts:
        charge(20, 16 * len(block) + 7 * len(left), longest // 4)
        ranked = sorted((at_ends[end], 1 << bit) for bit, end in enumerate(block))
        ascending = [score for score, _ in ranked]
        beyond = list(accumulate((flag for _, flag in ranked), xor, initial=everything))
        left = {
            start: rest
            for start, ends in left.items()
            if (rest := ends & beyond[bisect_left(ascending, -at_starts[start])])
        }
    return not left


def each_pair_ruled_out(cuts: Iterable[Scores], starts: int, ends: int) -> bool:
    """Whether each pair of one of this many starts and one of this many ends is ruled out by some cut."""
    table: list[Scores] = []
    longest = 0
    for at_starts, at_ends in cuts:
        table.append((at_starts, at_ends))
        longest = max(longest, bits(at_starts + at_ends))
        charge(10, 0, longest, 0, len(table) * (starts + ends))
    blocks = (range(ends)[first : first + _BLOCK] for first in range(0, ends, _BLOCK))
    return all(_block_ruled_out(table, starts, block, longest) for block in blocks)
