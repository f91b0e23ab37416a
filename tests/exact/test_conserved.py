from fractions import Fraction

import pytest

from exactfalsify.exact.conserved import as_squares, time_average


def matrix(*rows):
    return [tuple(map(Fraction, row)) for row in rows]


def test_the_mean_of_the_squared_position_is_half_the_squared_amplitude():
    kept, damped = time_average(
        matrix([0, 1, 0], [-4, 0, 0], [0, 0, -1]), matrix([1, 0, 0], [0, 0, 0], [0, 0, 7])
    )
    assert kept == matrix(["1/2", 0, 0], [0, "1/8", 0], [0, 0, 0])
    assert damped == matrix([0, 0, 0], [0, 0, 0], [0, 0, 1])


def test_two_tanks_keep_their_sum():
    kept, _ = time_average(matrix([-1, 1], [1, -1]), matrix([4, 0], [0, 0]))
    assert kept == matrix([1, 1], [1, 1])


@pytest.mark.parametrize("A", [matrix([-1, 0], [0, -2]), matrix([0, 1], [0, 0])])
def test_a_damped_plant_and_a_drifting_one_have_no_mean(A):
    assert time_average(A, matrix([1, 0], [0, 1])) is None


def test_only_a_semidefinite_matrix_is_a_sum_of_squares():
    assert as_squares(matrix([2, 4, 0], [4, 8, 0], [0, 0, 3])) == [(2, (1, 2, 0)), (3, (0, 0, 1))]
    assert as_squares(matrix([0, 1], [1, 5])) is None
    assert as_squares(matrix([1, 2], [2, 3])) is None
