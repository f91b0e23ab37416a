"""Piecewise functions, and functions of numbers."""

import random
from fractions import Fraction as F
from itertools import pairwise

import flint
import pytest
import sympy

from exactfalsify.model.core import Affine, Signal
from exactfalsify.model.expressions import parse_expression, parse_number
from exactfalsify.model.signals import mentioned_by, with_signals
from exactfalsify.model.sources.builders import from_dict
from exactfalsify.proof.model_json import model_from_json, model_to_json

X = Affine(((0, 1),))


def model_with(value="x", **keys):
    parts = {"states": ["x", "y"], "inputs": {"u": [-1, 1]}, "initial": {}}
    return from_dict({**parts, "steps": {"next": {"x": value, "y": 0}}, **keys})


def interp(e, xs, ys):
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
        if x0 <= e <= x1:
            return y0 + (y1 - y0) * (e - x0) / (x1 - x0)
    return ys[0] if e < xs[0] else ys[-1]


def random_expression(generator, names, depth):
    """A text, and the function of a table of values that it should mean."""
    if not depth or generator.random() < 0.15:
        name, number = generator.choice(names), generator.randint(-2, 2)
        return (
            (name, lambda at: at[name]) if generator.random() < 0.75 else (str(number), lambda _: F(number))
        )
    (a, f), (b, g), (c, h) = (random_expression(generator, names, depth - 1) for _ in range(3))
    low, high = sorted(generator.randint(-2, 2) for _ in range(2))
    xs, ys = sorted(generator.sample(range(-3, 4), 3)), generator.sample(range(-3, 4), 3)
    return generator.choice(
        [
            (f"({a} - ({b})/2 + 1)", lambda at: f(at) - g(at) / 2 + 1),
            (f"(-2abs({a}))", lambda at: -2 * abs(f(at))),
            (f"relu({a})", lambda at: max(f(at), F(0))),
            (f"min({a}, {b}, {c})", lambda at: min(f(at), g(at), h(at))),
            (f"max({a}, {b})", lambda at: max(f(at), g(at))),
            (f"sat({a}, {low}, {high})", lambda at: F(sorted([low, f(at), high])[1])),
            (f"sat({a}, -abs({b}), abs({c}))", lambda at: sorted([-abs(g(at)), f(at), abs(h(at))])[1]),
            (f"deadzone({a}, {low}, {high})", lambda at: f(at) - sorted([low, f(at), high])[1]),
            (f"deadzone({a}, {b}, {b} + 1)", lambda at: f(at) - sorted([g(at), f(at), g(at) + 1])[1]),
            (f"interp({a}, {xs}, {ys})", lambda at: F(interp(f(at), xs, ys))),
            (f"ifelse({a} < {b}, {b}, {c})", lambda at: g(at) if f(at) < g(at) else h(at)),
            (
                f"ifelse({low} <= {a} < 2 & {b} == 0, {c}, 5)",
                lambda at: h(at) if low <= f(at) < 2 and not g(at) else F(5),
            ),
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_expressions_have_their_values(seed):
    generator, names, outputs = random.Random(seed), ["x", "y", "u"], {}
    for name in "pqr":
        outputs[name] = random_expression(generator, names, generator.randint(0, 2))
        names = [*names, name]
    step, question = random_expression(generator, names, seed % 3), random_expression(generator, names, 3)
    loaded = model_with(step[0], outputs={name: text for name, (text, _) in outputs.items()})
    model, asked = parse_expression(loaded, question[0])
    assert model.all_signals[: len(loaded.all_signals)] == loaded.all_signals
    assert len(set(model.names)) == len(model.names)
    assert all(max(mentioned_by(signal)) < number for number, signal in enumerate(model.all_signals, 3))
    assert model_from_json(model_to_json(model)) == model
    for _ in range(25):
        at = {name: F(generator.randint(-5, 5), 2) for name in "xyu"}
        point = with_signals(model, list(at.values()))
        for name, value in model.outputs:
            at[name] = outputs[name][1](at)
            assert value.at(point) == at[name]
        assert (model.steps[0].update[0].at(point), asked.at(point)) == (step[1](at), question[1](at))


def test_identical_calls_share_a_signal_whose_name_is_free():
    model = model_with("sat(x, 0, 1) + sat(2*x/2, 0, 2 - 1) + sat(x, 0, 2)", parameters={"sat_1": 0})
    assert model.signals == (Signal("sat_2", "sat", (X,), (0, 1)), Signal("sat_3", "sat", (X,), (0, 2)))
    assert model.steps[0].update[0] == Affine(((3, 2), (4, 1)))


def test_limits_that_vary_become_min_and_max():
    assert [signal.function for signal in model_with("sat(x, y, 1)").signals] == ["max", "min"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("abs(-2) + relu(-1) + min(3, 1, 2) + max(1, 4)", 7),
        ("sat(5, 0, 1) + deadzone(5, 0, 1)", 5),
        ("interp(1/2, [0, 1], [2, 4])", 3),
        ("ifelse(1 < 1, 2, 3) + ifelse(1 <= 1, 10, 20)", 13),
        ("sqrt(4/9) + sqrt(0) + exp(0) + log(1) + sin(0) + cos(0) + tan(0)", F(8, 3)),
        (f"sqrt({3**200})", 3**100),
    ],
)
def test_exact_functions_of_numbers(text, value):
    model = model_with("k", parameters={"k": text})
    assert (model.parameters, model.all_signals, model.cautions) == ((("k", value),), (), ())


NEARLY_A_TIE = "sqrt((1 + 5/10^30)^2 {} 1/10^900)"


@pytest.mark.parametrize(
    "text",
    [
        *("pi", "sqrt(2)", "sqrt(1/3)", "exp(1)", "exp(-2000)", "exp(2000)", "log(10)", "log(1 + 1/10^500)"),
        *("sin(1/10)", "sin(10^900)", "sin(1/10^900)", "cos(1/10^40)", "cos(-355)", "tan(11)"),
        *map(NEARLY_A_TIE.format, "+-"),
    ],
)
def test_other_values_are_correctly_rounded(text):
    precision = flint.ctx.prec
    close = F(str(sympy.sympify(text).evalf(1500, maxn=4000)))
    exponent = sympy.floor(
        sympy.log(sympy.Float(str(abs(sympy.sympify(text).evalf(1500))), 1500), 10).evalf(1500)
    )
    unit = F(10) ** (int(exponent) - 29)
    assert parse_number(text, "value") == round(close / unit) * unit
    assert flint.ctx.prec == precision


def test_a_rounding_is_reported_once_and_only_if_it_is_used(load_text):
    model = model_with("x/sqrt(2) + 2pi + y*sqrt(2)")
    assert model.cautions == (
        "sqrt(2), pi are rounded to 30 digits; the verdict is about the rounded numbers",
    )
    assert parse_expression(model_with(), "x*cos(1)")[0].cautions[0].startswith("cos(1) is rounded")
    text = 'states = 1\nsteps.A = 0\ninitial = {}\nparameters.k = "π"'
    assert load_text(text).cautions and not load_text(text, parameters={"k": 3}).cautions


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 + sat(x, 1)", '"sat(x, 1)" has the wrong arguments; write sat(e, low, high)'),
        ("abs()", "write abs(e)"),
        ("min(x)", "write min(a, b, ...)"),
        ("max(x, y, x < 1)", "write max(a, b, ...)"),
        ("ifelse(x, 1, 2)", "with a condition such as"),
        ("ifelse(x < 0 or x > 1, 1, 2)", "nest ifelse"),
        ("sat(x, 1, -1)", "lower limit above its upper one"),
        ("deadzone(x, y + 1, y)", "lower limit above its upper one"),
        ("interp(x, [0, 0], [1, 2])", "rises strictly, but 0 follows 0"),
        ("interp(x, [0, 1], [1])", "their lengths are 2 and 1"),
        ("interp(x, [], [])", "at least two points"),
        ("interp(x, [0, 1], [1, y])", "the points must be numbers"),
        ("interp(x, [0, 1), [1, 2])", 'unexpected ")"'),
        ("abs(x", "does not close the bracket at character 4"),
        ("abs(x,)", 'unexpected ")"'),
        ("abs + 1", "as in abs(e)"),
        ("clip(x, 0, 1)", "did you mean sat(e, low, high)?"),
        ("Abs(x)", "did you mean abs(e)?"),
        ("floor(x)", "the functions are abs, relu"),
        ("`pi`", 'unknown name "pi"'),
        ("1/2pi", "is missing"),
        ("x*abs(y)", "write a step for each of its extreme values"),
        ("exp(x)", "exp takes only numbers; approximate the curve with interp"),
        ("sqrt(-1)", "square root of a negative number"),
        ("log(0)", "not positive"),
        ("exp(10^900)", "`exponent` limit"),
        ("exp(-10^4)", "`exponent` limit"),
        ("abs(" * 9999 + "x" + ")" * 9999, "`nesting` limit"),
        ("max(" + "x, " * 3000 + "x)", "`memory` limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(refusal, text, cause):
    message = refusal(model_with, text)
    assert message.startswith("steps.next.x: ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "limit"), [("sin(10^999)", {"work": 5000}), ("abs(x) + abs(y) + abs(u)", {"dimension": 5})]
)
def test_functions_count_against_the_limits(refusal, text, limit):
    document = {"states": ["x", "y", "u"], "jumps": {"reset": {"x": text}}, "initial": {}}
    assert f"`{next(iter(limit))}` limit" in refusal(from_dict, document, limits=limit)


@pytest.mark.parametrize(
    "name", ["pi", "abs", "abs(x)", "sat(x, 0, 1)", "2*pi", "pi/2", "2pi", "sqrt(2)", "x-abs(y)"]
)
def test_a_declared_name_wins_over_a_function(name):
    model = model_with(f"x + {name}", parameters={name: 7})
    assert (model.steps[0].update[0], model.all_signals, model.cautions) == (Affine(X.terms, 7), (), ())


def test_functions_work_beside_a_name_that_looks_like_a_call():
    model = model_with("abs(x) + abs(y) + 2pi", parameters={"abs(x)": 7, "pi": 3})
    assert (model.steps[0].update[0], len(model.signals)) == (Affine(((3, 1),), 13), 1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"value": "max(x, y)", "parameters": {"max": 1}}, '"max" is a parameter here'),
        ({"value": "2abs(x)", "parameters": {"abs(x)": 1}}, 'holds the name "abs(x)"'),
        ({"value": "π", "parameters": {"pi": 3}}, 'unknown name "π"'),
        ({"parameters": {"k": "pi", "pi": 3}}, "declared further down"),
        ({"parameters": {"k": "2pi"}, "outputs": {"pi": "x"}}, "parameters.k: "),
        ({"outputs": {"a": "abs(x)", "abs(x)": "y"}}, 'holds the name "abs(x)"'),
    ],
)
def test_a_declared_name_is_never_taken_for_a_function(refusal, keys, cause):
    assert cause in refusal(model_with, **keys)


def test_a_reading_that_needs_no_input_wins_outside_steps(refusal):
    assert model_with(parameters={"x-u": 7}, unsafe={"where": "x <= x-u"}).unsafe[0].rows[0].bound == 7
    model = model_with(inputs={"x-y": [0, 1]}, jumps={"reset": {"x": "x-y"}})
    assert model.jumps[0].update[0] == Affine(((0, 1), (1, -1)))
    assert "two readings" in refusal(model_with, "x-u", parameters={"x-u": 7})


def test_an_output_never_loses_to_arithmetic(refusal):
    outputs = {"x-y": "abs(x - y)"}
    assert "two readings" in refusal(model_with, outputs=outputs, unsafe={"where": "x-y > 1"})
    assert "two readings" in refusal(parse_expression, model_with(outputs=outputs), "x-y")
