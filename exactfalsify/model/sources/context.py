"""What a model declares, against which its moves and sets are read."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Mode, Row
from exactfalsify.model.expressions.scope import Part, Scope
from exactfalsify.model.messages import described, listed, quoted, suggestion, within
from exactfalsify.model.sources import declarations, fields
from exactfalsify.model.sources.declarations import Aliases

Table = Mapping[str, Any]


class Context:
    """A document with its parameters, variables, outputs and modes. Its matrix files are in `folder`."""

    def __init__(
        self, document: Table, folder: Path, overrides: Mapping[str, object], limits: Limits, aliases: Aliases
    ) -> None:
        self.document, self.folder = document, folder
        self.scope = scope = Scope(limits)
        declarations.announce(document, aliases, scope)
        self.parameters = declarations.declare_parameters(document.get("parameters", {}), overrides, scope)
        self.states = declarations.declare_states(document["states"], scope)
        size = len(self.states)
        self.inputs = declarations.declare_inputs(document.get("inputs", {}), size, scope)
        self.aliases = declarations.declare_aliases(aliases, document.get("outputs", {}), scope)
        self.outputs = declarations.declare_outputs(document.get("outputs", {}), self.states, scope, folder)
        self.modes = self._modes()
        self.state_numbers = {name: number for number, name in enumerate(self.states)}
        self.state_numbers |= {name: value for name, value in self.aliases.items() if isinstance(value, int)}
        self.mode_numbers = {mode.name: number for number, mode in enumerate(self.modes)}

    def tables(self, key: str, kind: str) -> Iterator[tuple[Table, str]]:
        for entry, place in fields.one_or_more(self.document.get(key, ()), key):
            if isinstance(entry, str) and kind in ("initial", "unsafe"):
                advice = f"write where = [{quoted(entry)}] under [[{key}]]"
                raise InputError(f"{place}: expected a table, found {described(entry)}; {advice}")
            yield fields.table(entry, place, kind), place

    def rows(self, entries: Table, key: str, place: str, part: Part = "other") -> tuple[Row, ...]:
        return fields.conjunction(entries.get(key, ()), self.scope, f"{place}.{key}", part)[0]

    def _modes(self) -> tuple[Mode, ...]:
        modes = []
        for name, value in fields.named(self.document.get("modes", {}), "modes").items():
            place = within("modes", name)
            if name in fields.SETTINGS and not isinstance(value, Mapping):
                raise fields.misplaced(place, name)
            if name == "invariant" and not isinstance(value, Mapping):
                raise InputError(f"{place}: an invariant belongs to a mode; write it under [modes.main]")
            modes.append(
                Mode(name, self.rows(fields.table(value, place, "mode"), "invariant", place, "region"))
            )
        return tuple(modes) or (Mode("main"),)

    def mode(self, entries: Table, key: str, place: str) -> int:
        place = f"{place}.{key}"
        if key not in entries:
            if len(self.modes) > 1:
                names = listed(list(self.mode_numbers))
                raise InputError(f"{place}: this key is required when there are several modes ({names})")
            return 0
        name = fields.text(entries[key], place)
        if name not in self.mode_numbers:
            advice = suggestion(name, self.mode_numbers, "modes")
            if "modes" not in self.document:
                advice = f"declare it with [{within('modes', name)}]"
            raise InputError(f"{place}: unknown mode {quoted(name)}; {advice}")
        return self.mode_numbers[name]

    def by_state(self, value: object, place: str, advice_if_partial: str = "") -> dict[int, tuple[Any, str]]:
        """The entries of a table keyed by states, with their places. With advice, it must name them all."""
        entries = {}
        for name, entry in fields.named(value, place).items():
            where = within(place, name)
            if (number := self.state_numbers.get(name)) is not None:
                if number in entries:
                    raise InputError(f"{where}: the state {quoted(self.states[number])} is given twice")
                entries[number] = entry, where
            elif name in self.scope.kinds:
                raise InputError(f"{where}: {quoted(name)} is {self.scope.kinds[name]}, not a state")
            elif name in fields.SETTINGS:
                raise fields.misplaced(where, name)
            else:
                raise InputError(f"{where}: unknown state; {suggestion(name, self.states, 'states')}")
        if advice_if_partial and len(entries) < len(self.states):
            missing = [name for number, name in enumerate(self.states) if number not in entries]
            raise InputError(f"{place}: does not name {listed(missing)}; {advice_if_partial}")
        return dict(sorted(entries.items()))
