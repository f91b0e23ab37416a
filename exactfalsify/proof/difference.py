"""What differs between a certificate's model and the user's. The names of models and sets are only labels."""

from collections.abc import Sequence
from dataclasses import replace

from exactfalsify.model.core import Model, StateSet, Transition
from exactfalsify.model.describe import name_text
from exactfalsify.model.legible import quoted_name


def _unlabelled(part: object) -> object:
    return replace(part, name="") if isinstance(part, StateSet) else part


def _of_transition(given: Transition, own: Transition, model: Model) -> str:
    if (given.source, given.target) != (own.source, own.target):
        return "its modes"
    if given.rows != own.rows:
        return "its `when` rows" if given.is_step else "its guard"
    states = zip(model.states, given.update, own.update, strict=True)
    return f"the new value of {name_text(next(name for name, a, b in states if a != b))}"


def _of_lists(what: str, given: Sequence[object], own: Sequence[object], model: Model) -> list[str]:
    if len(given) != len(own):
        return [f"the number of {what}s is {len(given)} in the certificate and {len(own)} in the model"]
    found = []
    for position, (a, b) in enumerate(zip(given, own, strict=True)):
        if _unlabelled(a) != _unlabelled(b):
            name = getattr(b, "name", "")
            detail = ""
            if isinstance(a, Transition) and isinstance(b, Transition):
                detail = f" in {_of_transition(a, b, model)}"
            found.append(f"{what} {quoted_name(name) if name else position} differs{detail}")
    return found


def difference(given: Model, own: Model) -> str:
    """The differences in words; empty if the two are the same model."""
    if given.variables != own.variables or len(given.states) != len(own.states):
        return "the states or inputs differ in name, number or order"
    found = []
    if given.horizon != own.horizon:
        first, second = ("none" if m.horizon is None else m.horizon for m in (given, own))
        found.append(f"the horizon is {first} in the certificate and {second} in the model")
    if given.sampling != own.sampling:
        found.append("the sample time or the rounding differs")
    found += _of_lists("input", given.inputs, own.inputs, own)
    found += _of_lists("mode", given.modes, own.modes, own)
    found += _of_lists("step", given.steps, own.steps, own)
    found += _of_lists("jump", given.jumps, own.jumps, own)
    found += _of_lists("initial set", given.initial, own.initial, own)
    found += _of_lists("unsafe set", given.unsafe, own.unsafe, own)
    return "; ".join(found[:6]) + (f"; and {len(found) - 6} more" if len(found) > 6 else "")
