"""Every answer here has been through the checker. A number is the length of the earliest unsafe run."""

import csv
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from exactfalsify.limits import Limits
from exactfalsify.model.load import load
from exactfalsify.search.chain.engine import search
from exactfalsify.search.task import GaveUp, NotApplicable, Stopped, Task
from tests.search.chain.models import CART, HALVING, LAG, ROTATION, answer, model

CASES = Path(__file__).parents[2] / "cases"
EXPECTED = {
    row["case"]: row["verdict"] for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
}
BEYOND_CHAINS = ("growing", "guard_outside", "jump_chain", "limit_not_reached", "singular")
NAMES = [
    name
    for name in EXPECTED
    if name.startswith(("loops/", "large/", "edges/", "paper/fifth")) and Path(name).stem not in BEYOND_CHAINS
]
JORDAN = {"x": "x/2 + y", "y": "y/2 + u"}
PARAMETER = {"x": "0.9*x + 0.1*p", "p": "p"}


@pytest.mark.parametrize("name", NAMES)
def test_cases(name):
    assert (answer(load(CASES / name)).outcome == "safe") == (EXPECTED[name] == "safe")


KINDS = {
    "the horizon is one step short": (model(HALVING, "x == 0", "x >= 1.9", horizon=4), "safe"),
    "the horizon is just enough": (model(HALVING, "x == 0", "x >= 1.9", horizon=5), 5),
    "no steps at all": (model(HALVING, "x == 0", "x >= 0.5", horizon=0), "safe"),
    "off-centre input": (model(HALVING, "x == 0", "x <= -0.01", u=(0, 1)), "safe"),
    "affine term": (model({"x": "x/2 + u + 1"}, "x == 0", "x >= 3.9"), 6),
    "the earliest of all pairs": (model(HALVING, "x == 0 | x == -1", "x >= 1.99 | x <= -1.9"), 4),
    "an unsafe set without rows": (model({"x": "2*x"}, "x >= 0", ""), 0),
    "an empty unsafe set": (model({"x": "2*x", "y": "y"}, "x >= 0", "x + y >= 2, x + y < 2"), "safe"),
    "an empty polytope": (model(ROTATION, "x + y >= 2, x <= 0.5, x - y >= 0", "x >= 0"), "safe"),
    "one empty initial set": (model(HALVING, "x == 0 | x >= 30, x <= 1", "x >= 2.5"), "safe"),
    "the same with a horizon": (
        model(ROTATION, "x == 0, y == 0 | x > 1, x < 1", "x >= 1", horizon=9),
        "safe",
    ),
    "a strict initial row": (model({"x": "x/2"}, "0 < x < 1", "x >= 1"), "safe"),
    "a tie with a slanted face": (
        model({"x": "x/2", "y": "y/2"}, "x >= 0, y >= 0, x + y <= 1", "x + y > 1"),
        "safe",
    ),
    "a closed slanted face": (model({"x": "x/2", "y": "y/2"}, "x >= 0, y >= 0, x + y <= 1", "x + y >= 1"), 0),
    "the box of a polytope is unsafe": (
        model(ROTATION, "-1 <= x <= 1, y == x", "x >= 1.42", horizon=99),
        "safe",
    ),
    "an unbounded start": (model({"x": "y", "y": "z", "z": "z"}, "x == 0, y == 0, z <= 0", "x <= -1e6"), 2),
    "a free, unstable state aside": (
        model({**HALVING, "y": "3*y + x"}, "x == 0", "x >= 2.1, y >= 0"),
        "safe",
    ),
    "an unstable equilibrium": (model({"x": "2*x"}, "x == 0", "x > 0"), "safe"),
    "a marginal rotation": (model(ROTATION, "x == 1, y == 0", "x >= 1.000001", horizon=2000), "safe"),
    "a very slow pole": (model({"x": "0.999999999*x + 1e-9*u"}, "x == 0", "x >= 1.01"), "safe"),
    "a long denominator": (model({"x": "0.999999*x"}, "x == 1", "x <= 0.9992"), 801),
    "a clock with no upper bound": (model(LAG, "x == 0, t >= 0", "x - t/10 >= 0.8"), "safe"),
    "only late times matter": (model(LAG, "x == 5, t == 0", "x >= 1.5, t >= 5"), "safe"),
    "only early times matter": (model(LAG, "x == 0, t == 0", "x >= 0.89, t < 2.1"), "safe"),
    "the last early time": (model(LAG, "x == 0, t == 0", "x >= 0.89, t <= 2.1"), 21),
    "one instant": (model(LAG, "x == 0, t == 0", "x >= 0.9, t == 30"), 300),
    "a parameter": (model(PARAMETER, "x == 0, 1 <= p <= 2", "x - p >= 0.001"), "safe"),
    "a small box far away": (model(CART, "x == 0, v == 0", "99.9 <= x <= 100.1, -0.001 <= v <= 0.001"), 1999),
    "a point": (model(CART, "x == 0, v == 0", "x == 1, v == 0"), 200),
    "a when row slows the run": (model({"x": "x + u"}, "x == 0", "x >= 10", when=["u <= 0.5"]), 20),
    "an invariant slows the run": (model(CART, "x == 0, v == 0", "x >= 1.5", invariant=["v <= 1"]), 201),
    "an invariant that never binds": (model(HALVING, "x == 0", "x >= 1.9", invariant=["x <= 9"]), 5),
    "a gap of 1e-40 above": (model(HALVING, "x == 0", "x >= 2 + 1e-40"), "safe"),
    "a gap of 1e-40 below": (model(HALVING, "x == 0", "x >= 2 - 1e-40"), 134),
    "a gap of 1e-300 above": (model(JORDAN, "0 <= x <= 1, y == x", "x >= 4 + 1e-300"), "safe"),
    "a gap of 1e-300 below": (model(JORDAN, "0 <= x <= 1, y == x", "x >= 4 - 1e-300"), 1008),
    "overflow, safe": (model({"x": "2*x"}, "1 <= x <= 2", "x <= 0", horizon=1500), "safe"),
    "overflow, unsafe": (model({"x": "2*x + u"}, "2 <= x <= 3", "x >= 1e600"), 1992),
    "underflow": (model({"x": "x/2"}, "1 <= x <= 2", "x <= 0", horizon=1200), "safe"),
    "coefficients beyond floats": (model({"x": "1e-400*u", "y": "1e400*x"}, "x == 0, y == 0", "y >= 0.5"), 2),
    "inputs beyond floats": (model(HALVING, "x == 0", "x >= 3e400", u=(0, "1e400")), "safe"),
}


@pytest.mark.parametrize("name", KINDS)
def test_kinds(name):
    given, outcome = KINDS[name]
    assert answer(given).outcome == outcome


@pytest.mark.parametrize(
    ("given", "why"),
    [
        (model(ROTATION, "x == 1, y == 0", "x >= 2"), "stable dynamics; give a horizon"),
        (model({"x": "x/2 + 1"}, "x >= 0", "x <= -1", horizon=9), "bound x on both sides"),
        (model({"x": "x + u"}, "x == 0", "x >= 10", invariant=["x <= 5"], horizon=14), "only the invariant"),
        (model({"x": "0", "y": "x"}, "x == 1, y == 0", "y > 1"), "at step 1, a rounded chain cannot tell"),
        (model(HALVING, "x == 0", "x >= 2"), "a rounded chain cannot tell"),
        (model(JORDAN, "x == 0, y == 0 | x > 1, x < 1", "x >= 5"), "an initial set is empty"),
    ],
)
def test_it_says_why_it_gives_up(given, why):
    with pytest.raises(GaveUp, match=why):
        answer(given)


def test_endless_ranges_stop_at_the_work_limit():
    given = model(ROTATION, "x == 1, y == 0", "-0.5 <= x <= 0.5, -0.5 <= y <= 0.5")
    with pytest.raises(GaveUp, match="`work` limit"):
        answer(given, limits=Limits(work=100_000))


def test_the_memory_limit_ends_the_chain():
    with pytest.raises(GaveUp, match="no unsafe run of up to 6943 steps"):
        answer(model({"x": "x + 1"}, "x == 0", "x >= 1e5"), limits=Limits(memory=1))


@pytest.mark.parametrize("name", ["edges/jump_chain.toml", "hybrid/saturation_high.toml"])
def test_other_shapes_are_refused_before_any_work(name):
    spent = []
    with pytest.raises(NotApplicable, match="one mode, one step and no jumps"):
        next(search(Task(load(CASES / name), spent.append)))
    assert not spent


def test_one_combination_serves_all_times_where_no_row_does():
    found = answer(model(ROTATION, "0.99 <= x <= 1.01, y == 0", "x >= 0.75, y >= 0.75", horizon=500))
    assert [len(span.unsafe) for span in found.ranges] == [2]


def test_a_box_inside_a_ring_takes_several_ranges():
    turn = {"x": "0.96*x - 0.28*y", "y": "0.28*x + 0.96*y"}
    found = answer(model(turn, "x == 1, y == 0", "-0.1 <= x <= 0.1, -0.1 <= y <= 0.1", horizon=40))
    assert len(found.ranges) == 4  # no line keeps more than half a turn, 11 steps, from the box


def test_a_tail_saves_the_links_of_a_long_horizon():
    (span,) = answer(model(HALVING, "x == 0", "x >= 2.001", horizon=10**9)).ranges
    assert span.length < 20


def test_runs_have_short_numbers():
    run = answer(model(CART, "0 <= x <= 0.1, v == 0", "1 <= x <= 1.01, -0.1 <= v <= 0.1")).proof
    assert max(value.denominator for move in run.moves for value in (*move.inputs, *run.state)) <= 10**6


@pytest.mark.parametrize(("limit", "safe"), [(3, True), (1.3, False)])
def test_a_companion_matrix_too_ill_conditioned_for_floats(limit, safe):
    poles = np.exp(0.06 * np.exp(1j * np.pi * (np.arange(8) + 4.5) / 8))
    weights = (-np.poly(poles).real[1:]).tolist()
    first = " + ".join(f"({weight!r})*x{i}" for i, weight in enumerate(weights))
    update = {"x0": f"{first} + {1 - sum(weights)!r}*u"} | {f"x{i}": f"x{i - 1}" for i in range(1, 8)}
    given = model(update, ",".join(f"{name} == 0" for name in update), f"x0 >= {limit}")
    assert (answer(given).outcome == "safe") == safe


@pytest.mark.parametrize(("limit", "safe"), [("200.1", True), ("199.9", False)])
def test_a_large_sparse_model(limit, safe):
    update = {f"x{i}": f"x{i}/2 + x{i + 1}/4" if i % 2 == 0 else f"x{i}/2 + u/2" for i in range(800)}
    total = " + ".join(f"x{i}" for i in range(0, 800, 2))
    given = model(update, ",".join(f"{name} == 0" for name in update), f"{total} >= {limit}")
    assert (answer(given).outcome == "safe") == safe


@pytest.mark.parametrize(("limit", "outcome"), [("1.01", "safe"), ("0.99", 0)])
def test_a_simplex_too_large_for_exact_programs(limit, outcome):
    update = {f"x{i}": f"0.9*x{(i + 1) % 40}" for i in range(40)}
    simplex = ",".join([*(f"{name} >= 0" for name in update), f"{' + '.join(update)} <= 1"])
    assert answer(model(update, simplex, f"x0 + x1 + x2 >= {limit}")).outcome == outcome


def test_kept_work_changes_no_proof_and_survives_a_stop():
    given = load(CASES / "loops/astree_filter_high.toml")
    kept, calls = {}, iter(range(40))

    def stop_soon(_):
        if next(calls, None) is None:
            raise Stopped

    answer(model(HALVING, "x == 0", "x >= 3"), kept=kept)
    with pytest.raises(Stopped):
        answer(given, kept=kept, spend=stop_soon)
    assert answer(given.at_gain(Fraction(2)), kept=kept).outcome != "safe"
    assert answer(given, kept=kept).outcome == "safe"
    assert answer(given) == answer(given)
