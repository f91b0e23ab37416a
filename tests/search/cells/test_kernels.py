"""The array kernels against plain sets of cells and plain rationals."""

import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from exactfalsify.exact.cone import inner
from exactfalsify.search.cells.boxes import CellSet
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.cells.hull import Hull
from exactfalsify.search.cells.kernel import PairBound, Table, passing
from exactfalsify.search.cells.order import Order, corners, sample_numbers
from exactfalsify.search.cells.pool import normals
from exactfalsify.search.task import Task
from tests.search.cells.support import scalar
from tests.support import case

TASK = Task(scalar())


def cells_in(boxes):
    return [cell for low, high in boxes.tolist() for cell in product(*map(range, low, high))]


def random_boxes(draw, count, states, size):
    ends = [[sorted(draw.sample(range(size + 1), 2)) for _ in range(states)] for _ in range(count)]
    return np.array(ends).transpose(0, 2, 1)


def whole(states, size):
    return np.array([[0] * states, [size] * states])


@pytest.mark.parametrize("states", [1, 2, 3, 4])
def test_a_set_of_cells_and_its_rest_divide_the_grid(states):
    draw, cells, expected = random.Random(states), CellSet(TASK, whole(states, 6)), set()
    for _ in range(4):
        boxes = random_boxes(draw, 2, states, 6)
        new, added = cells.add(boxes), set(cells_in(boxes)) - expected
        expected |= added
        assert sorted(cells_in(cells.boxes)) == sorted(expected)
        assert sorted(cells_in(cells.rest)) == sorted(set(cells_in(whole(states, 6)[None])) - expected)
        assert added <= set(cells_in(new))


def test_a_cube_and_its_shell_merge_into_one_box():
    cells = CellSet(TASK, whole(5, 16))
    cells.add(np.array([[[4] * 5, [12] * 5]]))
    cells.add(cells.rest.clip(2, 14))
    assert cells.boxes.tolist() == [[[2] * 5, [14] * 5]]


def passes(bound, start, cell, size):
    """The rule of the certificate format, for one start box and one end cell."""
    top, attained = bound.constant, not bound.strict
    for weights, box in ((bound.start, start), ([-d for d in bound.end], [cell, [i + 1 for i in cell]])):
        for weight, low, high in zip(weights, *box, strict=True):
            top += weight * (high if weight > 0 else low)
            attained &= weight <= 0 or high == size
    return top > 0 or (top == 0 and attained)


@pytest.mark.parametrize("seed", range(40))
def test_branch_and_bound_finds_exactly_the_cells_that_pass(seed):
    draw = random.Random(seed)
    states, size = draw.choice([(1, 80), (2, 9), (3, 4)])
    # A large bound on the indices forces Python's integers; the coefficients then need over 64 bits.
    scale, reach = draw.choice([(1, size), (10**30, 2**40)])

    def vector():
        return tuple(draw.randint(-2, 2) * scale for _ in range(states))

    constants = (Fraction(draw.randint(-4, 12) * scale, 2) for _ in range(3))
    bounds = [PairBound(vector(), vector(), constant, draw.random() < 0.3) for constant in constants]
    starts, closed = random_boxes(draw, draw.choice([1, 20]), states, size), whole(states, size)[1]
    ends = np.array([[cell, [i + 1 for i in cell]] for cell in cells_in(whole(states, size)[None])])
    expected = {
        tuple(cell)
        for cell in ends[:, 0].tolist()
        if any(all(passes(bound, start, cell, size) for bound in bounds) for start in starts.tolist())
    }
    table = Table(bounds, states, reach, (closed, closed))
    for boxes in (whole(states, size)[None], ends):
        assert set(cells_in(passing(TASK, table, table.scores(starts), boxes))) == expected


@pytest.mark.parametrize("excess", [-1, 1])
def test_rounded_coefficients_err_outwards_for_cover_and_inwards_for_inner_cells(excess):
    long, ends = 3**60, whole(1, 16)
    bound = PairBound((long,), (1,), Fraction(5 * long + excess - 1))
    counts = []
    for closed in (None, (ends[1], ends[1])):
        table = Table([bound], 1, 16, closed)
        assert table.dtype is np.int64
        counts.append(len(cells_in(passing(TASK, table, table.scores(whole(1, 1)[None]), ends[None]))))
    assert counts == [5, 6]


def test_normals_are_those_of_every_independent_choice_of_generators():
    generators = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (2, -1, 5)]
    crosses = (np.cross(a, b) for a, b in combinations(generators, 2))
    expected = {tuple((sign * c // np.gcd.reduce(c)).tolist()) for c in crosses for sign in (-1, 1)}
    assert {tuple(sign * x for x in n) for n in normals(generators, 3) for sign in (-1, 1)} == expected


@pytest.mark.parametrize("states", [1, 2, 3])
def test_the_hull_grown_in_parts_has_the_support_of_all_corners(states):
    draw = random.Random(states)
    boxes = random_boxes(draw, 12, states, 30)
    hull = Hull.empty(states).joined(TASK, boxes[:6]).refined(1).joined(TASK, boxes[6:] * 2)
    points = [point for box in (boxes * 2).transpose(0, 2, 1).tolist() for point in product(*box)]
    for facet in hull.cone.rays:
        assert min(inner(facet, (*point, 1)) for point in points) == 0
    for _ in range(50):
        direction = [draw.randint(-9, 9) for _ in range(states)]
        assert max(inner(direction, p) for p in hull.points) == max(inner(direction, p) for p in points)


@pytest.mark.parametrize(("states", "distances"), [(2, [2, 1]), (3, [3, 1, 1]), (4, [4, 2, 2, 1])])
def test_the_generator_matrix_keeps_the_first_corners_far_apart(states, distances):
    order = corners(states)
    assert sorted(order) == list(range(2**states))
    assert all(order[i ^ j] == order[i] ^ order[j] for i, j in combinations(range(2**states), 2))
    prefixes = (order[: 2 << bits] for bits in range(states))
    assert [min((a ^ b).bit_count() for a, b in combinations(some, 2)) for some in prefixes] == distances


def test_the_samples_of_a_level_come_before_those_of_the_next():
    cells = np.array(list(product(range(8), repeat=2)))
    samples = cells[np.argsort(sample_numbers(cells, 3))].tolist()
    assert samples[:2] == [[0, 0], [4, 4]]
    assert sorted(samples[:16]) == [list(cell) for cell in product(range(0, 8, 2), repeat=2)]


@pytest.mark.parametrize(
    ("order", "first"),
    [("plain", [[0, 0], [0, 1]]), ("spread", [[0, 0], [4, 4]]), ("biased", [[6, 4], [7, 3]])],
)
def test_each_order_starts_with_other_cells(order, first):
    model, cells = case("paper/switched_notch"), np.array(list(product(range(8), repeat=2)))
    ranking = Order(Task(model, order=order), Grid.of([(Fraction(-2), Fraction(2))] * 2), 3, 0)
    assert cells[ranking(np.stack([cells, cells + 1], axis=1))[:2]].tolist() == first
