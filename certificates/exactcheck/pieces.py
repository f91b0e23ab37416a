"""The piece of each signal at a point of a run, which leaves the replay only affine rows and maps.

The rows of the chosen pieces are among those that the replay must test, so no choice can make a false run pass.
"""

from collections.abc import Iterable

from .arithmetic import Form
from .linear import IntegerRow, all_hold
from .meter import charge, hold
from .model import IntegerModel, IntegerTransition
from .signals import Case, Piece


class _Choice:
    """A case, with what has been worked out in it. A run comes to the same few again and again."""

    def __init__(self, case: Case) -> None:
        hold(case.size)
        self.case = case
        self.options: dict[int, list[tuple[list[IntegerRow], _Choice]]] = {}
        self.rows: dict[int, list[IntegerRow]] = {}
        self.moves: dict[IntegerTransition, IntegerTransition] = {}

    def next(self, signal: int, point: Form) -> "_Choice":
        if signal not in self.options:
            case = self.case
            pieces = (
                Piece(list(map(case.expanded, p.rows)), p.value) for p in case.model.signals[signal].pieces
            )
            self.options[signal] = [(piece.rows, _Choice(case.within(signal, piece))) for piece in pieces]
        return next(choice for rows, choice in self.options[signal] if all_hold(rows, point))

    def with_rows(self, rows: list[IntegerRow]) -> list[IntegerRow]:
        if id(rows) not in self.rows:  # the model keeps the list, so no other has its identity
            hold(self.case.size)
            self.rows[id(rows)] = self.case.rows + list(map(self.case.expanded, rows))
        return self.rows[id(rows)]


class PieceFinder:
    """A point gives the states, and the inputs that are needed."""

    def __init__(self, model: IntegerModel) -> None:
        self.model, self.root = model, _Choice(Case(model, [], {}))
        self.needed: dict[int, list[int]] = {}

    def _choice(self, rows: list[IntegerRow], update: Iterable[Form], point: Form) -> _Choice:
        if id(rows) not in self.needed:
            found = {v for form in (*(row.form for row in rows), *update) for v in form}
            for number, signal in reversed(self.model.signals.items()):
                charge(2 + len(signal.mentions))
                found |= signal.mentions if number in found else set()
            hold(8 * len(found))
            self.needed[id(rows)] = sorted(found & self.model.signals.keys())
        choice = self.root
        for number in self.needed[id(rows)]:
            choice = choice.next(number, point)
        return choice

    def rows_at(self, rows: list[IntegerRow], point: Form) -> list[IntegerRow]:
        """Rows without signals that imply a list of the model's rows, and hold at the point if those do."""
        return self._choice(rows, (), point).with_rows(rows)

    def move_at(self, move: IntegerTransition, point: Form) -> IntegerTransition:
        """The affine transition that `move` is at the point."""
        choice = self._choice(move.rows, move.update.rows.values(), point)
        if move not in choice.moves:
            choice.moves[move] = choice.case.restricted(move, choice.with_rows(move.rows))
        return choice.moves[move]
