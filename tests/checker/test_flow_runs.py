"""Runs in continuous time: each obligation alone. Both checkers must give each outcome."""

from fractions import Fraction
from importlib import import_module

import pytest

import exactcheck
from tests.checker.build import (
    changed,
    enclosed,
    encoded,
    jump,
    model,
    rows,
    signal,
    take,
    trace,
    with_signals,
)
from tests.checker.build_flows import UNIT, at, every, flow, flows, jumps, norm, plant, running
from tests.checker.flow_examples import EXACT_RUN, EXPONENTIAL_RUN, RUN_BY_LINKS
from tests.checker.forgery import compared
from tests.checker.reference import flow_moves
from tests.checker.reference.linear import Model, combined
from tests.checker.reference.links import the_flow

TAYLOR = "proof.enclosure.taylor"


@pytest.mark.parametrize(
    ("example", "place", "value", "expected"),
    [
        (EXACT_RUN, "proof.moves.1.flow", 1, "move"),
        (EXACT_RUN, "proof.moves.1", take(0, "0"), "move"),
        (EXACT_RUN, "proof.moves.0", jumps(1, "1"), "move"),
        (EXACT_RUN, "proof.moves.0", jumps(0), "malformed"),
        (EXACT_RUN, "proof.moves.1.input", [], "malformed"),
        (EXACT_RUN, "proof.moves.1.input", ["1.01"], "input"),
        (EXACT_RUN, "proof.moves.3.duration", "0.51", "horizon"),
        (EXACT_RUN, "proof.moves.3.duration", "0", "horizon"),
        (EXACT_RUN, "proof.moves.3.duration", "-1/2", "horizon"),
        (EXACT_RUN, "proof.moves.3.duration", "0.49", "end"),
        (EXACT_RUN, "model.unsafe.0.where", rows("x > 7/8"), "end"),
        (EXPONENTIAL_RUN, "proof.moves.0.input", ["1/3"], "grid"),
        (RUN_BY_LINKS, "proof.moves.0.input", ["1/3"], "grid"),
        (EXPONENTIAL_RUN, "proof.enclosure.precision", 8, "precision"),
        (RUN_BY_LINKS, "proof.enclosure.depth", 1, "norm"),
        (RUN_BY_LINKS, f"{TAYLOR}.norm", norm("x", rate=9), "norm"),
        (RUN_BY_LINKS, f"{TAYLOR}.norm", norm("x + 2 v"), "norm"),
        (RUN_BY_LINKS, f"{TAYLOR}.length", "0", "malformed"),
        (RUN_BY_LINKS, f"{TAYLOR}.degree", 2, "end"),
    ],
)
def test_one_change_gives_this_outcome(example, place, value, expected):
    assert compared(changed(example, place, value)) == expected


def test_a_state_that_reaches_a_cycle_needs_an_enclosure():
    for derivatives in ({"x": "y", "y": "-y"}, {"x": "y", "y": "x"}):
        assert compared(running(plant(derivatives, "", ""), "0 0", flows(1))) == "precision"


def test_a_discrete_run_has_no_flow_move_and_no_links():
    document = enclosed(model([], [""], [""]), trace("0"))
    assert compared(document) == "accepted"
    assert compared(changed(document, "proof.moves", [flows(1)])) == "malformed"
    assert compared(changed(document, TAYLOR, {"norm": norm("x"), "length": "1", "degree": 1})) == "malformed"


TWO_MODES = plant(
    {"x": "1"},
    "",
    "",
    modes={"a": "", "b": "", "c": ""},
    jumps=[every(2), every(3, "a"), jump("a", "b"), every(1, "b"), jump("b", "c")],
)
TWO_MODES["flows"].append(flow("b"))


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ("", "accepted"),
        ("0", "accepted"),
        ("0 1 a2 0 a1 1 a1 0 a2 0 1", "accepted"),
        ("0 1 a1/2 a3/2", "accepted"),
        ("1", "due"),
        ("a1", "due"),
        ("0 a1", "due"),
        ("0 0", "due"),
        ("0 1 1", "due"),
        ("0 2", "due"),
        ("0 1 a1 0", "due"),
        ("0 1 a2.01", "due"),
        ("0 1 a1.99 a0.02", "due"),
        ("0 1 a2 a1", "due"),
        ("0 1 a2 0 a1.01", "due"),
        ("0 1 a2 0 a1 0", "due"),
        ("0 1 a2 0 a1 1 a1 0 a2 1", "due"),
        ("0 1 2 b1 3 b1 0 3 b1 3 4", "accepted"),
        ("0 1 2 3", "due"),
        ("0 1 2 b1.01", "due"),
        ("0 1 a1/2 2 b1/2 3", "accepted"),
        ("0 1 2 b1 1", "move"),
        ("0 1 b1", "move"),
        ("0 1 2 a1", "move"),
        ("0 1 2 4 b1", "move"),
    ],
)
def test_periodic_jumps_happen_once_in_order_and_only_when_they_are_due(moves, expected):
    """A number is a jump. A mode's name and a duration is its flow."""
    listed = [
        jumps(int(m)) if m.isdigit() else flows(m[1:], position="ab".index(m[0])) for m in moves.split()
    ]
    assert compared(running(TWO_MODES, "0", *listed)) == expected


def test_the_jumps_that_are_due_at_the_start_are_those_of_its_mode():
    document = running(
        changed(TWO_MODES, "initial.0.mode", "b"), "0", jumps(0), jumps(3), flows(1, position=1)
    )
    assert compared(changed(document, "proof.start.mode", "b")) == "accepted"


@pytest.mark.parametrize(
    ("invariant", "expected"),
    [
        ("x <= 1", "accepted"),
        ("x < 1", "invariant"),
        ("x <= 0.99", "invariant"),
        ("v >= -1, v <= 1", "accepted"),
        ("v > -1", "invariant"),
        ("x + v <= 2", "accepted"),
        ("x + v <= 1.99", "invariant"),
        ("x - v <= 2", "accepted"),
        ("x - v <= 1.99", "invariant"),
    ],
)
def test_the_invariant_needs_its_room_at_both_ends(invariant, expected):
    """A row in x needs the room 1/8 · 1 · 4 · 2."""
    about = plant({"x": "v", "v": "-2"}, "", "", modes={"a": invariant})
    assert compared(running(about, "0 1", flows(1))) == expected


def test_a_row_needs_room_though_some_of_its_bend_cancels():
    about = plant({"x": "v + w", "y": "-w", "v": "-2", "w": ""}, "", "", modes={"a": "x + y <= 0.2"})
    assert compared(running(about, "0 0 1 0", flows(1))) == "invariant"


def test_the_rows_of_a_piece_need_room_too():
    """x is below 0 at both ends, and above it between them."""
    about = with_signals(plant({"x": "v", "v": "-2", "z": "s"}, "", "z <= 0"), signal("s", "relu", "x"))
    assert compared(running(about, "-0.1 1 0", flows(1))) == "invariant"


@pytest.mark.parametrize(("limit", "expected"), [("14.1", "accepted"), ("14", "end")])
def test_the_error_by_links_takes_the_norms_entries_by_magnitude(limit, expected):
    """They add up to 38, so K is 7. The one link has a defect just above 2."""
    links = norm("x + y", squares=[(9, "x - y")]), 2, 0
    about = plant({"x": "1", "y": ""}, "", f"x <= {limit}")
    assert compared(running(about, "0 0", flows(2), precision=20, links=links)) == expected


def test_a_negative_rate_does_not_shrink_the_error_by_links():
    for limit, expected in [("9.1", "accepted"), ("9", "end")]:
        about = plant({"x": "-x"}, "", f"x <= {limit}")
        assert compared(running(about, "1", flows(4), precision=20, links=(norm("x", -1), 4, 0))) == expected


def test_a_run_in_continuous_time_has_no_steps():
    document = running(TWO_MODES, "0", jumps(0), jumps(1), flows(1), jumps(2))
    assert exactcheck.check(encoded(document)).steps == 0


@pytest.mark.parametrize(("duration", "expected"), [(1, "accepted"), ("1.01", "invariant")])
def test_a_flow_move_stays_in_the_pieces_of_its_flow_and_of_the_invariant(duration, expected):
    for derivative, invariant in [("s", ""), ("", "s <= 9")]:
        about = plant({"x": "-1", "z": derivative}, "", "", modes={"a": invariant})
        assert (
            compared(running(with_signals(about, signal("s", "relu", "x")), "1 0", flows(duration)))
            == expected
        )


@pytest.mark.parametrize(
    "more", [{}, {"precision": 30}, {"precision": 30, "links": (norm("x + c", rate=1), 1, 2)}]
)
def test_a_constant_input_keeps_its_value_through_a_flow(more):
    about = with_signals(plant({"x": "c"}, "", "x >= 0.99, c >= 1/2", inputs={"c": (0, 1)}), constant="c")
    assert compared(running(about, "0", flows(2, "1/2"), input=["1/2"], **more)) == "accepted"
    assert compared(running(about, "0", flows(2, "1"), input=["1/2"], **more)) == "input"


@pytest.mark.parametrize(("links", "clock"), [(None, "accepted"), ((norm("x + t + k"), 1, 9), "end")])
def test_only_the_states_that_may_be_off_become_inexact(links, clock):
    for unsafe, expected in [(at(k=1), "accepted"), (at(t=1), clock), (at(x=0), "end")]:
        about = plant({"x": "-x", "t": "1", "k": ""}, "", unsafe)
        assert compared(running(about, "0 0 1", flows(1), precision=30, links=links)) == expected


def test_a_state_that_was_inexact_stays_so_through_links():
    about = plant({"x": ""}, "", "x <= 0", jumps=[every(9, x="1/3")])
    assert compared(running(about, "0", jumps(), flows(1), precision=0, links=(norm("x"), 1, 1))) == "end"


def exponential_of(about, duration, precision):
    def compute():
        read = import_module("exactcheck.model").IntegerModel(about, (1, 1), 2)
        return import_module("exactcheck.exponential").exponential(read.flows[0], duration, precision)

    return import_module("exactcheck.meter").Meter(exactcheck.Limits()).run(compute)


def test_a_polynomial_flow_has_no_error_at_any_precision():
    assert exponential_of(plant({"x": "v", "v": "1/3"}, "", ""), Fraction(1, 7), 5).error == 0


@pytest.mark.parametrize("precision", [30, 47, 64])
@pytest.mark.parametrize(
    ("derivatives", "duration"),
    [
        ({"x": "-x"}, "1/100000"),
        ({"x": "y", "y": "-y"}, "3/65536"),
        ({"x": "3 x + 1"}, "1"),
        ({"x": "v", "v": "-9 x + 2 u - 1/3"}, "2/3"),
        ({"x": "-20 x + v", "v": "-1/7 v"}, "1/3"),
    ],
)
def test_the_exponential_is_within_its_error_of_the_series(derivatives, duration, precision):
    about, h = plant(derivatives, "", "", inputs=UNIT), Fraction(duration)
    names = [*derivatives, "u", 1]
    move = exponential_of(about, h, precision)
    written = the_flow(Model({"model": about, "claim": {"input_gain": "1"}}))
    true, (P, e) = flow_moves.series(written, h, 70), flow_moves.exponential(written, h, precision)
    found = {
        names[i]: {names[v]: Fraction(a, move.scale) for v, a in row.items()}
        for i, row in move.update.rows.items()
    }
    assert (found, Fraction(move.error, move.scale)) == ({x: P[x] for x in derivatives}, e)
    assert flow_moves.norm_of({x: combined([(1, found[x]), (-1, true[x])]) for x in found}) < e


@pytest.mark.parametrize(("start", "expected"), [("1024", "accepted"), ("1048577/1024", "precision")])
def test_the_exponentials_error_may_reach_one_unit_of_the_grid(start, expected):
    """It is `4·2^-22`."""
    about = plant({"x": "-x"}, "", "")
    assert compared(running(about, start, flows("1/200000"), precision=10)) == expected
