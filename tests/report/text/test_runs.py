"""Tables of runs with signals, and of runs that were only enclosed."""

from fractions import Fraction
from random import Random

import pytest

from exactfalsify.api.certificates import proof_of
from exactfalsify.cli.main import main
from exactfalsify.exact.rational import to_decimal
from exactfalsify.model.signals import with_signals
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.report.run_values import Value, lines_of
from exactfalsify.report.text.run_table import csv_text, text_lines, value_text
from tests.checker.build import enclosed, model, signal, step, take, trace
from tests.checker.build import with_signals as signalled
from tests.checker.examples import EXAMPLES
from tests.report.support import checked, renamed, saved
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


def decaying(steps, *signals):
    """x' = x/3 from 1, beside a clock. Its run is enclosed."""
    about = model(
        [step(x="1/3 x", t="t + 1")], ["x >= 1, x <= 1, t >= 0, t <= 0"], [f"t >= {steps}"], states="x t"
    )
    run = trace("1 0", *[take(0)] * steps)
    return enclosed(signalled(about, *signals), run | {"input": []}) if signals else enclosed(about, run)


def test_an_enclosed_run_shows_only_true_digits_from_numbers_that_do_not_grow():
    accepted = checked(decaying(400))
    run = proof_of(accepted)
    assert len({shown.values[0].scale for shown in lines_of(accepted.model, run)}) == 1
    column = [text.split()[2] for text in text_lines(accepted.model, run, exact=False)[1:-1]]
    for steps, text in enumerate(column):
        digits = len(text.partition("e")[0].strip("~").replace(".", "").lstrip("0")) if "~" in text else 6
        assert text == "~0" or text.strip("~") == to_decimal(Fraction(1, 3**steps), digits)
    assert "~" not in column[80] and column[-1] == "~0"
    assert csv_text(accepted.model, run, exact=False).endswith("400,a,0,400,\n")
    assert csv_text(accepted.model, run, exact=True).endswith(f"1/{3**400},400,\n")


def test_a_condition_that_the_error_leaves_open_gives_no_value():
    accepted = checked(
        decaying(400, signal("sign", "ifelse", "1", "-1", when="x > 0"), signal("size", "abs", "x"))
    )
    table = [
        text.split(",") for text in csv_text(accepted.model, proof_of(accepted), exact=False).splitlines()
    ]
    assert (table[50][-2], table[-1][-2:]) == ("1", ["", "0"])


def test_each_command_says_that_a_run_was_enclosed(tmp_path, capsys):
    file, page = saved(tmp_path, decaying(50)), tmp_path / "page.html"
    for words in (["check", file], ["replay", file], ["report", file, "-o", str(page)]):
        assert main(words) == 0
        said = page.read_text() if page.exists() else capsys.readouterr().out
        assert (
            "in fixed precision" in said and "replayed in exact" not in said and "replay --exact" not in said
        )
    assert main(["check", file, "--json"]) == 0
    assert '"replay": "enclosed"' in capsys.readouterr().out


def test_a_long_run_in_exact_numbers_keeps_to_the_limit_on_bytes(tmp_path, capsys):
    assert main(["replay", saved(tmp_path, decaying(400)), "--exact", "--limit", "bytes=50000"]) == 2
    assert "this long run in exact numbers" in capsys.readouterr().err
