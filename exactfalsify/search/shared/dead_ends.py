"""The states from which no move is possible, whatever the inputs."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import ceil, gcd

from exactfalsify.model.core import Model, Row, StateSet
from exactfalsify.proof.box import Box
from exactfalsify.search.shared.emptiness import input_limits, is_empty, passage_rows
from exactfalsify.search.shared.halfspaces import halfspaces_of, row_of, without_inputs
from exactfalsify.search.tuning import MOST_DEAD_ENDS

Rows = tuple[Row, ...]


def _on_states(model: Model, rows: Rows) -> Rows | None:
    """The states at which some inputs satisfy the rows. None if that takes too many rows."""
    size = len(model.states)
    mixed = [row for row in rows if row.terms and row.terms[-1][0] >= size]
    inputs = sorted({variable for row in mixed for variable, _ in row.terms if variable >= size})
    halfspaces = halfspaces_of(mixed + input_limits(model, mixed), [*range(size), *inputs])
    if (projected := without_inputs(halfspaces, size, len(inputs))) is None:
        return None
    return (*(row for row in rows if row not in mixed), *map(row_of, projected))


def _outside(model: Model, piece: Rows, enabled: Rows) -> Iterator[Rows]:
    """What is left of a polyhedron without another, in parts that do not overlap."""
    if is_empty(model, piece + enabled):
        yield piece
        return
    for row in enabled:
        if not is_empty(model, part := (*piece, row.negated())):
            yield part
            piece += (row,)


def _periods(model: Model) -> dict[int, Fraction]:
    """For each clock that starts at single values, a number of which all its readings are multiples."""
    from exactfalsify.search.shared.clocks import Clocks

    clocks, periods = Clocks(model), {}
    for clock, state in enumerate(clocks.states):
        starts = [readings[clock] for readings in clocks.initial]
        common = gcd(
            *(int(low) for low, _ in starts), *(updates[clock][1] for updates in clocks.updates.values())
        )
        if common and all(low == high for low, high in starts):
            periods[state] = Fraction(common, clocks.scale)
    return periods


def _is_between_ticks(piece: Rows, state: int, period: Fraction) -> bool:
    own = [row for row in piece if [variable for variable, _ in row.terms] == [state]]
    if (low := Box.of_rows(own).end(state, False)) is None:
        return False
    first = ceil(low / period) * period
    return not any(all(row.holds([tick] * (state + 1)) for row in own) for tick in (first, first + period))


def dead_ends(model: Model) -> list[StateSet]:
    """Polyhedra of such states. Of very many, only some are given. Clock readings that no run has are left out."""
    found, periods = [], None
    for mode in range(len(model.modes)):
        invariant = model.modes[mode].invariant
        asked = (passage_rows(model, move) for move in model.leaving(mode))
        passages = sorted((tuple(row for row in rows if row not in invariant) for rows in asked), key=len)
        pieces = [] if passages and not passages[0] else [invariant]
        for rows in passages:
            if not pieces or (enabled := _on_states(model, rows)) is None:
                break
            parts = (part for piece in pieces for part in _outside(model, piece, enabled))
            pieces = list(islice(parts, MOST_DEAD_ENDS))
        else:
            periods = _periods(model) if pieces and periods is None else periods
            found += [
                StateSet(mode, piece)
                for piece in pieces
                if not any(_is_between_ticks(piece, *clock) for clock in (periods or {}).items())
            ]
    return found
