"""Enclosed replay: it accepts no run that exact replay refuses, and needs exactly the slack that is specified."""

import math
import random
from fractions import Fraction
from importlib import import_module

import pytest

import exactcheck
from tests.checker.build import (
    affine,
    certificate,
    changed,
    enclosed,
    encoded,
    jump,
    model,
    outcome,
    rows,
    step,
    take,
    trace,
)

# x is 1, 1/3 and 1/9, and then 0 after the jump. The clock ticks in tenths, and y keeps x's last value.
RUN = enclosed(
    model(
        [step(x="1/3 x + u", t="t + 0.1", y="y")],
        ["x >= 1, x <= 1"],
        [("b", "y > 1/10")],
        states="x t y",
        inputs={"u": (0, 1)},
        modes={"a": "t <= 0.2", "b": ""},
        jumps=[jump("a", "b", "t >= 0.2", x="0", y="x")],
    ),
    trace("1 0 0", take(0, "0"), take(0, "0"), {"jump": 0}),
    denominator="10",
)


def test_the_claim_and_the_output_say_which_replay_was_done():
    words, exact = import_module("exactcheck.words"), changed(RUN, "version", 1)
    del exact["proof"]["enclosure"]
    for document, replay, said in [
        (RUN, "enclosed", "in fixed precision"),
        (exact, "exact", "in exact arith"),
    ]:
        claim = exactcheck.check(encoded(document))
        assert (claim.kind, claim.steps, claim.replay) == ("unsafe", 2, replay)
        assert f"The run was replayed {said}" in words.claim_lines(claim)[1]


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("version", 1, "malformed"),
        ("proof.enclosure", None, "malformed"),
        ("proof.enclosure.extra", 0, "malformed"),
        ("proof.enclosure.precision", -1, "malformed"),
        ("proof.enclosure.precision", 0, "end"),
        ("proof.enclosure.depth", True, "malformed"),
        ("proof.enclosure.depth", 0, "accepted"),
        ("proof.enclosure.depth", 10**25, "accepted"),
        ("proof.enclosure.denominator", 10, "malformed"),
        ("proof.enclosure.denominator", "0", "malformed"),
        ("proof.enclosure.denominator", "-10", "malformed"),
        ("proof.enclosure.denominator", "5/2", "malformed"),
        ("proof.enclosure.denominator", "30/3", "accepted"),
        ("proof.enclosure.denominator", "1", "invariant"),  # the clock is rounded, and loses its tie
        ("proof.start.state.2", "1/3", "grid"),
        ("proof.start.state.2", "3/6", "accepted"),
        ("proof.moves.1.input", ["1/3"], "grid"),
        ("proof.moves.1.input", ["7/35"], "accepted"),
        ("proof.input", ["1/3"], "grid"),
        ("proof.moves.1.input", ["2"], "input"),
        ("proof.moves.2.jump", 1, "move"),
        ("model.horizon", 1, "horizon"),
        ("model.initial.0.where", rows("x > 1"), "start"),
        ("model.modes.0.invariant", rows("t < 0.2"), "invariant"),
        ("model.modes.0.invariant", rows("x <= 1, x >= 0.111"), "accepted"),
        ("model.modes.0.invariant", rows("x <= 1, x >= 1/9"), "invariant"),
        ("model.modes.1.invariant", rows("x >= 0, x <= 0, t + 0 y >= 0.2"), "accepted"),
        ("model.steps.0.when", rows("u >= 0, u <= 0"), "accepted"),
        ("model.steps.0.when", rows("x + u >= 1/3"), "guard"),
        ("model.jumps.0.guard", rows("t > 0.2"), "guard"),
        ("model.jumps.0.guard", rows("x <= 1/9"), "guard"),
        ("model.jumps.0.guard", rows("x <= 0.1111112"), "accepted"),
        ("model.unsafe.0.where", rows("y <= 1/9"), "end"),
        ("model.unsafe.0.where", rows("y >= 1/9"), "end"),
    ],
)
def test_one_change_breaks_one_obligation(place, value, expected):
    assert outcome(changed(RUN, place, value)) == expected


@pytest.mark.parametrize(("precision", "expected"), [(32, "accepted"), (33, "over a limit")])
def test_the_digits_limit_bounds_the_precision(precision, expected):
    document = changed(changed(RUN, "proof.enclosure.precision", precision), "proof.enclosure.depth", 0)
    assert outcome(document, digits=10) == expected


@pytest.mark.parametrize(
    ("function", "unsafe", "expected"),
    [
        ({"function": "relu", "of": [affine("y - 1/10")]}, "s > 0", "accepted"),
        ({"function": "relu", "of": [affine("y - 1/5")]}, "s <= 0", "accepted"),
        ({"function": "relu", "of": [affine("t - 1/5")]}, "s <= 0", "accepted"),
        # The point is below 1/9, but the true state is not.
        ({"function": "ifelse", "if": rows("y < 1/9"), "of": [affine("1"), affine("0")]}, "s > 0", "end"),
    ],
)
def test_a_signals_piece_must_hold_on_the_whole_box(function, unsafe, expected):
    document = changed(RUN, "model.signals", [{"name": "s", **function}])
    document["proof"]["input"] = ["0"]
    assert outcome(changed(document, "model.unsafe.0.where", rows(unsafe))) == expected


@pytest.mark.parametrize(
    ("unsafe", "expected"), [("x <= 0", "end"), ("x <= 1", "accepted"), ("x >= 0", "end")]
)
def test_a_coefficient_of_one_takes_the_worse_end_too(unsafe, expected):
    about = model([step(x="1/3 x")], [""], [unsafe])
    assert outcome(enclosed(about, trace("1", take(0)), precision=0)) == expected


@pytest.mark.parametrize(("depth", "jumps"), [(0, 400), (9, 20)])
def test_the_matrices_that_are_kept_count_as_memory(depth, jumps):
    about = model([], [""], [""], jumps=[jump("a", "a", x=f"1/{at + 2} x") for at in range(jumps)])
    word = [*range(jumps), *random.Random(0).choices(range(jumps), k=600)]
    document = enclosed(about, trace("1", *({"jump": at} for at in word)), depth=depth)
    assert (outcome(document, memory=0), outcome(document, memory=3)) == ("over a limit", "accepted")


def test_a_move_is_refused_where_its_piece_is_in_doubt():
    def counted_below(limit):
        signal = {
            "name": "s",
            "function": "ifelse",
            "if": rows(f"x < {limit}"),
            "of": [affine("1"), affine("0")],
        }
        document = changed(changed(RUN, "model.signals", [signal]), "model.jumps.0.reset.y", affine("s"))
        return outcome(changed(document, "proof.input", ["0"]))

    assert (counted_below("1/8"), counted_below("1/9")) == ("accepted", "guard")


def jumping(maps, word, start, unsafe):
    """A run of jumps. Each map has a row of coefficients for each state, or None to keep that state."""
    names = ["x", "y"][: len(start)]

    def reset(matrix):
        pairs = ((name, row) for name, row in zip(names, matrix, strict=True) if row)
        return {name: " + ".join(map("{} {}".format, row, names)) for name, row in pairs}

    jumps = [jump("a", "a", **reset(matrix)) for matrix in maps]
    run = trace(" ".join(map(str, start)), *({"jump": letter} for letter in word))
    return model([], [""], [unsafe], states=" ".join(names), jumps=jumps), run


def full(matrix):
    states = range(len(matrix))
    return [[Fraction(matrix[i][j] if matrix[i] else i == j) for j in states] for i in states]


def image(matrix, point):
    return [sum(a * x for a, x in zip(row, point, strict=True)) for row in matrix]


def true_end(maps, word, point):
    for letter in word:
        point = image(full(maps[letter]), point)
    return point[0]


NEEDS = {
    "the rounding of a move": ([[["-2/7"]]], "0", [3], 2, 2),
    "the norm, its error and both halves' drifts": ([[["199/100"]]], "00", [3], 0, 1),
    "the first half's drift": ([[["-25/7"]]], "00", [3], 1, 2),
    "rounding the error up": ([[["99/400"]], [["299/400"]]], "10", [3], 2, 1),
    "each half's error times the other's norm": ([[["999/200"]]], "0000", [3], 1, 3),
    "the product of the halves' errors": ([[[100]], [["99/200"]]], "01110110", [10], 1, 2),
    "the error before a block": ([[["99/200"]], [[100]]], "01010101", [10], 1, 1),
    "an inexact source": ([[["1/7"]]], "00", [1], 1, 0),
    "an inexact state that is kept": ([[[4, "9999/200"], None], [None, [0, 0]]], "01", [1, 1], 1, 1),
    "the identity for a state that is kept": (
        [[None, ["99/400", "99/400"]], [[0, "99/400"], ["-20/7", "18/7"]], [["9999/400", "99/400"], [7, "999/400"]]],
        "1202", [10, 1], 2, 1,
    ),
    "the rounding of each entry of a row": (
        [[["0.99", "19.99"], ["0.99", 0]], [[100, 1], ["9.99", 100]], [["0.99", "0.99"], ["4/7", "0.99"]]],
        "022121", [3, 3], 0, 3,
    ),
    "the order of the halves": (
        [[[100, 0], [100, 100]], [[4, "18/7"], [2, "99/1600"]], [[0, "-10/7"], [0, 2]], [[3, "-19/7"], [0, 0]]],
        "10230112", [10, 1], 4, 1,
    ),
}  # fmt: skip
"""Runs whose error is so near its bound that a false claim would pass without the part that is named."""


@pytest.mark.parametrize("name", NEEDS)
@pytest.mark.parametrize("relation", "<>")
def test_a_false_run_is_refused_because_of(name, relation):
    maps, word, start, *sizes = NEEDS[name]
    word = list(map(int, word))
    about, run = jumping(maps, word, start, f"x {relation} {true_end(maps, word, start)}")
    assert outcome(enclosed(about, run, *sizes)) == "end"


def specified(matrices, start, precision, depth, denominator):
    """The last point's first state, and how far the true one may be from it, by the formulas of FORMAT.md."""
    size, unit = len(start), Fraction(1, 2**precision)
    cell = unit / denominator

    def norm(P):
        return max(sum(map(abs, row)) for row in P)

    def carried(P, e, v, error):
        return math.ceil((norm(P) + e) * error / cell) * cell + v

    def block(moves):
        if len(moves) == 1:
            return [[a // unit * unit for a in row] for row in moves[0]], size * unit, cell
        (P1, e1, v1), (P2, e2, v2) = block(moves[: len(moves) // 2]), block(moves[len(moves) // 2 :])
        P = [[a // unit * unit * (abs(a) >= unit) for a in image(zip(*P1, strict=True), row)] for row in P2]
        e = (math.ceil((norm(P2) * e1 + e2 * norm(P1) + e2 * e1) / unit) + size) * unit
        return P, e, carried(P2, e2, v2, v1)

    def error(time):
        length = min(time & -time, 2**depth)
        return time and carried(*block(matrices[time - length : time]), error(time - length))

    point, inexact = start, set()
    for matrix in matrices:
        exact = image(matrix, point)
        point = [x // cell * cell for x in exact]
        inexact = {i for i in range(size) if point[i] != exact[i] or any(matrix[i][j] for j in inexact)}
    return point[0], error(len(matrices)) if 0 in inexact else 0


@pytest.mark.parametrize("seed", range(60))
def test_a_row_needs_exactly_the_specified_slack_and_that_holds_the_true_run(seed):
    chance = random.Random(seed)

    def row():
        return [Fraction(chance.randint(-9, 9), chance.choice([1, 3, 7, 8, 40])) for _ in start]

    start = [chance.randint(-9, 9) for _ in range(chance.randint(1, 2))]
    maps = [[row() if chance.random() < 0.8 else None for _ in start] for _ in range(3)]
    word = chance.choices(range(3), k=chance.randint(0, 21))
    precision, depth, denominator = chance.randint(0, 12), chance.randint(0, 4), chance.choice([1, 3, 10])
    centre, radius = specified([full(maps[letter]) for letter in word], start, precision, depth, denominator)
    assert abs(true_end(maps, word, start) - centre) <= radius
    for relation, end in (("<", centre + radius), (">", centre - radius)):
        for closed, expected in (("=", "accepted"), ("", "end")):
            about, run = jumping(maps, word, start, f"x {relation}{closed} {end}")
            assert outcome(enclosed(about, run, precision, depth, str(denominator))) == expected


@pytest.mark.parametrize("seed", range(40))
def test_a_random_hybrid_run_passes_only_if_exact_replay_does_and_then_with_enough_places(seed):
    chance = random.Random(seed)

    def new():
        return " + ".join(f"{chance.randint(-8, 8)}/11 {name}" for name in "xyu") + " + 1/13"

    def limit():
        return f"{chance.choice('xy')} {chance.choice(['<', '>= -'])} {chance.randint(1, 9)}/17".replace(
            "- ", "-"
        )

    steps = [step(when=limit() if at else "", x=new(), y=new()) for at in range(2)]
    parts = {"states": "x y", "inputs": {"u": (-1, 1)}, "jumps": [jump("a", "a", y="1/3 x")]}
    about = model(steps, [""], [limit()], modes={"a": "x <= 27/19"}, **parts)
    moves = [take(0, "1/2"), take(0, "-1/4"), take(1, "0"), {"jump": 0}]
    run = trace("0 1", *chance.choices(moves, [5, 5, 1, 2], k=chance.randint(1, 30)))
    exact = outcome(certificate(about, run))
    assert outcome(enclosed(about, run, 80, seed % 5)) == exact
    for precision in range(2, 12):
        assert exact == "accepted" or outcome(enclosed(about, run, precision, seed % 5)) != "accepted"


DYNAMICS = {
    "slow": ("0.9999 x + u", "0"),
    "a rotation": ("3/5 x + 4/5 y + u", "-4/5 x + 3/5 y"),
    "a double integrator": ("x + 1/3 y", "y + 1/7 u"),
    "mildly unstable": ("0.6006 x + 0.8008 y + u", "-0.8008 x + 0.6006 y"),
    "stable after a hump": ("0.99 x + 1000 y", "0.99 y + 1/7 u"),
}


@pytest.mark.parametrize("name", DYNAMICS)
def test_a_run_ten_times_as_long_takes_ten_times_the_work_at_one_precision(name):
    x, y = DYNAMICS[name]
    about = model([step(x=x, y=y)], [""], [f"x < {10**12}"], states="x y", inputs={"u": (0, 1)})
    for steps in (200, 2000):
        document = enclosed(about, trace("0 0", *[take(0, "1")] * steps), 200, 11)
        assert outcome(document, work=10_000 + 600 * steps) == "accepted"
