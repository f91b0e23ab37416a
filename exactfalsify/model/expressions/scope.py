"""The names that a model's expressions may use."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.model.expressions.numbers import require_room, require_short
from exactfalsify.model.expressions.tokens import NAME
from exactfalsify.model.messages import quoted

STATE, INPUT, OUTPUT, PARAMETER = "a state", "an input", "an output", "a parameter"

_EXPONENT = re.compile(r"[eE][0-9]*")


@dataclass
class Scope:
    """What each name stands for, and which names have been used.

    `odd` lists the names that hold signs or spaces. `has_exponent_name` is set by a name such as `e` or
    `E2`: a product is then never implied, since `2e-1` would have two readings. `coefficients` and `work`
    count what reading has cost, since a short file can ask for a vast model.
    """

    limits: Limits = field(default_factory=Limits)
    values: dict[str, Affine] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    odd: list[str] = field(default_factory=list)
    has_exponent_name: bool = False
    coefficients: int = 0
    work: int = 0
    constraints: dict[tuple[str, bool], tuple[list[Row], set[int]]] = field(default_factory=dict)
    """What each constraint was read as, without or with inputs. Modes and jumps repeat them."""

    @classmethod
    def of(cls, model: Model) -> "Scope":
        scope = cls()
        for variable, name in enumerate(model.variables):
            scope.add_variable(name, STATE if variable < len(model.states) else INPUT, variable, name)
        for name, number in model.parameters:
            scope.add_parameter(name, number, name)
        for name, value in model.outputs + model.aliases:
            scope.add(name, OUTPUT, value, name)
        return scope

    def reserve(self, coefficients: int, place: str) -> None:
        """Count coefficients that are made without being written out."""
        self.coefficients += coefficients
        require_room(self.coefficients, place, self.limits)

    def computed(self, value: Fraction, place: str) -> Fraction:
        """`value`, if it keeps to the limits. Lowest terms take time in the square of its length."""
        if (words := (value.numerator.bit_length() + value.denominator.bit_length()) // 64) > 1:
            self.work += words**2
            require_short(value, place, self.limits)
            self.limits.require("work", self.work, place)
        return value

    def add(self, name: str, kind: str, value: Affine, place: str) -> None:
        if not name.strip():
            raise InputError(f"{place}: the name of {kind} is empty")
        if name in self.kinds:
            raise InputError(f"{place}: {quoted(name)} is already the name of {self.kinds[name]}")
        self.values[name], self.kinds[name] = value, kind
        self.constraints.clear()
        if not NAME.fullmatch(name):
            self.odd.append(name)
        self.has_exponent_name |= _EXPONENT.fullmatch(name) is not None

    def add_variable(self, name: str, kind: str, variable: int, place: str) -> None:
        self.add(name, kind, Affine(((variable, ONE),)), place)

    def add_parameter(self, name: str, value: Fraction, place: str) -> None:
        self.add(name, PARAMETER, Affine((), value), place)
