"""Case trees. A case that cannot occur is refuted, and one that no run seems to come to is not divided further."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Affine, Row, Transition
from exactfalsify.model.signals import Selection, pieces_of
from exactfalsify.proof import kinds
from exactfalsify.proof.cases import CaseModel
from exactfalsify.proof.rows import combine
from exactfalsify.search.cases.convex import relaxed
from exactfalsify.search.cases.feasibility import joined
from exactfalsify.search.shared.emptiness import input_limits
from exactfalsify.search.shared.halfspaces import halfspaces_of, without_inputs
from exactfalsify.search.task import Spend

Choice = tuple[tuple[int, int], ...]
"""Pairs of a signal and the number of its piece."""


class TooManyCases(Exception):
    """More cases can occur than the engines could take."""


@dataclass(frozen=True)
class Expectation:
    """Which cases runs come to. Each signal in `usual` is expected to keep to that piece."""

    usual: dict[int, int]
    is_seen: Callable[[Choice], bool] = lambda _: True


EVERY_CASE = Expectation({})


@dataclass(frozen=True)
class SetLeaf:
    """A leaf that gives a set: its rows before the inputs were eliminated, and its case if that is not expected."""

    rows: tuple[Row, ...]
    surprise: Choice | None


@dataclass(frozen=True)
class _Case:
    """`rows` describe it, by labels: the number of a row in scope, or `-1 - i` for the part's combination i."""

    selection: Selection
    scope: int
    rows: dict[int, Row]
    choice: Choice = ()
    is_expected: bool = True


class _Part:
    """The tree of an invariant, a set or a transition."""

    def __init__(
        self,
        owner: "TreeBuilder",
        scope: tuple[Row, ...],
        wanted: Sequence[int],
        update: Sequence[Affine] | None,
    ):
        self.owner, self.model, self.is_move = owner, owner.cases.normal, update is not None
        root, own = owner.cases.root, set(wanted)
        self.found = relaxed(root, scope, wanted, (new.terms for new in update or ()))
        self.own = {-1 - i: combine(self.found.scope, y) for i, y in enumerate(self.found.combinations)}
        given = {at: root.row(row) for at, row in enumerate(scope) if at not in own}
        self.given = {at: row for at, row in given.items() if not root.open_in([row.terms])}

    def _multipliers(self, weights: Iterable[tuple[int, Fraction]]) -> kinds.Multipliers:
        total: dict[int, Fraction] = {}
        for label, weight in weights:
            for number, y in self.found.combinations[-1 - label] if label < 0 else ((label, ONE),):
                total[number] = total.get(number, 0) + weight * y
        return tuple(sorted(total.items()))

    def _projected(self, rows: dict[int, Row]) -> list[kinds.Multipliers]:
        """Combinations that give the states at which some inputs satisfy the rows; or, if that is too costly, more."""
        size = len(self.model.states)
        mixed = {label: row for label, row in rows.items() if row.terms and row.terms[-1][0] >= size}
        found = [self._multipliers([(label, ONE)]) for label in rows]
        if len(mixed) > 1:
            listed, labels = list(mixed.values()), list(mixed)
            variables = sorted({variable for row in listed for variable, _ in row.terms})
            states = sum(variable < size for variable in variables)
            halfspaces = halfspaces_of(listed + input_limits(self.model, listed), variables)
            for sum_ in without_inputs(halfspaces, states, len(variables) - states, self.owner.spend) or ():
                weights = [
                    (labels[at], Fraction(y, sum_.divisor))
                    for at, y in sum_.sources.items()
                    if at < len(labels)
                ]
                if len(weights) > 1 and (any(sum_.form[:-1]) or sum_.form[-1] < sum_.strict):
                    found.append(self._multipliers(weights))
        return list(dict.fromkeys(found))

    def _leaf(self, case: _Case, own: dict[int, Row]) -> kinds.CaseNode:
        self.owner.count()
        rows = own | {
            label: row for label, row in case.rows.items() if label >= 0 and label not in self.given
        }
        if self.is_move and case.is_expected:
            return kinds.Keeps(tuple(self._multipliers([(label, ONE)]) for label in rows))
        leaf = (kinds.Avoids if self.is_move else kinds.Keeps)(tuple(self._projected(rows)))
        self.owner.sets[id(leaf)] = SetLeaf(tuple(rows.values()), None if case.is_expected else case.choice)
        self.owner.is_exact &= case.is_expected
        return leaf

    def _next_signal(self, case: _Case, expected: Expectation) -> int | None:
        """Signals that keep to one piece come first, so that each is divided by only once."""
        left = [signal for signal in self.found.divided if signal not in case.selection.values]
        is_ready = (s for s in left if s in expected.usual and case.selection.needed_by([((s, ONE),)]) == [s])
        return next(is_ready, left[0]) if left and case.is_expected else None

    def _children(
        self, case: _Case, signal: int, expected: Expectation
    ) -> Iterable[tuple[_Case, dict[int, Row]]]:
        """Each child, and the rows that it adds. Those of a usual piece are left out: its siblings are avoided."""
        for piece, selection in enumerate(case.selection.children(signal)):
            choice, usual = (*case.choice, (signal, piece)), expected.usual.get(signal)
            is_expected = usual in (None, piece) and expected.is_seen(choice)
            child = _Case(selection, case.scope + len(selection.rows), case.rows, choice, is_expected)
            yield child, {} if usual == piece and is_expected else dict(enumerate(selection.rows, case.scope))

    def _kept_anyway(self, case: _Case, refuted: kinds.Impossible) -> list[kinds.CaseNode]:
        """For a case that cannot occur: its first combination of pieces is kept, and the others are refuted."""
        left = [signal for signal in self.found.divided if signal not in case.selection.values]
        others = sum(len(pieces_of(case.selection.signal(signal))) - 1 for signal in left)
        return [*map(kinds.Divides, left), kinds.Keeps(()), *[refuted] * others]

    def tree(self, expected: Expectation, keeps_one: bool = False) -> kinds.CaseTree:
        nodes: list[kinds.CaseNode] = [kinds.Bounds(signal) for signal in self.found.bounded]
        pending = [(_Case(self.owner.cases.root, len(self.found.scope), {}), self.given, set[int]())]
        while pending:
            case, new, tested = pending.pop()
            own = {label: case.selection.row(row) for label, row in self.own.items()}
            own = {label: row for label, row in own.items() if not case.selection.open_in([row.terms])}
            new = new | {label: row for label, row in own.items() if label not in tested}
            rows, contradiction = joined(self.owner.spend, self.model, case.rows, new)
            case = replace(case, rows=rows)
            if contradiction is not None:
                refuted = kinds.Impossible(self._multipliers(contradiction.items()))
                nodes += self._kept_anyway(case, refuted) if keeps_one else [refuted]
                keeps_one = False
            elif (signal := self._next_signal(case, expected)) is None:
                nodes.append(self._leaf(case, own))
            else:
                nodes.append(kinds.Divides(signal))
                pending += [(*child, set(own)) for child in self._children(case, signal, expected)][::-1]
        return tuple(nodes)


class TreeBuilder:
    """`sets` has the leaves that give sets, by their identity.

    `is_exact` says that no case was left undivided, and `is_convex` that the plain invariants are the model's.
    """

    def __init__(self, spend: Spend, cases: CaseModel, expected: Expectation, most_cases: int) -> None:
        self.spend, self.cases, self._left = spend, cases, most_cases
        self.sets: dict[int, SetLeaf] = {}
        self.is_exact, model = True, cases.normal
        self._left += len(model.initial) + len(model.transitions) + len(model.unsafe) * len(model.modes)
        self._hard = [self._not_convex(mode.invariant) for mode in model.modes]
        self.is_convex = not any(self._hard)
        modes = range(len(model.modes))
        self.trees = kinds.CaseTrees(
            invariants=tuple(map(self._invariant, modes)),
            initial=tuple(self._initial(part.mode or 0, part.rows) for part in model.initial),
            unsafe=tuple(
                tuple(self._part(mode, part.rows).tree(expected) for part in model.unsafe_in(mode))
                for mode in modes
            ),
            steps=tuple(self._part(m.source, m.rows, m.update).tree(expected) for m in model.steps),
            jumps=tuple(self._jump(jump, expected) for jump in model.jumps),
        )

    def count(self) -> None:
        self._left -= 1
        if self._left < 0:
            raise TooManyCases

    def _not_convex(self, invariant: tuple[Row, ...]) -> list[int]:
        return [at for at in range(len(invariant)) if relaxed(self.cases.root, invariant, [at], ()).divided]

    def _invariant(self, mode: int) -> kinds.CaseTree:
        wanted = [
            at for at in range(len(self.cases.normal.modes[mode].invariant)) if at not in self._hard[mode]
        ]
        found = relaxed(self.cases.root, self.cases.scope(mode, ()), wanted, ())
        return (*map(kinds.Bounds, found.bounded), kinds.Keeps(tuple(found.combinations)))

    def _initial(self, mode: int, rows: tuple[Row, ...]) -> kinds.CaseTree:
        scope = self.cases.scope(mode, rows)
        wanted = [*range(len(rows)), *range(len(scope) - len(self.cases.constant_bounds), len(scope))]
        return _Part(self, scope, wanted, None).tree(EVERY_CASE)

    def _jump(self, jump: Transition, expected: Expectation) -> kinds.CaseTree:
        """A periodic jump keeps some piece, or the plain model would not know when it is due."""
        part = self._part(jump.source, jump.rows, jump.update)
        tree = part.tree(expected)
        is_lost = jump.timer and not any(isinstance(node, kinds.Keeps) for node in tree)
        return part.tree(EVERY_CASE, keeps_one=True) if is_lost else tree

    def _part(self, mode: int, rows: tuple[Row, ...], update: Sequence[Affine] | None = None) -> _Part:
        """What the plain invariant lacks is asked of each state that is left, or is unsafe."""
        wanted = [*range(len(rows)), *(len(rows) + at for at in self._hard[mode])]
        return _Part(self, self.cases.scope(mode, rows), wanted, update)
