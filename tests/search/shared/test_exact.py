"""Exact multipliers and exact runs from what floats propose."""

from fractions import Fraction as F

import numpy as np
import pytest

from exactfalsify.model.core import Row, terms_of
from exactfalsify.proof.path import Path
from exactfalsify.proof.replay import last_state
from exactfalsify.proof.rows import combine
from exactfalsify.search.shared.exact_programs import decide_path
from exactfalsify.search.shared.multipliers import rounded, simplest, solved
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.task import Task, ignore
from tests.support import line, model

# With few states the programs are exact, with more floats propose, and with many there is no exact program.
SIZES = [3, 12, 45]


def simplex(size, total=F(1, 3), strict=False):
    signs = [Row(((i, F(-1)),), F(0)) for i in range(size)]
    return [*signs, Row(terms_of([F(i + 1, 7) for i in range(size)]), total, strict)]


@pytest.mark.parametrize("size", SIZES)
def test_a_polytope_gives_its_box_and_its_support_exactly(size):
    given = Polytope.boxed(ignore, simplex(size), size)
    assert given.contradiction is None and not given.is_box
    assert given.box.high == {i: F(7, 3 * (i + 1)) for i in range(size)}
    assert combine(given.rows, given.side((1, True))) == Row(((1, 1),), F(7, 6))
    assert combine(given.rows, given.maximise({0: F(1), 2: F(4)})) == Row(((0, 1), (2, 4)), F(28, 9))


@pytest.mark.parametrize("size", SIZES)
def test_an_empty_polytope_gives_a_contradiction(size):
    given = Polytope(ignore, simplex(size, F(-1, 3)))
    absurd = combine(given.rows, given.contradiction)
    assert not absurd.terms and absurd.bound < 0


def test_emptiness_by_a_strict_row_and_a_side_without_bound():
    assert Polytope(ignore, simplex(3, F(0), strict=True)).contradiction
    assert not Polytope(ignore, simplex(3, F(0))).contradiction
    assert Polytope(ignore, simplex(3)[1:]).maximise({1: F(1)}) is None


def test_duals_become_multipliers():
    assert rounded(np.array([0.12345, 0, -1e-17, 2.0]), 2, [4, 5, 6, 7]) == ((4, F("0.12")), (7, 2))
    assert simplest([(5, 0.3), (2, 0.1)]) == ((2, F(1, 3)), (5, 1))
    rows = [(F(3), F(1)), (F(9), F(9)), (F(0), F(-7))]
    assert solved(ignore, rows, np.array([0.33, 0, 0.05]), (F(1), F(0))) == ((0, F(1, 3)), (2, F(1, 21)))
    assert solved(ignore, rows, np.array([0.33, 0, 0.05]), (F(1), F(1))) is None


def test_an_exact_program_that_would_take_long_is_not_begun():
    given, spent = line("x/2 + u"), []
    paths = [Path.from_root(given, 0, given.initial[0].rows).then(given, *given.steps * n) for n in (3, 60)]
    short, long = (
        decide_path(Task(given, spent.append), path.assuming(given.unsafe[0].rows)) for path in paths
    )
    assert isinstance(short, tuple) and long is None and len(spent) == 1


@pytest.mark.parametrize(("goal", "exists"), [("x >= 40", True), ("x == 100/7", True), ("x > 50", False)])
def test_a_run_along_a_path_too_long_for_an_exact_program(goal, exists):
    given = model(f"""
        states = ["x"]
        inputs = {{fixed = ["1/3", "1/3"], u = ["-1/3", 1]}}
        steps = [{{when = ["u + fixed <= 1/2"], next.x = "x + u + fixed"}}]
        initial = [{{where = ["-1/3 < x <= 0"]}}]
        unsafe = [{{where = ["{goal}"]}}]
    """)
    run = run_along(Task(given), given.initial[0], given.steps * 100, given.unsafe[0].rows)
    assert (run is not None and last_state(given, run).satisfies(given.unsafe[0].rows)) == exists
