import random
from fractions import Fraction as F

import flint
import mpmath
import pytest

from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine
from exactfalsify.model.sampling import exponential
from exactfalsify.model.sources.builders import from_arrays, from_dict


def sampled(flow, tick="0.1", **keys):
    return from_dict(
        {"states": list(flow), "sample_time": tick, "steps": {"flow": flow}, "initial": {}, **keys}
    )


def rod(size, rate=400):
    a = [[rate * {0: -2, 1: 1}.get(abs(i - j), 0) for j in range(size)] for i in range(size)]
    return from_arrays(a, [1] + [0] * (size - 1), inputs=[(0, 1)], initial={}, sample_time="1/10000")


def test_a_lag_is_correctly_rounded():
    model = sampled({"x": "-x + u"}, 1, inputs={"u": [0, 1]})
    assert model.steps[0].update == (Affine(((0, F("0.367879441171442")), (1, F("0.632120558828558")))),)
    assert (model.sampling.sample_time, model.sampling.rounding) == (1, F("1e-15"))


def test_clocks_and_integrators_stay_exact_beside_rounded_rows():
    model = sampled({"p": "v", "v": "-9.81", "t": "1", "k": "0", "x": "-x + p + t + k"}, "1/3")
    assert model.steps[0].update[:4] == (
        Affine(((0, 1), (1, F(1, 3))), F("-9.81") / 18),
        Affine(((1, 1),), F("-3.27")),
        Affine(((2, 1),), F(1, 3)),
        Affine(((3, 1),)),
    )
    assert model.sampling.rounding > 0


def test_a_flow_that_is_nilpotent_by_cancellation_is_exact():
    model = sampled({"x": "x + y", "y": "-x - y"}, "1/3")
    assert model.steps[0].update[0] == Affine(((0, F(4, 3)), (1, F(1, 3))))
    assert model.sampling.rounding == 0


@pytest.mark.parametrize("seed", range(12))
def test_the_rounding_bounds_the_distance_from_an_independent_exponential(seed):
    generator = random.Random(seed)
    size, inputs = generator.randint(1, 5), generator.randint(1, 6)
    scales = [0, 0, F(1, 1000), F(1, 7), 10]
    width = size + inputs + 1
    rows = [[generator.randint(-9, 9) * generator.choice(scales) for _ in range(width)] for _ in range(size)]
    a, b, c = [row[:size] for row in rows], [row[size:-1] for row in rows], [row[-1] for row in rows]
    model = from_arrays(a, b, c, inputs=[(0, 1)] * inputs, initial={}, sample_time="0.1")
    with mpmath.workdps(60):
        square = [[mpmath.mpmathify(F(value) / 10) for value in row] for row in rows]
        exact = mpmath.expm(mpmath.matrix(square + [[0] * width] * (inputs + 1)))
        for i, update in enumerate(model.steps[0].update):
            found = {**dict(update.terms), width - 1: update.constant}
            for j in range(width):
                error = abs(mpmath.mpmathify(found.get(j, 0)) - exact[i, j])
                assert error <= mpmath.mpmathify(model.sampling.rounding) + 1e-50
                assert error <= 1e-14 * abs(exact[i, j]) + 1e-18


def test_odd_units_lose_no_coupling():
    update = sampled({"x": "-x + 1e-40*y", "y": "-y"}, 1).steps[0].update
    assert update[0].terms[1] == (1, F("0.367879441171442e-40"))
    assert sampled({"x": "-1e30*x + 1"}, 1).steps[0].update == (Affine((), F("1e-30")),)


def test_a_value_half_way_between_two_decimals_goes_up():
    flow = {"x": "-x + y + 0.1000000000000005", "y": "-x + y + 0.1000000000000005 + z", "z": "-z"}
    assert sampled(flow, 1).steps[0].update[0].constant == F("0.100000000000001")


def test_both_enclosures_give_the_same_model_and_a_band_stays_a_band(monkeypatch):
    monkeypatch.setattr(exponential, "_DENSE_COST", 50)
    by_series = rod(45)
    monkeypatch.setattr(exponential, "_SMALL", 100)
    assert rod(45) == by_series
    assert max(len(row.terms) for row in by_series.steps[0].update) < 25


def test_the_series_gives_up_at_its_budget():
    block = exponential.Block((((0, F(-1)), (1, F(1))),), 2)
    assert exponential.by_series(block, 20, 5) is None
    series, balls = exponential.by_series(block, 20, 500), exponential.by_balls(block, 20, "", Limits())
    assert all(abs(series[0][j] - balls[0][j]) <= 2 * exponential.RADIUS for j in (0, 1))


def test_blocks_that_share_only_a_constant_are_sampled_apart():
    flow = {f"x{i}": f"-{i}*x{i} + k" for i in range(1, 700)} | {"k": "0"}
    assert {len(row.terms) for row in sampled(flow, "0.001").steps[0].update} == {1, 2}


def test_the_precision_of_flint_is_neither_used_nor_changed():
    expected = sampled({"x": "y", "y": "-100*x"})
    with flint.ctx.workprec(7):
        assert sampled({"x": "y", "y": "-100*x"}) == expected
        assert flint.ctx.prec == 7


@pytest.mark.parametrize("flow", ["1e4*x", "1e900*x"])
def test_an_explosion_is_refused(refusal, flow):
    assert refusal(sampled, {"x": flow}, 1).startswith("steps[0]: the flow grows past the `exponent` limit")


def test_a_large_dense_block_is_refused_by_the_work_limit(refusal):
    message = refusal(from_arrays, [[-1] * 50] * 50, initial={}, sample_time=1, limits={"work": 10**6})
    assert "sampling 50 coupled states: the `work` limit" in message
