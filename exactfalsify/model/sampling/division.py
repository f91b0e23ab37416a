"""Dividing a piecewise flow into the pieces that can occur, each of which is affine.

The signals are given their pieces one after another, and exact LPs drop each choice that no point allows. The
inputs' intervals take no part, since a gain may widen them. Keeping a piece that cannot occur changes no run,
so whatever is too costly to decide is kept.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.lp import Inequality, Infeasible, NumbersTooLong, decide
from exactfalsify.exact.matrices import spanning_columns
from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Affine, Row, dense
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.signals import Selection

MOST_PIECES = 1_000

_MOST_UNKNOWNS = 30
_MOST_FURTHER_CHOICES = 2_000
_WORK_PER_ENTRY = 500

Point = dict[int, Fraction]
"""Values by variable. Those that are left out are zero."""


@dataclass(frozen=True)
class FlowPiece:
    """Where the closed `rows` hold, the flow is this affine one. Neither mentions a signal."""

    rows: tuple[Row, ...]
    flow: tuple[Affine, ...]


@dataclass(frozen=True)
class Division:
    """`has_all_ties` says that every choice of pieces whose closed rows hold somewhere is there.

    That is false where too many boundaries meet. Each point then has the pieces of the cells that it touches.
    """

    pieces: tuple[FlowPiece, ...]
    has_all_ties: bool


def divide(
    root: Selection, flow: Sequence[Affine], context: Sequence[Row], scope: Scope, place: str
) -> Division:
    """The pieces of a flow that can occur where the rows of `context` hold. There is at least one."""
    signals = root.needed_by(new.terms for new in flow)
    if any(root.signal(variable).function == "ifelse" for variable in signals):
        advice = "write a step with `when` for each case, or use sat, min or max"
        raise InputError(
            f"{place}: a flow cannot use ifelse, itself or through an output, since it may jump; {advice}"
        )
    search = _Search(context, scope, place)
    for has_all_ties in (True, False):
        if (found := search.selections(root, signals, has_all_ties)) is not None:
            pieces = (
                FlowPiece(_closed(selection.all_rows), tuple(map(selection.expression, flow)))
                for selection in found or [root.where(signals, lambda _: True)]
            )
            return Division(tuple(dict.fromkeys(pieces)), has_all_ties)
        if not search.met_tie:
            break
    advice = "hold the functions' values in states that a jump resets, or rule pieces out with `when` or an invariant"
    raise InputError(f"{place}: has more than {MOST_PIECES} pieces, and each must be sampled; {advice}")


def _closed(rows: Iterable[Row]) -> tuple[Row, ...]:
    """A row with no terms is a tie that holds everywhere or nowhere, and so is no boundary."""
    needed = (row for row in rows if row.terms or not row.holds(()))
    return tuple(dict.fromkeys(replace(row, strict=False) if row.terms else row for row in needed))


def _holds(row: Row, point: Point) -> bool:
    value = sum((factor * point[variable] for variable, factor in row.terms if variable in point), ZERO)
    return value < row.bound if row.strict else value <= row.bound


def _linked(seeds: Sequence[Row], rows: Sequence[Row]) -> tuple[Row, ...]:
    """Those of the rows that a chain of shared variables joins to the seeds."""
    holders: dict[int, list[int]] = defaultdict(list)
    for position, row in enumerate(rows):
        for variable, _ in row.terms:
            holders[variable].append(position)
    found: set[int] = set()
    pending = list(seeds)
    for row in pending:
        fresh = {position for variable, _ in row.terms for position in holders.pop(variable, ())} - found
        found |= fresh
        pending += (rows[position] for position in fresh)
    return tuple(rows[position] for position in sorted(found))


class _Search:
    """Each selection that is kept comes with a point in it, which settles one of its children with no LP.

    After too many were found, `met_tie` says whether some may hold only on a boundary.
    """

    def __init__(self, context: Sequence[Row], scope: Scope, place: str) -> None:
        self.context, self.scope, self.place = context, scope, place
        self.further_choices, self.met_tie = 0, False

    def selections(self, root: Selection, signals: list[int], closed: bool) -> list[Selection] | None:
        """Those of these signals that can occur, or None if there are too many."""
        level: list[tuple[Selection, Point]] = [(root, {})]
        for variable in signals:
            parents, level = level, []
            for parent, hint in parents:
                for child in parent.children(variable):
                    if (point := self._point(child, hint, closed)) is not None:
                        level.append((child, point))
                    if len(level) > MOST_PIECES:
                        self.met_tie = not all(_holds(row, at) for kept, at in level for row in kept.all_rows)
                        return None
        return [selection for selection, point in level if self._extends(selection, point, closed)]

    def _spend(self, entries: int) -> None:
        self.scope.spend(_WORK_PER_ENTRY * entries, self.place)

    def _extends(self, selection: Selection, point: Point, closed: bool) -> bool:
        """Whether the signals that only the context uses have pieces that go with this selection."""
        pending = [(selection, point)]
        while pending:
            parent, hint = pending.pop()
            left = parent.needed_by(row.terms for row in self.context)
            if not left or self.further_choices > _MOST_FURTHER_CHOICES:
                return True
            for child in parent.children(left[0]):
                self.further_choices += 1
                if (found := self._point(child, hint, closed)) is not None:
                    pending.append((child, found))
        return False

    def _point(self, selection: Selection, hint: Point, closed: bool) -> Point | None:
        """A point of the selection in the context, where a signal with no piece yet may have any value.

        `hint` is the parent's point. It is passed on as it is if the LP would be too large.
        """
        context = tuple(map(selection.row, self.context))
        new = (*(_closed(selection.rows) if closed else selection.rows), *context)
        self._spend(len(selection.values) // 10 + sum(len(row.terms) for row in new))
        if not (broken := [row for row in new if not _holds(row, hint)]):
            return hint
        if not all(row.terms for row in broken):
            return None
        self._spend(sum(1 + len(row.terms) for row in selection.all_rows))
        own = _closed(selection.all_rows) if closed else selection.all_rows
        for candidates in (own + context, own):
            try:
                found = self._solved(_linked(broken, candidates))
            except (NumbersTooLong, _TooLarge):
                continue
            return None if found is None else hint | found
        return hint

    def _solved(self, rows: Sequence[Row]) -> Point | None:
        variables = sorted({variable for row in rows for variable, _ in row.terms})
        self._spend(len(rows) * len(variables))
        unknowns = variables
        if len(variables) > min(len(rows), _MOST_UNKNOWNS):
            # Columns that span the others give the rows every value that they can have.
            unknowns = [variables[at] for at in spanning_columns([dense(r.terms, variables) for r in rows])]
        if len(unknowns) > _MOST_UNKNOWNS:
            raise _TooLarge
        self._spend(len(rows) * (len(unknowns) + 2) ** 2)
        found = decide([Inequality(dense(r.terms, unknowns), r.bound, r.strict) for r in rows], len(unknowns))
        if isinstance(found, Infeasible):
            return None
        return dict.fromkeys(variables, ZERO) | dict(zip(unknowns, found, strict=True))


class _TooLarge(Exception):
    """An exact LP of this size would take too long."""
