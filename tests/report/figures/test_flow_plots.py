"""Figures of continuous runs and proofs, against solutions in closed form."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from exactfalsify import check
from exactfalsify.proof.flow_kinds import (
    FlowRange,
    FlowStart,
    GivenLink,
    Norm,
    Polynomials,
    ReachBound,
    TaylorLinks,
)
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.flow_bound_plot import followed
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.figures.polynomial_bounds import Stretch
from tests.report import flows

ONE = Fraction(1)


def curves(axes, label):
    return [
        np.array(line.get_data(), dtype=float) for line in axes.lines if line.get_label().startswith(label)
    ]


def test_a_run_is_smooth_and_what_is_held_has_steps():
    figure = Plots(flows.loop_run()).figure()
    assert [axes.get_ylabel() for axes in figure.axes] == ["x", "u", "drive", "d", "noise"]
    assert (figure.axes[-1].get_xlabel(), figure.get_suptitle()) == ("time", "unsafe at time 0.75")
    x, u, drive, d, noise = figure.axes
    ((times, values),) = curves(x, "run")
    early = times <= 0.5
    assert early.sum() > 500 and values[early] == pytest.approx(1.6 * (1 - np.exp(-times[early])))
    assert any(line.get_ydata()[0] == 0.65 for line in x.lines)
    held = 2 * (1.01 - 1.6 * (1 - np.exp(-0.5)))
    assert np.unique(curves(u, "run")[0][1].round(9)) == pytest.approx([0, held, 1.5])
    assert curves(drive, "run")[0] == pytest.approx(np.array([[0, 0.5, 0.75], [1.5, held, held]]))
    assert drive.lines[0].get_drawstyle() == d.lines[0].get_drawstyle() == "steps-post"
    assert set(curves(d, "input")[0][1]) == {0.1}
    assert curves(noise, "input")[0].tolist() == [[0, 0.5], [0.01, -0.01]]


def test_both_limits_of_an_expression_share_a_panel_with_its_bounds():
    figure = Plots(flows.proved(flows.lag("x > 1.01", "x < -1.01"), "polynomials")).figure()
    (axes,) = figure.axes
    assert figure.get_suptitle() == "safe at every instant, for all time"
    for line in (line for line in axes.lines if line.get_label() == "proved bound"):
        times, values = line.get_data()
        assert np.abs(values) == pytest.approx(1 - np.exp(-times), abs=0.01)
    tails = sorted(values[0] for _, values in curves(axes, "proved bound for all later time"))
    assert -1.01 <= tails[0] <= -1 + 1e-9 and 1 - 1e-9 <= tails[-1] <= 1.01


def test_the_bound_from_a_slanted_initial_set_holds_its_corners():
    start = [{"where": ["x + v <= 1", "x + v >= 0", "x - v <= 0.1", "x - v >= -0.1"]}]
    (axes,) = (
        Plots(flows.proved(flows.spring("x > 0.72", initial=start, duration=3), "polynomials")).figure().axes
    )
    corners = np.array([[0.55, 0.45], [0.45, 0.55], [0.05, -0.05], [-0.05, 0.05]])
    for times, values in curves(axes, "proved bound"):
        assert (values >= (corners @ [np.cos(times), np.sin(times)]).max(axis=0) - 1e-9).all()
        assert values.max() <= 0.72 and times.max() <= 3


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (TaylorLinks(1, ONE, 20, 2), lambda t: 1 - np.exp(-t)),
        # W = 1 - θ/2 has the residual 1/2 - θ/2, which is charged at its largest against |x| <= 1.
        (GivenLink(ONE, (((0, ONE),), ((0, -ONE / 2),)), 1), lambda t: t - t * t / 4 + t / 2),
    ],
)
def test_the_bound_is_that_of_the_links_in_the_certificate(link, expected):
    unit = ((0, ONE),)
    bound = ReachBound(None, Norm(unit, (), -ONE, (), unit))
    proof = Polynomials((FlowStart((), (bound,), ((FlowRange(ONE, unit, 0, 1 << 60, (link,)),),)),))
    found = check(certificate_bytes(flows.lag("x > 1.3", duration=1), proof, ONE))
    ((times, values),) = curves(Plots(found).figure().axes[0], "proved bound")
    assert (times[0], times[-1]) == (0, 1) and values == pytest.approx(expected(times), abs=1e-12)


def test_a_bound_that_floats_have_lost_is_not_drawn():
    with pytest.raises(canvas.CannotDraw, match="too coarse"):
        followed([Stretch((), np.arange(2.0), np.array([-1, 0.5]), None)])


@pytest.mark.parametrize("keys", [{}, {"duration": 2.2}])
def test_a_ticks_proof_is_drawn_against_time(keys):
    plots = Plots(flows.proved(flows.loop(0.75, "0.9 - x/2 - noise", **keys), "ticks"))
    figure = plots.figure("bound")
    assert figure.axes[-1].get_xlabel() == "time" and "ends of ticks" in figure.get_suptitle()
    x, highest = 0, {}
    for lap in range(100):
        for part in np.arange(8) / 16:
            highest[lap / 2 + part] = 1.01 - x / 2 + (1.5 * x - 1.01) * np.exp(-part)
        x = 1.01 - x / 2 + (1.5 * x - 1.01) * np.exp(-0.5)
    times, values = max(curves(figure.axes[0], "proved bound"), key=lambda curve: curve[1].max())
    known = [(highest[time], value) for time, value in zip(times, values, strict=True) if time in highest]
    assert known and all(true - 1e-9 <= value <= 0.75 + 1e-9 for true, value in known)
    assert times.max() <= keys.get("duration", np.inf)


def test_each_step_of_a_ticks_proof_has_the_time_of_its_station():
    stations = Plots(flows.proved(flows.loop(0.75, "0.9 - x/2 - noise"), "ticks")).stations
    table = stations.timetable
    after_jump = replace(stations, timetable=replace(table, stations=(1,)))
    both = replace(stations, timetable=replace(table, stations=(0, 1)))
    assert [after_jump.time(step) for step in range(4)] == [0, 0, 0.5, 1]
    assert [both.time(step) for step in range(5)] == [0, 0, 0.5, 0.5, 1]
