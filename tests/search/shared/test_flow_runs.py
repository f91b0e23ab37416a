"""The checker accepts a continuous run in the enclosure that floats choose, at a cost that stays linear."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest

from exactfalsify import CertificateError, check, from_dict
from exactfalsify.api.certificates import proof_of
from exactfalsify.api.inquiry import Inquiry
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.shared.flow_runs import enclosed
from exactfalsify.search.shared.flows import polynomial_degrees
from exactfalsify.search.shared.simulation import simulated_end
from exactfalsify.search.task import GaveUp, Task


def flowing(flow, unsafe, **keys):
    parts = {"flows": [{"flow": flow}], "initial": [{"others": [0, 0]}], "unsafe": [{"where": unsafe}]}
    return from_dict({"states": list(flow), "inputs": {"u": [-1, 1]}, **parts, **keys})


def held(model, *durations):
    """The input alternates, from 1."""
    moves = (Move(model.flows[0], (F((-1) ** at),), F(time)) for at, time in enumerate(durations))
    return Trace(0, (F(0),) * len(model.states), tuple(moves), () if model.is_plain else (F(0),))


def accepted(model, trace):
    run = enclosed(Task(model), trace)
    assert check(certificate_bytes(model, run, F(1))).time == trace.time
    return run


def test_polynomial_states_are_those_that_reach_no_cycle():
    model = flowing({"k": "0", "t": "1", "x": "t + k + u", "y": "x - y", "z": "y"}, ["x > 1"])
    assert polynomial_degrees(model.flows[0].update) == {0: 0, 1: 1, 2: 2}


def test_a_polynomial_run_is_exact_and_may_touch():
    model = flowing({"x": "v", "v": "u"}, ["x >= 1/18"])
    assert accepted(model, held(model, "1/3")).enclosure is None


def test_a_clock_stays_exact_beside_rounded_states():
    model = flowing({"x": "u - x", "t": "1/7"}, ["x > 0.1", "t == 1/21"])
    assert accepted(model, held(model, "1/3")).enclosure is not None


@pytest.mark.parametrize("rate", ["1e6", "1e12"])
def test_a_stiff_run(rate):
    model = flowing({"fast": f"{rate}*(u - fast)", "y": "(fast - y)/10"}, ["y > 0.99"])
    assert accepted(model, held(model, 47)).enclosure.taylor is None


def test_an_unstable_run_gets_places_for_its_growth():
    model = flowing({"x": "3*x + u", "y": "u - y"}, ["y > 0.9"])
    assert accepted(model, held(model, 60)).enclosure.precision > 180 / math.log(2)


def test_the_precision_follows_the_slack():
    places = []
    for limit in ("0.6", "0.63212055882"):
        model = flowing({"x": "u - x"}, [f"x > {limit}"])
        places.append(accepted(model, held(model, 1)).enclosure.precision)
    assert places[0] + 25 < places[1] < 120


def test_the_precision_does_not_grow_with_a_long_run_that_rotates():
    model = flowing({"x": "v", "v": "u - 9*x"}, ["x > -1000"])
    short, long = (accepted(model, held(model, *["0.3"] * moves)).enclosure for moves in (200, 2000))
    assert long.depth > 0
    assert long.precision < 2 * short.precision < 400


def test_a_run_with_saturating_jumps():
    jump = {"every": 0.1, "reset": {"f": "sat(4*(1 - x) - 3*v + u/10, -1, 1)"}}
    model = flowing({"x": "v", "v": "f", "f": "-f/100"}, ["abs(x) > 0.9"], jumps=[jump])
    lap = Move(model.jumps[0], (F(1, 3),)), Move(model.flows[0], (F(0),), F(1, 10))
    assert accepted(model, Trace(0, (F(0),) * 3, lap * 300, (F(0),))).enclosure.precision < 200


def test_moves_are_cut_short_near_the_edge_of_the_invariant():
    flow, counts = {"x": "v", "v": "u - x", "t": "1"}, []
    for edge in (3, 2.0001):
        model = flowing(flow, ["t >= 6"], modes={"only": {"invariant": [f"x <= {edge}"]}})
        counts.append(len(accepted(model, held(model, 6)).moves))
    assert 1 < counts[0] < counts[1] < 100


def test_cutting_does_not_hide_a_run_that_leaves_the_invariant():
    model = flowing(
        {"x": "v", "v": "u - x", "t": "1"}, ["t >= 6"], modes={"only": {"invariant": ["x <= 1.9999"]}}
    )
    with pytest.raises(CertificateError, match="invariant"):
        accepted(model, held(model, 6))


def rod(size, unsafe, **keys):
    names = ["u", *(f"x{i}" for i in range(size)), "0"]
    return flowing(
        {b: f"{a} - 2*{b} + {c}" for a, b, c in zip(names, names[1:], names[2:], strict=False)},
        unsafe,
        **keys,
    )


def test_a_large_sparse_plant_is_followed_by_links():
    model = rod(200, ["x3 > 0"])
    value = simulated_end(model, trace := held(model, 10, 1, 10)).values[3]
    assert accepted(rod(200, [f"x3 > {value - 1e-10:.15f}"]), trace).enclosure.taylor is not None


def test_links_put_a_constant_input_into_the_norm():
    model = rod(200, ["x0 > 0.5"], inputs={"idle": [0, 1], "u": {"range": [-1, 1], "constant": True}})
    inputs = F(0), F(1)
    run = accepted(model, Trace(0, (F(0),) * 200, (Move(model.flows[0], inputs, F(5)),), inputs))
    assert run.enclosure.taylor.norm.widths[-1][0] == 200
    assert proof_of(check(certificate_bytes(model, run, F(1)))) == run


def test_many_distinct_durations_are_followed_by_links():
    model = rod(20, ["x0 > -1"])
    assert accepted(model, held(model, *(F(100 + k, 1000) for k in range(100)))).enclosure.taylor is not None


def test_a_run_beyond_the_range_of_floats_is_given_up():
    model = flowing({"x": "x + u"}, ["x > 1"])
    with pytest.raises(GaveUp, match="range of floats"):
        enclosed(Task(model), held(model, 1000))


def test_a_run_that_is_refused_is_tried_with_more_precision_and_never_exactly():
    model = flowing({"x": "u - x"}, ["x > 0.63212055882"])
    run = enclosed(Task(model), held(model, 1))
    coarse = replace(run, enclosure=replace(run.enclosure, precision=30))
    assert Inquiry(None, None, None).certify(model, coarse, F(1)).replay == "enclosed"
    with pytest.raises(CertificateError, match="too coarse"):
        Inquiry(None, None, None).certify(
            model, replace(run, enclosure=replace(run.enclosure, precision=10)), F(1)
        )
