"""A proved bound over time, beside the values that would be unsafe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, ZERO, to_float
from exactfalsify.model.core import Model, Terms
from exactfalsify.model.describe import Endpoint, Relation, relations
from exactfalsify.proof.chain.ranges import ranges_of
from exactfalsify.proof.kinds import Chain, Regions
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bounds import chain_slacks, region_bounds
from exactfalsify.report.figures.model_sets import DrawnSets
from exactfalsify.report.figures.run_plot import quantities
from exactfalsify.search.shared.floats import vector_of

_MOST_PANELS = 4


@dataclass(frozen=True)
class Target:
    """A set that a chain keeps the runs from: its number, its panel's title, and the legend's key for it."""

    position: int
    title: str
    key: str = "unsafe"
    colour: str = canvas.RED


def _draw_chain(axes: Axes, model: Model, proof: Chain, target: Target, end: int) -> None:
    """The one unsafe row that the chain uses, or else the slack of its combinations of rows."""
    unsafe = target.position
    spans = [span for entry in proof.initial for span in entry.unsafe[unsafe]]
    used = {position for span in spans for position, _ in span.unsafe}
    if len(used) == 1 and (row := model.unsafe[unsafe].rows[min(used)]).terms:
        (relation,) = relations([row])
        sign, offset = (1, -row.bound) if relation.low else (-1, row.bound)
        name = canvas.expression_label(model, relation.terms)
    else:
        relation = Relation((), Endpoint(ZERO, False))
        sign = 1
        offset = ZERO
        name = f"mean slack of\nthe {'unsafe' if target.colour == canvas.RED else 'case'} rows"
    for links in ranges_of(model, proof, unsafe):
        span, (slacks, tail) = links.span, chain_slacks(links)
        factor = sign / to_float(sum((weight for _, weight in span.unsafe), ZERO) or ONE)
        with np.errstate(over="ignore", invalid="ignore"):
            values = canvas.drawable(to_float(offset) + factor * slacks)
        marker = "." if end <= 100 or len(values) == 1 else None
        times = links.first + np.arange(len(values))
        axes.plot(times, values, color=canvas.BLUE, linewidth=1, marker=marker, label="proved bound")
        if tail is not None:
            level = canvas.drawable(np.full(2, to_float(offset) + factor * tail))
            begin = min(max(span.length, links.first), end)
            ends = [begin, end if span.last is None else min(span.last, end)]
            axes.plot(ends, level, "--", color=canvas.BLUE, linewidth=1.4, label="proved bound on the tail")
    canvas.name_timeline(axes, name)
    canvas.shade_unsafe(axes, relation, target.key, target.colour)
    if len(model.unsafe) > 1:
        axes.set_title(canvas.label(target.title, 90), fontsize=9)


def chain_figure(
    model: Model, proof: Chain, targets: Sequence[Target], states: Sequence[int] | None, title: str
) -> Figure:
    """`targets` has an entry for each unsafe set of the model, the most telling first."""
    if states:
        raise InputError("a chain bounds only the rows of the unsafe sets, so no variables can be chosen")
    if not model.unsafe or not model.initial:
        raise canvas.CannotDraw("the model has no initial or no unsafe set, so the chain bounds nothing")
    figure, stack = canvas.timelines(model, min(len(model.unsafe), _MOST_PANELS))
    spans = [span for entry in proof.initial for ranges in entry.unsafe for span in ranges]
    end = max(span.length for span in spans) * 5 // 4 + 2
    try:
        for target, axes in zip(targets, stack, strict=False):
            _draw_chain(axes, model, proof, target, end if model.horizon is None else min(end, model.horizon))
    except (OverflowError, ZeroDivisionError):
        raise canvas.CannotDraw("the numbers are too large or too small to draw") from None
    if len(stack) < len(model.unsafe):
        sets = "unsafe sets" if all(t.colour == canvas.RED for t in targets) else "excluded sets"
        title += f"\n{len(stack)} of {len(model.unsafe)} {sets} shown"
    return canvas.finish(figure, title)


def _mark_limits(axes: Axes, model: Model, terms: Terms) -> None:
    """Shade only values that are unsafe whatever the mode and the other states are."""
    for unsafe in model.unsafe:
        found = relations(unsafe.rows)
        for own in (own for own in found if own.terms == terms):
            if len(found) == 1 and (unsafe.mode is None or len(model.modes) == 1):
                canvas.shade_unsafe(axes, own, "unsafe")
                continue
            for end in canvas.drawable(vector_of([end.value for end in (own.low, own.high) if end])):
                name = "limit that counts only in some modes or states"
                axes.axhline(end, color=canvas.RED, linewidth=0.9, linestyle=":", label=name)


def regions_figure(
    model: Model, proof: Regions, sets: DrawnSets, states: Sequence[int] | None, title: str
) -> Figure:
    """The proof is about `model`, and the limits that are marked are those of `sets`."""
    marked = [own for unsafe in sets.model.unsafe for own in relations(unsafe.rows)]
    shown, title = quantities(model, marked, states), "\n".join([title, *sets.notes])
    if not shown:
        raise canvas.CannotDraw("the model has no states to draw")
    bounds = region_bounds(model, proof, [relation.terms for relation in shown])
    if np.isinf(bounds.high).any() and not np.isfinite([bounds.low[:, 1:], bounds.high[:, 1:]]).any():
        raise canvas.CannotDraw("this proof only excludes the unsafe states, and gives no bound over time")
    figure, stack = canvas.timelines(model, len(shown))
    marker = "." if len(bounds.times) <= 60 else None
    for axes, relation, low, high in zip(stack, shown, bounds.low, bounds.high, strict=True):
        for ends in (low, high):
            canvas.drawable(ends[np.isfinite(ends)])
            axes.plot(bounds.times, ends, color=canvas.BLUE, linewidth=1, marker=marker, label="proved bound")
        canvas.name_timeline(axes, canvas.expression_label(model, relation.terms))
        _mark_limits(axes, sets.model, relation.terms)
        view = axes.set_ylim(axes.get_ylim())  # a side without a bound is filled up to the edge
        axes.fill_between(
            bounds.times, np.clip(low, *view), np.clip(high, *view), color=canvas.SKY, linewidth=0
        )
    if len(bounds.times) <= bounds.times[-1]:
        title += f"\nevaluated at {len(bounds.times)} evenly spread times"
    figure.align_ylabels()
    return canvas.finish(figure, title)
