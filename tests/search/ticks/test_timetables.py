"""A tick holds what an integrator finds, is exact where it can be, and is what the checker derives."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from exactfalsify.proof.flow_kinds import GivenLink, TaylorLinks
from exactfalsify.proof.ticks import discrete_model
from exactfalsify.search.engines import engine_named
from exactfalsify.search.shared.floats import matrix_of, vector_of
from exactfalsify.search.task import Task
from exactfalsify.search.ticks.cloud import simulated_cloud
from exactfalsify.search.ticks.inner import Inner
from exactfalsify.search.ticks.outer import Outer, first_resolution
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.ticks.shape import intervals
from tests.search.ticks.loops import DAMPED, MASS, PD, loop

STIFF = {"x": "v", "v": "f - v", "f": "1e6*(u + d - f)"}


def outer_of(model, level=0, is_dense=False):
    plant = Plant(Task(model))
    return Outer(plant, replace(first_resolution(plant, simulated_cloud(plant)), level=level), is_dense)


def test_a_lap_has_a_tick_from_each_jump_to_the_next():
    model = loop(DAMPED, [("0.05", {"r": "x"}), ("0.03", {"u": "r"})], "x > 1")
    assert [100 * length for length in intervals(model)] == [3, 2, 1, 3, 1, 2, 3]


def test_polynomial_states_have_no_error_and_need_no_magnitude():
    outer = outer_of(loop(MASS | {"t": "1"}, PD, "x > 1"))
    (tick,) = outer.timetable.ticks
    assert tick.before == tick.during == ()
    assert [new.error for new in tick.next] == [(0, 0), (0, 0), (Fraction(1, 10),) * 2, (0, 0)]
    assert len(outer.discrete.inputs) == 2


@pytest.mark.parametrize(
    "flow", [STIFF, {"x": "3e4*f - 2*x - 2e-6*v + u", "f": "1e-3*d - 3e6*f", "v": "1e6*(1 - x) - 3*v"}]
)
def test_a_stiff_plant_takes_a_few_given_links_after_taylors(flow):
    links = outer_of(loop(flow, [("0.1", {"u": "-x"})], "x > 1")).timetable.ticks[0].next[0].links
    assert isinstance(links[0], TaylorLinks)
    assert isinstance(links[-1], GivenLink)
    assert len(links) < 25


@pytest.mark.parametrize("flow", [DAMPED, STIFF, {"x": "v", "v": "u + d - 400*x - v"}])
def test_a_finer_tick_has_about_the_true_support_in_each_direction(flow):
    outer = outer_of(loop(flow, [("0.1", {"u": "-x"})], "x > 9"), level=4, is_dense=True)
    plant, size, random = outer.plant, outer.plant.size, np.random.default_rng(0)
    (step,) = (step for step in outer.discrete.steps if step.source == 1)
    matrix = matrix_of([new.terms for new in step.update], len(outer.discrete.variables))
    constants = vector_of([new.constant for new in step.update])
    held = expm(np.block([[plant.A, plant.flow.B], [np.zeros((2, size + 2))]]) / 20_000)[:size]
    for _ in range(4):
        direction, first = random.standard_normal((2, size)) * [[1], [0.1]]
        direction[-1], reached = 0, 0
        claimed = (
            direction @ (matrix[:, :size] @ first + constants) + np.abs(direction @ matrix[:, size:]).sum()
        )
        for _ in range(2000):
            reached, direction = reached + abs(direction @ held[:, size]) / 2, direction @ held[:, :size]
        assert 0 <= claimed - (reached + direction @ first) < 5e-4


def test_the_search_works_on_the_model_that_the_timetable_derives():
    model = loop(
        DAMPED, [("0.05", {"r": "-3*(x + n)"}), ("0.03", {"u": "8*(r - v)"})], "x > 1", duration="0.5"
    )
    outer = outer_of(model, is_dense=True)
    derived = discrete_model(model, outer.timetable)
    assert derived == replace(
        outer.discrete, unsafe=tuple(replace(s, name="") for s in outer.discrete.unsafe)
    )
    assert [mode.name for mode in derived.modes] == ["0", "2", "4", "6", "8", "10", "12", "14"]
    assert derived.horizon == 3 * 7 + 3


def test_a_gain_scales_the_inputs_but_not_the_errors():
    model = loop(DAMPED, PD, "x > 1")
    timetable = outer_of(model).timetable
    whole, half = (
        dict(discrete_model(model, timetable, gain).steps[0].update[0].terms) for gain in (1, Fraction(1, 2))
    )
    assert [half[variable] / whole[variable] for variable in (3, 4, 5)] == [Fraction(1, 2), Fraction(1, 2), 1]


def test_a_run_that_only_rounding_makes_unsafe_is_dropped():
    held = Inner(Plant(Task(loop({"x": "u - 3*x"}, [("10", {"u": "2"})], "x > 2/3"))), 0, False)
    run = next(engine_named("chain")(Task(held.discrete))).proof
    assert run.steps >= 1
    assert held.lift(run) is None
