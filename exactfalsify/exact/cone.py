"""A polyhedral cone kept in both descriptions at once, in integers: the double description method.

pycddlib converts a whole description in one call; the searches add one constraint at a time.
"""

from collections.abc import Sequence
from math import gcd
from operator import mul
from typing import NamedTuple

Integers = tuple[int, ...]


def inner(first: Sequence[int], second: Sequence[int]) -> int:
    return sum(map(mul, first, second))


def combination(a: int, first: Sequence[int], b: int, second: Sequence[int]) -> Integers:
    """`a·first + b·second`, divided by the greatest common divisor of its entries."""
    total = [a * x + b * y for x, y in zip(first, second, strict=True)]
    common = gcd(*total)
    return tuple([value // common for value in total] if common > 1 else total)


class Cone(NamedTuple):
    """The vectors v with `c · v >= 0` for each constraint c so far: all sums of `lines` and positive `rays`.

    The rays are the extreme ones. Bit k of `tight[i]` says that ray i is orthogonal to constraint k.
    Read the other way round, the constraints generate a cone whose facets are the rays.
    """

    lines: list[Integers]
    rays: list[Integers]
    tight: list[int]
    constraints: int

    @classmethod
    def whole(cls, size: int) -> "Cone":
        return cls([tuple(int(i == j) for j in range(size)) for i in range(size)], [], [], 0)

    def cut(self, constraint: Sequence[int]) -> "Cone":
        """The cone with one more constraint."""
        values = [sum(map(mul, constraint, ray)) for ray in self.rays]
        if self.lines and any(along := [inner(constraint, line) for line in self.lines]):
            return self._cut_line(along, values)
        return self._cut_rays(values)

    def _cut_line(self, along: list[int], values: list[int]) -> "Cone":
        """One line becomes a ray, and slides everything else into the constraint's plane."""
        position = next(i for i, value in enumerate(along) if value)
        height, line = abs(along[position]), self.lines[position]
        ray = line if along[position] > 0 else tuple(-x for x in line)
        others = [(v, a) for i, (v, a) in enumerate(zip(self.lines, along, strict=True)) if i != position]
        lines = [combination(height, v, -a, ray) for v, a in others]
        rays = [combination(height, v, -a, ray) for v, a in zip(self.rays, values, strict=True)]
        bit = 1 << self.constraints
        return Cone(
            lines, [*rays, ray], [mask | bit for mask in self.tight] + [bit - 1], self.constraints + 1
        )

    def _cut_rays(self, values: list[int]) -> "Cone":
        """Each edge that crosses the plane gives a ray. Two rays span an edge if no third shares their faces."""
        bit, masks = 1 << self.constraints, self.tight
        rays, tight, inside, outside = [], [], [], []
        for entry in zip(values, self.rays, masks, strict=True):
            value, ray, mask = entry
            if value < 0:
                outside.append(entry)
                continue
            rays.append(ray)
            tight.append(mask if value else mask | bit)
            if value:
                inside.append(entry)
        for below, lost, lost_mask in outside:
            least = len(lost) - len(self.lines) - 2
            for above, kept, kept_mask in inside:
                shared = kept_mask & lost_mask
                if shared.bit_count() >= least and [shared & mask for mask in masks].count(shared) == 2:
                    rays.append(combination(above, lost, -below, kept))
                    tight.append(shared | bit)
        return Cone(self.lines, rays, tight, self.constraints + 1)
