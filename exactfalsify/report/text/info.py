"""The tables of `exactfalsify info`."""

from collections.abc import Iterator

from exactfalsify.exact.rational import to_decimal, to_readable, to_text
from exactfalsify.model.core import Model
from exactfalsify.model.describe import affine_text, name_text
from exactfalsify.model.messages import counted
from exactfalsify.report.text.numbers import at_most
from exactfalsify.report.text.results import table
from exactfalsify.search.cells.overview import Level, Overview

_MOST_TERMS = 6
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


def _step_rows(model: Model, overview: Overview) -> Iterator[list[str]]:
    for mode in overview.modes:
        for facts in mode.steps:
            controllable = f"no, rank {facts.rank} of {len(model.states)}"
            if facts.index is not None:
                controllable = f"yes, in {counted(facts.index, 'step')}"
            step, radius = f"steps[{facts.step}]", f"{facts.spectral_radius:.7g}"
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


def overview_lines(model: Model, overview: Overview) -> list[str]:
    lines = []
    if rows := list(_step_rows(model, overview)):
        lines += [*table([["mode", "step", "spectral radius", "stable", "controllable"], *rows]), ""]
    for mode in overview.modes:
        if mode.box is not None:
            box = " x ".join(f"[{to_decimal(low)}, {to_decimal(high)}]" for low, high in mode.box)
            lines.append(f"grid of {name_text(mode.name)} at level 0: {box}")
    if overview.stride is None:
        return [*lines, f"no table of levels: {overview.note}"]
    stride = counted(overview.stride, "step")
    lines.append(f"with strides of {stride}, filling a level finds a run or proves safety at its gain:")
    return [
        *lines,
        "",
        *table([["level", "cell size", "gain", "exactly"], *map(_level_row, overview.levels)]),
    ]
