"""The signals of a model while it is read: one for each output, and one for each distinct call."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace

from exactfalsify.model.core import Affine, Signal
from exactfalsify.model.signals import mentioned_by


@dataclass(frozen=True)
class Dependence:
    """What a variable is made of, beyond an affine expression of the states.

    `varying` names an input in it that is not constant, if there is one.
    """

    varying: str | None = None


class SignalTable:
    """Signals by their numbers as variables, which start at `first`. That of a call has no name at first.

    `expansions` gives each affine signal in terms of states, inputs and piecewise signals. `dependences` has
    every variable but the states and the signals that are affine in them.
    """

    def __init__(self) -> None:
        self.first = 0
        self.entries: list[Signal] = []
        self.expansions: dict[int, Affine] = {}
        self.dependences: dict[int, Dependence] = {}
        self._calls: dict[Signal, int] = {}

    def add(self, signal: Signal, expansion: Affine | None = None) -> int:
        """The number of a signal. An affine one comes with its `expansion`."""
        variable = self.first + len(self.entries)
        if expansion is not None:
            self.expansions[variable] = expansion
        elif (
            known := self._calls.setdefault(replace(signal, name=""), variable)
        ) < variable and not signal.name:
            return known
        self.entries.append(signal)
        inner = [self.dependences[v] for v in mentioned_by(signal) if v in self.dependences]
        if inner or expansion is None:
            self.dependences[variable] = Dependence(next((d.varying for d in inner if d.varying), None))
        return variable

    def claim(self, value: Affine, name: str) -> bool:
        """If `value` is just a call that has no name yet, give it this one."""
        if value.constant or len(value.terms) != 1:
            return False
        position, factor = value.terms[0][0] - self.first, value.terms[0][1]
        if position < 0 or factor != 1 or self.entries[position].name:
            return False
        self.entries[position] = replace(self.entries[position], name=name)
        return True

    def forget_calls_after(self, count: int) -> None:
        while len(self.entries) > count:
            del self._calls[self.entries.pop()]
            del self.dependences[self.first + len(self.entries)]

    def behind(self, variables: Iterable[int]) -> set[int]:
        """These variables, and all those from which the signals among them are computed."""
        found = set(variables)
        pending = [variable for variable in found if variable >= self.first]
        for variable in pending:
            if variable in self.expansions:
                inner = {v for v, _ in self.expansions[variable].terms} - found
            else:
                inner = mentioned_by(self.entries[variable - self.first]) - found
            found |= inner
            pending += (v for v in inner if v >= self.first)
        return found

    def ifelse_behind(self, expression: Affine, seen: set[int]) -> Signal | None:
        """An `ifelse` that the expression mentions, however indirectly. Signals in `seen` are known to have none."""
        pending = [variable for variable, _ in expression.terms]
        for variable in pending:
            if variable >= self.first and variable not in seen:
                if (signal := self.entries[variable - self.first]).function == "ifelse":
                    return signal
                seen.add(variable)
                pending += sorted(mentioned_by(signal))
        return None

    def named(self, taken: Container[str]) -> tuple[Signal, ...]:
        """The signals, with names such as `sat_1` for the calls that have none."""
        counts: Counter[str] = Counter()

        def fresh(function: str) -> str:
            counts[function] += 1
            while f"{function}_{counts[function]}" in taken:
                counts[function] += 1
            return f"{function}_{counts[function]}"

        return tuple(s if s.name else replace(s, name=fresh(s.function)) for s in self.entries)
