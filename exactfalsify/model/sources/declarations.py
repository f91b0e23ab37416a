"""The names that a model declares: parameters, states, inputs and outputs."""

import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.model.core import Affine, Input
from exactfalsify.model.expressions import read_affine, read_number
from exactfalsify.model.expressions.advice import UNCERTAIN_FACTOR
from exactfalsify.model.expressions.scope import OUTPUT, STATE, Scope
from exactfalsify.model.messages import closest, counted, quoted, suggestion, within
from exactfalsify.model.sources import fields
from exactfalsify.model.sources.matrix_fields import read_reference

Aliases = Mapping[str, int | Affine]
"""Second names, each for a state by its number or for an output."""

_INTERVAL = re.compile(r"\s*\[[^,]*,[^,]*\]\s*")


def announce(document: Mapping[str, Any], aliases: Aliases, scope: Scope) -> None:
    """Note every name before any is declared, so that none is taken for a function above its declaration."""
    tables = (document.get(key) for key in ("parameters", "states", "inputs", "outputs"))
    listings: list[Any] = [names for names in tables if isinstance(names, Mapping) or fields.is_list(names)]
    for name in chain(aliases, *listings):
        if isinstance(name, str):
            scope.announce(name)


def declare_parameters(
    value: object, overrides: Mapping[str, object], scope: Scope
) -> tuple[tuple[str, Fraction], ...]:
    """Each parameter may use those before it, and sees their values after any override."""
    written = fields.named(value, "parameters")
    for name in fields.named(overrides, "parameters"):
        if name not in written:
            advice = suggestion(name, written, "parameters")
            raise InputError(f"there is no parameter {quoted(name)} to set; {advice}")
    for name, entry in written.items():
        place = within("parameters", name)
        if name in ("name", "states") and (fields.is_list(entry) or _is_prose(entry, scope)):
            raise fields.misplaced(place, name)
        if name in overrides:
            with scope.trial():
                _parameter(entry, scope, place)
            number = _parameter(overrides[name], scope, f"the value set for {quoted(name)}")
        else:
            number = _parameter(entry, scope, place)
        scope.add_parameter(name, number, place)
    return tuple((name, scope.values[name].constant) for name in written)


def _parameter(value: Any, scope: Scope, place: str) -> Fraction:
    is_pair = fields.is_list(value) and len(value) == 2
    is_text = isinstance(value, str) and _INTERVAL.fullmatch(value) and _is_prose(value, scope)
    if is_pair or is_text or (isinstance(value, Mapping) and "range" in value):
        advice = f"if it multiplies a variable, {UNCERTAIN_FACTOR}"
        raise InputError(f"{place}: a parameter is one number, not an interval; {advice}")
    return read_number(value, scope, place)


def _is_prose(value: object, scope: Scope) -> bool:
    """Whether `value` is text that does not read as an expression."""
    try:
        with scope.trial():
            read_affine(value, scope, "")
    except InputError:
        return isinstance(value, str)
    return False


def declare_states(value: Any, scope: Scope) -> tuple[str, ...]:
    if fields.is_list(value):
        scope.limits.require("dimension", len(value), "states")
        names = tuple(fields.text(name, place) for name, place in fields.one_or_more(value, "states"))
    elif _is_prose(value, scope):
        raise InputError(f'states: expected a count or a list such as ["x", "v"], found {quoted(value)}')
    else:
        count = fields.whole_number(value, scope, "states", 1)
        scope.limits.require("dimension", count, "states")
        names = tuple(f"x{number}" for number in range(1, count + 1))
    if not names:
        raise InputError("states: a model needs at least one state")
    for variable, name in enumerate(names):
        scope.add_variable(name, STATE, variable, "states")
    return names


def declare_inputs(value: object, states: int, scope: Scope) -> tuple[Input, ...]:
    written = fields.named(value, "inputs")
    scope.limits.require("dimension", states + len(written), "inputs")
    inputs = []
    for variable, (name, entry) in enumerate(written.items(), states):
        place = within("inputs", name)
        if name in fields.SETTINGS and not (fields.is_list(entry) or isinstance(entry, Mapping)):
            raise fields.misplaced(place, name)
        inputs.append(_input(name, entry, scope, place))
        scope.add_input(inputs[-1], variable, place)
    return tuple(inputs)


def _input(name: str, value: object, scope: Scope, place: str) -> Input:
    if not isinstance(value, Mapping):
        return Input(name, *fields.interval(value, scope, place))
    entries = fields.table(value, place, "input", ("range",))
    constant = fields.flag(entries.get("constant", False), f"{place}.constant")
    return Input(name, *fields.interval(entries["range"], scope, f"{place}.range"), constant)


def declare_aliases(aliases: Aliases, outputs: object, scope: Scope) -> Aliases:
    """Those of `aliases` that take no name away from the model, whose `outputs` are yet to be declared."""
    later = fields.named(outputs, "outputs")
    free = {name: value for name, value in aliases.items() if name not in scope.kinds and name not in later}
    for name, value in free.items():
        if isinstance(value, int):
            scope.add_variable(name, STATE, value, "system")
        else:
            scope.add(name, OUTPUT, value, "system")
    return free


def declare_outputs(
    value: object, states: tuple[str, ...], scope: Scope, folder: Path
) -> tuple[tuple[str, Affine], ...]:
    """Each output may use those before it."""
    written = fields.named(value, "outputs")
    for name, entry in written.items():
        place = within("outputs", name)
        if name in fields.SETTINGS and _is_prose(entry, scope):
            raise fields.misplaced(place, name)
        if isinstance(entry, Mapping):
            output = _row_of_file(entry, states, scope, folder, place)
        else:
            output = read_affine(entry, scope, place)
        scope.add_output(name, output, place)
    return tuple((name, scope.values[name]) for name in written)


def _row_of_file(value: object, names: tuple[str, ...], scope: Scope, folder: Path, place: str) -> Affine:
    reference = fields.table(value, place, "output", ("file",))
    matrix = read_reference(reference, scope, folder, place)
    scope.reserve(len(matrix.entries), place)
    states = len(names)
    height = 1 if (matrix.height, matrix.width) == (states, 1) and states > 1 else matrix.height
    matrix = matrix.fitted(height, states, place, "a column for each state")
    matrix.require_order((), names, place)
    if matrix.doubt:
        raise InputError(f"{place}: {matrix.doubt}")
    row = fields.whole_number(reference.get("row", 1), scope, f"{place}.row", 1)
    if row > height or (height > 1 and "row" not in reference):
        raise InputError(f"{place}.row: the matrix has {counted(height, 'row')}; choose one, counting from 1")
    return Affine(matrix.rows()[row - 1])


def refuse_stray_settings(document: Mapping[str, Any], settings: tuple[str, ...], scope: Scope) -> None:
    """Refuse one of these `settings`, such as `horizon`, that a heading above it has turned into an unused constant."""
    missing = [key for key in settings if key not in document]
    beginnings = [key[:2] for key in missing]
    for heading in ("parameters", "outputs"):
        for name in document.get(heading, ()):
            if name in scope.used or scope.values[name].terms or name[:2].lower() not in beginnings:
                continue
            if (key := closest(name, missing, 0.9)) is not None:
                raise fields.misplaced(within(heading, name), key)
