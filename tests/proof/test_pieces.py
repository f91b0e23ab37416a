"""Boxes, paths and trees, which all engines write their proofs with."""

import random
from fractions import Fraction as F

import pytest

from exactfalsify.model.core import Row, dot, terms_of
from exactfalsify.proof.box import Box, tightest_rows
from exactfalsify.proof.kinds import Branches, Expires, Region
from exactfalsify.proof.path import on_unknowns, pull_back
from exactfalsify.proof.replay import followed
from exactfalsify.proof.trees import ProofBuilder, preorder, refutation, root_row
from tests.properties.paths import random_path

X, MINUS_X, Y = ((0, F(1)),), ((0, F(-2)),), ((1, F(1)),)


def test_a_box_takes_the_tightest_rows_in_one_variable():
    rows = [
        Row(X, F(3)),
        Row(X, F(2)),
        Row(X, F(2), True),
        Row(MINUS_X, F(1)),
        Row(X + Y, F(0)),
        Row(Y, F(1, 3)),
    ]
    box = Box.of_rows(rows)
    assert tightest_rows(rows) == {(0, True): 2, (0, False): 3, (1, True): 5}
    assert (box.low, box.high, box.missing([0, 1])) == ({0: F(-1, 2)}, {0: 2, 1: F(1, 3)}, [(1, False)])
    assert (box.supremum([(0, -4), (1, 3)]), box.supremum([(1, -1)]), box.supremum([(1, 0)])) == (3, None, 0)
    assert box.implies(Row(X, F(2))) and not box.implies(Row(X, F(2), True))
    assert Box.of_rows(box.rows) == box
    assert not box.is_empty and Box.of_rows([*rows, Row(X, F(-1))]).is_empty


@pytest.mark.parametrize("seed", range(40))
def test_a_pull_back_equals_the_sum_along_a_run(seed):
    model, path, unknowns = random_path(seed)
    chance, run = random.Random(seed), path.trace(model, unknowns)
    multipliers = tuple(
        (i, F(chance.randint(1, 9), 7)) for i in range(len(path.rows)) if chance.random() < 0.5
    )
    direction = terms_of([F(chance.randint(-3, 3), 5) for _ in model.states])
    inputs = [move.inputs for move in run.moves] + [()]
    values = [state.exact + given for state, given in zip(followed(run), inputs, strict=True)]
    slacks = [row.bound - dot(row.terms, values[at]) for row, at in zip(path.rows, path.places, strict=True)]
    expected = dot(direction, values[-1]) + sum(y * slacks[i] for i, y in multipliers)
    assert on_unknowns(model, path, multipliers, direction).at(unknowns) == expected
    assert pull_back(model, path, multipliers, direction).at(run.state) >= expected


def test_positions_become_row_numbers():
    assert refutation([(1, 0.5), (root_row(2), 1), (0, F(1, 3))], first=4) == (
        ((2, 1), (4, F(1, 3)), (5, F(1, 2))),
    )


def test_a_tree_is_written_in_preorder():
    children = {"a": "bd", "b": "c", "c": "", "d": ""}
    assert preorder("a", lambda name: (name, children[name])) == ("a", "b", "c", "d")


def test_only_the_regions_that_paths_land_in_are_written():
    builder, follows = ProofBuilder(), {7: 3, 3: 7, 5: 3}

    def region(key):
        return Region(key, (Branches(()),), earliest=builder.number(follows[key]))

    assert builder.number(7) == 0
    proof = builder.proof([(Expires(),)], region)
    assert [(each.mode, each.earliest) for each in proof.regions] == [(7, 1), (3, 0)]
