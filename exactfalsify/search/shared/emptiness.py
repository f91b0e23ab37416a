"""Whether rows contradict each other, decided exactly for each group of variables that they tie together."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from exactfalsify.exact import lp
from exactfalsify.exact.polyhedra import Disjoint, Polyhedron
from exactfalsify.model.core import Model, Row, Transition, dense
from exactfalsify.proof.box import Box
from exactfalsify.proof.rows import row_before
from exactfalsify.search.shared.halfspaces import halfspaces_of
from exactfalsify.search.task import ignore
from exactfalsify.search.tuning import MOST_FOR_VERTICES


def passage_rows(model: Model, move: Transition) -> tuple[Row, ...]:
    """The rows that a move adds to a path, written on the state and inputs before it."""
    after = model.modes[move.target].invariant
    return (*move.rows, *(after if move.keeps_state else (row_before(row, move) for row in after)))


def enabling_rows(model: Model, move: Transition) -> tuple[Row, ...]:
    """The rows on a state and inputs under which a run can make this move."""
    return model.modes[move.source].invariant + passage_rows(model, move)


def groups_of(rows: Iterable[Row]) -> list[tuple[list[int], list[Row]]]:
    """The rows in groups that share no variable, each with its variables. A constant row is a group."""
    groups: dict[int, tuple[set[int], list[Row]]] = {}
    owner: dict[int, int] = {}
    for key, row in enumerate(rows):
        variables, members = {variable for variable, _ in row.terms}, []
        for other in sorted({owner[variable] for variable in variables if variable in owner}):
            joined, earlier = groups.pop(other)
            variables |= joined
            members += earlier
        groups[key] = variables, [*members, row]
        owner.update(dict.fromkeys(variables, key))
    return [(sorted(variables), members) for variables, members in groups.values()]


def point_in(variables: Sequence[int], rows: Sequence[Row]) -> Sequence[Fraction] | None:
    """Values of the variables that satisfy the rows, if any do. Raises `OverflowError` if it is too costly."""
    if len(variables) <= MOST_FOR_VERTICES:
        polyhedron = Polyhedron.whole(len(variables)).meet(halfspaces_of(rows, variables))
        return None if isinstance(polyhedron, Disjoint) else polyhedron.short_point()
    from exactfalsify.search.shared.exact_programs import decide

    outcome = decide(
        ignore,
        [lp.Inequality(dense(row.terms, variables), row.bound, row.strict) for row in rows],
        len(variables),
    )
    if outcome is None:
        raise OverflowError
    return None if isinstance(outcome, lp.Infeasible) else outcome


def _interval_is_empty(rows: list[Row]) -> bool:
    """For rows in one variable. Of equal ends, the open one is the tighter."""
    ends = [(row.terms[0][1] > 0, row.bound / row.terms[0][1], row.strict) for row in rows]
    highs = [(end, -strict) for is_high, end, strict in ends if is_high]
    lows = [(end, +strict) for is_high, end, strict in ends if not is_high]
    return bool(highs and lows) and max(lows) > min(highs)


def _group_is_empty(variables: list[int], rows: list[Row]) -> bool:
    if all(row.bound > 0 or (row.bound == 0 and not row.strict) for row in rows):
        return False
    if len(variables) == 1:
        return _interval_is_empty(rows)
    try:
        return point_in(variables, rows) is None
    except OverflowError:
        single = groups_of(row for row in rows if len(row.terms) == 1)
        return any(_interval_is_empty(group) for _, group in single)


def input_limits(model: Model, rows: Sequence[Row]) -> list[Row]:
    """The rows that bound those inputs which the given rows mention."""
    inputs = {variable for row in rows for variable, _ in row.terms if variable >= len(model.states)}
    return [row for row in Box.of_inputs(model).rows if row.terms[0][0] in inputs] if inputs else []


def is_empty(model: Model, rows: Sequence[Row]) -> bool:
    """Whether no state and inputs satisfy the rows. In a large group, only rows in one variable are compared."""
    return any(_group_is_empty(*group) for group in groups_of((*rows, *input_limits(model, rows))))
