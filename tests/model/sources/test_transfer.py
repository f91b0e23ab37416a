"""Systems with feed-through, and transfer functions."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import scipy.signal

from exactfalsify.model.expressions import parse_expression
from exactfalsify.model.signals import with_signals
from exactfalsify.model.sources.builders import from_arrays, from_statespace

AT_REST = {"initial": {"others": (0, 0)}}


def build(system, width=1, **keys):
    return from_statespace(system, **{"inputs": [(-1, 1)] * width, **AT_REST, **keys})


def impulse_response(model, column, output, length=8):
    model, value = parse_expression(model, output)
    state, response = [F(0)] * len(model.states), []
    for tick in range(length):
        point = with_signals(model, state + [F(not tick and j == column) for j in range(len(model.inputs))])
        response.append(value.at(point))
        state = [new.at(point) for new in model.steps[0].update]
    return response


def series(numerator, denominator, length=8):
    """The quotient in powers of 1/z, by long division."""
    top, bottom = ([F(str(value)) for value in part] for part in (numerator, denominator))
    top, quotient = [F(0)] * (len(bottom) - len(top)) + top + [F(0)] * length, []
    for at in range(length):
        quotient.append(top[at] / bottom[0])
        for offset, value in enumerate(bottom):
            top[at + offset] -= quotient[-1] * value
    return quotient


@pytest.mark.parametrize("output", ["y", "y1", "y[0]"])
def test_an_output_through_d(output):
    model = build(control.ss(0.5, 1, 2, 0.3, True), unsafe=f"{output} > 1")
    assert impulse_response(model, 0, output, 3) == [F(3, 10), 2, 1]
    assert not model.is_plain


@pytest.mark.parametrize(
    ("label", "keys"),
    [
        ("y", {}),
        ("e", {}),
        ("x1-u1", {}),
        ("k", {"parameters": {"k": 1}}),
        ("k", {"outputs": {"a": "x1", "k": "a"}}),
    ],
)
def test_an_unused_output_through_d_changes_nothing(label, keys):
    system = control.ss(0.5, 1, 2, 0.3, True, outputs=[label])
    plain = from_arrays([[0.5]], [1], inputs=[(-1, 1)], unsafe="2*x1 > 1", **AT_REST)
    assert build(system, unsafe="2x1 > 1", **keys) == plain
    assert parse_expression(build(system, **keys), "2x1")[1].terms == ((0, 2),)


@pytest.mark.parametrize(
    ("system", "numerator", "denominator"),
    [
        (control.tf([1, 0.1], [3, -1, 0.7], 0.1), [1, 0.1], [3, -1, 0.7]),
        (control.tf([2, -2], [7, -1], True), [2, -2], [7, -1]),
        (control.tf([1], [1, 0, 0, 0], True), [1], [1, 0, 0, 0]),
        (control.tf([2], [3], True), [2], [3]),
        (control.tf([0], [1], True), [0], [1]),
        (scipy.signal.TransferFunction([1, 0.1], [1, -1, 0.7], dt=1), [1, 0.1], [1, -1, 0.7]),
        (scipy.signal.ZerosPolesGain([0.1], [0.1 + 0.3j, 0.1 - 0.3j], 3, dt=1), [3, -0.3], [1, -0.2, 0.1]),
        (scipy.signal.dlti([], [0.1, 0.7], 2), [2], [1, -0.8, 0.07]),
    ],
)
def test_a_transfer_function_is_realised_exactly(system, numerator, denominator):
    assert impulse_response(build(system), 0, "y") == series(numerator, denominator)


@pytest.mark.parametrize(
    "system",
    [control.tf([1, 5], [1, 3, 2]), scipy.signal.lti([1, 5], [1, 3, 2]), scipy.signal.lti([-5], [-1, -2], 1)],
)
def test_a_continuous_one_is_sampled_in_the_states_of_tf2ss(system):
    keys = {"sample_time": 0.1, "unsafe": "y > 1"}
    assert build(system, **keys) == build(
        scipy.signal.StateSpace(*scipy.signal.tf2ss([1, 5], [1, 3, 2])), **keys
    )


def test_several_inputs_and_outputs_get_the_fewest_states():
    numerators = [[[1], [2], [3]], [[1, 0.5], [0], [1]]]
    denominators = [[[1, -1], [1, -1], [1]], [[3, -4, 1], [1], [2, 1]]]
    system = control.tf(numerators, denominators, True, inputs=["a", "b", "c"], outputs=["p", "q"])
    model = build(system, 3)
    assert model.variables == ("x1", "x2", "x3", "x4", "a", "b", "c")
    for row, output in enumerate("pq"):
        for column in range(3):
            expected = series(numerators[row][column], denominators[row][column])
            assert impulse_response(model, column, output) == expected
    assert len(build(control.tf([[[1], [2]]], [[[1, -1], [1, -1]]], True), 2).states) == 1


def test_scipy_gives_several_outputs_of_one_input():
    model = build(scipy.signal.TransferFunction([[1, 2], [0, 3]], [1, 0.5], dt=1))
    assert impulse_response(model, 0, "y2") == series([3], [1, 0.5])


def delayed():
    system = control.tf([1], [1, 1], True)
    system.input_delay = 0.2
    return system


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (control.tf([1, 0, 0], [1, 1], True), "system: is improper"),
        (control.tf([[[1], [1, 0]]], [[[1], [1]]], True), "system[0, 1]: is improper"),
        (control.tf([1], [1, np.nan], True), 'system.den: "nan" is not a finite number'),
        (scipy.signal.dlti([], [1j], 1), "system.poles: each complex one needs its exact conjugate"),
        (delayed(), "system: a dead time has no finite state"),
    ],
)
def test_refusals(refusal, system, cause):
    assert refusal(build, system).startswith(cause)


@pytest.mark.parametrize("constant", [True, np.True_])
def test_constant_inputs_in_a_list_and_a_dict(constant):
    load = {"range": (0, 2), "constant": constant}
    system = control.ss(0.5, [[1, 2]], 1, 0, True)
    for inputs in ([(-1, 1), load], {"u2": load, "u1": (-1, 1)}):
        for model in (build(system, inputs=inputs), from_arrays([[0.5]], [[1, 2]], inputs=inputs, **AT_REST)):
            assert [(entry.high, entry.constant) for entry in model.inputs] == [(1, False), (2, True)]
