"""A name means the same signal, in whatever order it is written."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import scipy.signal

from exactfalsify import bound, from_arrays, from_statespace, verify
from exactfalsify.model.expressions import parse_expression

A, B, C, D = np.eye(2) / 2, np.array([[1, 2], [0, 0]]), np.array([[3, 0], [0, 5]]), np.zeros((2, 2))
PLAIN = control.ss(A, B, C, D, True)
LABELLED = control.ss(A, B, C, D, True, states=["p", "v"], inputs=["f", "w"], outputs=["near", "far"])
SCIPY = scipy.signal.dlti(A, B, C, D)
FIRST, SECOND = (0, 1), (0, 7)


def build(system, **keys):
    keys = {"inputs": [FIRST, SECOND], "initial": {"others": (0, 0)}, **keys}
    return from_arrays(A, B, **keys) if system is None else from_statespace(system, **keys)


def with_inputs(*labels):
    return control.ss(A, B, C, D, True, inputs=list(labels))


def columns(model):
    """The entry in the first row of B that each name has got, with the upper end of its interval."""
    row = dict(model.steps[0].update[0].terms)
    return {entry.name: (row[2 + at], entry.high) for at, entry in enumerate(model.inputs)}


@pytest.mark.parametrize(
    ("system", "first", "second"),
    [
        *((system, "u[0]", "u[1]") for system in (None, PLAIN, SCIPY, LABELLED)),
        *((system, "u1", "u2") for system in (None, PLAIN, SCIPY, LABELLED)),
        (LABELLED, "f", "w"),
        (with_inputs("u[1]", "u[0]"), "u[1]", "u[0]"),
        (with_inputs("u2", "u1"), "u2", "u1"),
    ],
)
def test_a_known_name_is_bound_to_its_column_in_either_order(system, first, second):
    for inputs in ({first: FIRST, second: SECOND}, {second: SECOND, first: FIRST}):
        assert columns(build(system, inputs=inputs)) == {first: (1, 1), second: (2, 7)}


@pytest.mark.parametrize(
    ("system", "first", "second"),
    [
        (None, "wind", "force"),
        (None, "wind", "u1"),
        (None, "u0", "u1"),
        (PLAIN, "wind", "force"),
        (LABELLED, "f", "wind"),
        (with_inputs("u2", "w"), "u2", "u1"),
    ],
)
def test_new_names_declare_the_columns_that_have_none(system, first, second):
    assert columns(build(system, inputs={first: FIRST, second: SECOND})) == {first: (1, 1), second: (2, 7)}


@pytest.mark.parametrize(
    ("system", "first", "second"),
    [
        (None, "u1", "u0"),
        (None, "u[2]", "u[1]"),
        (PLAIN, "u[1]", "force"),
        (PLAIN, "u[1]", "u[2]"),
        (PLAIN, "u[1]", "u1"),
        (PLAIN, "u3", "u0"),
        (SCIPY, "u2", "force"),
        (LABELLED, "W", "F"),
        (LABELLED, "w", "force"),
        (with_inputs("u[1]", "u[2]"), "u[0]", "u[1]"),
    ],
)
def test_names_that_could_be_bound_only_by_position_are_refused(refusal, system, first, second):
    message = refusal(build, system, inputs={first: FIRST, second: SECOND})
    assert message.startswith("inputs: ") and "in doubt" in message


def test_labels_in_another_order_do_not_hide_a_run():
    plant = control.ss(A, np.eye(2), np.eye(2), 0, True)
    model = build(plant, inputs={"u[1]": (0, 0), "u[0]": (-1, 1)}, unsafe="x1 > 1")
    assert verify(model).verdict == "unsafe"


@pytest.mark.parametrize(
    ("system", "states", "name", "terms"),
    [
        (PLAIN, None, "x[0]", ((0, 1),)),
        (PLAIN, None, "x[1]", ((1, 1),)),
        (PLAIN, None, "y[0]", ((0, 3),)),
        (PLAIN, None, "y[1]", ((1, 5),)),
        (PLAIN, None, "y1", ((0, 3),)),
        (PLAIN, ["a", "b"], "x[1]", ((1, 1),)),
        (PLAIN, ["x[0]", "x[1]"], "x[1]", ((1, 1),)),
        (PLAIN[1, :], None, "y[1]", ((1, 5),)),
        (LABELLED, None, "far", ((1, 5),)),
        (LABELLED, ["a", "b"], "v", ((1, 1),)),
    ],
)
def test_labels_of_states_and_outputs(system, states, name, terms):
    model = build(system, states=states, unsafe=f"{name} <= 0")
    assert model.unsafe[0].rows[0].terms == parse_expression(model, name)[1].terms == terms


def test_labels_work_wherever_the_models_names_do():
    def model(first, second, output):
        return build(
            PLAIN,
            initial={"where": f"{second} == 1", "others": (0, 0)},
            outputs={"twice": f"2*{output}"},
            unsafe="twice > 1",
            jumps={"from": "main", "to": "main", "reset": {first: second}},
            grid={second: (0, 2), first: (0, 1)},
        )

    labelled, numbered = model("x[0]", "x[1]", "y[1]"), model("x1", "x2", "y2")
    assert (labelled, labelled.grid) == (numbered, numbered.grid)
    top = bound(build(PLAIN, initial=["x[0] == 0", "x[1] == 1"], horizon=1), "y[1]")
    assert 4 < top.reached <= 5 <= top.never_exceeded < 6


def test_a_name_that_the_model_declares_wins_over_a_label():
    model = build(PLAIN, outputs={"y[0]": "x2/3", "y2": "x1"}, parameters={"x[0]": 4})
    assert parse_expression(model, "y[0] + x[0]")[1].at((F(0), F(3))) == 5
    assert parse_expression(model, "y[1]")[1].terms == ((1, 5),)


@pytest.mark.parametrize(
    ("system", "keys", "cause"),
    [
        (PLAIN, {"states": ["x[1]", "x[0]"]}, "states are x[0], x[1]; keep that order"),
        (PLAIN, {"states": 3}, "the system has 2 states, not 3"),
        (PLAIN, {"grid": {"x1": (0, 1), "x[0]": (0, 2)}}, 'the state "x1" is given twice'),
        (control.ss(A, B, C, [[0, 0], [1, 0]], 1), {"initial": "y[1] > 0"}, "depends on the input"),
        (PLAIN[[1, 1, 0], :], {}, "has 3 outputs, but only the labels y[1], y[0]"),
    ],
)
def test_refusals(refusal, system, keys, cause):
    assert cause in refusal(build, system, **keys)


@pytest.mark.parametrize(
    ("system", "name"), [(SCIPY, "y[1]"), (None, "x[1]"), (None, "x0"), (PLAIN, "y[2]"), (PLAIN, "y")]
)
def test_a_name_that_is_numbered_otherwise_is_not_suggested(refusal, system, name):
    assert "the names known here are x1, x2" in refusal(build, system, unsafe=f"{name} > 1")


def test_a_misspelling_with_the_same_number_is_suggested(refusal):
    assert 'did you mean "x2"?' in refusal(build, None, unsafe="x_2 > 1")


class Frame:
    """What is used of a pandas table or series."""

    def __init__(self, values, *axes):
        self.values, self.axes = values, axes

    def to_numpy(self):
        return np.array(self.values)


def test_the_labels_of_a_data_frame_are_held_against_the_model(refusal):
    keys = {"states": ["p", "v"], "inputs": {"f": FIRST, "w": SECOND}, "initial": {}}
    assert from_arrays(Frame(A, "pv", "pv"), Frame(B, range(2), "fw"), **keys) == from_arrays(A, B, **keys)
    assert 'column 1 is labelled "w"' in refusal(from_arrays, A, Frame(B, "pv", "wf"), **keys)
    assert 'row 1 is labelled "v"' in refusal(from_arrays, A, B, Frame([1, 2], "vp"), **keys)
    assert columns(build(LABELLED, inputs=Frame([SECOND, FIRST], "wf"))) == {"f": (1, 1), "w": (2, 7)}
