"""Sets of cells as arrays of boxes, so that cost follows a set's rim and not its volume."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import DIVIDING_COST, JOINING_COST

Boxes = NDArray[np.int64]
"""Of shape (boxes, 2, states): the first cell on each axis, and one past the last. One box has no first axis."""

Indices = NDArray[np.intp]


def no_boxes(states: int) -> Boxes:
    return np.zeros((0, 2, states), dtype=np.int64)


def keys_of(boxes: Boxes) -> list[bytes]:
    """A hashable value for each box."""
    flat = np.ascontiguousarray(boxes).reshape(len(boxes), 2 * boxes.shape[2])
    return flat.view(f"V{flat.itemsize * flat.shape[1]}").ravel().tolist()  # type: ignore[no-any-return]


def require_room(task: Task, boxes: int) -> None:
    if boxes > task.limits.cells:
        raise GaveUp(
            f"the `cells` limit of {task.limits.cells} boxes is reached; raise it with --limit cells=N"
        )


def expanded(counts: NDArray[Any]) -> tuple[Indices, Indices]:
    """Each position i repeated `counts[i]` times, and beside it 0 to `counts[i] - 1`."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def divide(task: Task, whole: Boxes, boxes: Boxes) -> tuple[Boxes, Boxes]:
    """Disjoint boxes that cover the given ones, and others that cover the rest of `whole`.

    It is cut at every face on the first axis, each slab at its own boxes' faces on the second, and so on.
    The rest is then exactly the unfilled boxes of the certificate format.
    """
    parts, gaps = whole[None], []
    members, homes = np.arange(len(boxes)), np.zeros(len(boxes), dtype=np.intp)
    for axis in range(whole.shape[1]):
        count = len(members)
        task.spend(DIVIDING_COST(boxes=count + len(parts)))
        owners = np.concatenate([homes, homes, np.tile(np.arange(len(parts)), 2)])
        faces = np.concatenate([boxes[members, 0, axis], boxes[members, 1, axis], *parts[:, :, axis].T])
        order = np.lexsort((faces, owners))
        owners, faces = owners[order], faces[order]
        distinct = np.ones(len(order), dtype=np.bool_)
        distinct[1:] = (faces[1:] != faces[:-1]) | (owners[1:] != owners[:-1])
        numbers = np.empty(len(order), dtype=np.intp)
        numbers[order] = np.cumsum(distinct) - 1
        owners, faces = owners[distinct], faces[distinct]
        opens, closes = numbers[:count], numbers[count : 2 * count]
        depth = np.bincount(opens, minlength=len(faces)) - np.bincount(closes, minlength=len(faces))
        covered = np.cumsum(depth)[:-1] > 0
        slabs = parts[owners[:-1]]
        slabs[:, 0, axis], slabs[:, 1, axis] = faces[:-1], faces[1:]
        gaps.append(slabs[~covered & (owners[1:] == owners[:-1])])
        parts = slabs[covered]
        if axis + 1 < whole.shape[1]:
            require_room(task, int((closes - opens).sum()))
            which, offsets = expanded(closes - opens)
            members, homes = members[which], (np.cumsum(covered) - 1)[opens[which] + offsets]
    rest = np.concatenate(gaps)
    require_room(task, len(rest))
    # Neighbours in the list are neighbours in space, which the search for pairs of boxes profits from.
    sides = rest[:, 0, -1] == whole[0, -1]
    return parts, rest[np.lexsort((*rest[:, 0].T[::-1], sides))]


def merge(spend: Callable[[float], None], boxes: Boxes) -> Boxes:
    """Disjoint boxes, with those that share a whole face joined, from the last axis to the first."""
    states = boxes.shape[2]
    for axis in reversed(range(states if len(boxes) > 1 else 0)):
        spend(JOINING_COST(entries=states * len(boxes)))
        others = np.delete(boxes, axis, axis=2).reshape(len(boxes), 2 * states - 2)
        order = np.lexsort((boxes[:, 0, axis], *others.T[::-1]))
        boxes, others = boxes[order], others[order]
        apart = (boxes[1:, 0, axis] != boxes[:-1, 1, axis]) | (others[1:] != others[:-1]).any(axis=1)
        ends = boxes[np.append(apart, True), 1, axis]
        boxes = boxes[np.append(True, apart)]
        boxes[:, 1, axis] = ends
    return boxes[np.lexsort(boxes[:, 0].T[::-1])]


class CellSet:
    """A growing set of cells: `boxes` are merged and disjoint, and `rest` covers the other cells of `whole`."""

    def __init__(self, task: Task, whole: Boxes) -> None:
        self.task, self.whole = task, whole
        self.boxes, self.rest = no_boxes(whole.shape[1]), whole[None]

    def add(self, boxes: Boxes) -> Boxes:
        """Take in more cells, and give the merged boxes that were not there before."""
        before = set(keys_of(self.boxes))
        pieces, self.rest = divide(self.task, self.whole, np.concatenate([self.boxes, boxes]))
        self.boxes = merge(self.task.spend, pieces)
        require_room(self.task, len(self.boxes))
        return self.boxes[np.array([key not in before for key in keys_of(self.boxes)], dtype=np.bool_)]
