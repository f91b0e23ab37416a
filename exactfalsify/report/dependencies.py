"""What expressions depend on, directly or through signals."""

from collections.abc import Iterable

from exactfalsify.model.core import Model, Terms


def variables_behind(model: Model, forms: Iterable[Terms]) -> set[int]:
    """The states, inputs and signals on which some expressions depend."""
    found = {variable for terms in forms for variable, _ in terms}
    for variable, signal in reversed(list(enumerate(model.all_signals, len(model.variables)))):
        if variable in found:
            parts = (*(e.terms for e in signal.arguments), *(row.terms for row in signal.condition))
            found |= {inner for terms in parts for inner, _ in terms}
    return found
