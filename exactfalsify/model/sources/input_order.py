"""Which column of B each of a builder's `inputs` belongs to.

A name that already stands for a column is bound to that column, wherever it is written. Only new names
declare their columns by their order, as in a model file.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.model.messages import counted, listed, quoted
from exactfalsify.model.sources import fields
from exactfalsify.model.sources.plant import is_held

_NUMBERED = re.compile(r"u(?:([0-9]{1,18})|\[([0-9]{1,18})\])")


def numbered(letter: str, count: int) -> list[str]:
    """The names that are given by default: x1, x2, ..."""
    return [f"{letter}{number}" for number in range(1, count + 1)]


def subscripted(letter: str, count: int) -> list[str]:
    """The labels that python-control gives by default: x[0], x[1], ..."""
    return [f"{letter}[{index}]" for index in range(count)]


def named_inputs(inputs: Any, names: Sequence[str] = ()) -> Mapping[str, Any]:
    """The intervals by name, in the order given. Those of a list take `names`, or else are u1, u2, ..."""
    if hasattr(inputs, "axes") and any(isinstance(label, str) for label in inputs.axes[0]):  # from pandas
        inputs = dict(zip(inputs.axes[0], inputs.to_numpy(), strict=True))
    if isinstance(inputs, Mapping):
        return fields.named(inputs, "inputs")
    if not fields.is_list(inputs) or not all(map(_may_be_interval, inputs)):
        raise InputError('inputs: expected intervals, as in [(-1, 1)] or {"u": (-1, 1)}')
    return dict(zip(names if len(names) == len(inputs) else numbered("u", len(inputs)), inputs, strict=True))


def _may_be_interval(entry: object) -> bool:
    return fields.is_list(entry) or isinstance(entry, Mapping) or is_held(entry)


def array_inputs(inputs: Any) -> Mapping[str, Any]:
    """The intervals in the order of the columns of a bare matrix."""
    named = named_inputs(inputs)
    for names in _default_names(len(named)):
        if set(named) == set(names):
            return {name: named[name] for name in names}
    numbers = [int(match[1] or match[2]) for match in map(_NUMBERED.fullmatch, named) if match]
    if numbers != sorted(numbers):
        advice = "list them in the order of B's columns, with their numbers rising"
        raise InputError(f"inputs: the order of {listed(list(named))} is in doubt; {advice}")
    return named


def system_inputs(inputs: Any, labels: Sequence[str]) -> Mapping[str, Any]:
    """The intervals in the order of the inputs of a system, which has these `labels`."""
    count = len(labels)
    is_labelled = list(labels) not in _default_names(count)
    named = named_inputs(inputs, labels if labels != subscripted("u", count) else ())
    if len(named) != count:
        advice = "give an interval for each, as in inputs=[(-1, 1)]"
        raise InputError(f"inputs: the system has {counted(count, 'input')}, not {len(named)}; {advice}")
    spellings = [labels, *(names for names in _default_names(count) if set(names).isdisjoint(labels))]
    for names in spellings:
        if set(named) == set(names):
            return {name: named[name] for name in names}
    columns = {name: column for names in spellings for column, name in enumerate(names)}
    new = [name for name in named if name not in columns]
    misplaced = [name for position, name in enumerate(named) if columns.get(name, position) != position]
    # A single new name can only mean the one column that is left.
    if misplaced or (is_labelled and len(new) > 1):
        cause = f"the column of {quoted((new or misplaced)[0])} is in doubt"
        advice = "use all of these names, or list the intervals in this order"
        raise InputError(f"inputs: {cause}, since the system's inputs are {listed(labels)}; {advice}")
    return named if is_labelled else array_inputs(named)


def _default_names(count: int) -> tuple[list[str], list[str]]:
    return numbered("u", count), subscripted("u", count)
