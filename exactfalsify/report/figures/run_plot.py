"""A run over time: what makes it unsafe, its states, its inputs and its modes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model
from exactfalsify.model.describe import Relation, relations
from exactfalsify.model.messages import counted
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.search.shared.floats import matrix_of, vector_of

_MOST_QUANTITIES = 5
_MOST_INPUTS = 3
_MOST_NAMED_MODES = 8


def quantities(model: Model, marked: Sequence[Relation], states: Sequence[int] | None) -> list[Relation]:
    """What to draw: the chosen states, or else the `marked` relations and a small model's states."""
    by_terms = {relation.terms: relation for relation in marked if relation.terms}
    few = range(len(model.states)) if len(model.states) <= _MOST_QUANTITIES or not by_terms else ()
    own = [((state, ONE),) for state in states or few]
    shown = own if states else list(dict.fromkeys([*by_terms, *own]))[:_MOST_QUANTITIES]
    return [by_terms.get(terms, Relation(terms)) for terms in shown]


def _draw_modes(axes: Axes, model: Model, run: FloatRun) -> None:
    visited = sorted(set(run.modes))
    axes.plot(run.times, [visited.index(mode) for mode in run.modes], color=canvas.INK, linewidth=1)
    named = range(0, len(visited), -(-len(visited) // _MOST_NAMED_MODES))
    axes.set_yticks(named, [canvas.mode_label(model, visited[at], 14) for at in named])
    axes.set_ylim(-0.5, len(visited) - 0.5)
    canvas.name_timeline(axes, "mode")


def run_figure(model: Model, run: FloatRun, states: Sequence[int] | None, title: str) -> Figure:
    """The model's inputs must be at the claimed gain."""
    conditions = relations(run.unsafe.rows)
    shown, unsafe = quantities(model, conditions, states), canvas.label(run.unsafe_label, 40)
    if len(conditions) > 1 or (run.unsafe.mode is not None and len(model.modes) > 1):
        unsafe = f"one condition of {unsafe}"
    inputs, has_modes = model.inputs[: _MOST_INPUTS if len(run.inputs) else 0], len(model.modes) > 1
    figure, stack = canvas.timelines(model, max(1, len(shown) + len(inputs) + has_modes))
    marker = "." if len(run.times) <= 100 else None
    for axes, relation in zip(stack, shown, strict=False):
        used = [state for state, _ in relation.terms]
        weights = canvas.drawable(matrix_of([relation.terms], len(model.states))[0, used])
        with np.errstate(over="ignore", invalid="ignore"):
            values = canvas.drawable(run.states[:, used] @ weights)
        axes.plot(run.times, values, color=canvas.BLUE, linewidth=1.1, marker=marker, label="run")
        axes.plot(run.times[-1], values[-1], "X", color=canvas.RED, markersize=7, label="unsafe state")
        canvas.name_timeline(axes, canvas.expression_label(model, relation.terms))
        if relation.low or relation.high:
            canvas.shade_unsafe(axes, relation, unsafe)
    for position, (axes, entry) in enumerate(zip(stack[len(shown) :], inputs, strict=False)):
        values = canvas.drawable(run.inputs[:, position])
        held = np.append(values, values[-1])
        axes.step(range(len(held)), held, where="post", color=canvas.GREEN, linewidth=1.1, label="input")
        for end in canvas.drawable(vector_of([entry.low, entry.high])):
            axes.axhline(end, color=canvas.GREY, linewidth=0.8, linestyle=":", label="input's limits")
        canvas.name_timeline(axes, canvas.name_label(model.variables, len(model.states) + position))
    if has_modes:
        _draw_modes(stack[-1], model, run)
    if 0 < len(inputs) < len(model.inputs):
        title += f"\n{len(inputs)} of {counted(len(model.inputs), 'input')} shown"
    figure.align_ylabels()
    return canvas.finish(figure, title)
