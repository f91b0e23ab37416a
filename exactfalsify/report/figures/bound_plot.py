"""A proved bound over time, beside the values that would be unsafe."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactfalsify.exact.rational import ONE, ZERO, to_float
from exactfalsify.model.core import Model, Terms
from exactfalsify.model.describe import Endpoint, Relation, relations
from exactfalsify.proof.chain.ranges import ranges_of
from exactfalsify.proof.kinds import Chain, Multipliers, Regions
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bounds import chain_slacks, region_bounds
from exactfalsify.report.figures.model_sets import DrawnSets
from exactfalsify.report.figures.run_plot import quantities
from exactfalsify.search.shared.floats import Array, vector_of

_MOST_PANELS = 4


@dataclass(frozen=True)
class Target:
    """A set that a chain keeps the runs from: its number, its panel's title, and the legend's key for it."""

    position: int
    title: str
    key: str = "unsafe"
    colour: str = canvas.RED


@dataclass(frozen=True)
class Gauge:
    """How to show a target's slack: as the one row that the proof uses, or else as the mean of its rows' slacks."""

    relation: Relation
    name: str
    sign: int = 1
    offset: Fraction = ZERO

    @classmethod
    def of(cls, model: Model, target: Target, combinations: Iterable[Multipliers]) -> "Gauge":
        rows, used = model.unsafe[target.position].rows, {at for pairs in combinations for at, _ in pairs}
        if len(used) == 1 and min(used) < len(rows) and (row := rows[min(used)]).terms:
            (relation,) = relations([row])
            sign, offset = (1, -row.bound) if relation.low else (-1, row.bound)
            return cls(relation, canvas.expression_label(model, relation.terms), sign, offset)
        name = f"mean slack of\nthe {'unsafe' if target.colour == canvas.RED else 'case'} rows"
        return cls(Relation((), Endpoint(ZERO, False)), name)

    def values(self, combination: Multipliers, slacks: Array) -> Array:
        factor = to_float(self.sign / (sum((weight for _, weight in combination), ZERO) or ONE))
        with np.errstate(over="ignore", invalid="ignore"):
            return canvas.drawable(to_float(self.offset) + factor * slacks)


def _draw_chain(axes: Axes, model: Model, proof: Chain, target: Target, end: int) -> None:
    unsafe = target.position
    gauge = Gauge.of(model, target, (span.unsafe for entry in proof.initial for span in entry.unsafe[unsafe]))
    for links in ranges_of(model, proof, unsafe):
        span, (slacks, tail) = links.span, chain_slacks(links)
        values = gauge.values(span.unsafe, slacks)
        marker = "." if end <= 100 or len(values) == 1 else None
        times = links.first + np.arange(len(values))
        axes.plot(times, values, color=canvas.BLUE, linewidth=1, marker=marker, label="proved bound")
        if tail is not None:
            level = gauge.values(span.unsafe, np.full(2, tail))
            begin = min(max(span.length, links.first), end)
            ends = [begin, end if span.last is None else min(span.last, end)]
            axes.plot(ends, level, "--", color=canvas.BLUE, linewidth=1.4, label="proved bound on the tail")
    canvas.name_timeline(axes, gauge.name)
    canvas.shade_unsafe(axes, gauge.relation, target.key, target.colour)
    if len(model.unsafe) > 1:
        axes.set_title(canvas.label(target.title, 90), fontsize=9)


def chain_figure(model: Model, proof: Chain, targets: Sequence[Target], title: str) -> Figure:
    """`targets` has an entry for each unsafe set of the model, the most telling first."""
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
    model: Model,
    proof: Regions,
    sets: DrawnSets,
    states: Sequence[int] | None,
    title: str,
    time_of: Callable[[int], float] = float,
) -> Figure:
    """The proof is about `model`, whose steps have these times. The limits that are marked are those of `sets`."""
    marked = [own for unsafe in sets.model.unsafe for own in relations(unsafe.rows)]
    shown, title = quantities(sets.model, marked, states), "\n".join([title, *sets.notes])
    if not shown:
        raise canvas.CannotDraw("the model has no states to draw")
    bounds = region_bounds(model, proof, [relation.terms for relation in shown])
    if np.isinf(bounds.high).any() and not np.isfinite([bounds.low[:, 1:], bounds.high[:, 1:]]).any():
        raise canvas.CannotDraw("this proof only excludes the unsafe states, and gives no bound over time")
    figure, stack = canvas.timelines(sets.model, len(shown))
    times, marker = list(map(time_of, bounds.times)), "." if len(bounds.times) <= 60 else None
    for axes, relation, low, high in zip(stack, shown, bounds.low, bounds.high, strict=True):
        for ends in (low, high):
            canvas.drawable(ends[np.isfinite(ends)])
            axes.plot(times, ends, color=canvas.BLUE, linewidth=1, marker=marker, label="proved bound")
        canvas.name_timeline(axes, canvas.expression_label(model, relation.terms))
        _mark_limits(axes, sets.model, relation.terms)
        view = axes.set_ylim(axes.get_ylim())  # a side without a bound is filled up to the edge
        axes.fill_between(times, np.clip(low, *view), np.clip(high, *view), color=canvas.SKY, linewidth=0)
    if len(bounds.times) <= bounds.times[-1]:
        title += f"\nevaluated at {len(bounds.times)} evenly spread times"
    figure.align_ylabels()
    return canvas.finish(figure, title)
