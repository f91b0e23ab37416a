"""The tables of `exactfalsify info`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from exactfalsify.exact.rational import to_decimal, to_readable, to_text
from exactfalsify.model.core import Input, Mode, Model, Transition
from exactfalsify.model.describe import affine_text, name_text
from exactfalsify.model.messages import counted
from exactfalsify.report.choices import TooIntricate, choices
from exactfalsify.report.text.cases import pieces_text
from exactfalsify.report.text.flow_info import flow_overview_lines
from exactfalsify.report.text.numbers import at_most
from exactfalsify.report.text.results import table
from exactfalsify.report.text.run_table import move_name
from exactfalsify.search.cells.overview import Level, Overview, overview

_MOST_TERMS = 6
_MOST_PIECES = 27
_LONGEST_EXACT = 30


def parameter_lines(model: Model) -> list[str]:
    """The names that the model file defines, which the equations have substituted. Signals are listed apart."""
    lines = [f"parameter {name_text(name)} = {to_readable(value)}" for name, value in model.parameters]
    signals = {signal.name for signal in model.all_signals}
    return lines + [
        f"output {name_text(name)} = {affine_text(value, model.names, _MOST_TERMS)}"
        for name, value in model.outputs
        if name not in signals
    ]


def _step_rows(model: Model, found: Overview, labels: Sequence[str]) -> Iterator[list[str]]:
    for mode in found.modes:
        for facts in mode.steps:
            controllable = f"no, rank {facts.rank} of {len(model.states)}"
            if facts.index is not None:
                controllable = f"yes, in {counted(facts.index, 'step')}"
            step, radius = labels[facts.step], f"{facts.spectral_radius:.7g}"
            yield [name_text(mode.name), step, radius, "yes" if facts.stable else "no", controllable]


def _level_row(level: Level) -> list[str]:
    sizes = (
        " x ".join(map(to_decimal, widths[:1] if len(set(widths)) == 1 else widths))
        for widths in level.widths
    )
    exact = to_text(level.gain)
    return [
        str(level.level),
        "; ".join(dict.fromkeys(sizes)),
        at_most(level.gain),
        exact * (len(exact) <= _LONGEST_EXACT),
    ]


def _step_table(model: Model, found: Overview, labels: Sequence[str]) -> list[str]:
    rows = list(_step_rows(model, found, labels))
    return (
        [*table([["mode", "step", "spectral radius", "stable", "controllable"], *rows]), ""] if rows else []
    )


def _affine_steps(model: Model) -> Iterator[tuple[str, Transition]]:
    """Each step within each choice of pieces that its rows allow, with a label."""
    for step in model.steps:
        for choice, selection in choices(model, step.rows, (new.terms for new in step.update)):
            pieces = pieces_text((selection.signal(signal), piece) for signal, piece in choice)
            label = ": ".join(filter(None, [move_name(model, step), pieces]))
            yield label, replace(step, rows=(), update=tuple(map(selection.expression, step.update)))


def _lines_by_pieces(model: Model) -> list[str]:
    """A constant input steers nothing, so it is held at one value."""
    note = "no table of levels: the grid is chosen once the model has been divided into cases"
    try:
        found = list(islice(_affine_steps(model), _MOST_PIECES + 1))
    except TooIntricate:
        found = None
    if found is None or len(found) > _MOST_PIECES:
        return ["no table of stability: the steps have too many pieces", note]
    linear = replace(
        model,
        inputs=tuple(Input(u.name, u.low, u.low) if u.constant else u for u in model.inputs),
        modes=tuple(Mode(mode.name) for mode in model.modes),
        steps=tuple(replace(step, index=at) for at, (_, step) in enumerate(found)),
        jumps=(),
        initial=(),
        unsafe=(),
        signals=(),
    )
    return [*_step_table(model, overview(linear), [label for label, _ in found]), note]


def overview_lines(model: Model) -> list[str]:
    """Each step's stability, and the levels of the grid. In continuous time, that of each flow and loop."""
    if model.flows:
        return flow_overview_lines(model)
    return _lines_by_levels(model, overview(model)) if model.is_plain else _lines_by_pieces(model)


def _lines_by_levels(model: Model, found: Overview) -> list[str]:
    lines = _step_table(model, found, [move_name(model, step) for step in model.steps])
    for mode in found.modes:
        if mode.box is not None:
            box = " x ".join(f"[{to_decimal(low)}, {to_decimal(high)}]" for low, high in mode.box)
            lines.append(f"grid of {name_text(mode.name)} at level 0: {box}")
    if found.stride is None:
        return [*lines, f"no table of levels: {found.note}"]
    stride = counted(found.stride, "step")
    lines.append(f"with strides of {stride}, filling a level finds a run or proves safety at its gain:")
    return [
        *lines,
        "",
        *table([["level", "cell size", "gain", "exactly"], *map(_level_row, found.levels)]),
    ]
