"""The roots of path trees, and the ones that initial sets give."""

from collections.abc import Sequence

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.kinds import Empty, Lands
from exactfalsify.proof.trees import root_row
from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.stars import Constraints, Star
from exactfalsify.search.forward.tree import Node, Root
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.clocks import Readings
from exactfalsify.search.shared.floats import FloatRows, Mask
from exactfalsify.search.shared.polytope import Polytope


def start_tree(dynamics: Dynamics, root: Root, mode: int, time: int, readings: Readings, star: Star) -> None:
    """Give a root its first node."""
    count = len(dynamics.model.modes[mode].invariant)
    root.node = Node(root, None, None, mode, time, count, readings, star)


def constrain(dynamics: Dynamics, root: Root, rows: Sequence[Row], positions: Sequence[int]) -> None:
    """Cut the root's star by those of these rows that bind."""
    meeting = root.node.star.meeting(dynamics.slacks(rows), range(len(rows)))
    columns = root.node.star.generators.shape[1]
    meeting = Constraints(meeting.matrix[:, :columns], meeting.bounds, meeting.tolerances, tuple(positions))
    binds = (np.abs(meeting.matrix).sum(axis=1) > meeting.bounds) | (root.free is not None)
    root.constraints += meeting.only(np.flatnonzero(binds).tolist())


def _box_star(box: FloatBox) -> tuple[Star, Mask]:
    """The star of a box, and which of its columns are unbounded. Those do not heed their one bound."""
    radius = np.where(box.unbounded, 1, box.radius)
    return Star(box.centre, np.diag(radius)[:, radius > 0], np.zeros(len(radius))), box.unbounded[radius > 0]


def initial_root(dynamics: Dynamics, start: StateSet, readings: Readings) -> Root | Empty:
    """The root of an initial set, or the leaf that shows it empty."""
    size, mode = dynamics.size, start.mode or 0
    invariant = dynamics.model.modes[mode].invariant
    given = Polytope.boxed(dynamics.spend, start.rows + invariant, size)
    if given.contradiction:
        return Empty((given.contradiction,))
    where = [*start.rows, *given.stated[len(given.rows) :]]
    floats = FloatRows.of(where, size)
    root = Root(where, floats.matrix, floats.bounds, start)
    if given.implied:
        sums = [*(((i, ONE),) for i in range(len(start.rows))), *given.implied]
        root.entry = Lands(0, tuple(((*multipliers, (len(given.rows), ONE)),) for multipliers in sums))
    star, is_free = _box_star(BoxImage(given.box, range(size)))
    root.free = is_free if is_free.any() else None
    start_tree(dynamics, root, mode, 0, readings, star)
    constrain(
        dynamics, root, (*where, *invariant), [*map(root_row, range(len(where))), *range(len(invariant))]
    )
    return root
