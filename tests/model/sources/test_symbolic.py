from dataclasses import replace
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import sympy
from sympy import Abs, Dummy, Eq, Max, Min, Ne, Piecewise, Symbol, oo

from exactfalsify import from_arrays, from_sympy, verify

x, y = sympy.symbols("x1 x2")
POINTS = [(F(i, 2), F(j, 2)) for i, j in product(range(-5, 6), repeat=2)]
REAL, POSITIVE, WHOLE = Symbol("x1", real=True), Symbol("x1", positive=True), Symbol("x1", integer=True)


@pytest.mark.parametrize(
    "condition",
    [
        (x > 1) | ((y <= 0) & (x >= -1)),
        ~((x > 1) & Eq(y, 0)),
        Ne(x, y),
        Abs(x - y) <= 1,
        Abs(x) > Abs(y),
        Abs(x) + Abs(y) < 2,
        Eq(Abs(x), 1),
        Max(x, y, 1) - Min(x, 0) >= 2,
        sympy.Xor(x > 0, y > 0),
        Piecewise((x, y > 0), (-x, True)) > 1,
        sympy.false,
        (x >= 0) & (x < oo),
        (x > -oo) & (Abs(y) <= oo),
        (x >= oo) | (y < 1),
        ~((x <= oo) & (y > 0)),
        Eq(x, oo) | (Ne(y, -oo) & (x > 1)),
        x <= Piecewise((1, y > 0), (oo, True)),
        sympy.Interval(-oo, 1).as_relational(x),
        x <= float("inf"),
    ],
    ids=str,
)
def test_a_sympy_set_holds_the_same_points(condition):
    model = from_sympy({x: x, y: y}, initial=condition)
    for point in POINTS:
        is_inside = any(all(row.holds(point) for row in part.rows) for part in model.initial)
        assert is_inside == bool(condition.xreplace({x: sympy.S(point[0]), y: sympy.S(point[1])}))


@pytest.mark.parametrize(
    "value",
    [
        Max(-1, Min(1, x - y)) / 2 + x,
        Piecewise((0, Abs(x) < 1), (y, x >= 1), (-y, True)),
        3 - Abs(Abs(x) - y),
        Piecewise((Piecewise((x / 2, (x >= 0) & (x <= 1)), (1, x > 1)), x >= 0), (x - 1, True)),
        Piecewise((2 * Abs(Piecewise((y, y > 1), (x, y < -1))), x > 0), (x - 1, True)),
        Piecewise((Piecewise((Piecewise((1, y > 1)), y > 0), (2, True)), x > 0), (3, x < -1)),
        Piecewise((Piecewise((1, y > 0)), x > 0), (0, True)) + Piecewise((x, x < 2)),
        Piecewise((Piecewise((y, Min(1, x) < 1)), y > 0), (Min(1, x), True)),
        Piecewise((x, Min(1, x) >= -1)),
        Piecewise((x, Min(0, x) < 0)),
        Piecewise((-x, Ne(x, -1)), (y, Eq(Max(1, x - y), 1))),
        Piecewise((1, Eq(Max(x, y) - x, y)), (0, True)),
        Piecewise((1, (x > 0) & (x < oo)), (0, True)),
    ],
    ids=str,
)
def test_piecewise_dynamics_have_the_same_successor(value):
    model = from_sympy({x: value, y: 0}, initial={})
    for point in POINTS:
        steps = [step for step in model.steps if all(row.holds(point) for row in step.rows)]
        expected = value.xreplace({x: sympy.S(point[0]), y: sympy.S(point[1])})
        successors = set() if expected is sympy.nan else {F(expected.p, expected.q)}
        assert {step.update[0].at(point) for step in steps} == successors


def test_a_case_is_not_multiplied_out_in_floats():
    model = from_sympy({x: 0.1 * Min(x, 0.7)}, initial={})
    assert {step.update[0].constant for step in model.steps} == {0, F("0.07")}


def test_names_that_sympy_or_the_parser_might_misread():
    odd = sympy.Symbol("a - b`")
    model = from_sympy({odd: odd / 3, sympy.Symbol("E"): 1}, initial=odd >= 0)
    plain = from_sympy({x: x / 3, y: 1}, initial=x >= 0)
    assert replace(model, states=plain.states) == plain


@pytest.mark.parametrize(
    ("value", "initial", "cause"),
    [
        (x * x, {}, "has a variable in a power"),
        (sympy.sin(x), {}, 'dynamics.x1: "sin(x1)" is not affine'),
        (sympy.atan(2) * x, {}, '"atan(2)" is not rational'),
        (y, {}, 'unknown name "x2"'),
        (x, x == 0, "write an equality as Eq(x, 0)"),
        (x, x, "expected an inequality"),
        (oo, {}, '"inf" is not a finite number'),
        (x, x + oo > 0, "only a whole side of an inequality may be infinite"),
        (x, sympy.log(x) < oo, "is not affine"),
        (x, {"others": (oo, oo)}, '"inf" is not a finite number'),
        (x, {"where": Ne(x, 0), "others": (0, 0)}, "initial.others: is in doubt"),
    ],
)
def test_sympy_refusals(refusal, value, initial, cause):
    assert cause in refusal(from_sympy, {x: value}, initial=initial)


def test_an_inner_piecewise_does_not_end_runs_in_another_branch():
    inner = Piecewise((x / 2, (x >= 0) & (x <= 1)), (1, x > 1))
    model = from_sympy({x: Piecewise((inner, x >= 0), (x - 1, True))}, initial=Eq(x, -1), unsafe=x <= -2)
    assert verify(model).verdict == "unsafe"


def test_a_comparison_of_numbers_is_decided_exactly():
    model = from_sympy({x: Piecewise((1, Min(x, 0.1) + 0.2 > 0.3), (0, True))}, initial={})
    steps = [step for step in model.steps if all(row.holds((F(5),)) for row in step.rows)]
    assert {step.update[0].constant for step in steps} == {0}


@pytest.mark.parametrize(
    ("dynamics", "keys", "place"),
    [
        ({x: x - REAL}, {}, "dynamics.x1"),
        ({x: x / 2 + Dummy("x1")}, {}, "dynamics.x1"),
        ({x: x}, {"unsafe": [x > 0, REAL > 1]}, "unsafe[1]"),
        ({x: x}, {"initial": {"where": Eq(POSITIVE, 1)}}, "initial.where"),
        ({y: x}, {"inputs": {REAL: (0, 1)}}, "inputs"),
        ({y: x}, {"parameters": {REAL: 1}}, "parameters"),
        ({x: x}, {"modes": {"main": {"invariant": REAL < 1}}}, "modes.main.invariant"),
    ],
)
def test_two_symbols_with_one_name_are_refused(refusal, dynamics, keys, place):
    message = refusal(from_sympy, dynamics, **{"initial": {}, **keys})
    assert message.startswith(f'{place}: two different symbols have the name "x1"')


@pytest.mark.parametrize(
    ("state", "keys", "place", "value", "fact"),
    [
        (POSITIVE, {"unsafe": POSITIVE < 0}, "unsafe", False, "positive"),
        (POSITIVE, {"initial": Eq(POSITIVE, 0)}, "initial", False, "positive"),
        (POSITIVE, {"initial": [POSITIVE <= 1, POSITIVE >= 0]}, "initial[1]", True, "positive"),
        (POSITIVE, {"modes": {"m": {"invariant": POSITIVE > 0}}}, "modes.m.invariant", True, "positive"),
        (WHOLE, {"unsafe": {"where": Eq(2 * WHOLE, 1)}}, "unsafe.where", False, "integer"),
    ],
)
def test_a_constraint_that_an_assumption_has_decided_is_refused(refusal, state, keys, place, value, fact):
    message = refusal(from_sympy, {state: state - 1}, **{"initial": {}, **keys})
    assert message.startswith(f"{place}: sympy has already turned a constraint into {value}")
    assert f"assumption that x1 is {fact}" in message


def test_an_assumption_that_has_left_no_trace_gets_a_caution():
    def model(state):
        return from_sympy({state: state - 1}, initial=Eq(state, 1), unsafe=state > 2)

    assert model(POSITIVE) == model(REAL) == model(x)
    assert model(REAL).cautions == model(x).cautions == ()
    assert "assumption that x1 is positive" in model(POSITIVE).cautions[0]


@pytest.mark.parametrize("state", [x, REAL], ids=["plain", "real"])
def test_an_infinite_bound_adds_no_row(state):
    bounded = from_sympy({state: 0}, initial=[state >= 0, state < oo], unsafe=(state > -oo) & (state < -1))
    assert bounded == from_sympy({x: 0}, initial=x >= 0, unsafe=x < -1)


def test_others_leaves_alone_a_state_that_is_bounded_by_infinity(refusal):
    model = from_sympy({x: x, y: y}, initial={"where": x < oo, "others": (0, 0)}, unsafe=x > 5)
    assert verify(model).verdict == "unsafe"
    assert not all(row.holds((F(0), F(1))) for row in model.initial[0].rows)
    lost = {"where": oo > REAL, "others": (0, 0)}
    assert "cannot be told from the others" in refusal(from_sympy, {REAL: REAL}, initial=lost)


@pytest.mark.parametrize(
    ("others", "where"), [((2, oo), "x1 >= 2"), ((-np.inf, 3), "x1 <= 3"), ((-oo, oo), [])], ids=str
)
def test_others_may_have_open_ends(others, where):
    assert from_sympy({x: x}, initial={"others": others}) == from_arrays([[1]], initial={"where": where})
