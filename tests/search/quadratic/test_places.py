"""Discrete states, the graph of places, and the observable subspace."""

from fractions import Fraction

from exactfalsify.search.quadratic.cycles import Cycles
from exactfalsify.search.quadratic.discrete import all_rows
from exactfalsify.search.quadratic.places import Graph
from exactfalsify.search.quadratic.spectra import invariant_subspaces, is_semidefinite
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.task import Task
from tests.search.quadratic.loops import DAMPED, MARGINAL
from tests.support import case, model


def graph_of(name):
    return Graph.of(Task((DAMPED | MARGINAL)[name].beyond(1)))


def test_flags_give_a_place_for_each_history_that_can_occur():
    graph = Graph.of(Task(case("control/packets_high")))
    assert graph.discrete.states == [3, 4, 5, 6]
    assert len(graph.places) == 1 + 4 + 6  # none, one or two of the last four packets were lost
    assert len(Cycles(graph).climbing) == len(graph.places)


def test_a_ladder_climbs_once_in_a_clock_period():
    cycles = Cycles(graph_of("a periodic controller"))
    assert (len(cycles.climbing), cycles.period) == (1, 10)


def test_a_timer_is_followed_only_to_its_last_bound():
    graph = graph_of("settling after a time")
    assert len(graph.places) == 42 and len(Cycles(graph).single) == 41
    (row,) = graph.discrete.rows(graph.places[-1].values)
    assert row.holds([0, 10**6]) and not row.holds([0, 40])


def test_modes_with_free_jumps_share_one_place():
    graph = graph_of("eight modes with free jumps")
    assert (len(graph.places), len(graph.trees), len(graph.edges)) == (1, 8, 8)


def test_each_unrolled_step_has_a_place():
    plain = graph_of("switched")
    graph = Graph(plain.task, plain.discrete, unrolled=3)
    assert [place.age for place in graph.places] == [0, 1, 2, 3]
    assert {(edge.source, edge.target) for edge in graph.edges} == {(0, 1), (1, 2), (2, 3), (3, 3)}


def test_a_state_with_endless_values_is_not_discrete():
    doubling = model("""
        states = ["x", "flag"]
        steps = [{next = {x = "2*x", flag = "1 - flag"}}]
        initial = [{where = ["x == 1", "flag == 0"]}]
        unsafe = [{where = ["x + flag < 0"]}]
    """)
    assert Graph.of(Task(doubling)).discrete.states == [1]


def test_the_view_leaves_out_a_drift():
    washout = MARGINAL["a drift that the property cannot see"].beyond(1)
    assert View(Task(washout), (), all_rows(washout)).basis == [(1, -1)]


def test_semidefiniteness_is_decided_exactly():
    hair = Fraction(1, 10**40)
    assert is_semidefinite([[Fraction(1), Fraction(1)], [Fraction(1), Fraction(1)]])
    assert not is_semidefinite([[Fraction(1), Fraction(1)], [Fraction(1), 1 - hair]])


def test_each_rational_factor_has_its_subspace():
    turn_and_halve = [[Fraction(value) for value in row] for row in ([0, -1, 0], [1, 0, 0], [1, 0, "1/2"])]
    assert sorted(map(len, invariant_subspaces(turn_and_halve))) == [1, 2]
