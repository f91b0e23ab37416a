"""Quadratic rows and the S-procedure: each condition alone, what is in scope, and the test of semidefiniteness."""

import random
from fractions import Fraction
from importlib import import_module
from itertools import combinations, permutations
from math import prod

import pytest

from exactcheck import Limits
from tests.checker.build import (
    branches,
    by,
    cases,
    changed,
    empty,
    expires,
    judged,
    jump,
    lands,
    model,
    outcome,
    quadratic_row,
    region,
    regions,
    rows,
    squares,
    step,
)
from tests.checker.examples import DISC, ORIGIN, SQUARES
from tests.checker.test_packed import metered

CLEAR, WITHIN = "proof.regions.0.tree.0.clear.0", "proof.regions.0.tree.1.within"
BOX = [0, "u", "low"], [0, "u", "high"]


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("model.unsafe.0.where", rows("x >= 2"), "clear"),
        ("model.unsafe.0.where", rows("x > 1.999"), "clear"),
        ("model.initial.0.where", rows("x >= 2, x <= 2"), "accepted"),
        ("model.initial.0.where", rows("x >= 2.001, x <= 2.001"), "lands"),
        ("model.initial.0.where", rows("x >= 0, x <= 3"), "lands"),
        ("model.initial.0.where", rows("x >= 0"), "lands"),
        ("model.initial.0.where", rows("x <= 0"), "lands"),
        ("model.inputs.0.high", "1.001", "lands"),
        ("model.inputs.0.low", "-1.001", "lands"),
        ("claim.input_gain", "1.001", "lands"),
        ("claim.input_gain", "0.999", "accepted"),
        ("model.steps.0.next.x.constant", "0.001", "lands"),
        ("proof.regions.0.quadratic.0", quadratic_row("4.001 - x*x"), "clear"),
        ("proof.regions.0.quadratic.0", quadratic_row("3.999 - x*x"), "lands"),
        ("proof.regions.0.quadratic.0.0.0", "u", "malformed"),
        ("proof.regions.0.quadratic.0.0", ["x", "-1"], "malformed"),
        (f"{CLEAR}.products.0.2", "4.001", "clear"),
        (f"{CLEAR}.products.0.2", "0", "cut"),
        (f"{CLEAR}.products.0.2", "-4", "cut"),
        (f"{CLEAR}.products.0.0", 1, "cut"),
        (f"{CLEAR}.products.0.0", True, "malformed"),
        (f"{CLEAR}.products.0.1", BOX[0], "cut"),
        (f"{CLEAR}.quadratic.0.1", "0", "cut"),
        (f"{CLEAR}.quadratic.0.0", 1, "cut"),
        (CLEAR, squares(), "clear"),
        (CLEAR, squares((None, None)), "clear"),
        (CLEAR, by(1), "cut"),
        (WITHIN, [], "lands"),
        (WITHIN, [squares()] * 2, "lands"),
        (f"{WITHIN}.0", by(), "lands"),
        (f"{WITHIN}.0.quadratic.1.0", 2, "cut"),
        (f"{WITHIN}.0.products.0.0", [1, "u", "low"], "cut"),
        (f"{WITHIN}.0.products.0.0", [0, "x", "low"], "malformed"),
        (f"{WITHIN}.0.products.0.0", [0, "u", "middle"], "malformed"),
        (f"{WITHIN}.0.products.0.0", BOX[1], "lands"),
    ],
)
def test_each_condition_alone(place, value, expected):
    assert outcome(changed(SQUARES, place, value)) == expected


def test_every_quadratic_row_of_the_target_needs_its_own_refutation():
    document = changed(DISC, "proof.regions.0.quadratic", [quadratic_row(f"{r} - x*x - y*y") for r in (1, 2)])
    document = changed(document, "proof.initial.0.0.within", [squares(quadratic=[0])] * 2)
    document = changed(document, WITHIN, [squares(quadratic=[0, 2])] * 2)
    assert outcome(document) == "accepted"
    assert (
        outcome(changed(document, "proof.regions.0.quadratic.1", quadratic_row("0.9 - x*x - y*y"))) == "lands"
    )
    assert outcome(changed(document, f"{WITHIN}.0", squares(quadratic=[1, 2]))) == "lands"


def test_a_root_has_its_rows_at_the_first_state_and_a_target_at_the_last():
    grows = changed(DISC, "model.steps.0.next.x.terms.x", "0.601")
    assert outcome(grows) == "lands"
    assert outcome(changed(DISC, "proof.regions.0.tree.1", empty(squares(quadratic=[0, 1])))) == "cut"


def refutes(where, *products, states="x"):
    return judged(model([], [where], [""], states=states), regions([[empty(squares(*products))]]), version=2)


@pytest.mark.parametrize(
    ("where", "products", "expected"),
    [
        ("x + y > 0, x + y < 0", [(0, 1)], "accepted"),
        ("x + y > 0, x + y <= 0", [(0, 1)], "empty"),
        ("x + y >= 0, x + y < 0", [(0, 1)], "empty"),
        ("x + y >= 0, x + y <= 0", [(0, None), (1, None)], "empty"),
        ("x + y > 0, x + y <= 0", [(0, None), (None, 1)], "accepted"),
        ("x + y > 0, x + y <= 0", [(1, None), (None, 0)], "accepted"),
        ("x + y >= 1, x + y <= 0", [(0, None), (1, None), (None, None)], "accepted"),
        ("x + y >= 1, x + y <= 0", [(0, None), (1, None), (None, None, "1.1")], "empty"),
        ("x > 0, y < 0", [(0, 1)], "empty"),
    ],
)
def test_some_term_must_be_strict_and_the_sum_nowhere_positive(where, products, expected):
    assert refutes(where, *products, states="x y") == expected


def test_each_move_has_its_own_inputs():
    """`x' = u` and then `x' = x - u` gives 0 only if both inputs are the same."""
    moves = [jump("a", "b", x="u"), jump("b", "c", x="x - u")]
    modes = dict.fromkeys("abc", "")
    about = model([], [ORIGIN], [("c", "x > 0")], modes=modes, inputs={"u": (0, 1)}, jumps=moves)

    def outcome_of(about, *more):
        proof = regions([[branches(), branches(), branches(squares((2, None), *more))]])
        return judged(about, proof, version=2)

    assert outcome_of(about) == "clear"
    assert outcome_of(changed(about, "inputs.0.low", "1")) == "accepted"
    further = changed(about, "unsafe.0.where", rows("x > 1"))
    assert outcome_of(further, ([0, "u", "high"], None), ([1, "u", "low"], None)) == "accepted"
    assert outcome_of(further, ([1, "u", "high"], None), ([0, "u", "low"], None)) == "clear"


def test_a_guard_shares_its_inputs_with_its_own_move_and_a_jump_keeps_other_states():
    about = model(
        [step("b", "u - y <= 0", x="u", y="5")],
        ["x >= 0, x <= 0, y <= 1"],
        [("b", "x > 1")],
        states="x y",
        modes={"a": "", "b": ""},
        inputs={"u": (0, 9)},
        jumps=[jump("a", "b", x="0")],
        horizon=1,
    )
    tree = [branches(), branches(by(3)), branches(squares((2, None), (3, None), (4, None))), expires()]
    assert judged(about, regions([tree]), version=2) == "accepted"


def test_quadratic_rows_stay_in_scope_in_the_cases_of_a_hole():
    within = cases(0, squares(quadratic=[0, 1]))
    own = region("", branches(), lands(1, within=[within]), holes=["x > 5"], quadratic=["1 - x*x"])
    other = region("", branches(), lands(1, within=[squares(quadratic=[0, 1])]), quadratic=["1 - x*x"])
    about, proof = model([step(x="-x")], [], []), regions([], own, other)
    assert [judged(about, proof, version=2, nesting=n) for n in (1, 0)] == ["accepted", "over a limit"]


def determinant(matrix, chosen):
    def sign(order):
        return (-1) ** sum(a > b for a, b in combinations(order, 2))

    return sum(
        sign(order) * prod(matrix[i][j] for i, j in zip(chosen, order, strict=True))
        for order in permutations(chosen)
    )


def test_a_matrix_passes_exactly_if_no_principal_minor_is_negative():
    chance, names, outcomes = random.Random(0), ["x", "y", "z", None], []
    for _ in range(300):
        factor = [
            [Fraction(chance.choice([0, 0, 1, -1, 2, 3]), 2) for _ in names]
            for _ in range(chance.randint(0, 4))
        ]
        matrix = [[sum(row[i] * row[j] for row in factor) for j in range(4)] for i in range(4)]
        i, j, nudge = chance.randrange(4), chance.randrange(4), Fraction(chance.choice([0, 1, -1]), 7)
        matrix[i][j] += nudge
        matrix[j][i] += nudge
        minors = (
            determinant(matrix, chosen) for size in (1, 2, 3, 4) for chosen in combinations(range(4), size)
        )
        everywhere = region("", branches())
        everywhere["quadratic"] = [
            [[names[i], names[j], str(matrix[i][j])] for i in range(4) for j in range(4)]
        ]
        proof = regions([[lands(0, within=[squares(quadratic=[0])])]], everywhere)
        outcomes.append(judged(model([], [""], [], states="x y z"), proof, version=2))
        assert outcomes[-1] == ("accepted" if min(minors) >= 0 else "lands"), matrix
    assert 100 < outcomes.count("accepted") < 200


@pytest.mark.parametrize(("corner", "expected"), [(1, True), (0, False)])
def test_elimination_loses_no_unit(corner, expected):
    """The determinant is `corner - 1`."""
    matrix = {0: {0: corner}, 1: {0: 1, 1: 2}, 2: {0: 0, 1: 1, 2: 1}}
    assert metered(lambda: import_module("exactcheck.quadratic").is_semidefinite(matrix)) is expected


@pytest.mark.parametrize(
    ("end", "where", "expected"),
    [
        ("low", "x < 2", "accepted"),
        ("low", "x < 2.1", "clear"),
        ("high", "x > 3", "accepted"),
        ("high", "x > 2.9", "clear"),
    ],
)
def test_the_slack_of_an_input_is_its_distance_from_that_end(end, where, expected):
    about = model(
        [],
        [""],
        [("b", where)],
        modes={"a": "", "b": ""},
        inputs={"u": (2, 3)},
        jumps=[jump("a", "b", x="u")],
    )
    proof = regions([[branches(), branches(squares((0, None), ([0, "u", end], None)))]])
    assert judged(about, proof, version=2) == expected


@pytest.mark.parametrize("product", [(0, None), (None, 0)])
def test_a_matrix_must_fit_in_memory_before_it_is_built(product):
    states = [f"x{i}" for i in range(200)]
    about = model([], [" + ".join(states) + " < 0"], [], states=" ".join(states))
    proof = regions([[empty(squares(product))]])
    assert [judged(about, proof, version=2, memory=size) for size in (1, 100)] == ["over a limit", "empty"]


def test_elimination_keeps_its_numbers_short():
    """Without its divisions, each of the 30 stages would double their length."""
    matrix = {i: {j: 99 if i == j else (i + j) % 3 for j in range(i + 1)} for i in range(30)}
    meter = import_module("exactcheck.meter").Meter(Limits(work=100_000))
    assert meter.run(lambda: import_module("exactcheck.quadratic").is_semidefinite(matrix))
