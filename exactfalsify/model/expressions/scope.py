"""The names that a model's expressions may use."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine, Input, Model, Row, Signal, terms_of
from exactfalsify.model.expressions.numbers import require_room, require_short
from exactfalsify.model.expressions.signal_table import Dependence, SignalTable
from exactfalsify.model.expressions.tokens import NAME
from exactfalsify.model.messages import quoted

STATE, INPUT, OUTPUT, PARAMETER = "a state", "an input", "an output", "a parameter"

Part = Literal["step", "region", "other"]
"""Where a text stands. A region, which is an invariant or an initial set, may mention only constant inputs."""

_EXPONENT = re.compile(r"[eE][0-9]*")


@dataclass
class Scope:
    """What each name stands for, and which names have been used.

    `odd` lists the names that hold signs or spaces. `has_exponent_name` is set by a name such as `e` or
    `E2`: a product is then never implied, since `2e-1` would have two readings. `coefficients` and `work`
    count what reading has cost, since a short file can ask for a vast model. `announced` holds the names
    that are yet to be declared, and `rounded` the text of each number that had to be rounded.
    """

    limits: Limits = field(default_factory=Limits)
    values: dict[str, Affine] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    odd: list[str] = field(default_factory=list)
    has_exponent_name: bool = False
    coefficients: int = 0
    work: int = 0
    constraints: dict[tuple[str, Part], tuple[list[Row], set[int]]] = field(default_factory=dict)
    """What each constraint was read as, in each part. Modes and jumps repeat them."""
    signals: SignalTable = field(default_factory=SignalTable)
    announced: set[str] = field(default_factory=set)
    odd_announced: list[str] = field(default_factory=list)
    rounded: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, model: Model) -> "Scope":
        scope = cls()
        for variable, name in enumerate(model.states):
            scope.add_variable(name, STATE, variable, name)
        for variable, entry in enumerate(model.inputs, len(model.states)):
            scope.add_input(entry, variable, entry.name)
        for name, number in model.parameters:
            scope.add_parameter(name, number, name)
        for name, value in model.outputs + model.aliases:
            scope.add(name, OUTPUT, value, name)
        for signal in model.all_signals:
            value = scope.add_signal(signal, signal.name)
            if signal.name not in scope.kinds:
                scope.add(signal.name, OUTPUT, value, signal.name)
        return scope

    def reserve(self, coefficients: int, place: str) -> None:
        """Count coefficients that are made without being written out."""
        self.coefficients += coefficients
        require_room(self.coefficients, place, self.limits)

    def spend(self, work: int, place: str) -> None:
        self.work += work
        self.limits.require("work", self.work, place)

    def computed(self, value: Fraction, place: str) -> Fraction:
        """`value`, if it keeps to the limits. Lowest terms take time in the square of its length."""
        if (words := (value.numerator.bit_length() + value.denominator.bit_length()) // 64) > 1:
            require_short(value, place, self.limits)
            self.spend(words**2, place)
        return value

    def expanded(self, given: Affine, place: str) -> Affine:
        """The expression with each affine signal replaced by what it stands for."""
        expansions = self.signals.expansions
        if not given.terms or given.terms[-1][0] < self.signals.first:
            return given
        terms, constant = {v: c for v, c in given.terms if v not in expansions}, given.constant
        for variable, factor in given.terms:
            if (inner := expansions.get(variable)) is not None:
                self.reserve(len(inner.terms), place)
                constant = self.computed(constant + factor * inner.constant, place)
                for v, c in inner.terms:
                    terms[v] = self.computed(terms[v] + factor * c if v in terms else factor * c, place)
        return Affine(terms_of(terms), constant)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """What is read inside leaves no signal behind, and no note of a rounding."""
        signals, rounded = len(self.signals.entries), len(self.rounded)
        try:
            yield
        finally:
            self.signals.forget_calls_after(signals)
            del self.rounded[rounded:]

    def announce(self, name: str) -> None:
        self.announced.add(name)
        if not NAME.fullmatch(name):
            self.odd_announced.append(name)

    def add(self, name: str, kind: str, value: Affine, place: str) -> None:
        if not name.strip():
            raise InputError(f"{place}: the name of {kind} is empty")
        if name in self.kinds:
            raise InputError(f"{place}: {quoted(name)} is already the name of {self.kinds[name]}")
        self.values[name], self.kinds[name] = value, kind
        self.announced.discard(name)
        self.constraints.clear()
        if not NAME.fullmatch(name):
            self.odd.append(name)
        self.has_exponent_name |= _EXPONENT.fullmatch(name) is not None

    def add_variable(self, name: str, kind: str, variable: int, place: str) -> None:
        self.add(name, kind, Affine(((variable, ONE),)), place)
        self.signals.first = max(self.signals.first, variable + 1)

    def add_input(self, entry: Input, variable: int, place: str) -> None:
        self.add_variable(entry.name, INPUT, variable, place)
        self.signals.dependences[variable] = Dependence(None if entry.constant else entry.name)

    def add_parameter(self, name: str, value: Fraction, place: str) -> None:
        self.add(name, PARAMETER, Affine((), value), place)

    def add_signal(self, signal: Signal, place: str) -> Affine:
        """The signal as an expression."""
        expansion = self.expanded(signal.arguments[0], place) if signal.function == "affine" else None
        return Affine(((self.signals.add(signal, expansion), ONE),))

    def add_output(self, name: str, value: Affine, place: str) -> None:
        """Declare an output. Unless it is a number, it is a signal."""
        if not (expansion := self.expanded(value, place)).terms:
            value = expansion
        elif not self.signals.claim(value, name):
            value = Affine(((self.signals.add(Signal(name, "affine", (value,)), expansion), ONE),))
        self.add(name, OUTPUT, value, place)
