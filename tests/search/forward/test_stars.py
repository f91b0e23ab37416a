"""Stars, and the linear programs on them, against closed forms and scipy."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

from exactfalsify.search.forward.programs import extent, greatest_depth, separate, without_redundant
from exactfalsify.search.forward.ranges import ranges_of
from exactfalsify.search.forward.stars import UNCONSTRAINED
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.task import Task
from tests.search.forward.support import constraints, descendants, start
from tests.support import line, model

TASK = Task(line("x"))


def test_a_star_holds_exactly_the_states_of_its_time():
    dynamics, root = start(line("x/2 + u + 1", "0 <= x <= 8"))
    star = descendants(dynamics, root.node, 3)[-1].star
    assert star.centre == pytest.approx([4 / 8 + 7 / 4])
    assert star.radius == pytest.approx([4 / 8 + 7 / 4])
    assert star.generators.shape == (1, 4)


def test_the_error_of_a_star_grows_with_unstable_dynamics_that_leave_its_state_alone():
    dynamics, root = start(line("10*x - 0.9", "x == 0.1"))
    sizes = [node.star.size[0] for node in descendants(dynamics, root.node, 8)]
    assert sizes[-1] > 1e5 * sizes[0]


def test_short_floats_keep_their_leading_bits():
    values = np.array([np.pi, -1e-200 / 3, 0, 5e150])
    short = shortened(values, 10)
    assert (np.abs(short - values) <= np.abs(values) / 2**10).all()
    assert (np.frexp(short)[0] * 2**10 % 1 == 0).all()


def test_constraints_of_different_lengths_add_up():
    both = constraints([[1]], [0]) + constraints([[-1, 2]], [-3.5])
    assert both.matrix.tolist() == [[1, 0], [-1, 2]]
    assert both.highest(np.array([1.0, 1.0])) == -1.5
    assert not both.hold_at(np.array([-1.0]))
    assert both.only([0]).hold_at(np.array([-1.0]))


@pytest.mark.parametrize("seed", range(25))
def test_separation_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    system = constraints(random.normal(size=(6, 3)), random.normal(0.3, 1, size=6))
    found = separate(TASK, system, 0)
    assert (found.depth >= 0) == linprog(np.zeros(3), system.matrix, system.bounds, bounds=(-1, 1)).success
    assert found.depth <= greatest_depth(system) + 1e-9
    if found.depth < 0:
        assert (found.weights >= 0).all() and system.highest(found.weights) < 0
    else:
        assert system.hold_at(found.point)


def test_sets_that_touch_are_a_tie():
    assert separate(TASK, constraints([[1, 1], [-1, -1]], [0.5, -0.5]), 1).is_tie
    assert not separate(TASK, constraints([[1, 1], [-1, -1]], [0.5, -0.4]), 1).is_tie


def test_an_unbounded_column_reaches_what_the_box_does_not():
    far = constraints([[-1]], [-5])
    assert separate(TASK, far, 0).depth < 0 < separate(TASK, far, 0, np.array([True])).depth


@pytest.mark.parametrize("seed", range(10))
def test_extents_are_the_optima_that_scipy_finds(seed):
    random = np.random.default_rng(seed)
    system, objectives = constraints(random.normal(size=(4, 3)), random.random(4)), random.normal(size=(5, 4))
    padded = np.column_stack([system.matrix, np.zeros(4)])
    expected = [-linprog(-row, padded, system.bounds, bounds=(-1, 1)).fun for row in objectives]
    assert extent(TASK, system, objectives).bounds == pytest.approx(expected, abs=1e-8)


def test_redundant_constraints_are_dropped():
    system = constraints([[1, 0], [1, 0], [0, 1], [1, 1]], [0.2, 0.5, 0.1, 0.9])
    assert without_redundant(TASK, UNCONSTRAINED, system).positions == (0, 2)


def test_a_batch_gives_the_stars_and_the_ranges_of_single_steps():
    given = model("""
        states = ["x", "y"]
        steps = [{next = {x = "0.9*x + 0.3*y + 1", y = "0.8*y - 0.2*x"}}]
        initial = [{where = ["0 <= x <= 1", "2 <= y <= 4"]}]
        unsafe = [{where = ["x + y > 50", "y < 0"]}]
    """)
    dynamics, root = start(given)
    nodes, slacks = descendants(dynamics, root.node, 40), dynamics.modes[0].slacks
    assert sum(node.batch is not None for node in nodes) > 30
    for before, node in pairwise(nodes):
        single = before.star.after(node.condition.update, UNCONSTRAINED, before.time)
        for part in ("centre", "generators", "noise"):
            assert np.allclose(getattr(node.star, part), getattr(single, part))
        if node.batch:
            assert all(map(np.allclose, node.batch.ranges[node.in_batch], ranges_of(slacks, single)))
