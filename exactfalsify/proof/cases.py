"""The plain model that case trees derive from a model with signals, as certificates/FORMAT.md defines it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import assert_never

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Affine, Mode, Model, Row, StateSet, Terms, Transition, identity
from exactfalsify.model.signals import Selection, beats, candidates, pieces_of
from exactfalsify.proof import kinds
from exactfalsify.proof.box import Box
from exactfalsify.proof.rows import combine

Leaf = kinds.Keeps | kinds.Avoids


def constants_as_states(model: Model) -> Model:
    """The model with its constant inputs as further states, which nothing bounds. Signals keep their numbers."""
    size, constants = len(model.states), model.constants
    model = replace(model, outputs=(), aliases=(), spare_signals=(), divided=())
    if not constants:
        return model
    moved = {size + old: new for new, old in enumerate(model.constants_first, size)}
    kept = identity(size + len(constants))[size:]

    def terms(given: Terms) -> Terms:
        return tuple(sorted((moved.get(variable, variable), value) for variable, value in given))

    def rows(given: Sequence[Row]) -> tuple[Row, ...]:
        return tuple(replace(row, terms=terms(row.terms)) for row in given)

    def values(given: Sequence[Affine]) -> tuple[Affine, ...]:
        return tuple(replace(value, terms=terms(value.terms)) for value in given)

    def moves(given: Sequence[Transition]) -> tuple[Transition, ...]:
        return tuple(replace(move, rows=rows(move.rows), update=values(move.update) + kept) for move in given)

    return replace(
        model,
        states=model.states + constants,
        inputs=tuple(u for u in model.inputs if not u.constant),
        signals=tuple(
            replace(s, arguments=values(s.arguments), condition=rows(s.condition)) for s in model.signals
        ),
        modes=tuple(replace(mode, invariant=rows(mode.invariant)) for mode in model.modes),
        steps=moves(model.steps),
        jumps=moves(model.jumps),
        flows=tuple(replace(f, update=values(f.update) + (Affine(()),) * len(kept)) for f in model.flows),
        initial=tuple(replace(entry, rows=rows(entry.rows)) for entry in model.initial),
        unsafe=tuple(replace(entry, rows=rows(entry.rows)) for entry in model.unsafe),
        grid=None,
    )


def bounds_of(selection: Selection, variable: int) -> tuple[Row, ...]:
    """The rows that a `Bounds` node adds."""
    signal = selection.signal(variable)
    return tuple(beats(signal, Affine(((variable, ONE),)), other) for other in candidates(signal))


@dataclass(frozen=True)
class Origin:
    """Where a part of the plain model comes from: a leaf of the tree of this part of the model."""

    part: Transition | StateSet
    leaf: Leaf


@dataclass(frozen=True)
class Division:
    """A plain model, and the origin of each of its transitions and sets. Its inputs are as they were written."""

    plain: Model
    transitions: tuple[Origin, ...]
    initial: tuple[Origin, ...]
    unsafe: tuple[Origin, ...]


class CaseModel:
    """A model as its case trees see it: `normal` has the constant inputs as states, within `constant_bounds`."""

    def __init__(self, model: Model, gain: Fraction = ONE) -> None:
        self.model, self.normal = model, constants_as_states(model)
        self.inputs = Box.of_inputs(self.normal.at_gain(gain))
        constants = dict(enumerate((u for u in model.at_gain(gain).inputs if u.constant), len(model.states)))
        ends = {i: u.low for i, u in constants.items()}, {i: u.high for i, u in constants.items()}
        self.constant_bounds = Box(*ends).rows
        self.root = Selection(self.normal)
        for variable, signal in enumerate(model.signals, self.root.first):
            if signal.function != "affine" and len(pieces_of(signal)) == 1:
                self.root = self.root.children(variable)[0]

    def scope(self, mode: int, rows: tuple[Row, ...]) -> tuple[Row, ...]:
        """The rows at the root of a part's tree."""
        return rows + self.normal.modes[mode].invariant + self.constant_bounds

    def _replaced(self, selection: Selection, value: Affine) -> Affine:
        """A tree may divide by a signal before those that it depends on."""
        while (further := selection.expression(value)) != value:
            value = further
        return value

    def _implied(self, selection: Selection, row: Row, with_inputs: bool) -> Row:
        left = self._replaced(selection, Affine(row.terms))
        if with_inputs:
            return Row(left.terms, row.bound - left.constant, row.strict)
        on_states = tuple(term for term in left.terms if term[0] not in self.inputs.low)
        most = self.inputs.supremum((v, -c) for v, c in left.terms if v in self.inputs.low) or 0
        return Row(on_states, row.bound - left.constant + most, row.strict)

    def _leaves(
        self, mode: int, own: tuple[Row, ...], tree: kinds.CaseTree, is_move: bool = False
    ) -> Iterator[tuple[Leaf, Selection, tuple[Row, ...]]]:
        pending = [(self.root, self.scope(mode, own))]
        for node in tree:
            selection, rows = pending.pop()
            match node:
                case kinds.Divides(signal):
                    pending += [(child, rows + child.rows) for child in reversed(selection.children(signal))]
                case kinds.Bounds(signal):
                    pending.append((selection, rows + bounds_of(selection, signal)))
                case kinds.Keeps(given) | kinds.Avoids(given):
                    with_inputs = is_move and isinstance(node, kinds.Keeps)
                    implied = (self._implied(selection, combine(rows, y), with_inputs) for y in given)
                    yield node, selection, tuple(implied)
                case kinds.Impossible():
                    pass
                case _:
                    assert_never(node)

    def divide(self, trees: kinds.CaseTrees) -> Division:
        model, normal = self.model, self.normal
        modes = tuple(
            Mode(mode.name, next(self._leaves(at, (), tree))[2])
            for at, (mode, tree) in enumerate(zip(normal.modes, trees.invariants, strict=True))
        )
        initial = [
            (replace(part, rows=rows), Origin(given, leaf))
            for given, part, tree in zip(model.initial, normal.initial, trees.initial, strict=True)
            for leaf, _, rows in self._leaves(part.mode or 0, part.rows, tree)
        ]
        unsafe = [
            (StateSet(mode, rows, part.name), Origin(given, leaf))
            for mode, own in enumerate(trees.unsafe)
            for given, part, tree in zip(model.unsafe_in(mode), normal.unsafe_in(mode), own, strict=True)
            for leaf, _, rows in self._leaves(mode, part.rows, tree)
        ]
        moves: dict[str, list[Transition]] = {"step": [], "jump": []}
        origins = []
        for given, move, tree in zip(
            model.transitions, normal.transitions, trees.steps + trees.jumps, strict=True
        ):
            for leaf, selection, rows in self._leaves(move.source, move.rows, tree, is_move=True):
                if isinstance(leaf, kinds.Avoids):
                    unsafe.append((StateSet(move.source, rows), Origin(given, leaf)))
                    continue
                update = tuple(self._replaced(selection, new) for new in move.update)
                moves[move.kind].append(replace(move, index=len(moves[move.kind]), rows=rows, update=update))
                origins.append(Origin(given, leaf))
        plain = replace(
            normal,
            signals=(),
            modes=modes,
            steps=tuple(moves["step"]),
            jumps=tuple(moves["jump"]),
            flows=tuple(
                replace(flow, update=tuple(self._replaced(self.root, new) for new in flow.update))
                for flow in normal.flows
            ),
            initial=tuple(part for part, _ in initial),
            unsafe=tuple(part for part, _ in unsafe),
        )
        return Division(plain, tuple(origins), tuple(o for _, o in initial), tuple(o for _, o in unsafe))


def plain_model(model: Model, trees: kinds.CaseTrees, gain: Fraction) -> Model:
    """The model that the rest of a `cases` proof is about. Its inputs are still to be scaled by the gain."""
    return CaseModel(model, gain).divide(trees).plain
