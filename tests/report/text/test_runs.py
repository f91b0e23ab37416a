"""Tables of runs with signals, and of runs that were only enclosed."""

from fractions import Fraction
from random import Random

import pytest

from exactfalsify.api.certificates import proof_of
from exactfalsify.model.signals import with_signals
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.report.run_values import Value, lines_of
from exactfalsify.report.text.run_table import csv_text, text_lines, value_text
from tests.checker.examples import EXAMPLES
from tests.report.support import checked, renamed
from tests.support import line


def test_the_table_has_signals_and_the_inputs_of_jumps_and_of_the_end():
    accepted = checked(renamed(EXAMPLES["signal trace"], clipped="=cmd"))
    assert csv_text(accepted.model, proof_of(accepted), exact=True).splitlines() == [
        "step,mode,x,held,move,noise,load,seen,'=cmd,size",
        "0,a,1,0,jumps[0],0.125,1,1.125,1,1.125",
        "0,a,1,1,steps[0],0,1,1,1,1",
        "1,a,3,1,,0.25,1,3.25,1,3.25",
    ]


def test_a_signal_has_no_value_where_the_run_has_no_input_for_it():
    given = line("abs(x) + sat(x + u, -1, 1)", unsafe="x >= 1")
    run = Trace(0, (Fraction(0),), (Move(given.steps[0], (Fraction(1),)),), (Fraction(0),))
    assert text_lines(given, run, exact=False)[2].split() == ["1", "main", "1", "1"]


def test_signals_have_their_exact_values_even_on_the_edge_of_a_piece():
    given = line(
        "interp(x/3 + u, [-1, 0.1, 1], [1, -1/7, 2]) + ifelse(x <= 0.1, max(u, x/7), deadzone(x, -0.3, 1/3))"
    )
    random = Random(0)
    moves = tuple(Move(given.steps[0], (Fraction(random.randint(-10, 10), 10),)) for _ in range(30))
    state = [Fraction(1, 10)]
    for shown, move in zip(
        lines_of(given, Trace(0, tuple(state), moves, (Fraction(0),))), moves, strict=False
    ):
        point = with_signals(given, [*state, *move.inputs])
        assert [Fraction(value.numerator, value.scale) for value in shown.values] == point
        state = [given.steps[0].update[0].at(point)]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value(1234567891, 10**9), "1.23457"),
        (Value(1234567891, 10**9, 100), "1.23457"),
        (Value(1234567891, 10**9, 10**5), "~1.23"),
        (Value(-77, 10**9, 100), "~0"),
    ],
)
def test_no_digit_is_shown_that_the_error_leaves_open(value, text):
    assert value_text(value) == text
