"""Choosing a matrix among the variables of a saved workspace."""

from collections.abc import Collection

from exactfalsify.errors import InputError
from exactfalsify.model.messages import chosen, printable, quoted


def chosen_variable(name: str | None, names: Collection[str], texts: Collection[str], place: str) -> str:
    """The variable that `name` picks. It may be left out when all but one are `texts`, which hold no number."""
    candidates = [key for key in names if name is not None or key not in texts]
    return chosen(name, sorted(candidates), place)


def not_a_matrix(name: str, kind: str, place: str) -> InputError:
    advice = "save each matrix as a variable of its own, as in [A, B, C, D] = ssdata(sys)"
    return InputError(f"{place}: {quoted(name)} is {printable(kind)}, not a matrix; {advice}")


def unread_octave_format(kind: str, place: str) -> InputError:
    advice = "load it in Octave and save it again with `save -v7` or `save -text`"
    return InputError(f"{place}: Octave's {kind} format is not read; {advice}")
