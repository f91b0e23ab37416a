"""The bounds that a proof about a flow gives, against time."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bound_plot import Gauge, Target
from exactfalsify.report.figures.polynomial_bounds import Stretch
from exactfalsify.search.task import NotApplicable

_MOST_PANELS = 6
_UNSEEN = 1e-3


def followed(lazily: Iterable[Stretch]) -> list[Stretch]:
    """The checker found no slack positive. One that is, visibly, comes from the floats."""
    try:
        stretches = list(lazily)
    except (OverflowError, ZeroDivisionError, NotApplicable):
        raise canvas.CannotDraw("the numbers are too large or too small to draw") from None
    slacks = np.concatenate([[], *(s.slacks for s in stretches), *(s.tail[2:] for s in stretches if s.tail)])
    if not np.isfinite(slacks).all() or slacks.max(initial=0) > _UNSEEN * np.abs(slacks).max(initial=0):
        raise canvas.CannotDraw("floats are too coarse to follow this proof")
    return stretches


def draw_stretches(
    axes: Axes, gauge: Gauge, stretches: Sequence[Stretch], end: float, marker: str | None = None
) -> None:
    for stretch in stretches:
        values, own = (
            gauge.values(stretch.unsafe, stretch.slacks),
            marker if len(stretch.times) <= 100 else None,
        )
        if len(values):
            own = own if np.ptp(stretch.times) else "."
            axes.plot(stretch.times, values, color=canvas.BLUE, linewidth=1, marker=own, label="proved bound")
        if stretch.tail is not None:
            first, last, slack = stretch.tail
            level = gauge.values(stretch.unsafe, np.full(2, slack))
            name = "proved bound for all later time" if math.isinf(last) else "proved bound on the tail"
            axes.plot([first, min(last, end)], level, "--", color=canvas.BLUE, linewidth=1.4, label=name)


def last_time(model: Model, stretches: Iterable[Stretch]) -> float:
    """Without a duration, somewhat after the last link."""
    if model.duration is not None:
        return to_float(model.duration)
    times = [time for s in stretches for time in (*s.times[-1:], *(s.tail or ())[:2]) if math.isfinite(time)]
    return 1.25 * max(times, default=0) or 1.0


def flow_bound_figure(
    model: Model,
    stretches_of: Callable[[int], Iterable[Stretch]],
    targets: Sequence[Target],
    title: str,
    marker: str | None = None,
) -> Figure:
    """`targets` has an entry for each unsafe set of the plain model. Limits on one expression share a panel."""
    if not model.unsafe or not model.initial:
        raise canvas.CannotDraw("the model has no initial or no unsafe set, so the proof bounds nothing")
    panels: dict[object, list[tuple[Target, Gauge, list[Stretch]]]] = {}
    for target in targets[: 2 * _MOST_PANELS]:
        stretches = followed(stretches_of(target.position))
        gauge = Gauge.of(model, target, (stretch.unsafe for stretch in stretches))
        panels.setdefault(gauge.relation.terms or target.position, []).append((target, gauge, stretches))
    shown = list(panels.values())[:_MOST_PANELS]
    end = last_time(model, (s for panel in shown for _, _, stretches in panel for s in stretches))
    figure, stack = canvas.timelines(model, len(shown))
    for axes, panel in zip(stack, shown, strict=True):
        for _, gauge, stretches in panel:
            draw_stretches(axes, gauge, stretches, end, marker)
        canvas.shade_all(axes, [(gauge.relation, target.key, target.colour) for target, gauge, _ in panel])
        canvas.name_timeline(axes, panel[0][1].name)
        if len(model.unsafe) > 1 and not panel[0][1].relation.terms:
            axes.set_title(canvas.label(panel[0][0].title, 90), fontsize=9)
    if (count := sum(map(len, shown))) < len(targets):
        title += f"\n{count} of {len(targets)} excluded sets shown"
    figure.align_ylabels()
    return canvas.finish(figure, title)
