"""Outputs, inputs and the form that a model keeps."""

from fractions import Fraction as F

import pytest

from exactfalsify.model.core import Affine, Input, Row, Signal, StateSet
from exactfalsify.model.expressions import parse_expression
from exactfalsify.model.signals import with_signals, with_unsafe
from exactfalsify.model.sources.builders import from_dict
from exactfalsify.proof.model_json import model_to_json, needs_version_2

OUTPUTS = {"gap": "x - y + 1", "seen": "gap + u", "drive": "sat(2*gap, -1, 1)", "two": "gap - x + y + 1"}
CONSTANT = {"u": {"range": [-1, 1], "constant": True}}


def model_with(**keys):
    parts = {"states": ["x", "y"], "inputs": {"u": [-1, 1]}, "outputs": OUTPUTS, "initial": {}}
    return from_dict({**parts, "steps": {"next": {"x": "gap + u", "y": "two*y"}}, **keys})


def only(variable):
    return Affine(((variable, 1),))


def test_a_model_that_needs_no_signal_has_its_outputs_substituted():
    def parts(gap):
        return {
            "modes": {"a": {"invariant": f"{gap} <= 3"}},
            "steps": {"when": f"{gap} > u", "next": {"x": f"{gap}/2 + u", "y": f"({gap} - x + y)*y"}},
            "jumps": {"guard": f"{gap} < 0", "reset": {"y": f"x/({gap} - x + y)^2"}},
            "initial": {"where": f"{gap} == 0"},
            "unsafe": {"where": f"2*{gap} > x"},
        }

    model = model_with(**parts("gap"))
    assert model_to_json(model) == model_to_json(model_with(outputs={}, **parts("(x - y + 1)")))
    assert not needs_version_2(model)
    assert [signal.name for signal in model.spare_signals] == ["seen", "drive"]
    gap = Affine(((0, 1), (1, -1)), 1)
    assert dict(model.outputs) == {"gap": gap, "seen": only(3), "drive": only(4), "two": Affine((), 2)}
    assert with_signals(model, [F(1), F(4), F(1, 2)])[3:] == [F(-3, 2), -1]


@pytest.mark.parametrize(
    "keys",
    [
        {"inputs": CONSTANT},
        {"steps": {"next": {"x": "seen", "y": 0}}},
        {"steps": {"when": "drive < 1", "next": {"x": 0, "y": 0}}},
        {"jumps": {"guard": "u > 0"}},
        {"jumps": {"reset": {"x": "u"}}},
        {"modes": {"a": {"invariant": "drive < 1"}}},
        {"initial": {"where": "drive < 1"}},
        {"unsafe": {"where": "x > u"}},
    ],
)
def test_a_model_that_needs_signals_keeps_its_outputs(keys):
    model = model_with(**keys)
    assert model.signals == (
        Signal("gap", "affine", (Affine(((0, 1), (1, -1)), 1),)),
        Signal("seen", "affine", (Affine(((2, 1), (3, 1))),)),
        Signal("drive", "sat", (Affine(((3, 2),)),), (-1, 1)),
    )
    assert dict(model.outputs) == {"gap": only(3), "seen": only(4), "drive": only(5), "two": Affine((), 2)}
    assert model.spare_signals == ()


def test_parts_mention_outputs_by_number():
    assert model_with(inputs=CONSTANT).steps[0].update[0] == Affine(((2, 1), (3, 1)))


def test_an_output_that_is_one_call_names_it():
    outputs = {"a": "1 + abs(x)", "b": "abs(x)", "c": "abs(x)", "d": "-relu(x)"}
    model = model_with(outputs=outputs, steps={"next": {"x": "abs(x)", "y": 0}})
    assert model.names[3:] == ("b", "a", "c", "relu_1", "d")
    assert model.steps[0].update[0] == model.signals[2].arguments[0] == only(3)


def test_constant_inputs():
    inputs = {**CONSTANT, "v": {"range": [0, "1/2"]}, "name": {"range": [0, 0], "constant": False}}
    model = model_with(inputs=inputs, modes={"a": {"invariant": "seen <= 1"}}, initial={"where": "x == u"})
    assert model.inputs == (Input("u", -1, 1, True), Input("v", 0, F(1, 2)), Input("name", 0, 0))
    assert model.initial[0].rows[0] == Row(((0, 1), (2, -1)), 0)


@pytest.mark.parametrize(
    ("where", "others"),
    [
        ("abs(x) <= 1", [1]),
        ("drive <= 0", []),
        ("lone <= 0", [0]),
        ("ifelse(y > 0, 1, 2) <= 1", [0]),
        ("two < 3", [0, 1]),
    ],
)
def test_others_leaves_the_states_that_signals_mention(where, others):
    model = model_with(outputs={**OUTPUTS, "lone": "gap - x"}, initial={"where": where, "others": [5, 5]})
    assert [row.terms[0][0] for row in model.initial[0].rows[1::2]] == others


def test_a_jump_needs_no_modes_if_there_is_one():
    jump = model_with(modes={"only": {}}, jumps={"guard": "x > 0"}).jumps[0]
    assert (jump.source, jump.target) == (0, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initial": {"where": "x == u"}}, 'initial.where: "u" is an input that varies; invariants and'),
        (
            {"modes": {"a": {"invariant": "abs(seen) < 1"}}},
            'modes.a.invariant: "seen" depends on the input "u"',
        ),
        (
            {"outputs": {"gap": "ifelse(u > 0, 0, 1)", "two": 2}, "initial": {"where": "gap == 0"}},
            'initial.where: "gap" depends on the input "u"',
        ),
        ({"inputs": {"u": {"constant": True}}}, "inputs.u.range: this key is required"),
        (
            {"inputs": {"u": {"range": [0, 1], "constant": "yes"}}},
            "inputs.u.constant: expected true or false",
        ),
        (
            {"inputs": {"u": {"range": [0, 1], "const": True}}},
            'inputs.u.const: unknown key; did you mean "constant"',
        ),
        ({"inputs": {"u": [0, "abs(x)"]}}, 'inputs.u[1]: "abs(x)" depends on a variable'),
        ({"outputs": {"a": "b", "b": "x"}}, 'outputs.a: unknown name "b"; it is declared further down'),
    ],
)
def test_refusals(refusal, keys, message):
    assert refusal(model_with, **keys).startswith(message)


@pytest.mark.parametrize("value", [[1, 2], "[1, 2]", {"range": [1, 2]}])
def test_an_interval_is_no_parameter(refusal, value):
    message = refusal(model_with, parameters={"k": value})
    assert message.startswith("parameters.k: a parameter is one number, not an interval")
    assert "a step for each of its extreme values" in message and "constant = true" in message


def test_a_question_adds_spare_signals_until_an_unsafe_set_needs_them():
    plain = model_with()
    assert parse_expression(plain, "gap") == (plain, Affine(((0, 1), (1, -1)), 1))
    model, asked = parse_expression(plain, "abs(seen) + sat(2*gap, -1, 1)")
    assert (model, model.names[3:], asked) == (plain, ("seen", "drive", "abs_1"), Affine(((4, 1), (5, 1))))
    assert with_unsafe(model, [StateSet(None, (Row(((0, 1),), 0),))]).is_plain
    needing = with_unsafe(model, [StateSet(None, (Row(asked.terms, 0),))])
    assert (needing.signals, needing.spare_signals) == (model.spare_signals, ())
    assert parse_expression(needing, "abs(x) - abs_1")[0].names[5:] == ("abs_1", "abs_2")
