"""A plant given by matrices, inside a model that also has the states of a digital controller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.model.core import Affine, Model, identity, terms_of
from exactfalsify.model.messages import quoted
from exactfalsify.model.sources import fields


def is_held(interval: object) -> bool:
    """Whether this stands in place of an input's interval, to say that a controller sets the input."""
    return isinstance(interval, str) and interval == "held"


@dataclass(frozen=True)
class Plant:
    """A has a column for each of `states`, and B one for each of `inputs`, which gives their intervals.

    The model's states are the plant's, then the held inputs, then the controller's `memory`.
    """

    states: tuple[str, ...]
    inputs: Mapping[str, Any]
    memory: tuple[str, ...] = ()

    @classmethod
    def of(cls, states: tuple[str, ...], inputs: Mapping[str, Any], memory: object) -> "Plant":
        names, taken = [], {*states, *inputs}
        for entry, place in fields.one_or_more(memory, "memory"):
            if (name := fields.text(entry, place)) in taken:
                raise InputError(f"memory: {quoted(name)} is already the name of a state or an input")
            names.append(name)
            taken.add(name)
        return cls(states, inputs, tuple(names))

    @property
    def all_states(self) -> tuple[str, ...]:
        return (*self.states, *(name for name, entry in self.inputs.items() if is_held(entry)), *self.memory)

    @property
    def free_inputs(self) -> Mapping[str, Any]:
        return {name: entry for name, entry in self.inputs.items() if not is_held(entry)}

    def in_model(self, expressions: Sequence[Affine]) -> Sequence[Affine]:
        """Expressions in the columns of `[A B]`, with the model's numbers for those variables."""
        if len(self.all_states) == len(self.states):
            return expressions
        numbers = {name: number for number, name in enumerate((*self.all_states, *self.free_inputs))}
        columns = [*range(len(self.states)), *(numbers[name] for name in self.inputs)]
        return [Affine(terms_of({columns[j]: v for j, v in e.terms}), e.constant) for e in expressions]

    def require_controller(self, model: Model) -> None:
        """Refuse a held input or a state of memory that would keep its first value for ever."""
        unchanged = identity(len(model.states))
        for state in range(len(self.states), len(model.states)):
            if all(jump.update[state] == unchanged[state] for jump in model.jumps):
                name = model.states[state]
                place = "memory" if name in self.memory else "inputs"
                advice = f'give jumps=[{{"every": ..., "reset": {{{quoted(name)}: ...}}}}]'
                raise InputError(f"{place}: only a jump can change {quoted(name)}, and none does; {advice}")
