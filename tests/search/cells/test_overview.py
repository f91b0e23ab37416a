"""Strides, gains and grids, against the paper's figures."""

from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify.model.load import load
from exactfalsify.search.cells.grid import grids_of
from exactfalsify.search.cells.overview import overview
from exactfalsify.search.cells.strides import strides_of
from tests.search.cells.support import model_of, scalar
from tests.support import CASES, case


def test_the_fifth_order_levels():
    facts = overview(case("paper/fifth_edge"))
    assert facts.stride == 1
    assert [(level.level, level.gain) for level in facts.levels[:2]] == [
        (3, Fraction(107, 787)),
        (4, Fraction(447, 787)),
    ]
    assert facts.levels[1].widths == ((Fraction("1.7"),) * 5,)


@pytest.mark.parametrize(
    ("steps", "norm", "gain"),
    [
        ((0, 0), Fraction(163250000, 24575099), 0.79241),
        ((1, 1), Fraction(1608234375, 385008511), 0.86946),
        ((1, 0), Fraction(3265000000, 385007947), 0.73499),
    ],
)
def test_each_sequence_of_switched_steps_has_its_own_norm(steps, norm, gain):
    strides = strides_of(case("paper/switched_notch")).strides
    stride = next(s for s in strides if tuple(move.index for move in s.moves if move.is_step) == steps)
    assert stride.correction((1, 1)) == norm
    assert round(float(1 - stride.correction((Fraction(4, 2**7),) * 2)), 5) == gain


def test_a_level_claims_the_least_gain_of_all_sequences():
    facts = overview(case("paper/switched_notch"))
    assert facts.stride == 2
    assert {level.level: level.gain for level in facts.levels}[7] == 1 - Fraction(3265000000, 385007947) / 32


def test_the_stride_is_the_controllability_index_and_not_states_over_inputs():
    step = {"next": {"a": "b", "b": "c", "c": "u", "d": "v"}}
    model = model_of(
        states=list("abcd"), inputs={"u": [-1, 1], "v": [0, 4]}, steps=[step], initial=[{"others": [0, 0]}]
    )
    facts = overview(model)
    assert (facts.stride, facts.modes[0].steps[0].rank, facts.modes[0].steps[0].index) == (3, 4, 3)


@pytest.mark.parametrize(
    ("factor", "stable"), [("0.99999999999999999999", True), ("1", False), ("-1", False), ("0", True)]
)
def test_stability_is_exact(factor, stable):
    assert overview(scalar(f"{factor}*x + u")).modes[0].steps[0].stable is stable


@pytest.mark.parametrize(("cosine", "stable"), [("0.6", False), ("0.59999999999999999999", True)])
def test_a_rotation_is_stable_only_if_it_shrinks(cosine, stable):
    step = {"next": {"x": f"{cosine}*x - 0.8*y", "y": f"0.8*x + {cosine}*y"}}
    model = model_of(states=["x", "y"], steps=[step], initial=[{"others": [0, 0]}])
    assert overview(model).modes[0].steps[0].stable is stable


def test_the_box_is_the_grid_else_the_invariant_else_an_estimate():
    model = scalar(modes={"a": {"invariant": ["x <= 1.5"]}}, grid={"x": [-7, 9]})
    assert (grids_of(model)[0].origin, grids_of(model)[0].size) == ((-7,), (16,))
    ((low, high),) = overview(replace(model, grid=None)).modes[0].box
    assert high == Fraction("1.5")
    assert -2.2 < low < -2


def test_a_slanted_invariant_bounds_the_box():
    diamond = {"invariant": ["-1 <= x + y <= 1", "-3 <= x - y <= 3"]}
    step = {"next": {"x": "x", "y": "y"}}
    model = model_of(states=["x", "y"], modes={"a": diamond}, steps=[step], initial=[{"others": [0, 0]}])
    assert overview(model).modes[0].box == ((-2, 2), (-2, 2))


def test_a_long_chain_of_states_has_facts_but_no_levels():
    chain = {f"x{i}": f"x{i + 1}/2" for i in range(1, 270)} | {"x270": "u"}
    model = model_of(states=270, inputs={"u": [-1, 1]}, steps=[{"next": chain}], initial=[{"others": [0, 0]}])
    facts = overview(model)
    assert (facts.modes[0].steps[0].stable, facts.modes[0].steps[0].index, facts.levels) == (True, 270, ())
    assert "at most 6 states" in facts.note


@pytest.mark.parametrize("path", sorted((CASES / "edges").glob("*.toml")), ids=lambda path: path.stem)
def test_a_degenerate_model_has_levels_or_says_why_not(path):
    facts = overview(load(path))
    assert bool(facts.levels) != bool(facts.note)
    assert all(0 < level.gain < 1 for level in facts.levels)
