"""Polyhedra of a few dimensions, with strict faces, whose vertices answer what would otherwise take an LP."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations, islice
from math import gcd, inf
from operator import and_, mul
from typing import NamedTuple

from exactfalsify.exact import lp
from exactfalsify.exact.cone import Cone, Integers, combination, inner
from exactfalsify.exact.rational import ZERO, Vector, clear_denominators

Sources = dict[int, int]
"""Positive weights by the label of a given half-space."""


class Halfspace(NamedTuple):
    """`form · (x, 1) >= 0`, or `> 0` when strict. `divisor · form` is the weighted sum of its `sources`."""

    form: Integers
    strict: bool
    sources: Sources
    divisor: int = 1

    def negated(self, sources: Sources) -> "Halfspace":
        return Halfspace(tuple([-value for value in self.form]), not self.strict, sources)


def add_up(weighted: Sequence[tuple[int, Halfspace]]) -> tuple[Sources, int]:
    """The sources and the divisor of a positive combination of half-spaces."""
    divisor, sources = 1, Sources()
    for _, halfspace in weighted:
        divisor *= halfspace.divisor
    for weight, halfspace in weighted:
        factor = weight * (divisor // halfspace.divisor)
        for label, value in halfspace.sources.items():
            sources[label] = sources.get(label, 0) + factor * value
    return sources, divisor


def eliminate(halfspaces: Sequence[Halfspace], variable: int, most_sources: int) -> list[Halfspace]:
    """Fourier-Motzkin elimination; the variable's entry is removed.

    After k eliminations, a sum of more than k + 1 given half-spaces is implied by the others.
    """
    result = [
        Halfspace(form[:variable] + form[variable + 1 :], strict, sources, divisor)
        for form, strict, sources, divisor in halfspaces
    ]
    slopes = [h.form[variable] for h in halfspaces]
    rising = [(slope, h) for slope, h in zip(slopes, result, strict=True) if slope > 0]
    falling = [(-slope, h) for slope, h in zip(slopes, result, strict=True) if slope < 0]
    result = [h for slope, h in zip(slopes, result, strict=True) if not slope]
    for b, first in rising:
        for a, second in falling:
            if len(first.sources.keys() | second.sources.keys()) <= most_sources:
                total = [a * x + b * y for x, y in zip(first.form, second.form, strict=True)]
                common = gcd(*total) or 1
                sources, divisor = add_up(((a, first), (b, second)))
                form = tuple([value // common for value in total])
                result.append(Halfspace(form, first.strict or second.strict, sources, divisor * common))
    return result


def _cancelling_weights(forms: Sequence[Integers]) -> Integers | None:
    """Non-negative weights that cancel the forms' variables, the last weight being positive, if unique."""
    rows = [form[:-1] + tuple([int(i == j) for j in range(len(forms))]) for i, form in enumerate(forms)]
    size = len(forms[0]) - 1
    while len(rows) > 1:
        first, *rows = rows
        column = next((i for i in range(size) if first[i]), None)
        if column is None:
            return None
        height, sign = abs(first[column]), 1 if first[column] < 0 else -1
        rows = [combination(height, row, sign * row[column], first) if row[column] else row for row in rows]
    return None if any(rows[0][:size]) or min(rows[0][size:]) < 0 else rows[0][size:]


def _quotient(top: int, bottom: int) -> float:
    try:
        return top / bottom
    except (OverflowError, ZeroDivisionError):
        return inf if top > 0 else -inf


class Polyhedron(NamedTuple):
    """The points x with (x, 1) in the cone and off its strict faces. The first half-space is `1 > 0`."""

    halfspaces: tuple[Halfspace, ...]
    cone: Cone
    strict: int

    @staticmethod
    @cache
    def whole(size: int) -> "Polyhedron":
        positive = Halfspace((0,) * size + (1,), True, {})
        return Polyhedron((positive,), Cone.whole(size + 1).cut(positive.form), 1)

    def _face_is_empty(self, tight: Iterable[int]) -> bool:
        """The sum of a face's rays is in the polyhedron unless one strict half-space is tight on them all."""
        return bool(reduce(and_, tight, self.strict))

    def implies(self, halfspace: Halfspace) -> bool:
        """Whether every point, of which there must be one, lies in the half-space."""
        form, cone, touching = halfspace.form, self.cone, []
        for ray, tight in zip(cone.rays, cone.tight, strict=False):
            value = sum(map(mul, form, ray))  # `inner`, without the call: this is the searches' hottest loop
            if value < 0:
                return False
            if not value:
                touching.append(tight)
        if cone.lines and any(inner(form, line) for line in cone.lines):
            return False
        return not halfspace.strict or self._face_is_empty(touching)

    def meet(self, halfspaces: Iterable[Halfspace]) -> "Polyhedron | Disjoint":
        """The intersection with some half-spaces, or where it became empty."""
        result = self
        for halfspace in halfspaces:
            if not result.implies(halfspace):
                cone = result.cone.cut(halfspace.form)
                strict = result.strict | halfspace.strict << len(result.halfspaces)
                if reduce(and_, cone.tight, strict):  # as in `_face_is_empty`
                    return Disjoint(result, halfspace)
                result = Polyhedron((*result.halfspaces, halfspace), cone, strict)
        return result

    def span(self) -> tuple[float, float]:
        """The ends of the first variable. Rounding keeps order, so a subset's span is never the wider."""
        ends = [_quotient(ray[0], ray[-1]) for ray in self.cone.rays if ray[0] or ray[-1]]
        return (-inf, inf) if any(line[0] for line in self.cone.lines) else (min(ends), max(ends))

    def needed(self) -> list[Halfspace]:
        """Half-spaces that describe the polyhedron: its equations, its facets and the faces left out."""
        faces = [0] * len(self.halfspaces)
        for position, mask in enumerate(self.cone.tight):
            while mask:
                faces[last := mask.bit_length() - 1] |= 1 << position
                mask ^= 1 << last
        everything = (1 << len(self.cone.rays)) - 1
        kept = dict(enumerate(faces))
        for i in range(len(faces) - 1, 0, -1):
            face, strict = kept.pop(i), self.halfspaces[i].strict
            for j, other in kept.items():
                if face & other == face and other != everything and self.halfspaces[j].strict >= strict:
                    break
            else:
                kept[i] = face
        return [self.halfspaces[i] for i in sorted(kept) if i]

    def short_point(self) -> Vector:
        """A point well inside, in as few decimal places as will do."""
        rays = self.cone.rays
        vertices = [ray for ray in rays if ray[-1]]
        centre = [
            sum((Fraction(v[i], v[-1]) for v in vertices), ZERO) / len(vertices)
            + sum(Fraction(ray[i], max(map(abs, ray))) for ray in rays if not ray[-1])
            for i in range(len(rays[0]) - 1)
        ]
        for places in (0, 1, 2, 3, 4, 6, 9, 13, 20, 40):
            if 10**places > max((value.denominator for value in centre), default=0):
                break
            point = [round(value * 10**places) for value in centre] + [10**places]
            if all(inner(h.form, point) >= h.strict for h in self.halfspaces):
                return tuple(Fraction(value, point[-1]) for value in point[:-1])
        return tuple(centre)


class Disjoint(NamedTuple):
    """A polyhedron that is not empty, and a half-space that misses it."""

    polyhedron: Polyhedron
    halfspace: Halfspace

    def sources(self) -> Sources:
        """Weights that add the given half-spaces up to a contradiction."""
        return add_up(self._at_vertex() or self._by_program())[0]

    def _at_vertex(self) -> list[tuple[int, Halfspace]] | None:
        """The half-spaces that are tight at the nearest vertex nearly always suffice."""
        cone, form = self.polyhedron.cone, self.halfspace.form
        best, scale, tight = 0, 0, 0
        for ray, mask in zip(cone.rays, cone.tight, strict=True):
            value = inner(form, ray)
            if ray[-1] and (not scale or value * scale > best * ray[-1]):
                best, scale, tight = value, ray[-1], mask
        active = [h for i, h in enumerate(self.polyhedron.halfspaces) if tight >> i & 1]
        for chosen in islice(combinations(active, len(form) - 1 - len(cone.lines)), 8):
            weights = _cancelling_weights([*(h.form for h in chosen), form])
            if weights is not None:
                used = [(w, h) for w, h in zip(weights, (*chosen, self.halfspace), strict=True) if w]
                if best < 0 or any(h.strict for _, h in used):
                    return used
        return None

    def _by_program(self) -> list[tuple[int, Halfspace]]:
        given = [*self.polyhedron.halfspaces[1:], self.halfspace]
        rows = [
            lp.Inequality(tuple(Fraction(-a) for a in h.form[:-1]), Fraction(h.form[-1]), h.strict)
            for h in given
        ]
        outcome = lp.decide(rows, len(self.halfspace.form) - 1)
        if not isinstance(outcome, lp.Infeasible):
            raise ArithmeticError("a half-space meets a polyhedron that it was taken to miss")
        weights, _ = clear_denominators(value for _, value in outcome.multipliers)
        return [(weight, given[i]) for weight, (i, _) in zip(weights, outcome.multipliers, strict=True)]
