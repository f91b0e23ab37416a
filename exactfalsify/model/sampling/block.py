"""What the methods for the matrix exponential take and give.

A block is the upper part `[A B]` of the square matrix `M = [A B; 0 0]`, and so is its exponential.
"""

from collections.abc import Callable
from dataclasses import dataclass

from exactfalsify.model.core import Terms

Enclosure = list[dict[int, int]]
"""Rows of whole numbers, each within `RADIUS` of an entry times a power of ten. One left out is zero."""

RADIUS = 2

Progress = Callable[[str], None]
"""Is told in a few words how far the work has come."""


@dataclass(frozen=True)
class Block:
    """`rows` are those of `[A B]`, which has `width` columns."""

    rows: tuple[Terms, ...]
    width: int
