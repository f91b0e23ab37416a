"""Packed products equal plain ones, and rounded matrices keep within their error."""

import random
from fractions import Fraction
from importlib import import_module

import pytest

import exactcheck


def metered(task):
    return import_module("exactcheck.meter").Meter(exactcheck.Limits()).run(task)


def packed(rows):
    return metered(lambda: import_module("exactcheck.packed").PackedMatrix(rows.items()))


def product(rows, values, divisor=1):
    return {i: sum(a * values[j] for j, a in row.items()) // divisor for i, row in rows.items()}


def applied(matrix, values, divisor=1):
    return metered(lambda: matrix.apply(values, divisor))


@pytest.mark.parametrize("columns", [7, 8, 15])
@pytest.mark.parametrize("size", range(1, 18))
def test_the_largest_sums_fit_their_lanes_as_the_values_grow(columns, size):
    largest = 2**size - 1
    rows = {i: dict.fromkeys(range(columns), sign * largest) for i, sign in enumerate([1, -1, -1, 1, 1])}
    matrix = packed(rows)
    for places in range(60):
        values = dict.fromkeys(range(columns), (2**places - 1) * (-1) ** size)
        assert applied(matrix, values) == product(rows, values)
    assert matrix.width


@pytest.mark.parametrize(("row", "column"), [(0, 0), (2, 3), (5, 5)])
def test_one_long_entry_and_one_long_value_widen_every_lane(row, column):
    rows = {i: dict.fromkeys(range(6), 1) for i in range(6)}
    rows[row][column] = -(2**90)
    matrix, values = packed(rows), dict.fromkeys(range(6), 1) | {column: -(2**70)}
    assert all(applied(matrix, values) == product(rows, values) for _ in range(6)) and matrix.width


@pytest.mark.parametrize("seed", range(30))
def test_a_product_is_the_same_whether_it_is_packed_or_not(seed):
    chance = random.Random(seed)

    def integer(size):
        return chance.randint(-(2**size), 2**size)

    variables, share = chance.sample(range(-1, 30), chance.randint(0, 12)), chance.choice([0.2, 0.8, 1])
    rows = {i: {j: integer(70) for j in variables if chance.random() < share} for i in range(seed % 9, 0, -1)}
    matrix = packed(rows)
    for _ in range(15):
        size, divisor = chance.choice([0, 5, 100, 290, 400]), chance.choice([1, 2, 10**20])
        values = {j: integer(size) for j in [*variables, 99]}
        assert applied(matrix, values, divisor) == product(rows, values, divisor)


@pytest.mark.parametrize(
    ("size", "width", "value", "uses", "is_packed"),
    [
        (8, 8, 1, 5, True),
        (8, 8, 1, 4, False),
        (8, 8, 2**400, 5, False),
        (8, 2, 1, 5, False),
        (3, 3, 1, 5, False),
    ],
)
def test_only_a_dense_matrix_that_is_often_used_on_short_values_is_packed(
    size, width, value, uses, is_packed
):
    matrix = packed({i: {(i + j) % size: 1 for j in range(width)} for i in range(size)})
    for _ in range(uses):
        applied(matrix, dict.fromkeys(range(size), value))
    assert bool(matrix.width) == is_packed


@pytest.mark.parametrize(
    ("rows", "columns", "width", "is_dense"),
    [
        (3, 9, 9, True),
        (2, 20, 20, False),
        (3, 8, 8, False),
        (5, 5, 5, True),
        (8, 8, 4, False),
        (9, 9, 5, True),
    ],
)
def test_a_matrix_is_dense_if_it_is_not_tiny_and_over_half_full(rows, columns, width, is_dense):
    matrix = packed({i: {(i + j) % columns: 1 for j in range(width)} for i in range(rows)})
    assert matrix.is_dense == is_dense


@pytest.mark.parametrize("seed", range(20))
def test_a_product_of_rounded_matrices_is_within_its_error(seed):
    chance, rounded = random.Random(seed), import_module("exactcheck.rounded").RoundedMatrix
    states, precision = range(chance.choice([1, 2, 7])), chance.randint(0, 6)
    first, second = (
        {i: {j: chance.randint(-30, 30) for j in states if i != j + 1} for i in states} for _ in range(2)
    )
    one, two = (metered(lambda m=m: rounded.of(m.items(), 21, precision)) for m in (first, second))
    both = metered(lambda: two.after(one))
    for i in states:
        true = [
            sum(Fraction(second[i].get(k, 0) * first[k].get(j, 0), 21**2) for k in states) for j in states
        ]
        assert sum(abs(true[j] * 2**precision - both.P.rows[i].get(j, 0)) for j in states) <= both.e


def test_a_dense_square_equals_the_plain_one_where_entries_are_missing():
    rows = {i: {j: i + 2 * j + 1 for j in range(7) if j != i} for i in range(7)}
    exact = import_module("exactcheck.rounded").RoundedMatrix(packed(rows), 0, 0)
    square = metered(lambda: exact.after(exact))
    assert square.P.rows == {i: metered(lambda row=row: exact.P.combine(row)) for i, row in rows.items()}
    assert exact.P.transposed.width


def test_the_error_of_a_product_covers_its_own_rounding():
    rounded = import_module("exactcheck.rounded").RoundedMatrix
    exact = rounded(packed({0: {0: 7, 1: 7}, 1: {1: 0}}), 0, 6)
    square = metered(lambda: exact.after(exact))
    assert square.P.rows[0] == {}
    assert square.e >= 2 * Fraction(7 * 7, 64)
