"""Continuous runs in floats, against closed forms."""

import math
from fractions import Fraction as F
from itertools import count

import pytest

from exactfalsify import from_dict
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.shared.simulation import Simulator, simulated


def flowing(flow, **keys):
    return from_dict(
        {"states": list(flow), "flows": [{"flow": flow}], "initial": [{"others": [0, 0]}], **keys}
    )


def test_instants_inside_moves_follow_the_held_input():
    model = flowing({"x": "v", "v": "u - x"}, inputs={"u": [-1, 1]}, outputs={"y": "abs(v)"})
    moves = tuple(Move(model.flows[0], (F(1),), F(2)) for _ in range(2))
    points = list(simulated(model, Trace(0, (F(0), F(0)), moves), map(F, count())))
    assert [(p.time, p.moves, p.is_inside) for p in points] == [(t, t // 2, t % 2 == 1) for t in range(5)]
    for t, point in enumerate(points[:4]):
        assert point.values[:3] == pytest.approx([1 - math.cos(t), math.sin(t), 1])
        assert point.values[3] == pytest.approx(abs(math.sin(t)))


def test_a_stiff_plant_takes_one_exponential():
    model = flowing({"fast": "1e9*(1 - fast)", "y": "(fast - y)/10"})
    *_, end = simulated(model, Trace(0, (F(0), F(0)), (Move(model.flows[0], (), F(10)),)))
    assert end.values == pytest.approx([1, 1 - math.exp(-1)])


def test_a_saturating_jump_sees_its_own_input():
    jump = {"every": 1, "reset": {"u": "sat(3 - 2*x + n, -2, 2)"}}
    model = flowing({"x": "u", "u": "0"}, inputs={"n": [-1, 1]}, jumps=[jump])
    moves = (Move(model.jumps[0], (F(1, 2),)), Move(model.flows[0], (F(0),), F(1))) * 2
    points = simulated(model, Trace(0, (F(0), F(0)), moves, (F(0),)))
    assert [(p.time, *p.values[:2].round(9)) for p in points] == [
        (0, 0, 0),
        (0, 0, 2),
        (1, 2, 2),
        (1, 2, -0.5),
        (2, 1.5, -0.5),
    ]


def test_a_large_sparse_plant_forms_no_exponential():
    model = flowing({f"x{i}": f"{f'x{i - 1}' if i else 1} - x{i}" for i in range(300)})
    simulator, trace = Simulator(model), Trace(0, (F(0),) * 300, (Move(model.flows[0], (), F(30)),))
    *_, end = simulator.points(trace)
    assert not simulator.motion(model.flows[0], end.values).is_dense
    poisson = [math.exp(-30) * 30**k / math.factorial(k) for k in range(40)]
    assert end.values[:40] == pytest.approx([1 - sum(poisson[: i + 1]) for i in range(40)], abs=1e-12)
