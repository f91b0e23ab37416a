"""Whether a case can occur, and which of its rows describe it. Both are decided exactly, or not at all."""

from collections.abc import Mapping
from fractions import Fraction

from exactfalsify.exact import lp
from exactfalsify.exact.matrices import spanning_columns
from exactfalsify.exact.polyhedra import Disjoint, Polyhedron
from exactfalsify.model.core import Model, Row, dense
from exactfalsify.search.shared.emptiness import groups_of, input_limits
from exactfalsify.search.shared.exact_programs import decide
from exactfalsify.search.shared.halfspaces import halfspaces_of
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import CASE_COST, MOST_FOR_VERTICES

Contradiction = dict[int, Fraction]
"""Multipliers by label. With each input at its best, the rows add up to something false."""


def _group(spend: Spend, variables: list[int], rows: list[Row]) -> set[int] | Contradiction:
    """The positions of the rows that are needed, or a contradiction among them."""
    if len(variables) > MOST_FOR_VERTICES:  # the other columns are combinations of these, and add nothing
        variables = [variables[at] for at in spanning_columns([dense(r.terms, variables) for r in rows])]
    if len(variables) <= MOST_FOR_VERTICES:
        found = Polyhedron.whole(len(variables)).meet(halfspaces_of(rows, variables))
        if isinstance(found, Disjoint):
            return {at: Fraction(weight) for at, weight in found.sources().items()}
        return {at for halfspace in found.needed() for at in halfspace.sources}
    program = [lp.Inequality(dense(row.terms, variables), row.bound, row.strict) for row in rows]
    outcome = decide(spend, program, len(variables))
    return dict(outcome.multipliers) if isinstance(outcome, lp.Infeasible) else set(range(len(rows)))


def joined(
    spend: Spend, model: Model, known: Mapping[int, Row], new: Mapping[int, Row]
) -> tuple[dict[int, Row], Contradiction | None]:
    """Labelled rows that describe the same points as all these do, given the inputs' intervals; or a contradiction."""
    rows = {**known, **new}
    labels = {id(row): label for label, row in rows.items()}
    for variables, group in groups_of((*rows.values(), *input_limits(model, list(rows.values())))):
        own = [labels.get(id(row)) for row in group]
        if new.keys().isdisjoint(own) or (len(group) == 1 and variables):
            continue
        spend(CASE_COST(entries=len(group) * (len(variables) + 1)))
        found = _group(spend, variables, group)
        if isinstance(found, dict):
            return {}, {label: y for at, y in found.items() if (label := own[at]) is not None}
        for at, label in enumerate(own):
            if label is not None and at not in found:
                del rows[label]
    return rows, None
