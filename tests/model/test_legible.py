"""Names that could mislead are quoted and escaped, and ordinary ones stay readable."""

import ast
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactfalsify.model.describe import name_text
from exactfalsify.model.legible import is_legible, name_alone, quoted_name


@pytest.mark.parametrize("name", ["x1", "θ", "Δp_2", "température", "größe", "скорость", "速度", "속도"])
def test_ordinary_words_are_shown_as_they_are(name):
    assert name_text(name) == name_alone(name) == name


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("u\u3164\u1429\u31645", r'"u\u3164\u1429\u31645"'),  # reads as u + 5
        ("x\ufe0f", r'"x\ufe0f"'),  # reads as x
        ("\u0445", r'"\u0445"'),  # Cyrillic, reads as x
        ("sp\u0435ed", r'"sp\u0435ed"'),  # one Cyrillic letter
        ("\u03bf", r'"\u03bf"'),  # Greek, reads as o
        ("\U0001d465", r'"\U0001d465"'),  # italic x
        ("e\u0301", r'"e\u0301"'),  # reads as the single letter é
        ("u\u53415", r'"u\u53415"'),  # the ideograph for ten, which reads as +
        ("\u05d0", r'"\u05d0"'),  # written from the right, so it reorders the numbers beside it
        (" a  b ", r'"\x20a \x20b\x20"'),
        ('"x"', r'"\"x\""'),
        ("", '""'),
    ],
)
def test_a_name_that_could_mislead_is_quoted_and_escaped(name, shown):
    assert name_text(name) == name_alone(name) == shown


def test_a_name_cannot_close_its_own_quotes_or_pose_as_an_escape():
    assert name_text('a" + "b') == r'"a\" + \"b"'
    assert name_text(r"x\ufe0f") == r'"x\\ufe0f"'


def test_signs_need_quotes_in_a_formula_but_not_in_a_cell():
    assert (name_text("T ≥ 80 °C"), name_alone("T ≥ 80 °C")) == ('"T ≥ 80 °C"', "T ≥ 80 °C")


def test_long_names_are_not_cut():
    assert name_text(f"{'a ' * 100}1") != name_text(f"{'a ' * 100}2")


@given(st.text(st.one_of(st.characters(), st.sampled_from(" \\\"'\nxuθж"))))
def test_a_quoted_name_can_be_read_back(name):
    assert ast.literal_eval(quoted_name(name)) == name and quoted_name(name).isprintable()


def test_no_letter_shown_as_itself_is_a_mark_or_a_variant_or_runs_from_the_right():
    letters = [
        c for c in map(chr, range(128, sys.maxunicode // 8)) if f"x{c}".isidentifier() and is_legible(c)
    ]
    assert len(letters) > 30_000
    for letter in letters:
        assert unicodedata.normalize("NFKC", letter) == letter
        assert unicodedata.category(letter)[0] == unicodedata.bidirectional(letter) == "L"
