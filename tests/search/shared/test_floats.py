from fractions import Fraction as F

import numpy as np
import pytest

from exactfalsify.model.core import Row
from exactfalsify.proof.box import Box
from exactfalsify.proof.path import on_unknowns
from exactfalsify.proof.replay import end_of
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.condensed import Condensed
from exactfalsify.search.shared.floats import FloatModel, FloatRows, vector_of
from exactfalsify.search.shared.programs import most_slack
from exactfalsify.search.shared.sparse import geometric_sum, matrix_from
from exactfalsify.search.task import ignore
from tests.properties.paths import random_path
from tests.support import model


@pytest.mark.parametrize("seed", range(40))
def test_a_condensed_path_agrees_with_exact_arithmetic(seed):
    given, path, unknowns = random_path(seed)
    size = len(given.states)
    scales = 2.0 ** np.arange(size)
    inputs = zip(given.inputs * path.steps, unknowns[size:], strict=True)
    point = np.append(
        vector_of(unknowns[:size]) / scales, [float((v - u.centre) / u.radius) for u, v in inputs if u.radius]
    )
    condensed = Condensed(FloatModel(given, scales=scales), path)
    slacks = vector_of([on_unknowns(given, path, ((i, F(1)),)).at(unknowns) for i in range(len(path.rows))])
    rows, end = condensed.rows(), condensed.end()
    assert condensed.slacks(point)[0] == pytest.approx(slacks)
    assert rows.bounds - rows.matrix @ point == pytest.approx(slacks)
    assert (end.matrix @ point + end.offset) * scales == pytest.approx(
        vector_of(end_of(path.trace(given, unknowns)).exact)
    )


def test_an_input_far_from_zero_loses_no_digits():
    far = model("""
        states = ["x"]
        inputs.u = ["1e20 - 1", "1e20 + 3"]
        steps = [{next.x = "x + u - 1e20"}]
        initial = [{where = ["x == 0"]}]
    """)
    update = FloatModel(far).update(far.steps[0])
    assert (update.matrix.tolist(), update.offset.tolist()) == ([[1, 2]], [1])


def test_a_tie_satisfies_a_closed_row_and_breaks_a_strict_one():
    rows = FloatRows.of([Row(((0, F(1)),), F(3, 10)), Row(((0, F(1)),), F(3, 10), True)], 1)
    points = np.array([[0.29], [0.1 + 0.2], [0.31], [np.nan]])
    assert rows.broken(points).tolist() == [[False, False], [False, True], [True, True], [True, True]]


def test_points_are_rounded_into_the_exact_box():
    box = BoxImage(Box({0: F(1, 3), 1: F(2, 7)}, {0: F(2, 3)}), [0, 0, 0, 1, 1, 2])
    point = box.exact(box.rounded(np.array([0.3333334, 0.51234, 9, 0.28, 12.3456, -0.126]), 2))
    assert point == (F(1, 3), F("0.512"), F(2, 3), F(2, 7), F("12.35"), F("-0.13"))


def test_the_most_slack_and_a_contradiction():
    everywhere, matrix = (np.array([-np.inf]), np.array([np.inf])), np.array([[1.0], [-1.0]])
    inside = most_slack(ignore, *everywhere, matrix, np.array([3.0, -2.0]))
    assert (inside.value, *inside.point) == pytest.approx((0.5, 2.5))
    empty = most_slack(ignore, *everywhere, matrix, np.array([1.0, -2.0]), np.array([0.0, 1.0]))
    assert (empty.value, *empty.duals) == pytest.approx((-1, 1, 1))


@pytest.mark.parametrize("size", [3, 300])
def test_a_geometric_sum_dense_and_sparse(size):
    at = np.arange(size)
    assert geometric_sum(
        matrix_from(at, at, np.full(size, 0.75), (size, size)), np.ones(size)
    ) == pytest.approx(4)
    assert geometric_sum(matrix_from(at, at, np.ones(size), (size, size)), np.ones(size)) is None
