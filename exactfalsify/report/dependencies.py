"""What expressions depend on, directly or through signals."""

from collections.abc import Iterable

from exactfalsify.model.core import Model, Terms, Transition


def forms_of(transition: Transition) -> list[Terms]:
    return [*(row.terms for row in transition.rows), *(new.terms for new in transition.update)]


def variables_behind(model: Model, forms: Iterable[Terms]) -> set[int]:
    """The states, inputs and signals on which some expressions depend."""
    found = {variable for terms in forms for variable, _ in terms}
    for variable, signal in reversed(list(enumerate(model.all_signals, len(model.variables)))):
        if variable in found:
            parts = (*(e.terms for e in signal.arguments), *(row.terms for row in signal.condition))
            found |= {inner for terms in parts for inner, _ in terms}
    return found


def has_varying_inputs(model: Model, forms: Iterable[Terms]) -> bool:
    """Whether some expressions depend on an input that is not constant."""
    behind = variables_behind(model, forms)
    return any(at in behind and not u.constant for at, u in enumerate(model.inputs, len(model.states)))
