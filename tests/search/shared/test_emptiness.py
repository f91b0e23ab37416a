import pytest

from exactfalsify import from_arrays
from exactfalsify.search.shared.emptiness import is_empty


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([], False),
        (["1 <= x1 <= 1"], False),
        (["1 < x1 <= 1"], True),
        (["1 <= x1 < 1"], True),
        (["x1 > 1", "x1 >= 1", "x1 < 1 + 1e-30"], False),
        (["0*x1 > 0"], True),
        (["x1 > x2", "x2 > x3", "x3 >= x1"], True),
        (["x1 >= x2", "x2 >= x3", "x3 >= x1", "x1 >= 1"], False),
        ([f"x{i} < x{i % 8 + 1}" for i in range(1, 9)], True),
        ([f"x{i} < x{i + 1}" for i in range(1, 8)], False),
        ([*(f"x{i} <= x{i + 1}" for i in range(1, 40)), "2 <= x7 <= 1"], True),
    ],
)
def test_rows(rows, expected):
    model = from_arrays([[0] * 40] * 40, initial={"where": rows})
    assert is_empty(model, model.initial[0].rows) == expected
