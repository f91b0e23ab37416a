from fractions import Fraction

import pytest

from exactfalsify.report.text.numbers import number_text


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (Fraction(1), "1"),
        (Fraction(447, 787), "447/787 (about 0.56798)"),
        (1 - Fraction(1, 3**60), "about 0.999999"),
        (1 + Fraction(1, 3**60), "about 1.00001"),
    ],
)
def test_a_gain_near_one_is_never_shown_as_one(value, shown):
    assert number_text(value) == shown
