"""Finding the variables that a user names."""

from collections.abc import Sequence

from exactfalsify.errors import InputError
from exactfalsify.model.legible import quoted_name
from exactfalsify.model.messages import suggestion


def positions(known: Sequence[str], names: Sequence[str], noun: str = "state") -> list[int]:
    """The position of each name among those that can be shown."""
    for name in names:
        if name not in known:
            raise InputError(f"there is no {noun} {quoted_name(name)}; {suggestion(name, known, f'{noun}s')}")
    if len(set(names)) < len(names):
        raise InputError(f"a {noun} is named twice among the variables to show")
    return [known.index(name) for name in names]
