"""The choices of pieces that can occur in a part of a model."""

from collections.abc import Iterable, Iterator, Sequence

from exactfalsify.model.core import Model, Row, Terms
from exactfalsify.model.signals import Selection
from exactfalsify.search.shared.emptiness import is_empty

_MOST_TESTS = 300

Choice = tuple[tuple[int, int], ...]
"""Pairs of a signal, by its number as a variable, and its piece."""


class TooIntricate(Exception):
    """A part has too many pieces to show."""


def choices(
    model: Model, rows: Sequence[Row], forms: Iterable[Terms] = ()
) -> Iterator[tuple[Choice, Selection]]:
    """Those for the signals behind `rows` and `forms` under which the rows are not seen to be contradictory."""
    root = Selection(model)
    needed = root.needed_by([*(row.terms for row in rows), *forms])
    pending: list[tuple[Choice, Selection]] = [((), root)]
    for _ in range(_MOST_TESTS):
        choice, selection = pending.pop()
        if not is_empty(model, (*selection.all_rows, *map(selection.row, rows))):
            if len(choice) == len(needed):
                yield choice, selection
            else:
                signal = needed[len(choice)]
                children = enumerate(selection.children(signal))
                pending += reversed([((*choice, (signal, piece)), child) for piece, child in children])
        if not pending:
            return
    raise TooIntricate
