import random
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import flint
import mpmath
import pytest

from exactfalsify.model.core import Affine, terms_of
from exactfalsify.model.sampling import exponential
from exactfalsify.model.sampling.block import RADIUS, Block
from exactfalsify.model.sampling.series import by_series
from exactfalsify.model.sampling.squaring import by_squaring
from exactfalsify.model.sources.builders import from_arrays, from_dict


def sampled(flow, tick="0.1", **keys):
    return from_dict(
        {"states": list(flow), "sample_time": tick, "steps": {"flow": flow}, "initial": {}, **keys}
    )


def silent(stage):
    pass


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
    monkeypatch.setattr(exponential, "_SERIES_SLOWNESS", F(1, 100))
    from_series = rod(45)
    monkeypatch.setattr(exponential, "_SMALL", 100)
    assert rod(45) == from_series
    assert max(len(row.terms) for row in from_series.steps[0].update) < 25


def test_the_series_gives_up_at_its_budget():
    block = Block((((0, F(-1)), (1, F(1))),), 2)
    assert by_series(block, 20, 5, silent) is None
    series, squared = by_series(block, 20, 500, silent), by_squaring(block, 20, 10, silent)
    assert all(abs(series[0][j] - squared[0][j]) <= 2 * RADIUS for j in (0, 1))


@pytest.mark.parametrize(
    "rows",
    [
        [[0, "1e20", 0], ["-1e20", 0, 1]],
        [[0, "1e-30", 0], ["-1e33", -1, "1e40"]],
        [[-1, "1e200"], [0, -2]],
        [["1e9", "-1000000001"], ["1000000002", "-1000000003"]],
        [[700, 1, 1], [1, -700, 0]],
        [["-1e12", "1e12"], [1, "-1.5"]],
        [["1e-9", 1, 2, 3, 4]],
    ],
    ids=["fast rotation", "odd units", "triangular", "far from normal", "growth", "stiff", "wide"],
)
def test_scaling_and_squaring_encloses_arbs_exponential(rows):
    rows, width = [list(map(F, row)) for row in rows], len(rows[0])
    found = by_squaring(Block(tuple(map(terms_of, rows)), width), 30, 10**1000, silent)
    square = [[flint.fmpq(*value.as_integer_ratio()) for value in row] for row in rows]
    with flint.ctx.workprec(5000):
        exact = flint.arb_mat(square + [[0] * width] * (width - len(rows))).exp() * 10**30
        assert all(abs(exact[i, j] - found[i][j]) < RADIUS for i in range(len(rows)) for j in range(width))


def test_blocks_that_share_only_a_constant_are_sampled_apart():
    flow = {f"x{i}": f"-{i}*x{i} + k" for i in range(1, 700)} | {"k": "0"}
    assert {len(row.terms) for row in sampled(flow, "0.001").steps[0].update} == {1, 2}


def test_the_precision_of_flint_is_neither_used_nor_changed():
    expected = sampled({"x": "y", "y": "-100*x"})
    with flint.ctx.workprec(7):
        assert sampled({"x": "y", "y": "-100*x"}) == expected
        assert flint.ctx.prec == 7


def test_another_thread_keeps_its_precision_while_flows_are_sampled():
    def spring(stiffness):
        return sampled({"x": "y", "y": f"-{stiffness}*x"})

    expected, interval, seen = list(map(spring, range(1, 40))), sys.getswitchinterval(), set()
    sys.setswitchinterval(1e-5)
    try:
        with flint.ctx.workprec(7), ThreadPoolExecutor(3) as pool:
            loads = [pool.submit(spring, stiffness) for stiffness in range(1, 40)]
            while not all(load.done() for load in loads):
                seen.add(flint.ctx.prec)
            assert seen | {flint.ctx.prec} == {7}
    finally:
        sys.setswitchinterval(interval)
    assert [load.result() for load in loads] == expected


@pytest.mark.parametrize(("size", "stage"), [(2, "squaring 1 of"), (60, "row 60 of 60")])
def test_loading_tells_how_far_sampling_has_come(load_text, monkeypatch, size, stage):
    monkeypatch.setattr(exponential, "_SERIES_SLOWNESS", F(1, 10))
    flow = "".join(f'steps.flow.x{i + 1} = "x{(i + 1) % size + 1} - x{i + 1}"\n' for i in range(size))
    text, lines = f"states = {size}\nsample_time = 1\ninitial = {{}}\n{flow}", []
    assert load_text(text, progress=lines.append) == load_text(text)
    assert any(line.startswith(f"sampling steps[0]: {stage}") for line in lines)


@pytest.mark.parametrize("flow", ["1e4*x", "1e900*x"])
def test_an_explosion_is_refused(refusal, flow):
    assert refusal(sampled, {"x": flow}, 1).startswith("steps[0]: the flow grows past the `exponent` limit")


def test_a_large_dense_block_is_refused_by_the_work_limit(refusal):
    message = refusal(from_arrays, [[-1] * 50] * 50, initial={}, sample_time=1, limits={"work": 10**6})
    assert "sampling 50 coupled states: the `work` limit" in message
