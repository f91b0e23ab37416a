"""sympy's functions, kept as signals."""

import pytest
import sympy
from sympy import Abs, Eq, Function, Max, Min, Piecewise

from exactfalsify.model.sources.builders import from_sympy

x, u, k = sympy.symbols("x u k")
sat, interp, ifelse = map(Function, ("sat", "interp", "ifelse"))


def build(value, **keys):
    return from_sympy({x: value}, **{"inputs": {u: (-1, 1)}, "initial": Eq(x, 0), **keys})


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Abs(x - u) / 2, "abs(u - x)/2"),
        (Max(x, -1), "max(-1, x)"),
        (Min(1, Abs(x)), "min(1, abs(x))"),
        (sat(x + u, -1, 0.1), "sat(x + u, -1, 0.1)"),
        (interp(x, (0, 1), (2, 0.5)), "interp(x, [0, 1], [2, 0.5])"),
        (ifelse(x > u, x, 1), "ifelse(x > u, x, 1)"),
        (Piecewise((1, x < 0), (u, Abs(x) <= 2), (x, True)), "ifelse(x < 0, 1, ifelse(abs(x) <= 2, u, x))"),
        (Piecewise((1, sympy.Ne(x, 0)), (u, True)), "ifelse(x < 0, 1, ifelse(0 < x, 1, u))"),
    ],
    ids=str,
)
def test_functions_are_kept_when_asked(value, text):
    kept = build(value, keep_functions=True)
    assert kept.signals and kept == build(text)


def test_they_are_split_otherwise():
    model = build(Abs(x), unsafe=Abs(x) > 1)
    assert (len(model.steps), len(model.unsafe), model.is_plain) == (2, 2, True)


def test_sets_outputs_and_jumps_keep_them_too():
    keys = {
        "outputs": {k: Abs(x)},
        "jumps": {"guard": k > u},
        "inputs": {u: {"range": (0, 1), "constant": True}},
    }
    model = build(k / 2, unsafe=(Abs(x) > 1) | (x < u), keep_functions=True, **keys)
    assert (model.names, len(model.unsafe), model.inputs[0].constant) == (("x", "u", "k"), 2, True)


def test_both_ways_sample_the_same_pieces_and_warn():
    split, kept = (build(Max(x, u) - 2 * x, sample_time=0.1, keep_functions=keep) for keep in (False, True))
    assert {(step.rows, step.update) for step in split.steps} == {(s.rows, s.update) for s in kept.steps}
    assert all("neither a held value" in model.cautions[0] for model in (split, kept))


def test_functions_of_numbers():
    model = build(x * sympy.cos(1) / sympy.sqrt(2) + sympy.pi * u + sympy.E)
    assert model == build("x*cos(1)*sqrt(2)/2 + pi*u + exp(1)")
    assert "rounded to 30 digits" in model.cautions[0]


@pytest.mark.parametrize(
    ("value", "keys", "cause"),
    [
        (sat(x, 0, 1), {}, "pass keep_functions=True"),
        (x, {"outputs": {k: Abs(x)}}, "pass keep_functions=True"),
        (Piecewise((x, x > 0)), {"keep_functions": True}, "may have no value"),
        (Function("f")(x), {"keep_functions": True}, '"f(x)" is not affine'),
        (sat(x, 1), {"keep_functions": True}, "write sat(e, low, high)"),
        (sympy.pi * x, {"parameters": {"pi": 3}}, 'the model has a name "pi" too'),
    ],
    ids=str,
)
def test_refusals(refusal, value, keys, cause):
    assert cause in refusal(build, value, **keys)
