"""Each operation counts work by the lengths of its numbers, so that no rule has to."""

from importlib import import_module
from types import SimpleNamespace

import pytest

import exactcheck


def counted(operation, size):
    """The work of an operation on `a` and `b` of about `size` bits, and `wide` of twice that."""
    names = {}
    for module in (
        "arithmetic",
        "linear",
        "paths",
        "packed",
        "reading",
        "substitution",
        "rational",
        "bernstein",
    ):
        names |= vars(import_module(f"exactcheck.{module}"))
    a, b = (1 << size) + 1, (1 << size) - 1
    meter = import_module("exactcheck.meter").Meter(exactcheck.Limits())
    meter.run(lambda: operation(SimpleNamespace(**names, a=a, b=b, wide=a << size, places=size)))
    return meter.work


def box(n, end):
    return n.IntegerBox({0: 0}, {0: end}, 1)


def row(n):
    return n.IntegerRow({0: n.a, -1: n.b}, 1, False)


def running_sum(n, end=1):
    return n.AffineSum({0: n.a}, box(n, end))


QUADRATIC = {
    "times": lambda n: n.times(n.a, n.b),
    "divide_down": lambda n: n.divide_down(n.wide, n.b),
    "divide_up": lambda n: n.divide_up(n.wide, n.b),
    "common_divisor": lambda n: n.common_divisor(n.a, [n.b]),
    "common_denominator": lambda n: n.common_denominator([(1, n.a), (1, n.b)]),
    "scaled": lambda n: n.scaled({0: 1, 1: n.a, 2: 1}, n.b),
    "divided": lambda n: n.divided({0: n.wide}, n.b),
    "apply": lambda n: n.PackedMatrix([(0, {0: n.a}), (1, {0: 1})]).apply({0: n.b}),
    "apply's divisor": lambda n: n.PackedMatrix([(0, {0: 1})]).apply({0: n.wide}, n.b),
    "in_lowest_terms": lambda n: n.in_lowest_terms({0: {0: n.a}}, n.b),
    "numbers": lambda n: n.numbers(["1", "7" * n.places]),
    "combine": lambda n: n.SparseMatrix([(0, {0: n.a})]).combine({0: n.b}),
    "all_hold": lambda n: n.all_hold([row(n)], {0: n.b, -1: 1}),
    "contains": lambda n: box(n, n.a).contains({0: 1, -1: n.b}),
    "maximum": lambda n: box(n, n.a).maximum({0: n.b}),
    "scores": lambda n: n.scores({0: n.b}, False, [box(n, 1), box(n, n.a)]),
    "bounding_box": lambda n: n.bounding_box([row(n)]),
    "add": lambda n: running_sum(n).add(n.b, row(n)),
    "maximise_over_inputs": lambda n: running_sum(n, n.b).maximise_over_inputs(),
    "substitute": lambda n: running_sum(n).substitute(n.SparseMatrix([(0, {0: n.b})]), 1),
    "substitute's scale": lambda n: running_sum(n).substitute(n.SparseMatrix([]), n.b),
    "as_ratio": lambda n: running_sum(n, n.b).as_ratio(),
    "weighted_sum": lambda n: n.weighted_sum([((n.b, 1), row(n))]),
    "substituted": lambda n: n.substituted(row(n), {0: row(n)}),
    "number": lambda n: n.number("7" * n.places),
    "a written denominator": lambda n: n.written((1, n.a)),
    "plus": lambda n: n.plus(n.Fraction(1, n.a), n.Fraction(1, n.b)),
    "product": lambda n: n.product(n.a, n.b),
    "quotient": lambda n: n.quotient(n.a, n.b),
    "below": lambda n: n.below(n.Fraction(n.a), n.Fraction(1, n.b)),
    "greatest": lambda n: n.greatest([n.Fraction(n.a), n.Fraction(1, n.b)]),
    "ceiling": lambda n: n.ceiling(n.Fraction(n.wide, n.b)),
    "above_root": lambda n: n.above_root(n.Fraction(n.a)),
    "supremum": lambda n: n.supremum(box(n, n.a), {0: n.b}, 1, ""),
    "weighted": lambda n: n.weighted((n.a, n.Values([n.b], 1))),
    "maxima": lambda n: n.Polynomial.of([{0: n.a}], [0], 0, 1).maxima(box(n, n.b), ""),
    "written": lambda n: n.written((n.a, 1)),
}
LINEAR = {
    "shift": lambda n: n.shift(1, n.places),
    "shifted": lambda n: n.shifted({0: 1}, n.places),
    "rounded_up": lambda n: n.rounded_up({0: n.wide}, n.places),
    "added": lambda n: n.added({0: n.a}, {0: 1}),
    "total": lambda n: n.total([n.a, 1]),
    "collected": lambda n: n.collected([(0, n.a)]),
    "pinned": lambda n: n.pinned(box(n, n.a)),
    "negated": lambda n: row(n).negated,
    "summed": lambda n: n.summed([{0: n.a}, {0: 1}], [0]),
    "a short quotient": lambda n: n.divide_down(n.a, n.b),
}


@pytest.mark.parametrize("name", QUADRATIC)
def test_a_product_or_quotient_costs_the_product_of_the_lengths(name):
    assert counted(QUADRATIC[name], 1 << 15) >= (1 << 30) >> 16


@pytest.mark.parametrize(("places", "expected"), [(1, [6, -6]), (0, [3, -3]), (-1, [1, -2])])
def test_a_shift_rounds_down(places, expected):
    packed, meter = import_module("exactcheck.packed"), import_module("exactcheck.meter")
    result = meter.Meter(exactcheck.Limits()).run(lambda: packed.shifted({0: 3, 1: -3}, places))
    assert list(result.values()) == expected


def test_a_common_denominator_is_refused_before_it_grows_long():
    def ratios():
        for count in range(1000):
            taken.append(count)
            yield 1, 10**40 + count

    taken, meter = [], import_module("exactcheck.meter").Meter(exactcheck.Limits(work=10_000))
    with pytest.raises(exactcheck.OverLimit):
        meter.run(lambda: import_module("exactcheck.arithmetic").common_denominator(ratios()))
    assert len(taken) < 200


def test_spelling_no_rows_is_not_free():
    assert counted(lambda n: n.spelt([]), 1) > 0


@pytest.mark.parametrize("name", LINEAR)
def test_a_sum_or_shift_costs_the_length(name):
    assert 1 << 10 <= counted(LINEAR[name], 1 << 20) <= 1 << 13
