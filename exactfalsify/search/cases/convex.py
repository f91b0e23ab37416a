"""Constraints that need no cases: `max(a, b) <= c` is the two rows `a <= c` and `b <= c`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row, Terms
from exactfalsify.model.signals import Selection
from exactfalsify.proof.cases import bounds_of
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.tuning import MOST_CONVEX_ROWS


@dataclass
class Relaxation:
    """Once the `divided` signals have pieces, the `combinations` have no signal left, and say what the rows said.

    `scope` ends with the bounds of the `bounded` signals, in that order.
    """

    scope: tuple[Row, ...]
    divided: list[int]
    bounded: dict[int, range]
    combinations: list[Multipliers]


def _add(root: Selection, found: Relaxation, number: int) -> int | None:
    """Adds the combinations for one row; or gives a signal that stands in their way."""
    pending: list[Multipliers] = [((number, ONE),)]
    for count, multipliers in enumerate(pending):  # the list grows
        row = root.row(combine(found.scope, multipliers))
        left = [(v, c) for v, c in row.terms if v >= root.first and v not in found.divided]
        if not left:
            found.combinations.append(multipliers)
            continue
        (signal, weight), bounds = left[-1], bounds_of(root, left[-1][0])
        if not bounds or (weight < 0) != (root.signal(signal).function == "min") or count > MOST_CONVEX_ROWS:
            return signal
        if signal not in found.bounded:
            found.bounded[signal] = range(len(found.scope), len(found.scope) + len(bounds))
            found.scope += bounds
        pending += [(*multipliers, (at, abs(weight))) for at in found.bounded[signal]]
    return None


def relaxed(
    root: Selection, scope: tuple[Row, ...], wanted: Sequence[int], values: Iterable[Terms]
) -> Relaxation:
    """How to rid the `wanted` rows of their signals, given that those in `values` must be divided by."""
    forms = list(values)
    while True:
        found = Relaxation(scope, root.needed_by(forms), {}, [])
        obstacle = next((signal for at in wanted if (signal := _add(root, found, at)) is not None), None)
        if obstacle is None:
            return found
        forms.append(((obstacle, ONE),))
