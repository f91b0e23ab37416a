"""The builders in continuous time. Each must give the model that the tables of a file give."""

import control
import numpy as np
import pytest
import scipy.signal
import sympy

from exactfalsify import from_arrays, from_dict, from_statespace, from_sympy

A, B = [[0, 1], [-2, -3]], [[0, 0], [1, 5]]
SETS = {"initial": {"others": (0, 0)}, "unsafe": "x1 > 1"}
CONTROLLER = [{"every": 0.1, "reset": {"total": "total + x1", "u": "sat(-4*x1 - total, -1, 1)"}}]
DIGITAL = {"inputs": {"d": (-1, 1), "u": "held"}, "memory": ["total"], "jumps": CONTROLLER, **SETS}


def written(flow, **keys):
    tables = {"states": 2, "flows": {"flow": flow}, "initial": SETS["initial"], "unsafe": {"where": "x1 > 1"}}
    return from_dict(tables | keys)


def digital():
    flow, states = {"x1": "x2", "x2": "-2*x1 - 3*x2 + d + 5*u"}, ["x1", "x2", "u", "total"]
    return written(flow, states=states, inputs={"d": (-1, 1)}, jumps=CONTROLLER)


def test_each_builder_makes_a_flow():
    keys = {"inputs": [(-1, 1)], "duration": 20, **SETS}
    model = written({"x1": "x2", "x2": "-2*x1 - 3*x2 + u1"}, inputs={"u1": (-1, 1)}, duration=20)
    x1, x2, u1 = sympy.symbols("x1 x2 u1")
    assert from_arrays(A, [0, 1], continuous=True, **keys) == model
    assert from_statespace(control.ss(A, [[0], [1]], [[1, 0]], 0), **keys) == model
    assert from_statespace(scipy.signal.StateSpace(A, [[0], [1]], [[1, 0]], 0), **keys) == model
    assert from_sympy({x1: x2, x2: -2 * x1 - 3 * x2 + u1}, continuous=True, **keys) == model


def test_held_inputs_and_memory_become_states():
    assert from_arrays(np.array(A), B, continuous=True, **DIGITAL) == digital()
    swapped = control.ss(A, np.fliplr(B), [[1, 0]], 0, inputs=["u", "d"])
    assert from_statespace(swapped, **DIGITAL).flows == digital().flows


def test_sympy_keeps_its_functions_in_continuous_time():
    x1, x2, u, total, d = sympy.symbols("x1 x2 u total d")
    reset = {total: total + x1, u: sympy.Function("sat")(-4 * x1 - total, -1, 1)}
    dynamics = {x1: x2, x2: -2 * x1 - 3 * x2 + d + 5 * u, u: 0, total: 0}
    keys = {"inputs": {d: (-1, 1)}, "jumps": [{"every": sympy.Rational(1, 10), "reset": reset}], **SETS}
    assert from_sympy(dynamics, continuous=True, duration=sympy.oo, **keys) == digital()
    clipped = from_sympy({x1: -sympy.Min(x1, 1)}, continuous=True, **SETS)
    assert [signal.function for signal in clipped.signals] == ["min"]


def test_outputs_feed_through_held_and_free_inputs_alike():
    plant = control.ss(A, B, [[1, 0]], [[7, 11]])
    keys = {"inputs": ["held", (-1, 1)], "memory": "last", "initial": SETS["initial"]}
    jumps = {"every": 1, "reset": {"u1": "y[0]", "last": "u1"}}
    model = from_statespace(plant, jumps=jumps, **keys)
    assert model.variables == ("x1", "x2", "u1", "last", "u2")
    assert model.jumps[0].update[2].terms == ((0, 1), (2, 7), (4, 11))
    assert model.signals[0].arguments[0].terms == ((0, 1), (2, 7), (4, 11))
    assert model.flows[0].update[1].terms == ((0, -2), (1, -3), (2, 1), (4, 5))


def test_a_transfer_function_under_a_digital_controller():
    jumps = [{"every": 0.5, "reset": {"u": "1 - y"}}]
    model = from_statespace(control.tf([2], [1, 3]), inputs={"u": "held"}, jumps=jumps, **SETS)
    outputs = {"y1": "2*x1", "y": "2*x1"}
    assert model == written({"x1": "u - 3*x1"}, states=["x1", "u"], outputs=outputs, jumps=jumps)


def test_the_plants_matrices_may_use_parameters():
    keys = {"parameters": {"k": 5}, **DIGITAL}
    assert from_arrays(A, [[0, 0], [1, "k"]], continuous=True, **keys) == digital()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"duration": 3}, "duration: this is for continuous time, which needs continuous=True"),
        ({"jumps": CONTROLLER, "sample_time": 1}, "jumps[0].every: this is for continuous time"),
        ({"continuous": True, "sample_time": 1}, "sample_time: this samples the model"),
        ({"continuous": "no"}, "continuous: expected true or false"),
        ({"continuous": True, "horizon": 3}, "horizon: this does not go with [[flows]]"),
        ({"continuous": True, "flows": []}, "flows: this builder makes the flows itself"),
        ({"inputs": ["held", (0, 1)]}, 'inputs: a "held" input is for continuous time'),
        ({"memory": ["total"]}, "memory: a controller's state is for continuous time"),
        (
            {"continuous": True, "inputs": ["held", (0, 1)]},
            'inputs: only a jump can change "u1", and none does',
        ),
        (
            DIGITAL | {"continuous": True, "memory": ["total", "idle"]},
            'memory: only a jump can change "idle"',
        ),
        (DIGITAL | {"continuous": True, "memory": 2}, "memory: expected text in quotes"),
        (DIGITAL | {"continuous": True, "memory": ["total", "u"]}, 'memory: "u" is already the name of'),
        (DIGITAL | {"continuous": True, "inputs": {"u": "held"}}, "B: "),
    ],
)
def test_refusals_of_arrays(refusal, keys, message):
    assert refusal(from_arrays, A, B, **{"inputs": [(0, 1), (0, 1)], **SETS, **keys}).startswith(message)


@pytest.mark.parametrize(
    ("tick", "keys", "message"),
    [
        (0, {"horizon": 5}, "horizon: the system is continuous"),
        (0, {"continuous": True}, "continuous: the system itself says"),
        (0, {"sample_time": 1, "duration": 5}, "duration: this is for continuous time"),
        (1, {"duration": 5}, "duration: this is for continuous time, which needs a continuous system"),
    ],
)
def test_refusals_of_systems(refusal, tick, keys, message):
    system = control.ss(A, B, [[1, 0]], 0, tick)
    assert refusal(from_statespace, system, inputs=[(0, 1), (0, 1)], **SETS, **keys).startswith(message)


def test_a_piecewise_derivative_may_jump_and_is_refused(refusal):
    x1 = sympy.Symbol("x1")
    relay = sympy.Piecewise((1, x1 < 0), (-1, True))
    assert "uses ifelse" in refusal(from_sympy, {x1: relay}, continuous=True, **SETS)
