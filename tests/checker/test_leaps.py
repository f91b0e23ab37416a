"""A cut takes the repeats of a move without inputs in one leap, and gets what single moves would give."""

import random
from fractions import Fraction
from importlib import import_module

import pytest

from tests.checker.build import branches, by, empty, expires, judged, jump, model, regions, step
from tests.checker.test_packed import metered


@pytest.mark.parametrize("steps", [1, 2, 3, 7, 128, 129, 260])
@pytest.mark.parametrize("push", ["", " + u"])
def test_a_cut_along_repeats_of_one_step_is_exact(steps, push):
    chance = random.Random(steps)
    a, b, c, d = (Fraction(chance.randint(1, 9), chance.choice([7, 10])) for _ in range(4))
    x, y = Fraction(1), Fraction(2)
    for _ in range(steps):
        x, y = a * x + b * y + Fraction(1, 3) + bool(push), c * x + d * y

    def outcome(relation):
        moving = step(x=f"{a} x + {b} y + 1/3{push}", y=f"{c} x + {d} y", t="t + 1")
        start, unsafe = "x <= 1, y <= 2, t <= 0", f"t >= {steps}, x {relation} {x}"
        about = model([moving], [start], [unsafe], states="x y t", inputs={"u": (0, 1)}, horizon=steps)
        return judged(about, regions([[branches(by(3))] * steps + [branches(by(4)), expires()]]))

    assert (outcome(">"), outcome(">=")) == ("accepted", "clear")


@pytest.mark.parametrize(("limit", "expected"), [("> 23/4", "accepted"), (">= 23/4", "clear")])
def test_repeats_of_a_jump_keep_the_states_that_it_does_not_name(limit, expected):
    """From x = 8 and y = 1, x is 5, 7/2 and 11/4."""
    again = jump("a", "a", "t <= 2", x="1/2 x + y", t="t + 1")
    about = model(
        [], ["x <= 8, y <= 1, t <= 0, t >= 0"], [f"t >= 3, x + t {limit}"], states="x y t", jumps=[again]
    )
    tree = [*(branches(by(4 + made)) for made in range(3)), branches(by(8)), empty(by(7))]
    assert judged(about, regions([tree])) == expected


def test_a_row_on_the_way_and_the_inputs_of_its_move_are_added_up_before_their_maximum():
    moving = step(when="u <= 0", x="x + u")
    about = model([moving], ["x <= 0"], ["x > 0"], inputs={"u": (-1, 1)}, horizon=2)
    tree = [branches(by(1)), branches(by(1, 2)), branches(by(1, 2, 3)), expires()]
    assert judged(about, regions([tree])) == "accepted"
    assert judged(about, regions([[*tree[:2], branches(by(1, 3)), expires()]])) == "clear"


def test_the_inputs_of_a_jump_without_resets_are_not_those_of_the_next_step():
    parts = {"modes": {"a": "", "b": ""}, "jumps": [jump("a", "b", "u <= 0")], "inputs": {"u": (-1, 1)}}
    about = model([step("b", x="x + u")], ["x <= 0"], ["x > 0"], horizon=1, **parts)
    tree = [branches(by(1)), branches(by(2)), branches(by(1, 2)), expires()]
    assert judged(about, regions([tree]), version=2) == "clear"
    about["steps"][0]["when"] = about["jumps"][0]["guard"]
    tree[2] = branches(by(2, 3))
    assert judged(about, regions([tree]), version=2) == "accepted"


def read_model(about):
    return metered(lambda: import_module("exactcheck.model").IntegerModel(about, (1, 1), 1))


def transition(states, coefficient="1/2", push=""):
    names = [f"x{at}" for at in range(states)]
    moving = step(**{name: f"{coefficient} {name} + 1{push}" for name in names})
    about = model([moving], [], [], states=" ".join(names), inputs={"u": (0, 1)})
    return read_model(about).steps[0]


@pytest.mark.parametrize(
    ("given", "longest"),
    [((12,), 128), ((13,), 1), ((1, 2**256 - 1), 128), ((1, 2**256), 1), ((1, "1/2", " + u"), 1)],
)
def test_only_a_small_move_without_inputs_is_composed(given, longest):
    assert transition(*given).longest_leap == longest


@pytest.mark.parametrize(("changed", "read", "longest"), [(1, 13, 128), (1, 14, 1), (13, 1, 1)])
def test_a_jump_is_small_only_if_it_both_changes_and_reads_few_states(changed, read, longest):
    names = [f"x{at}" for at in range(14)]
    again = jump("a", "a", **dict.fromkeys(names[:changed], " + ".join(names[:read])))
    about = model([], [], [], states=" ".join(names), jumps=[again])
    assert read_model(about).jumps[0].longest_leap == longest


def test_a_path_gives_its_repeats_in_few_leaps_and_composes_no_more_than_it_needs():
    move, paths = transition(1), import_module("exactcheck.paths")
    leaps = metered(lambda: list(paths.SymbolicPath((move,) * 140).maps_back(135, 4)))
    assert [scale for _, scale in leaps] == [2**128, 2**3]
    assert len(move._powers) == 128


@pytest.mark.parametrize("new", ["-x + u", "u - x"])
def test_each_repeat_draws_its_own_inputs(new):
    """Were the input the same in both steps, x would come back to 0."""
    about = model([step(x=new)], ["x <= 0, x >= 0"], ["x > 1"], inputs={"u": (-1, 1)}, horizon=2)
    assert judged(about, regions([[*[branches(by(2))] * 3, expires()]])) == "clear"


@pytest.mark.parametrize("new", ["y + 1/2 x", "1/2 x + y"])
@pytest.mark.parametrize(("relation", "expected"), [(">", "accepted"), (">=", "clear")])
def test_a_state_that_repeated_jumps_only_read_keeps_its_weight(new, relation, expected):
    again = jump("a", "a", "t <= 1", x=new, t="t + 1")
    parts = {"states": "x y t", "jumps": [again]}
    about = model([], ["x <= 0, y <= 2, t <= 0, t >= 0"], [f"x {relation} 3"], **parts)
    tree = [*(branches(by(4 + made)) for made in range(3)), empty(by(6))]
    assert judged(about, regions([tree])) == expected
