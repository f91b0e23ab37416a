"""Path trees while they grow.

A row of a path has a position. The root's invariant comes first, from 0, and then the rows of each move. Row
i of the root's `where` has position `root_row(i)`, so that a root can gain rows without disturbing any cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.kinds import Expires, Lands, Returns
from exactfalsify.search.forward.dynamics import Condition
from exactfalsify.search.forward.ranges import Batch
from exactfalsify.search.forward.stars import UNCONSTRAINED, Constraints, Star
from exactfalsify.search.shared.clocks import Readings
from exactfalsify.search.shared.floats import Array


@dataclass(frozen=True, slots=True)
class FloatCut:
    """Multipliers by position, in order, whose weighted slacks add up to at most `-slack` on every run.

    A cut with no `slack` was confirmed exactly, and holds from wherever its path may begin.
    """

    weights: tuple[tuple[int, float | Fraction], ...]
    slack: float | None = None


def cut_of(system: Constraints, weights: Array, highest: float, *more: tuple[int, float]) -> FloatCut:
    """The cut whose sum is at most `highest` on the relaxed constraints. Half the relaxation is kept back."""
    pairs = sorted((p, y) for p, y in zip(system.positions, weights.tolist(), strict=True) if y)
    return FloatCut((*pairs, *more), float(weights @ system.tolerances) / 2 - highest)


@dataclass(frozen=True)
class Spread:
    """What is kept of a star to break the path there. Its width along w is about `√(w @ shape @ w)`."""

    centre: Array
    radius: Array
    size: Array
    shape: Array

    @classmethod
    def of(cls, star: Star) -> "Spread":
        return cls(star.centre, star.radius, star.size, star.generators @ star.generators.T)


@dataclass(frozen=True)
class Landing:
    """A cut for each row of the region in which a node lands."""

    region: "Root"
    cuts: list[FloatCut]


@dataclass(eq=False, slots=True)
class Node:
    """The runs from `root` along one path, which has `count` rows and ends with the transition of `condition`.

    `history` holds the latest steps, last first, and `jumps` counts the jumps since the last. `point` is
    in the star, which had `needed` constraints when they were last thinned out. The path may be broken where
    there is a `box`; `depth` and `checking_work` are the moves, and the checker's work, since the last such node.
    The star may be number `in_batch` of a `batch`. A node ends up with a `landing`, or with `clear` and `children`.
    """

    root: "Root"
    parent: "Node | None"
    condition: Condition | None
    mode: int
    time: int
    count: int
    readings: Readings
    star: Star
    point: Array | None = None
    history: tuple[int, ...] = ()
    jumps: int = 0
    cycle: frozenset[int] = frozenset()
    has_switched: bool = False
    needed: int = 0
    depth: float = 0
    checking_work: float = 0
    box: Spread | None = None
    batch: Batch | None = None
    in_batch: int = 0
    landing: Landing | None = None
    clear: list[FloatCut] = field(default_factory=list)
    children: "list[Node | FloatCut | Returns | Expires]" = field(default_factory=list)

    @property
    def constraints(self) -> Constraints:
        return self.root.constraints + self.star.constraints

    def ancestry(self) -> Iterator["Node"]:
        """The node, its parent, and so on up to the root."""
        node: Node | None = self
        while node is not None:
            yield node
            node = node.parent

    def conditions(self) -> list[Condition]:
        return [node.condition for node in self.ancestry() if node.condition][::-1]


@dataclass(frozen=True)
class Frame:
    """The parallelotope of a merge: `z = (basis @ x - middle) / half`. `inverse` is that of the basis.

    Rows `first + i` and `first + n + i` of the region bound `basis[i] @ x` from above and from below. The
    rows from `box` on keep x below `high` and above `low` in the same way.
    """

    basis: Array
    inverse: Array
    middle: Array
    half: Array
    first: int
    box: int
    low: Array
    high: Array


@dataclass(eq=False)
class Root:
    """An initial set, or the region into which `members` were merged. Nodes of `other_branches` landed in it later.

    `matrix` and `bounds` are `where` in floats. `free` marks the unbounded states, if there are any. An initial
    set that is no box has an `entry` into a region that adds its bounds. `recent` holds each condition's last cut.
    A root `is_pinned` once an exact cut relies on its bounds. `programs` counts the LPs that its rows alone caused.
    """

    where: list[Row]
    matrix: Array
    bounds: Array
    start: StateSet | None = None
    entry: Lands | None = None
    free: NDArray[np.bool_] | None = None
    frame: Frame | None = None
    constraints: Constraints = UNCONSTRAINED
    members: list[Node] = field(default_factory=list)
    other_branches: list[Node] = field(default_factory=list)
    recent: dict[Condition, dict[float, float]] = field(default_factory=dict)
    is_pinned: bool = False
    programs: int = 0
    node: Node = field(init=False)
