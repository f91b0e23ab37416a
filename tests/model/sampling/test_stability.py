"""The warning that rounding has made a model unstable."""

import random
from fractions import Fraction as F

import numpy as np
import pytest

from exactfalsify.model.core import dense
from exactfalsify.model.sampling.stability import has_root_beyond, has_root_on_the_right
from exactfalsify.model.sources.builders import from_arrays


def test_the_criteria_on_polynomials_with_known_roots():
    generator, parts = random.Random(0), [F(value, 5) for value in (-7, -5, -4, -3, -3, 0, 0, 0, 3, 4, 5)]
    for _ in range(1500):
        roots = [(generator.choice(parts), generator.choice(parts)) for _ in range(generator.randint(1, 4))]
        polynomial = np.array([F(generator.choice([-2, 1]))])
        for x, y in roots:
            polynomial = np.convolve(polynomial, [F(1), -2 * x, x * x + y * y] if y else [F(1), -x])
        assert has_root_on_the_right(list(polynomial)) == any(x > 0 for x, _ in roots)
        for radius in (F(1), F(4, 5)):
            assert has_root_beyond(list(polynomial), radius) == any(
                x * x + y * y > radius**2 for x, y in roots
            )


def grows(model):
    (a, b), (c, d) = (dense(new.terms, range(2)) for new in model.steps[0].update[:2])
    return a * d - b * c > 1


def test_an_undamped_oscillator_is_reported_exactly_if_it_grows():
    flow = [[0, 1, 0], [-1, 0, 0], [1, 0, -1]]
    models = [from_arrays(flow, sample_time=F(k, 20), initial={}) for k in range(1, 21)]
    assert [bool(model.cautions) for model in models] == list(map(grows, models))
    growing = next(filter(grows, models))
    assert growing.cautions[0].startswith("steps[0]: rounding has made the sampled step unstable in x1, x2")
    assert not all(map(grows, models))


@pytest.mark.parametrize("damping", [-1, F(-1, 10**6), F(1, 10**6), 1])
def test_nothing_is_said_where_rounding_decides_nothing(damping):
    assert from_arrays([[0, 1], [-1, damping]], sample_time=0.1, initial={}).cautions == ()


def test_nothing_is_said_with_a_horizon(load_text):
    texts = [
        f"states = 2\nsample_time = {k}\nsteps.A = [[0, 1], [-1, 0]]\ninitial = {{}}" for k in range(1, 9)
    ]
    text = next(text for text in texts if load_text(text).cautions)
    assert load_text(text, horizon=9).cautions == load_text(f"{text}\nhorizon = 9").cautions == ()


@pytest.mark.parametrize("factor", [1, 2])
def test_a_rotation_by_rounded_sines(factor):
    for k in range(1, 13):
        cos, sin = f"{factor}*cos({k})", f"{factor}*sin({k})"
        model = from_arrays([[cos, sin], [f"-{sin}", cos]], initial={})
        assert ("may have made the step unstable" in model.cautions[-1]) == (factor == 1 and grows(model))
