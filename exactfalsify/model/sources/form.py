"""The form that a model keeps: with its outputs as signals if it needs any, and else with them substituted."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from exactfalsify.model.core import Affine, Model, Row, Signal, StateSet, Terms, Transition, terms_of
from exactfalsify.model.expressions.scope import Scope

_Part = TypeVar("_Part", Transition, StateSet)


def in_final_form(model: Model, scope: Scope) -> Model:
    """`model`, as it was read against `scope`, with its signals or its spare signals."""
    if not scope.signals.entries:
        return model
    signals = scope.signals.named(scope.kinds)
    if _needs_signals(model, scope):
        return replace(model, signals=signals)
    return _Substitution(scope, signals).model(model)


def _needs_signals(model: Model, scope: Scope) -> bool:
    """Whether any part goes beyond affine expressions of the states and, in steps and flows, of inputs that vary.

    A model with flows has no earlier form to keep, so there any output that is used stays as it was written.
    """
    first, beyond = scope.signals.first, scope.signals.dependences
    named = range(first, first + len(scope.signals.entries) if model.flows else 0)

    def mentions(forms: Iterator[Terms], least: int) -> bool:
        late = (terms for terms in forms if terms and terms[-1][0] >= least)
        return any(v >= least and (v in beyond or v in named) for terms in late for v, _ in terms)

    def forms(transitions: tuple[Transition, ...]) -> Iterator[Terms]:
        for transition in transitions:
            yield from (row.terms for row in transition.rows)
            yield from (new.terms for new in transition.update)

    regions = (*(mode.invariant for mode in model.modes), *(s.rows for s in model.initial + model.unsafe))
    return (
        any(entry.constant for entry in model.inputs)
        or mentions(forms(model.steps + model.flows), first)
        or mentions(forms(model.jumps), len(model.states))
        or mentions((row.terms for rows in regions for row in rows), len(model.states))
    )


class _Substitution:
    """Replaces each signal that is affine in the states by its value, and numbers the others anew."""

    def __init__(self, scope: Scope, signals: tuple[Signal, ...]) -> None:
        self.scope, table = scope, scope.signals
        self.spare = {v: signal for v, signal in enumerate(signals, table.first) if v in table.dependences}
        self.numbers = {variable: number for number, variable in enumerate(self.spare, table.first)}

    def expression(self, given: Affine, place: str) -> Affine:
        if not given.terms or given.terms[-1][0] < self.scope.signals.first:
            return given
        rest = Affine(tuple(term for term in given.terms if term[0] not in self.spare), given.constant)
        rest = self.scope.expanded(rest, place)
        kept = terms_of({self.numbers[v]: c for v, c in given.terms if v in self.spare})
        return Affine(rest.terms + kept, rest.constant)

    def expressions(self, given: tuple[Affine, ...], place: str) -> tuple[Affine, ...]:
        return tuple(self.expression(entry, place) for entry in given)

    def rows(self, given: tuple[Row, ...], place: str) -> tuple[Row, ...]:
        def row(old: Row) -> Row:
            left = self.expression(Affine(old.terms), place)
            return old if left.terms is old.terms else Row(left.terms, old.bound - left.constant, old.strict)

        return tuple(map(row, given))

    def _transition(self, given: Transition, place: str) -> Transition:
        return replace(given, rows=self.rows(given.rows, place), update=self.expressions(given.update, place))

    def _set(self, given: StateSet, place: str) -> StateSet:
        return replace(given, rows=self.rows(given.rows, place))

    def _signal(self, given: Signal) -> Signal:
        arguments = self.expressions(given.arguments, "outputs")
        return replace(given, arguments=arguments, condition=self.rows(given.condition, "outputs"))

    def model(self, given: Model) -> Model:
        def each(change: Callable[[_Part, str], _Part], key: str) -> tuple[_Part, ...]:
            return tuple(change(part, f"{key}[{at}]") for at, part in enumerate(getattr(given, key)))

        return replace(
            given,
            modes=tuple(replace(mode, invariant=self.rows(mode.invariant, "modes")) for mode in given.modes),
            steps=each(self._transition, "steps"),
            jumps=each(self._transition, "jumps"),
            initial=each(self._set, "initial"),
            unsafe=each(self._set, "unsafe"),
            outputs=tuple((name, self.expression(value, "outputs")) for name, value in given.outputs),
            spare_signals=tuple(map(self._signal, self.spare.values())),
        )
