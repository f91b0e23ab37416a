"""A model's own sets as polyhedra of states, for drawing. They come from the model alone, never from a proof."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from exactfalsify.model.core import Model, Row, StateSet
from exactfalsify.proof.cases import CaseModel
from exactfalsify.report.choices import TooIntricate, choices
from exactfalsify.report.dependencies import has_varying_inputs
from exactfalsify.search.shared.emptiness import input_limits, is_empty
from exactfalsify.search.shared.halfspaces import halfspaces_of, row_of, without_inputs

_MOST_ROWS_COMPARED = 30

Rows = tuple[Row, ...]


@dataclass(frozen=True)
class DrawnSets:
    """`model` has constant inputs as further states, and no transitions. `notes` say what it does not show."""

    model: Model
    notes: tuple[str, ...] = ()


def _implies(model: Model, rows: Sequence[Row], row: Row) -> bool:
    return is_empty(model, [*rows, row.negated()])


class _Divider:
    def __init__(self, model: Model) -> None:
        cases = CaseModel(model)
        self.model, self.constant_bounds = cases.normal, cases.constant_bounds
        self.notes: list[str] = []

    def _cases(self, rows: Rows) -> Iterator[Rows]:
        """The rows within each choice of pieces that can occur."""
        for _, selection in choices(self.model, rows + self.constant_bounds):
            yield selection.all_rows + tuple(map(selection.row, rows))

    def _on_states(self, rows: Rows) -> Rows:
        """The states at which some inputs satisfy the rows, with no row that the others imply."""
        size = len(self.model.states)
        mixed = [row for row in rows if row.terms and row.terms[-1][0] >= size]
        inputs = sorted({variable for row in mixed for variable, _ in row.terms if variable >= size})
        halfspaces = halfspaces_of(mixed + input_limits(self.model, mixed), [*range(size), *inputs])
        if (projected := without_inputs(halfspaces, size, len(inputs))) is None:
            raise TooIntricate
        kept = [
            row for row in (*(row for row in rows if row not in mixed), *map(row_of, projected)) if row.terms
        ]
        for row in list(kept) if len(kept) <= _MOST_ROWS_COMPARED else ():
            others = kept[: (at := kept.index(row))] + kept[at + 1 :]
            kept = others if _implies(self.model, others, row) else kept
        return tuple(_with_unit_factor(row) for row in kept)

    def _pieces(self, rows: Rows) -> list[Rows]:
        if all(variable < len(self.model.states) for row in rows for variable, _ in row.terms):
            return [rows]
        return list(dict.fromkeys(map(self._on_states, self._cases(rows))))

    def sets(self, kind: str, sets: Sequence[StateSet]) -> tuple[StateSet, ...]:
        found = []
        for entry in sets:
            rows = entry.rows
            if kind == "initial":
                rows += self.model.modes[entry.mode or 0].invariant + self.constant_bounds
            try:
                found += [replace(entry, rows=piece) for piece in self._pieces(rows)]
            except TooIntricate:
                self.notes.append(f"an {kind} set has too many pieces, and is left out")
        return tuple(found)

    def _hull(self, rows: Rows) -> Rows:
        """Those rows of its pieces that hold on all of them, so a convex invariant is kept exactly."""
        if len(pieces := self._pieces(rows)) == 1:
            return pieces[0]
        candidates = dict.fromkeys(row for piece in pieces for row in piece)
        hull = tuple(row for row in candidates if all(_implies(self.model, piece, row) for piece in pieces))
        if any(next(self._cases((*hull, row.negated())), None) is not None for row in rows):
            self.notes.append("an invariant is not convex, and a convex set around it is drawn")
        return hull

    def invariant(self, rows: Rows) -> Rows:
        try:
            return self._hull(rows)
        except TooIntricate:
            self.notes.append("an invariant has too many pieces, and is left out")
            return ()


def _with_unit_factor(row: Row) -> Row:
    factor = abs(row.terms[0][1])
    return Row(tuple((state, value / factor) for state, value in row.terms), row.bound / factor, row.strict)


def drawn_sets(model: Model) -> DrawnSets:
    """The model's inputs must be at the claimed gain. A state is unsafe if some input makes it so."""
    if model.is_plain:
        return DrawnSets(model)
    divider = _Divider(model)
    normal = divider.model
    drawn = replace(
        normal,
        modes=tuple(replace(mode, invariant=divider.invariant(mode.invariant)) for mode in normal.modes),
        initial=divider.sets("initial", normal.initial),
        unsafe=divider.sets("unsafe", normal.unsafe),
        steps=(),
        jumps=(),
        signals=(),
    )
    if has_varying_inputs(model, (row.terms for unsafe in model.unsafe for row in unsafe.rows)):
        divider.notes.append("a state is drawn as unsafe if some input makes it so")
    return DrawnSets(drawn, tuple(dict.fromkeys(divider.notes)))
