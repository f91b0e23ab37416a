"""The time base, names and outputs of a python-control or scipy `StateSpace`."""

import sys
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, to_text
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine
from exactfalsify.model.expressions import parse_number
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.expressions.tokens import in_backticks
from exactfalsify.model.messages import counted, described, listed
from exactfalsify.model.sources.declarations import Aliases, declare_states
from exactfalsify.model.sources.input_order import numbered, subscripted, system_inputs
from exactfalsify.model.sources.matrix_fields import read_matrix
from exactfalsify.model.sources.transfer import DEAD_TIME, is_transfer_function, realised


@dataclass(frozen=True)
class Signals:
    """`outputs` are the rows of C and D as expressions. `fed_through` has the names that depend on D."""

    states: tuple[str, ...]
    inputs: Mapping[str, Any]
    outputs: Mapping[str, str]
    aliases: Aliases
    fed_through: Set[str]

    def without(self, names: Set[str]) -> "Signals":
        outputs = {name: text for name, text in self.outputs.items() if name not in names}
        aliases = {name: value for name, value in self.aliases.items() if name not in names}
        return replace(self, outputs=outputs, aliases=aliases, fed_through=self.fed_through - names)


def state_space(system: Any, limits: Limits) -> Any:
    """The system itself, or the realisation of a transfer function."""
    if all(hasattr(system, part) for part in ("A", "B", "C", "D", "dt")):
        return system
    if is_transfer_function(system):
        return realised(system, limits)
    expected = "a StateSpace or a transfer function of python-control or scipy"
    raise InputError(f"system: expected {expected}, found {described(system)}; note that {DEAD_TIME}")


def sample_time_for(system: Any, given: object) -> object:
    """The time at which to sample the system: the one that is given, or None if it is discrete already."""
    if is_continuous(system):
        return given
    has_both = given is not None and system.dt and system.dt is not True
    if has_both and parse_number(given, "sample_time") != parse_number(system.dt, "system.dt"):
        raise InputError(f"sample_time: the system is already discrete, with dt={system.dt}; leave it out")
    return None


def is_continuous(system: Any) -> bool:
    # scipy tells by the class, and has dt=None for both kinds. Its systems exist only once it is imported.
    signal = sys.modules.get("scipy.signal")
    if signal is not None and isinstance(system, signal.lti | signal.dlti):
        return isinstance(system, signal.lti)
    if system.dt is None:
        raise InputError("system: its time base is not set; make it with dt=0 (continuous) or dt=True")
    return not system.dt


def signals_of(system: Any, states: Any, inputs: Any, limits: Limits) -> Signals:
    """The system's signals. `states` may rename its states, and `inputs` gives the intervals."""
    size, width = system.B.shape
    labels = _labels(system, "state", "x", size)
    own = _names(labels, "x")
    names = declare_states(own if states is None else states, Scope(limits))
    positions = {name: position for known in (own, labels) for position, name in enumerate(known)}
    if any(positions.get(name, position) != position for position, name in enumerate(names)):
        raise InputError(f"states: the system's states are {listed(labels)}; keep that order")
    if len(names) != size:
        raise InputError(f"states: the system has {counted(size, 'state')}, not {len(names)}")
    intervals = system_inputs(inputs, _labels(system, "input", "u", width))
    aliases: dict[str, int | Affine] = {label: position for position, label in enumerate(labels)}

    c, d = (read_matrix(getattr(system, part), Scope(limits), Path(), f"system.{part}") for part in "CD")
    rows = c.fitted(c.height, size, "system.C", "a column for each state").rows()
    direct = {row for row, _ in d.entries}
    if direct:
        through = d.fitted(
            c.height, width, "system.D", "a row for each output, a column for each input"
        ).rows()
        rows = [own + tuple((size + j, v) for j, v in more) for own, more in zip(rows, through, strict=True)]
    labels = _labels(system, "output", "y", c.height)
    aliases |= {label: Affine(rows[row]) for row, label in enumerate(labels)}
    outputs, fed_through = {}, {labels[row] for row in direct}
    variables = (*names, *intervals)
    named = list(enumerate(_names(labels, "y")))
    for row, name in [*named, (0, "y")] if named == [(0, "y1")] else named:
        if name in names or name in intervals:
            # python-control lets an output share the name of the state that it reads.
            if name not in names or row in direct or rows[row] != ((names.index(name), ONE),):
                raise InputError(f"system: {name} names both an output and another variable; rename one")
        else:
            fed_through |= {name} if row in direct else set()
            terms = (f"{to_text(value)}*{in_backticks(variables[j])}" for j, value in rows[row])
            outputs[name] = " + ".join(terms) or "0"
    return Signals(names, intervals, outputs, aliases, fed_through)


def _labels(system: Any, kind: str, letter: str, count: int) -> list[str]:
    """The system's labels of one kind. scipy has none, so its signals are numbered."""
    labels = list(getattr(system, f"{kind}_labels", ())) or numbered(letter, count)
    if len(labels) != count:  # python-control lists a repeated label once
        cause = f"has {counted(count, kind)}, but only the labels {listed(labels)}"
        raise InputError(f"system: {cause}; give each {kind} a label of its own")
    return labels


def _names(labels: list[str], letter: str) -> list[str]:
    """The names in the model: the labels, unless they are python-control's defaults."""
    return numbered(letter, len(labels)) if labels == subscripted(letter, len(labels)) else labels
