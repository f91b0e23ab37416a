"""Seeded forgeries. `python -m tools.forge` runs many more."""

import random
from fractions import Fraction

import pytest

from tests.checker.build import (
    changed,
    enclosed,
    jump,
    model,
    outcome,
    rows,
    signal,
    step,
    take,
    trace,
    with_signals,
)
from tests.checker.examples import EXAMPLES, HORIZON, ORIGIN, TRACE, halving
from tests.checker.forgery import campaign, compared, forgeries, originals, through_cases
from tests.checker.oracle import has_unsafe_run
from tests.checker.reference.quadratic import is_semidefinite


def test_the_oracle_finds_exactly_the_runs_that_exist():
    assert has_unsafe_run(halving("x >= 7/4"), "1", 3)
    assert not has_unsafe_run(halving("x >= 7/4"), "1", 2)
    assert not has_unsafe_run(halving("x > 7/4"), "1", 3)
    assert not has_unsafe_run(halving("x >= 7/4"), "0.99", 3)
    assert not has_unsafe_run(HORIZON["model"], "1", 5)
    assert has_unsafe_run({**HORIZON["model"], "horizon": 2}, "1", 5)
    assert has_unsafe_run(model([], [ORIGIN], [""]), "1", 0)
    assert has_unsafe_run(TRACE["model"], "1", 3)
    assert not has_unsafe_run(changed(TRACE["model"], "modes.1.invariant", rows("y <= 1")), "1", 5)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        (signal("s", "affine", "2 x + 1"), "-3 -1 1 3 5"),
        (signal("s", "abs", "x"), "2 1 0 1 2"),
        (signal("s", "relu", "x"), "0 0 0 1 2"),
        (signal("s", "max", "x", "-1", "2 x"), "-1 -1 0 2 4"),
        (signal("s", "min", "x", "1", "2 x"), "-4 -2 0 1 1"),
        (signal("s", "sat", "x", breaks="-1 1/2"), "-1 -1 0 1/2 1/2"),
        (signal("s", "deadzone", "x", breaks="-1 1/2"), "-1 0 0 1/2 3/2"),
        (signal("s", "interp", "x", breaks="-1 1 3/2", values="4 0 7"), "4 4 2 0 7"),
        (signal("s", "ifelse", "x", "9", when="x > -1, x <= 1"), "9 9 0 1 9"),
    ],
)
def test_the_oracle_gives_a_function_its_usual_values(given, values):
    for x, value in zip(range(-2, 3), values.split(), strict=True):
        start = [f"x >= {x}, x <= {x}"]
        assert has_unsafe_run(with_signals(model([], start, [f"s >= {value}"]), given), "1", 0)
        assert not has_unsafe_run(
            with_signals(model([], start, [f"s > {value}", f"s < {value}"]), given), "1", 0
        )


def test_the_oracle_draws_inputs_afresh_unless_they_are_constant():
    about = model([step(x="u")], [ORIGIN], ["x - u >= 2"], inputs={"u": (-1, 1)})
    assert has_unsafe_run(about, "1", 1)
    assert not has_unsafe_run(with_signals(about, constant="u"), "1", 3)
    about = model([], [ORIGIN], ["x < 0"], inputs={"u": (-1, 1)}, jumps=[jump("a", "a", "u >= 0", x="u")])
    assert not has_unsafe_run(about, "1", 3)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([], True),
        ([[0, 0], [0, 1]], True),
        ([[0, 0], [0, -1]], False),
        ([[-1, 0], [0, -1]], False),
        ([[0, 1], [1, 9]], False),
        ([[Fraction(1, 9), 1], [1, 9]], True),
        ([[2, -1, -1], [-1, 2, -1], [-1, -1, 2]], True),
        ([[1, -1, -1], [-1, 1, -1], [-1, -1, 1]], False),
        ([[9, 0, 0], [0, -1, 0], [0, 0, -1]], False),
    ],
)
def test_the_second_checker_tells_semidefinite_matrices(matrix, expected):
    assert is_semidefinite(matrix) == expected


@pytest.mark.parametrize("name", EXAMPLES)
def test_both_checkers_keep_version_2_out_of_version_1(name):
    document = EXAMPLES[name]
    assert compared({**document, "version": 2}) == "accepted"
    assert compared({**document, "version": 1}) == ("accepted" if document["version"] == 1 else "malformed")
    if document["proof"]["kind"] in ("regions", "chain"):
        assert compared(through_cases(document)) == "accepted"
        assert compared({**through_cases(document), "version": 1}) == "malformed"


def enclosed_runs(chance):
    """A function from `t` to the claim that one coarsely enclosed run of a random model ends at `x >= t`."""

    def new(*names):
        numbers = ["0", "1", "1/2", "-1/2", "1/3", "-2/7", "1/1000", "-1/1000"]
        return " + ".join(f"{chance.choice(numbers)} {name}" for name in chance.sample(names, 3))

    steps = [step(x=new(*"xyucs"), y=new(*"xyuc")), step(x=new(*"xyuc"), y="y + 1")]
    jumps = [jump("a", "a", y=chance.choice(["0", "x", "1/3 c"]))]
    limit = signal("s", chance.choice(["sat", "deadzone"]), new(*"xyu"), breaks="-1/3 2")
    moves = [take(0, "1", "1"), take(0, "-1", "1"), take(1, "0", "1"), {"jump": 0}]
    run = trace("1 -1", *chance.choices(moves, k=chance.choice([3, 4, 8, 11, 16]))) | {"input": ["0", "1"]}
    sizes = chance.choice([3, 5, 8]), chance.randrange(5), chance.choice(["1", "3"])

    def claim(threshold):
        inputs = {"u": (-1, 1), "c": (0, 1)}
        about = model(steps, [""], [f"x >= {threshold}"], states="x y", inputs=inputs, jumps=jumps)
        return enclosed(with_signals(about, limit, constant="c"), run, *sizes)

    return claim


def test_the_second_checker_encloses_a_run_in_the_same_box():
    unit, edges = Fraction(1, 3 * 2**8), 0
    for claim in (enclosed_runs(random.Random(seed)) for seed in range(30)):
        low, high = -(2**16), 2**16
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if outcome(claim(middle * unit)) == "accepted" else (low, middle)
        edges += (compared(claim(low * unit)), compared(claim(high * unit))) == ("accepted", "end")
    assert edges >= 15


@pytest.mark.parametrize(("is_continuous", "count"), [(False, 600), (True, 300)])
def test_no_false_claim_is_accepted(is_continuous, count):
    pool = [document for document in originals() if ("flows" in document["model"]) == is_continuous]
    counts = campaign(0, count, has_unsafe_run, pool)
    assert counts[True, "accepted"] == 0
    assert counts[False, "accepted"] > count // 60
    assert sum(found for (false, _), found in counts.items() if false) > count // (
        20 if is_continuous else 10
    )


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_second_checker_agrees(seed):
    chance, pool = random.Random(seed), originals()
    outcomes = {compared(document) for _ in range(15) for document in forgeries(chance, pool)}
    assert "accepted" in outcomes
    assert len(outcomes) > 4
