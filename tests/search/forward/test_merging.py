"""Regions that hold several nodes: making them, landing in them, refining them, and breaking a path."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from exactfalsify.search.forward.breaking import Break
from exactfalsify.search.forward.claims import Claim, Demands
from exactfalsify.search.forward.merging import fit, merge, widen
from exactfalsify.search.forward.refinement import Candidate, Refiner
from exactfalsify.search.forward.tree import Spread
from exactfalsify.search.shared.floats import FloatRows
from tests.search.forward.support import descendants, start
from tests.support import model

NO_DIRECTIONS = np.zeros((0, 2))


def unrolled(steps, x="0.8*x - 0.5*y", y="0.5*x + 0.8*y", unsafe=("x > 99",)):
    dynamics, root = start(
        model(f"""
            states = ["x", "y"]
            steps = [{{next = {{x = "{x}", y = "{y}"}}}}]
            initial = [{{where = ["0.9 <= x <= 1.1", "-0.1 <= y <= 0.1"]}}]
            unsafe = [{{where = {list(unsafe)}}}]
        """)
    )
    return dynamics, descendants(dynamics, root.node, steps)


def corners(node):
    return node.star.centre + np.array(list(product((-1, 1), repeat=2))) @ node.star.generators.T


def holds(region, node):
    return (corners(node) @ region.matrix.T <= region.bounds).all()


@pytest.mark.parametrize("directions", [None, NO_DIRECTIONS, np.array([[1.0, 2.0]])])
def test_a_region_holds_its_members_closely(directions):
    dynamics, nodes = unrolled(4)
    region = merge(dynamics, nodes[1:], directions)
    reached = (np.vstack([corners(node) for node in nodes[1:]]) @ region.matrix.T).T
    room = region.bounds - reached.max(axis=1)
    assert (room > 0).all() and (room < 0.01 * np.ptp(reached, axis=1)).all()
    assert region.node.time == 1
    assert all(len(node.landing.cuts) == len(region.where) for node in nodes[1:])


def test_a_node_lands_in_a_region_only_if_it_is_inside_and_not_earlier():
    dynamics, nodes = unrolled(30)
    region = merge(dynamics, nodes[20:], NO_DIRECTIONS)
    later = descendants(dynamics, nodes[-1], 15)[1:]
    landed = [fit(dynamics, node, region) is not None for node in later]
    assert landed == [holds(region, node) for node in later]
    assert any(landed)
    assert fit(dynamics, nodes[19], merge(dynamics, nodes[:19], NO_DIRECTIONS)) is not None
    dynamics, nodes = unrolled(3, x="x", y="y")
    assert fit(dynamics, nodes[1], merge(dynamics, nodes[2:], NO_DIRECTIONS)) is None


def test_widening_holds_the_old_region_and_goes_beyond_the_members():
    dynamics, nodes = unrolled(3, x="x + 0.002 + y/1e6", y="y/2 + x/100")
    earlier = merge(dynamics, nodes[:2], None)
    assert widen(dynamics, nodes[2:3], earlier, 1e-4) is None
    wider = widen(dynamics, nodes[2:3], earlier, 0.1)
    assert (wider.bounds >= earlier.bounds - 1e-9).all()
    assert holds(wider, nodes[3]) and not holds(earlier, nodes[3])


def traced(unsafe):
    """A hit at the box round three sets on a diagonal."""
    dynamics, nodes = unrolled(3, x="x + 1 + y/1000", y="y + 1 + x/1000", unsafe=unsafe)
    region, told = merge(dynamics, nodes[1:], None), []
    refiner = Refiner(dynamics, lambda *arguments: told.append(arguments))
    return refiner.trace_back(region.node, dynamics.modes[0].unsafe[0]), region, told


def test_a_hit_that_a_member_makes_is_traced_to_the_initial_set():
    cause, region, _ = traced(["2.9 <= x <= 3.1", "y >= 1.9"])
    assert isinstance(cause, Candidate)
    assert (len(cause.moves), cause.regions) == (2, [region])


def test_a_hit_beside_all_members_gives_the_region_a_separating_row():
    cause, region, told = traced(["x - y <= 0.5"])
    assert cause is None
    assert len(region.where) == 4 + len(told) > 4
    assert linprog([1, -1], region.matrix, region.bounds, bounds=(None, None)).fun > 0.5
    assert all(holds(region, member) for member in region.members)


def test_a_hit_between_the_members_blames_the_region():
    cause, region, _ = traced(["2.4 <= x <= 2.6", "1.4 <= y <= 1.6"])
    assert cause is region


@pytest.mark.parametrize("gap", [1e-4, 1e-2, 100])
def test_the_region_that_breaks_a_path_holds_the_runs_and_meets_every_cut_with_few_rows(gap):
    dynamics, nodes = unrolled(2)
    node, angles = nodes[-1], np.linspace(0, 1, 200)
    forms = np.column_stack([np.cos(angles), np.sin(angles)])
    limits = (corners(node) @ forms.T).max(axis=0) + gap
    below = Demands([Claim([], slack=gap) for _ in forms], forms, -limits)
    rows = FloatRows.of(Break(dynamics, node, Spread.of(node.star), below).rows, 2)
    assert (corners(node) @ rows.matrix.T < rows.bounds).all()
    highest = [-linprog(-form, rows.matrix, rows.bounds, bounds=(None, None)).fun for form in forms[::9]]
    assert (highest < limits[::9]).all()
    assert len(rows.bounds) < (5 if gap > 1 else 50)
