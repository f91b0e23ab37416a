"""The directions in which places may be fenced."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from exactfalsify.exact.rational import Vector
from exactfalsify.model.core import Row, Terms, terms_of
from exactfalsify.search.quadratic.places import Edge
from exactfalsify.search.quadratic.setting import Setting
from exactfalsify.search.shared.floats import Array, vector_of
from exactfalsify.search.tuning import FENCES_ALIKE, NOISE


class Scope(IntEnum):
    """Which fences may have a ladder. In any scope but `NONE`, those that need none are kept too."""

    NONE = 0
    GOALS = 1
    GUARDS = 2
    AXES = 3


@dataclass(frozen=True, eq=False)
class Direction:
    """`terms · x`, which is `form · (1, z)`.

    For each place, `scopes` has the least scope that gives this fence a ladder, and a state beyond `limits` is unsafe.
    """

    terms: Terms
    form: Array
    scopes: Array
    limits: Array


def _cosine(first: Array, second: Array) -> float:
    return float(first[1:] @ second[1:] / np.linalg.norm(first[1:]) / np.linalg.norm(second[1:]))


def _opposite(vector: Vector) -> Vector:
    return tuple(-value for value in vector)


class _Directions:
    def __init__(self, setting: Setting) -> None:
        self._setting, self.found = setting, list[Direction]()

    def along(self, vector: Vector, scope: Scope, places: list[int]) -> Direction | None:
        """The direction, or one much like it, with its scope in these places lowered. None for the vector 0."""
        setting = self._setting
        form = vector_of([vector[i] for i in setting.view.pivots]) @ setting.frame.back[1:]
        if not form[1:].any():
            return None
        alike = next((each for each in self.found if _cosine(form, each.form) > FENCES_ALIKE), None)
        if alike is None:
            scopes, limits = np.full((2, len(setting.graph.places)), np.inf)
            self.found.append(alike := Direction(terms_of(vector), form, scopes, limits))
        alike.scopes[places] = np.minimum(alike.scopes[places], scope)
        return alike

    def both_ways(self, vector: Vector, scope: Scope, places: list[int]) -> None:
        self.along(vector, scope, places)
        self.along(_opposite(vector), scope, places)

    def towards(self, hazard: Edge) -> None:
        """For an unsafe half-space."""
        view, row, place = self._setting.view, hazard.path.rows[hazard.live[-1]], hazard.source or 0
        if view.sees(row) and (found := self.along(_opposite(view.continuous(row)), Scope.GOALS, [place])):
            slack = self._setting.passage(hazard).slacks[-1]
            if _cosine(slack, found.form) > 1 - NOISE:
                limit = found.form[0] - slack[0] * np.linalg.norm(found.form[1:]) / np.linalg.norm(slack[1:])
                found.limits[place] = min(found.limits[place], limit)


def directions_of(setting: Setting) -> list[Direction]:
    """The normals of the unsafe half-spaces; and, for the places that have guards, theirs and the view's axes."""
    view, graph, directions = setting.view, setting.graph, _Directions(setting)
    for edge in graph.hazards:
        if not edge.path.moves and sum(number >= edge.decisive for number in edge.live) == 1:
            directions.towards(edge)
    guards: dict[Row, list[int]] = {}
    for edge in graph.edges:
        for number in edge.live:
            guards.setdefault(edge.path.rows[number], []).append(edge.source or 0)
    for row, places in guards.items():
        if view.sees(row):
            directions.both_ways(view.continuous(row), Scope.GUARDS, places)
    guarded = [place for places in guards.values() for place in places]
    for axis in view.basis:
        directions.both_ways(axis, Scope.AXES, guarded)
    return directions.found
