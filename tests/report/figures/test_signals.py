"""Figures of models with signals show the user's own sets and values."""

from fractions import Fraction

import pytest

from exactfalsify import verify
from exactfalsify.errors import InputError
from exactfalsify.model.describe import rows_text
from exactfalsify.report.figures.model_sets import drawn_sets
from exactfalsify.report.figures.plots import Plots
from tests.checker.build import changed, keeps
from tests.checker.examples import EXAMPLES
from tests.report.designs import settled
from tests.report.figures.test_plots import colours, curves, is_blue
from tests.report.support import checked
from tests.support import line, model

WHITE = "#ffffff"


def texts(given, sets):
    return [rows_text(entry.rows, given.states) for entry in sets]


@pytest.mark.parametrize(
    ("unsafe", "pieces"),
    [
        ("abs(x) > 2", ["x > 2", "x < -2"]),
        ("x + u/2 >= 2", ["x >= 1.5"]),
        ("sat(x + u, -1, 1) > 1", []),
        ("ifelse(u > 0, x, -x) >= 3", ["x >= 3", "x <= -3"]),
    ],
)
def test_an_unsafe_set_becomes_polyhedra_of_states(unsafe, pieces):
    drawn = drawn_sets(line("x", unsafe=unsafe)).model
    assert texts(drawn, drawn.unsafe) == pieces


def test_the_gain_widens_an_unsafe_set_that_mentions_inputs():
    sets = drawn_sets(line("x", unsafe="x + u >= 5").at_gain(Fraction(2)))
    assert texts(sets.model, sets.model.unsafe) == ["x >= 3"]
    assert sets.notes == ("a state is drawn as unsafe if some input makes it so",)


@pytest.mark.parametrize(
    ("invariant", "hull", "notes"), [("abs(x) <= 3", "-3 <= x <= 3", 0), ("abs(x) >= 1", "true", 1)]
)
def test_an_invariant_is_exact_or_the_title_says_so(invariant, hull, notes):
    sets = drawn_sets(line("x", extra=f'modes.main.invariant = ["{invariant}"]'))
    assert (rows_text(sets.model.modes[0].invariant, ["x"]), len(sets.notes)) == (hull, notes)


def test_a_set_of_too_many_pieces_is_left_out_with_a_note():
    names = [f"x{at}" for at in range(9)]
    sets = drawn_sets(
        model(f"""
            states = {names}
            steps = [{{next = {{{", ".join(f'{x} = "{x}"' for x in names)}}}}}]
            initial = [{{others = [0, 0]}}]
            unsafe = [{{where = ["{" + ".join(f"abs({x})" for x in names)} > 1"]}}]
        """)
    )
    assert (sets.model.unsafe, sets.notes) == ((), ("an unsafe set has too many pieces, and is left out",))


def test_an_avoided_case_is_not_drawn_as_unsafe():
    """The lower limit would bind below -4."""
    plots = Plots(checked(EXAMPLES["cases"]))
    assert len(plots.plain.unsafe) == 3
    assert texts(plots.sets.model, plots.sets.model.unsafe) == ["x > 2", "x < -2"]
    inside, between, unsafe = colours(plots.figure("sets"), 0, (0.5, 0.2), (1.5, 0.2), (2.1, 0.2))
    assert is_blue(inside) and between == WHITE and not is_blue(unsafe) and unsafe != WHITE


def keys(axes):
    return [patch.get_label() for patch in axes.patches]


def test_a_chain_names_the_cases_that_it_avoids():
    given = line("x/2 + sat(u - x/4, -9, 9)", unsafe="x > 3")
    figure = Plots(verify(given, algorithm="chain", timeout=None).certificate).figure()
    assert [(axes.get_title(), keys(axes)) for axes in figure.axes] == [
        ("unsafe[0]", ["unsafe"]),
        ("steps[0]: sat_1 at its lower limit -9", ["a case that no run comes to"]),
        ("steps[0]: sat_1 at its upper limit 9", ["a case that no run comes to"]),
    ]


def test_a_case_that_holds_more_than_the_unsafe_set_is_not_called_unsafe():
    document = changed(EXAMPLES["constant"], "proof.unsafe.0.0", [keeps([0, (1, "1/100")])])
    assert keys(Plots(checked(document)).figure().axes[0]) == ["may be unsafe"]


def test_a_run_shows_signals_and_the_inputs_of_jumps_and_of_its_end():
    plots = Plots(checked(EXAMPLES["signal trace"]))
    panels = {axes.get_ylabel(): axes for axes in plots.figure("run").axes}
    assert list(panels) == ["size", "x", "held", "clipped", "noise", "load"]
    assert curves(panels["size"], "run") == [[[0, 1.125], [0, 1], [1, 3.25]]]
    assert curves(panels["noise"], "input at an instant") == [[[0, 0.125], [1, 0.25]]]
    assert curves(panels["load"], "input") == [[[0, 1], [1, 1]]]
    assert plots.figure("run", ["seen"]).axes[0].get_ylabel() == "seen"
    with pytest.raises(InputError, match="there is no state"):
        plots.figure("sets", ["x", "seen"])


def test_a_constant_input_can_be_an_axis():
    figure = Plots(settled("constant", "unsafe")).figure("sets")
    assert figure.axes[0].get_ylabel() == "load"
    assert {load for _, load in curves(figure.axes[0], "run")[0]} == {1}
