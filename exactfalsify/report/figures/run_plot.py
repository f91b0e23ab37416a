"""A run over time: what makes it unsafe, its states, signals, inputs and modes."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactfalsify.exact.rational import ONE, to_float
from exactfalsify.model.core import Model
from exactfalsify.model.describe import Relation, relations
from exactfalsify.model.messages import counted
from exactfalsify.report.dependencies import forms_of, variables_behind
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.search.shared.floats import Mask, vector_of

_MOST_QUANTITIES = 5
_MOST_FUNCTIONS = 3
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


def _functions(model: Model, shown: Sequence[Relation]) -> list[Relation]:
    """The piecewise signals that the moves depend on, as far as they are not shown already."""
    behind = variables_behind(
        model, (terms for move in model.flows + model.transitions for terms in forms_of(move))
    )
    numbered = enumerate(model.signals, len(model.variables))
    found = (
        Relation(((at, ONE),)) for at, signal in numbered if signal.function != "affine" and at in behind
    )
    return [relation for relation in found if all(relation.terms != other.terms for other in shown)]


def _mark_ends(axes: Axes, ends: Sequence[Fraction], name: str) -> None:
    for end in canvas.drawable(vector_of(ends)):
        axes.axhline(end, color=canvas.GREY, linewidth=0.8, linestyle=":", label=name)


def _readers(model: Model, run: FloatRun, variable: int, kind: str) -> Mask:
    """The states of the run at which a move of this kind depends on a variable."""
    own = (move for move in model.flows + model.jumps if move.kind == kind)
    readers = {(kind, move.index) for move in own if variable in variables_behind(model, forms_of(move))}
    return np.array([move is not None and (move.kind, move.index) in readers for move in run.moves])


def _sampled(model: Model, run: FloatRun, relation: Relation) -> Mask | None:
    """If it is a signal of a continuous model that only jumps use, the states at which they do."""
    variable = relation.terms[0][0]
    if not model.flows or len(relation.terms) > 1 or variable < len(model.variables):
        return None
    watched = variables_behind(model, (row.terms for row in run.unsafe.rows))
    sampled = _readers(model, run, variable, "jump")
    is_continuous = variable in watched or _readers(model, run, variable, "flow").any()
    return None if is_continuous or not sampled.any() else sampled


def _draw_quantity(axes: Axes, model: Model, run: FloatRun, relation: Relation) -> None:
    """A value that depends on inputs is drawn only where the run has them."""
    used = [variable for variable, _ in relation.terms]
    weights = canvas.drawable(vector_of([weight for _, weight in relation.terms]))
    known = np.asarray(~np.isnan(run.values[:, used]).any(axis=1))
    if (sampled := _sampled(model, run, relation)) is not None:
        known &= sampled
    with np.errstate(over="ignore", invalid="ignore"):
        times, values = np.array(run.times)[known], canvas.drawable(run.values[known][:, used] @ weights)
    if sampled is None or not len(times):
        marker = "." if len(run.times) <= 100 else None
        axes.plot(times, values, color=canvas.BLUE, linewidth=1.1, marker=marker, label="run")
    else:
        held = np.append(times, run.times[-1]), np.append(values, values[-1])
        axes.step(*held, where="post", color=canvas.BLUE, linewidth=1.1, label="run")
    if known[-1]:
        axes.plot(times[-1], values[-1], "X", color=canvas.RED, markersize=7, label="unsafe state")
    canvas.name_timeline(axes, canvas.expression_label(model, relation.terms))
    position = used[0] - len(model.variables)
    if (
        len(values)
        and weights.tolist() == [1]
        and position >= 0
        and model.signals[position].function == "sat"
    ):
        ends, room = model.signals[position].breaks, 0.2 * np.ptp(values)
        near = [end for end in ends if values.min() - room <= to_float(end) <= values.max() + room]
        _mark_ends(axes, near, "limits")


def _draw_timed_input(axes: Axes, model: Model, run: FloatRun, variable: int) -> None:
    """A flow holds its input. That of a jump, or of the unsafe state, is a dot."""
    entry, times, values = (
        model.inputs[variable - len(model.states)],
        np.array(run.times),
        run.values[:, variable],
    )
    given, at_once = ~np.isnan(values), _readers(model, run, variable, "jump")
    canvas.drawable(values[given])
    at_once[-1] = True
    held = given if entry.constant else _readers(model, run, variable, "flow")
    if held.any():
        corners = np.append(times[held], times[-1]), np.append(values[held], values[held][-1])
        axes.step(*corners, where="post", color=canvas.GREEN, linewidth=1.1, label="input")
    if not entry.constant and (at_once := at_once & given).any():
        size = 6 if at_once.sum() <= 100 else 3
        axes.plot(
            times[at_once],
            values[at_once],
            ".",
            color=canvas.GREEN,
            markersize=size,
            label="input at an instant",
        )
    _mark_ends(axes, [entry.low, entry.high], "input's limits" if model.is_plain else "limits")
    canvas.name_timeline(axes, canvas.name_label(model.names, variable))


def _draw_input(axes: Axes, model: Model, run: FloatRun, variable: int) -> None:
    """A step holds its input for a tick. That of a jump, or of the unsafe state, is a dot."""
    entry, moves = model.inputs[variable - len(model.states)], [move.transition for move in run.trace.moves]
    readers = {move for move in model.transitions if variable in variables_behind(model, forms_of(move))}
    values, times = run.values[:, variable], np.array(run.times)
    canvas.drawable(values[~np.isnan(values)])
    at_once = np.array([*(not move.is_step and move in readers for move in moves), True]) & ~np.isnan(values)
    if entry.constant:
        axes.plot(
            times[[0, -1]], values[[0, -1]], color=canvas.GREEN, linewidth=1.1, marker=".", label="input"
        )
    elif at_once.any():
        axes.plot(times[at_once], values[at_once], ".", color=canvas.GREEN, label="input at an instant")
    if run.trace.steps and not entry.constant and (any(m.is_step for m in readers) or not at_once.any()):
        held = values[np.array([*(move.is_step for move in moves), False])]
        held = np.append(held, held[-1])
        axes.step(range(len(held)), held, where="post", color=canvas.GREEN, linewidth=1.1, label="input")
    _mark_ends(axes, [entry.low, entry.high], "input's limits" if model.is_plain else "limits")
    canvas.name_timeline(axes, canvas.name_label(model.names, variable))


def run_figure(model: Model, run: FloatRun, chosen: Sequence[int] | None, title: str) -> Figure:
    """The model's inputs must be at the claimed gain. `chosen` may number any of its variables."""
    conditions = relations(run.unsafe.rows)
    shown, unsafe = quantities(model, conditions, chosen), canvas.label(run.unsafe_label, 40)
    if len(conditions) > 1 or (run.unsafe.mode is not None and len(model.modes) > 1):
        unsafe = f"one condition of {unsafe}"
    functions = [] if chosen else _functions(model, shown)
    shown += functions[:_MOST_FUNCTIONS]
    given = [
        at for at in range(len(model.states), len(model.variables)) if not np.isnan(run.values[:, at]).all()
    ]
    inputs, has_modes = given[:_MOST_INPUTS], len(model.modes) > 1
    figure, stack = canvas.timelines(model, max(1, len(shown) + len(inputs) + has_modes))
    for axes, relation in zip(stack, shown, strict=False):
        _draw_quantity(axes, model, run, relation)
        if relation.low or relation.high:
            canvas.shade_unsafe(axes, relation, unsafe)
    for axes, variable in zip(stack[len(shown) :], inputs, strict=False):
        (_draw_timed_input if model.flows else _draw_input)(axes, model, run, variable)
    if has_modes:
        _draw_modes(stack[-1], model, run)
    if len(functions) > _MOST_FUNCTIONS:
        title += f"\n{_MOST_FUNCTIONS} of {len(functions)} piecewise signals shown"
    if 0 < len(inputs) < len(model.inputs):
        title += f"\n{len(inputs)} of {counted(len(model.inputs), 'input')} shown"
    figure.align_ylabels()
    return canvas.finish(figure, title)
