"""Fences: linear bounds on each place, guessed from simulation. All programs assume them, and each must be proved.

A product of a fence and a guard is a local sector condition, so a loop that is stable only near its equilibrium
needs them. Many follow from the others by a linear program; the rest are *open*, and need a ladder.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Multipliers, Trace
from exactfalsify.proof.trees import root_row
from exactfalsify.search.quadratic.directions import Scope, directions_of
from exactfalsify.search.quadratic.frame import power_of_two
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.quadratic.places import Edge
from exactfalsify.search.quadratic.setting import Setting
from exactfalsify.search.shared.exact_programs import decide_path
from exactfalsify.search.shared.floats import Array, Mask
from exactfalsify.search.shared.programs import Program
from exactfalsify.search.tuning import (
    FENCE_BITS,
    FENCE_SWEEPS,
    LEAST_PLACE_WIDTH,
    LP_CLEAR,
    LP_TIE,
    LP_TOLERANCE,
    THINNEST,
    WIDENING_TO_LIMIT,
)


def _extents(setting: Setting, values: Array) -> tuple[Array, Array]:
    """The greatest of the simulated values in each place, and their spread; those of all for a place not seen."""
    ends = np.full((2, len(setting.graph.places), values.shape[1]), -np.inf)
    for end, signed in zip(ends, (values, -values), strict=True):
        np.maximum.at(end, setting.cloud.places, signed)
        end[:] = np.where(np.isfinite(end), end, signed.max(axis=0))
    return ends[0], ends[0] + ends[1]


class Fences:
    """`bounds[place, d]` bounds direction d, and is infinite where there is no such fence.

    A bound starts beyond the simulated states by `widening` times half their width. Towards an unsafe half-space
    it starts at that set's edge, since a proof by induction may assume that the run has been safe so far.
    """

    def __init__(self, setting: Setting, scope: Scope, widening: float) -> None:
        self.setting, self._graph = setting, setting.graph
        self._directions = directions = directions_of(setting) if scope else []
        self._forms = np.array([each.form for each in directions]).reshape(-1, setting.own)
        values, lengths = setting.points @ self._forms.T, np.linalg.norm(self._forms[:, 1:], axis=1)
        self._widths = np.maximum(np.ptp(values, axis=0), THINNEST * lengths)
        self._unit = power_of_two(self._widths) * 2.0**-FENCE_BITS
        highest, spans = _extents(setting, values)
        spans = np.maximum(spans, LEAST_PLACE_WIDTH * self._widths)
        limits = np.array([each.limits for each in directions]).T.reshape(highest.shape)
        widenings = np.where(np.isfinite(limits), WIDENING_TO_LIMIT, widening)
        self.bounds = self._rounded(np.minimum(highest + widenings * spans / 2, limits - 2 * self._unit))
        self._reach = {edge: self._furthest(edge) for edge in self._graph.starts}
        for edge, reach in self._reach.items():
            self.bounds[edge.target] = np.maximum(self.bounds[edge.target], self._rounded(reach))
        wanted = np.array([each.scopes <= scope for each in directions], dtype=np.bool_).T.reshape(
            highest.shape
        )
        self._tighten(wanted)

    def _rounded(self, bounds: Array) -> Array:
        return np.asarray(np.ceil(bounds / self._unit + LP_CLEAR * 2**FENCE_BITS) * self._unit)

    def kept(self, place: int | None) -> list[int]:
        """The directions in which a place has a fence. An initial set has none."""
        return [] if place is None else np.flatnonzero(np.isfinite(self.bounds[place])).tolist()

    def _row(self, place: int | None, d: int) -> Row:
        return Row(self._directions[d].terms, Fraction(float(self.bounds[place, d])))

    def rows(self, place: int | None) -> list[Row]:
        return [self._row(place, d) for d in self.kept(place)]

    def passage(self, edge: Edge) -> Passage:
        """With the fences of its source as its first rows."""
        passage, kept = self.setting.passage(edge), self.kept(edge.source)
        if not kept:
            return passage
        slacks = np.zeros((len(kept), passage.size))
        slacks[:, : self.setting.own] = -self._forms[kept]
        slacks[:, 0] += self.bounds[edge.source, kept]
        positions = (*map(root_row, range(len(kept))), *passage.positions)
        return replace(passage, slacks=np.vstack([slacks, passage.slacks]), positions=positions)

    def _program(self, edge: Edge) -> Program | None:
        """Over an edge's unknowns. None if its rows and the fences contradict each other."""
        passage = self.passage(edge)
        high = np.full(passage.size, np.inf)
        high[0] = high[passage.size - len(passage.inputs) :] = 1
        program = Program(np.append(1.0, -high[1:]), high, self.setting.task.spend)
        norms = power_of_two(np.linalg.norm(passage.slacks, axis=1))[:, None]
        program.add_rows(-passage.slacks / norms, np.full(len(norms), LP_TOLERANCE))
        return None if program.maximise(np.zeros(passage.size)) is None and program.infeasible else program

    def rules_out(self, edge: Edge) -> bool:
        return bool(self.kept(edge.source)) and self._program(edge) is None

    def _furthest(self, edge: Edge) -> Array:
        """How far the edge's end can be towards each fence of its target."""
        reach, end = np.full(len(self._directions), np.inf), self.setting.passage(edge).end
        if not self.kept(edge.target):
            return reach
        if (program := self._program(edge)) is None:
            return -reach
        for d in self.kept(edge.target):
            if found := program.maximise(self._forms[d] @ end / self._widths[d]):
                reach[d] = found.value * self._widths[d]
        return reach

    def _crosses(self, reach: Array, place: int | None) -> Mask:
        return np.asarray(reach > self.bounds[place] + LP_TIE * self._widths)

    def _tighten(self, wanted: Mask) -> None:
        """Lowers each bound to what one move can reach, which loses no run that kept within the fences.

        Then drops the open fences that are not wanted, until none is left.
        """
        entering: list[list[Edge]] = [[] for _ in self._graph.places]
        for edge in self._graph.starts + self._graph.edges:
            entering[edge.target or 0].append(edge)
        seen: dict[Edge, bytes] = {}
        for sweep in count():
            before = self.bounds.copy()
            for place, edges in enumerate(entering):
                for edge in edges:
                    if edge.source is not None and seen.get(edge) != (
                        key := self.bounds[edge.source].tobytes()
                    ):
                        self._reach[edge], seen[edge] = self._furthest(edge), key
                reach, bounds = np.max([self._reach[edge] for edge in edges], axis=0), self.bounds[place]
                if sweep < FENCE_SWEEPS:
                    lower = self._rounded(np.where(np.isfinite(reach + bounds), reach, np.inf))
                    self.bounds[place] = np.where(lower + THINNEST * self._widths < bounds, lower, bounds)
                else:
                    bounds[self._crosses(reach, place) & ~wanted[place]] = np.inf
            if sweep >= FENCE_SWEEPS and (before == self.bounds).all():
                return

    def edges(self) -> list[Edge]:
        """Those that land, and that the fences do not rule out."""
        return [edge for edge, reach in self._reach.items() if not np.isneginf(reach).any()]

    def breach(self, edge: Edge, d: int) -> Edge:
        """The runs of an edge that end beyond a fence of its target."""
        beyond = self._row(edge.target, d).negated()
        return Edge(edge.source, edge.path.assuming([beyond]), decisive=len(edge.path.rows))

    def breaches(self) -> list[dict[Edge, Passage]]:
        """For each direction, those breaches that no linear program rules out, by their edges."""
        found: list[dict[Edge, Passage]] = [{} for _ in self._directions]
        for edge in self._graph.edges:
            for d in np.flatnonzero(self._crosses(self._reach[edge], edge.target)).tolist():
                passage = self.passage(edge)
                slack = self._forms[d] @ passage.end - self.bounds[edge.target, d] * passage.end[0]
                slacks, positions = (
                    np.vstack([passage.slacks, slack]),
                    (*passage.positions, len(edge.path.rows)),
                )
                found[d][edge] = replace(
                    passage, edge=self.breach(edge, d), slacks=slacks, positions=positions
                )
        return found

    def cut(self, edge: Edge) -> Multipliers | None:
        """Exact multipliers, by positions, that refute an edge within the fences."""
        found = decide_path(self.setting.task, edge.path.assuming(self.rows(edge.source), at_start=True))
        if found is None or isinstance(found, Trace):
            return None
        own = len(edge.path.rows)
        return tuple((at if at < own else root_row(at - own), y) for at, y in found)
