"""Which waiting boxes are expanded next: breadth first, depth first, or a mix."""

from collections.abc import Iterator

import numpy as np

from exactfalsify.search.cells.fill import Fill, Hit, Place
from exactfalsify.search.cells.order import Order
from exactfalsify.search.tuning import DIVE_WIDTH, FIRST_BATCH


def orders_of(fill: Fill) -> list[Order]:
    return [Order(fill.task, grid, fill.resolution.level, mode) for mode, grid in enumerate(fill.plan.grids)]


def _sweep(fill: Fill, place: Place, order: Order) -> Iterator[Hit]:
    """Expand all that waits in a place, in growing batches: what the first ones fill, the others need not."""
    boxes = place.take(np.arange(len(place.waiting)))
    ranked = order(boxes) if len(boxes) > 2 * FIRST_BATCH else np.arange(len(boxes))
    size = FIRST_BATCH
    while len(ranked):
        batch, ranked = np.split(ranked, [size if len(ranked) > 2 * size else len(ranked)])
        yield from fill.expand(place, boxes[np.sort(batch)])
        size *= 4


def _newest(fill: Fill, place: Place, order: Order, count: int) -> Iterator[Hit]:
    ranked = order(place.waiting)
    chosen = ranked[np.argsort(-place.born[ranked], kind="stable")[:count]]
    yield from fill.expand(place, place.take(np.sort(chosen)))


def breadth_first(fill: Fill) -> Iterator[Hit]:
    """Expand a whole generation of boxes before any of their children."""
    orders = orders_of(fill)
    while places := fill.unfinished():
        place = min(places, key=lambda place: place.born.min())
        yield from _sweep(fill, place, orders[place.root.mode])


def depth_first(fill: Fill) -> Iterator[Hit]:
    """Expand the newest boxes first, a few at a time."""
    orders = orders_of(fill)
    while places := fill.unfinished():
        place = max(places, key=lambda place: place.born.max())
        yield from _newest(fill, place, orders[place.root.mode], DIVE_WIDTH + len(place.cells.boxes) // 16)


def mixed(fill: Fill) -> Iterator[Hit]:
    """Go deep for as long as that comes nearer to an unsafe set than ever before, and else go broad."""
    orders, record = orders_of(fill), np.inf
    while places := fill.unfinished():
        nearest = [orders[place.root.mode].distances(place.waiting).min() for place in places]
        place = places[int(np.argmin(nearest))]
        if min(nearest) < record and len(place.waiting) > 2 * DIVE_WIDTH:
            record = min(nearest)
            yield from _newest(fill, place, orders[place.root.mode], DIVE_WIDTH)
        else:
            place = min(places, key=lambda place: place.born.min())
            yield from _sweep(fill, place, orders[place.root.mode])
