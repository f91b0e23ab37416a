"""From the tables of a model file to a frozen model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ZERO
from exactfalsify.limits import Limits
from exactfalsify.model.core import (
    Affine,
    Interval,
    Mode,
    Model,
    Row,
    StateSet,
    Transition,
    identity,
)
from exactfalsify.model.expressions import read_affine, read_number, rounding_cautions
from exactfalsify.model.expressions.scope import Part, Scope
from exactfalsify.model.matrices.sparse import Sparse
from exactfalsify.model.messages import described, listed, quoted, suggestion, within
from exactfalsify.model.sampling.block import Progress
from exactfalsify.model.sources import declarations, fields
from exactfalsify.model.sources.declarations import Aliases
from exactfalsify.model.sources.form import in_final_form
from exactfalsify.model.sources.matrix_fields import read_matrix

Table = Mapping[str, Any]


def assemble(
    value: object,
    folder: Path,
    parameters: Mapping[str, object],
    limits: Limits,
    progress: Progress | None = None,
    aliases: Aliases | None = None,
    horizon: int | None = None,
) -> Model:
    """The model that `value` describes. Matrix files are looked for in `folder`. `horizon` replaces its own."""
    entries = fields.named(value, "the model")
    if entries.get("format") == "exactfalsify-certificate":
        raise InputError("this is a certificate, not a model; use `exactfalsify check` on it")
    # Editors find the JSON Schema through this key.
    document = fields.table({key: entries[key] for key in entries if key != "$schema"}, "", "model")
    _require_parts(document)
    return _Assembly(document, folder, parameters, limits, aliases or {}).model(progress, horizon)


def _require_parts(document: Table) -> None:
    if "states" not in document:
        advice = 'write states = ["x", "v"], or a count, at the top of the file, above the first [heading]'
        raise InputError(f"states: this key is required; {advice}")
    if "steps" not in document and "jumps" not in document:
        raise InputError("steps: the model has no dynamics; add a [[steps]] table")
    if not any(fields.one_or_more(document.get("initial", ()), "initial")):
        raise InputError("initial: the model has no initial set; add an [[initial]] table")


class _Assembly:
    """The declarations of a model, against which the rest of it is read."""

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
        self.unchanged = identity(size) if "jumps" in document else ()

    def model(self, progress: Progress | None, new_horizon: int | None) -> Model:
        horizon, sample_time = self.document.get("horizon"), self._sample_time()
        model = Model(
            name=fields.text(self.document.get("name", ""), "name"),
            states=self.states,
            inputs=self.inputs,
            modes=self.modes,
            steps=tuple(self._step(at, *entry) for at, entry in enumerate(self._tables("steps", "step"))),
            jumps=tuple(self._jump(at, *entry) for at, entry in enumerate(self._tables("jumps", "jump"))),
            initial=tuple(self._initial(*entry) for entry in self._tables("initial", "initial")),
            unsafe=tuple(self._unsafe(*entry) for entry in self._tables("unsafe", "unsafe")),
            horizon=None if horizon is None else read_horizon(horizon, self.scope),
            outputs=self.outputs,
            parameters=self.parameters,
            grid=self._grid(),
            aliases=tuple((name, self.scope.values[name]) for name in self.aliases),
            cautions=rounding_cautions(self.scope),
        )
        declarations.refuse_stray_settings(self.document, self.scope)
        model = in_final_form(
            model if new_horizon is None else replace(model, horizon=new_horizon), self.scope
        )
        if sample_time is not None:
            from exactfalsify.model.sampling.steps import sampled_model

            return sampled_model(model, sample_time, self.scope, progress)
        if self.scope.rounded and model.horizon is None:
            from exactfalsify.model.sampling.stability import growth_cautions

            return replace(model, cautions=model.cautions + growth_cautions(model, self.scope))
        return model

    def _tables(self, key: str, kind: str) -> Iterator[tuple[Table, str]]:
        for entry, place in fields.one_or_more(self.document.get(key, ()), key):
            if isinstance(entry, str) and kind in ("initial", "unsafe"):
                advice = f"write where = [{quoted(entry)}] under [[{key}]]"
                raise InputError(f"{place}: expected a table, found {described(entry)}; {advice}")
            yield fields.table(entry, place, kind), place

    def _rows(self, entries: Table, key: str, place: str, part: Part = "other") -> tuple[Row, ...]:
        return fields.conjunction(entries.get(key, ()), self.scope, f"{place}.{key}", part)[0]

    def _sample_time(self) -> Fraction | None:
        if "sample_time" not in self.document:
            return None
        sample_time = read_number(self.document["sample_time"], self.scope, "sample_time")
        if sample_time <= 0:
            raise InputError("sample_time: must be positive; leave it out for a discrete-time model")
        return sample_time

    def _modes(self) -> tuple[Mode, ...]:
        modes = []
        for name, value in fields.named(self.document.get("modes", {}), "modes").items():
            place = within("modes", name)
            if name in fields.SETTINGS and not isinstance(value, Mapping):
                raise fields.misplaced(place, name)
            if name == "invariant" and not isinstance(value, Mapping):
                raise InputError(f"{place}: an invariant belongs to a mode; write it under [modes.main]")
            modes.append(
                Mode(name, self._rows(fields.table(value, place, "mode"), "invariant", place, "region"))
            )
        return tuple(modes) or (Mode("main"),)

    def _mode(self, entries: Table, key: str, place: str) -> int:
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

    def _by_state(self, value: object, place: str, advice_if_partial: str = "") -> dict[int, tuple[Any, str]]:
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

    def _step(self, index: int, entries: Table, place: str) -> Transition:
        mode = self._mode(entries, "mode", place)
        rows = self._rows(entries, "when", place, "step")
        return Transition("step", index, mode, mode, rows, self._dynamics(entries, place))

    def _dynamics(self, entries: Table, place: str) -> tuple[Affine, ...]:
        """The next value of each state or, in a sampled model, its derivative."""
        key = "flow" if "sample_time" in self.document else "next"
        if key == "next" and "flow" in entries:
            advice = "give one at the top of the file, above the first [heading], or use `next`"
            raise InputError(f"{place}.flow: a flow needs a sample_time; {advice}")
        if key == "flow" and "next" in entries:
            advice = "write the derivatives as `flow`, or remove sample_time"
            raise InputError(f"{place}.next: with a sample_time, steps give derivatives; {advice}")
        if key not in entries:
            if "A" not in entries:
                raise InputError(f"{place}: a step needs `A` or `{key}`")
            return self._from_matrices(entries, place)
        if extra := [matrix for matrix in "ABc" if matrix in entries]:
            raise InputError(f"{place}: has both `{key}` and `{extra[0]}`; give the dynamics in one way")
        still = "the flow 0" if key == "flow" else "its own name"
        advice = f"every state needs an entry: give {still} to one that stays"
        written = self._by_state(entries[key], f"{place}.{key}", advice).values()
        return tuple(read_affine(entry, self.scope, where, "step") for entry, where in written)

    def _from_matrices(self, entries: Table, place: str) -> tuple[Affine, ...]:
        size = len(self.states)

        def matrix(key: str, columns: tuple[str, ...], meaning: str) -> Sparse:
            width = len(columns)
            if key not in entries:
                return Sparse(size, width, {})
            given = read_matrix(entries[key], self.scope, self.folder, f"{place}.{key}")
            if not width and given.width and given.height:
                raise InputError(f"{place}.B: the model has no inputs; give their intervals under [inputs]")
            self.scope.reserve(size + len(given.entries), f"{place}.{key}")
            fitted = given.fitted(size, width, f"{place}.{key}", meaning)
            fitted.require_order(self.states, columns, f"{place}.{key}")
            return fitted

        a = matrix("A", self.states, "a row and a column for each state").rows()
        inputs = tuple(entry.name for entry in self.inputs)
        b = matrix("B", inputs, "a row for each state, a column for each input").rows()
        c = matrix("c", ("c",), "an entry for each state").entries
        return tuple(
            Affine(a[i] + tuple((size + j, value) for j, value in b[i]), c.get((i, 0), ZERO))
            for i in range(size)
        )

    def _jump(self, index: int, entries: Table, place: str) -> Transition:
        source, target = self._mode(entries, "from", place), self._mode(entries, "to", place)
        written = self._by_state(entries.get("reset", {}), f"{place}.reset")
        reset = {state: read_affine(entry, self.scope, where) for state, (entry, where) in written.items()}
        self.scope.reserve(len(self.states), place)
        update = tuple(reset.get(*pair) for pair in enumerate(self.unchanged)) if reset else self.unchanged
        return Transition("jump", index, source, target, self._rows(entries, "guard", place), update)

    def _initial(self, entries: Table, place: str) -> StateSet:
        rows, mentioned = fields.conjunction(entries.get("where", ()), self.scope, f"{place}.where", "region")
        if "others" in entries:
            sides = fields.finite_sides(entries["others"], self.scope, f"{place}.others")
            self.scope.reserve(2 * len(self.states), f"{place}.others")
            mentioned = self.scope.signals.behind(mentioned)
            others = (state for state in range(len(self.states)) if state not in mentioned)
            rows += tuple(Row(((state, sign),), bound) for state in others for sign, bound in sides)
        name = fields.text(entries.get("name", ""), f"{place}.name")
        return StateSet(self._mode(entries, "mode", place), rows, name)

    def _unsafe(self, entries: Table, place: str) -> StateSet:
        mode = self._mode(entries, "mode", place) if "mode" in entries else None
        name = fields.text(entries.get("name", ""), f"{place}.name")
        return StateSet(mode, self._rows(entries, "where", place), name)

    def _grid(self) -> tuple[Interval, ...] | None:
        if "grid" not in self.document:
            return None
        box = []
        advice = "a grid needs an interval for every state"
        for entry, place in self._by_state(self.document["grid"], "grid", advice).values():
            low, high = fields.interval(entry, self.scope, place)
            if low == high:
                raise InputError(f"{place}: the interval of a grid must have some width")
            box.append((low, high))
        return tuple(box)


def read_horizon(value: object, scope: Scope) -> int:
    horizon = fields.whole_number(value, scope, "horizon", 0)
    if horizon >= 10**18:
        raise InputError("horizon: is too large to count to; leave it out to verify for all time")
    return horizon
