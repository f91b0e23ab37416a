"""The ranges that `reach` finds for a continuous model, against time, with the runs that come nearest their ends."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from matplotlib.axes import Axes

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.flow_reach import End, FlowReach
from exactfalsify.exact.rational import ONE, to_float
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bound_plot import Gauge, Target
from exactfalsify.report.figures.flow_bound_plot import draw_stretches, followed, last_time
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.figures.polynomial_bounds import Stretch, polynomial_stretches
from exactfalsify.report.text.times import instants_text
from exactfalsify.search.shared.floats import vector_of

_MOST_PANELS = 6


def _bounds(certificate: Certificate) -> Iterator[tuple[Gauge, list[Stretch]]]:
    """A `polynomials` proof of the limits also bounds each state at each time."""
    plots = Plots(certificate)
    if isinstance(plots.proof, Polynomials):
        for at in range(len(plots.plain.unsafe)):
            with suppress(canvas.CannotDraw):
                stretches = followed(polynomial_stretches(plots.plain, plots.proof, at))
                yield Gauge.of(plots.plain, Target(at, ""), (s.unsafe for s in stretches)), stretches


def _draw_end(axes: Axes, state: int, end: End) -> None:
    if end.limit is not None:
        (limit,) = canvas.drawable(vector_of([end.limit]))
        axes.axhline(limit, color=canvas.INK, linewidth=0.9, linestyle=":", label="certified limit")
    if end.run is not None and (run := Plots(end.run).run):
        values = canvas.drawable(run.values[:, state])
        axes.plot(run.times, values, color=canvas.GREEN, linewidth=0.9, label="extreme run")
        axes.plot(run.times[-1], values[-1], "o", color=canvas.GREEN, markersize=4, label="value reached")


def save_flow_reach_plot(reach: FlowReach, certificate: Certificate, path: str | os.PathLike[str]) -> Path:
    """A panel for each state, as PNG, SVG or PDF. `certificate` is that of the limits."""
    model, shown, bounds = reach.model, reach.extents[:_MOST_PANELS], list(_bounds(certificate))
    runs = [end.run for extent in shown for end in (extent.low, extent.high) if end.run is not None]
    last = last_time(model, (stretch for _, stretches in bounds for stretch in stretches))
    last = max([last, *(to_float(run.time or 0) for run in runs)])
    figure, stack = canvas.timelines(model, len(shown))
    for axes, extent in zip(stack, shown, strict=True):
        for gauge, stretches in bounds:
            if gauge.relation.terms == ((extent.state, ONE),):
                draw_stretches(axes, gauge, stretches, last)
        for end in (extent.low, extent.high):
            _draw_end(axes, extent.state, end)
        canvas.name_timeline(axes, canvas.name_label(model.states, extent.state))
    some = f"{len(shown)} of {len(model.states)} states shown" * (len(shown) < len(model.states))
    figure.align_ylabels()
    title = canvas.heading(model, f"reachable values {instants_text(model.duration, 'every')}", some)
    return canvas.save(canvas.finish(figure, title), path)
