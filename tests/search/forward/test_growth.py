"""Roots, and what becomes of a node under each transition and unsafe set."""

from fractions import Fraction

import pytest

from exactfalsify.proof.kinds import Empty, Expires, Returns
from exactfalsify.search.forward.growth import outcomes_of
from exactfalsify.search.forward.survey import Open, Survey
from exactfalsify.search.forward.ties import refute_exactly
from exactfalsify.search.forward.tree import FloatCut
from tests.search.forward.support import children, descendants, start
from tests.support import line, model

CLOCKED = model("""
    states = ["x", "t"]
    horizon = 4
    inputs.u = [-1, 1]
    modes.main.invariant = ["t <= 0.3"]
    steps = [{next = {x = "x + u", t = "t + 0.1"}}]
    jumps = [{from = "main", to = "main", guard = ["t >= 0.3"], reset.t = "0"}, {from = "main", to = "main"}]
    initial = [{others = [0, 0]}]
    unsafe = [{where = ["x > 9"]}]
""")


def plane(rows):
    return model(f"""
        states = ["x", "y"]
        steps = [{{next = {{x = "x", y = "y"}}}}]
        initial = [{{where = {rows}}}]
        unsafe = [{{where = ["x > 9"]}}]
    """)


def examined(unsafe, steps=2, first="x == 0"):
    dynamics, root = start(line("x/2 + u", first, unsafe))
    survey = Survey(dynamics, descendants(dynamics, root.node, steps)[-1])
    return survey.examine(survey.conditions.unsafe[0])


def test_a_slanted_initial_set_gets_the_box_that_its_rows_imply():
    _, root = start(plane(["x + y <= 3", "x - y <= 1", "x >= 0"]))
    assert (root.node.star.centre.tolist(), root.node.star.radius.tolist()) == ([1, 1], [1, 2])
    assert root.free is None
    assert len(root.entry.inside) == len(root.where) == 6


def test_an_initial_set_may_be_unbounded_or_empty():
    assert start(plane(["0 <= x <= 1", "y >= 0"]))[1].free.tolist() == [False, True]
    assert isinstance(start(plane(["x + y < 1", "x >= 1", "y >= 0"]))[1], Empty)
    assert isinstance(start(plane(["1 <= x <= 0"]))[1], Empty)


def test_clocks_decide_the_moves_where_floats_would_not():
    dynamics, root = start(CLOCKED)
    nodes = descendants(dynamics, root.node, 5)
    kinds = [[type(outcome) for outcome in outcomes_of(Survey(dynamics, node))] for node in nodes]
    assert kinds[:3] == [[Open, FloatCut, Returns]] * 3
    assert kinds[3] == [FloatCut, Open, Returns]
    assert kinds[5] == [Expires, FloatCut, Returns]
    assert [node.time for node in nodes] == [0, 1, 2, 3, 3, 4]


def test_a_guard_cuts_the_star_of_the_child():
    dynamics, root = start(
        model("""
            states = ["x"]
            steps = [{when = ["x <= 1"], next.x = "x"}, {when = ["x <= 5"], next.x = "x"}]
            initial = [{where = ["0 <= x <= 4"]}]
            unsafe = [{where = ["x > 9"]}]
        """)
    )
    assert [len(child.star.constraints) for child in children(dynamics, root.node)] == [1, 0]


def test_a_set_that_is_missed_has_a_cut_with_the_gap_as_its_slack():
    assert examined("x >= 2").slack == pytest.approx(0.5)
    assert isinstance(examined("x >= 1.4"), Open)


def test_a_tie_is_decided_exactly():
    assert examined("x > 1.5") == FloatCut(((0, 1),), None)
    assert isinstance(examined("x >= 1.5"), Open)


def test_an_unbounded_start_has_only_exact_cuts():
    assert examined("x > 2", first="x <= 0").slack is None


@pytest.mark.parametrize(("effort", "is_found"), [(1e6, True), (1, False)])
def test_exact_refutation_keeps_within_its_effort(effort, is_found):
    dynamics, root = start(line("x/2 + u", "0 <= x <= 1", f"x > {2 - Fraction(1, 32)}"))
    node = descendants(dynamics, root.node, 5)[-1]
    cut = refute_exactly(dynamics, node, dynamics.modes[0].unsafe[0], {}, effort)
    assert (cut is not None) == root.is_pinned == is_found
