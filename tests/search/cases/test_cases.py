"""Models with signals are decided through their cases, at a cost that follows the pieces that occur."""

import json
import math
from fractions import Fraction

import pytest

from exactfalsify import InputError, bound, check, from_dict, margin, verify
from exactfalsify.api.certificates import proof_of
from exactfalsify.proof import kinds
from exactfalsify.proof.cases import CaseModel, plain_model
from exactfalsify.search.cases.lowering import Lowering
from exactfalsify.search.cases.trees import EVERY_CASE
from exactfalsify.search.portfolio import by_cases
from exactfalsify.search.task import Task

REST = {"others": [0, 0]}


def loop(next_x, unsafe, *, inputs=None, initial=REST, **more):
    document = {"states": ["x"], "inputs": inputs or {"u": [-1, 1]}, "steps": [{"next": {"x": next_x}}]}
    return from_dict(document | {"initial": initial, "unsafe": {"where": unsafe}, **more})


def decided(model, **options):
    result = verify(model, **options)
    assert result.warnings == ()
    assert check(result.certificate.data, model=model).kind == result.verdict
    return result


def plain_of(result):
    return plain_model(result.certificate.model, proof_of(result.certificate).trees, result.input_gain)


def every_case(model):
    return Lowering(Task(model), CaseModel(model), EVERY_CASE).plain


CONSTANT = {"u": {"range": [-1, 1], "constant": True}}
MIXED = {"noise": [-1, 1], "load": {"range": [0, 2], "constant": True}, "gust": [0, 1]}


@pytest.mark.parametrize(
    ("next_x", "left", "limit", "inputs"),
    [
        ("sat(x + u, -1, 3)", "x", 3, None),
        ("x/2 + deadzone(u, -1/2, 3/4)", "x + u", Fraction(3, 2), None),
        ("ifelse(x < 2, x + 1, u)", "x", 3, None),
        ("interp(x + u, [0, 1, 2], [0, 2, 1])", "abs(x - 5)", 5, None),
        ("min(max(x, u) + 1, 4)", "relu(x - u)", 5, None),
        ("u - x/2", "x", 1, CONSTANT),
        ("load + noise - gust", "x - load + abs(noise)", 2, MIXED),
    ],
)
def test_both_sides_of_a_limit(next_x, left, limit, inputs):
    assert decided(loop(next_x, f"{left} > {limit}", inputs=inputs)).verdict == "safe"
    assert decided(loop(next_x, f"{left} > {limit} - 0.01", inputs=inputs)).verdict == "unsafe"


def test_an_unsafe_set_needs_one_value_of_the_input_for_all_its_rows():
    assert decided(loop("0", ["x + u >= 1/2", "x - u >= 0"])).verdict == "safe"
    result = decided(loop("1/4", ["x + u >= 1/2", "x - u >= 0"]))
    assert json.loads(result.certificate.data)["proof"]["input"] == ["1/4"]


def test_a_run_numbers_its_moves_and_inputs_as_the_file_does():
    model = from_dict(
        {
            "states": ["x", "held"],
            "inputs": MIXED,
            "steps": [
                {"when": "x < 0", "next": {"x": "x", "held": "0"}},
                {"when": "held > 0", "next": {"x": "x + sat(held + load, 0, 3)", "held": "0"}},
            ],
            "jumps": [{"guard": "held == 0", "reset": {"held": "relu(noise)"}}],
            "initial": REST,
            "unsafe": {"name": "far", "where": "x >= 3"},
            "horizon": 1,
        }
    )
    result = decided(model)
    *_, jump, step = json.loads(result.certificate.data)["proof"]["moves"]
    assert (jump["jump"], jump["input"][:2], step["step"], step["input"][1]) == (0, ["1", "2"], 1, "2")
    assert result.unsafe_set == "far"


def twelve(limit, wide="100"):
    """Twelve coupled saturations, of which the first two bind."""
    names = [f"x{i}" for i in range(12)]
    limits = ["1", "1", *[wide] * 10]
    new = {
        x: f"sat({x}/2 + {names[i - 1]}/8 + u, -{b}, {b})"
        for i, (x, b) in enumerate(zip(names, limits, strict=True))
    }
    document = {"states": names, "inputs": {"u": [-1, 1]}, "steps": [{"next": new}], "initial": REST}
    return from_dict(document | {"unsafe": {"where": f"x5 > {limit}"}})


def test_saturations_that_never_bind_add_no_pieces():
    result = decided(twelve(3))
    assert result.verdict == "safe"
    assert len(plain_of(result).steps) <= 9
    assert decided(twelve(2.5)).verdict == "unsafe"


def test_a_run_is_found_when_the_pieces_are_too_many_for_the_engines(monkeypatch):
    monkeypatch.setattr(by_cases, "FEW_CASES", 2)
    monkeypatch.setattr(by_cases, "MOST_CASES", 2)
    assert decided(twelve(1.5, wide="2")).algorithm == "simulation"
    result = verify(twelve(3, wide="2"), algorithm="templates")
    assert (result.verdict, "more than 2 combinations" in result.reason) == ("unknown", True)


def test_only_the_pieces_of_a_network_that_can_occur_become_steps():
    planes = [(round(math.cos(i), 2), round(math.sin(i), 2), i % 5 / 4 - 0.4) for i in range(16)]
    force = " + ".join(f"relu({a}*x + {b}*y + {c:.2f})/99" for a, b, c in planes)
    document = {"states": ["x", "y"], "steps": [{"next": {"x": f"x/2 + {force}", "y": "x/2"}}]}
    plain = every_case(from_dict(document | {"initial": REST}))
    assert 100 < len(plain.steps) <= 1 + 16 + 16 * 15 // 2
    assert sum(len(step.rows) for step in plain.steps) <= 4 * len(plain.steps)


@pytest.mark.parametrize(("limit", "verdict"), [("500", "safe"), ("499.5", "unsafe")])
def test_a_piece_that_simulation_misses_is_added(limit, verdict):
    model = loop("sat(x + 1 + u/100, -1, 500)", f"x > {limit}")
    assert decided(model).verdict == verdict


def test_a_run_through_a_piece_that_was_left_out_is_not_believed():
    """Without the saturation, x would pass 600."""
    assert decided(loop("sat(x + 1 + u/100, -1, 500)", "x > 600", horizon=700)).verdict == "safe"


def test_convex_constraints_need_no_cases():
    names = [f"x{i}" for i in range(12)]
    box = [f"abs({x}) <= 1" for x in names]
    document = {"states": names, "steps": [{"next": dict.fromkeys(names, "0")}], "initial": {"where": box}}
    model = from_dict(document | {"modes": {"on": {"invariant": "max(x0, abs(x1)) - min(x2, 0) <= 5"}}})
    plain = every_case(model)
    assert [len(part.rows) for part in plain.initial + plain.steps] == [24, 0]
    assert len(plain.modes[0].invariant) == 6


@pytest.mark.parametrize(("gap", "verdict"), [("1/2", "safe"), ("1/4", "unsafe")])
def test_an_invariant_that_is_not_convex_stops_a_run(gap, verdict):
    modes = {"on": {"invariant": f"abs(x - 2) > {gap}"}}
    assert decided(loop("x + u", "x > 9/4", modes=modes)).verdict == verdict


def test_a_limit_that_never_binds_leaves_a_linear_model_for_the_chain():
    result = decided(loop("x/2 + sat(u - x/4, -5, 5)", "x > 1.34"), algorithm="chain")
    assert isinstance(proof_of(result.certificate).then, kinds.Chain)
    with pytest.raises(InputError, match="chain does not apply"):
        verify(loop("sat(x + u, -1, 1)", "x > 2"), algorithm="chain")


@pytest.mark.parametrize(
    ("expression", "most"), [("x", 3), ("abs(x - 4) + u", 6), ("y", 7), ("min(x, 2 - x)", 1)]
)
def test_bound_takes_functions_and_inputs(expression, most):
    found = bound(loop("sat(x + u, -1, 3)", "x > 9", outputs={"y": "2*x + u"}), expression, tolerance="0.01")
    assert found.closed and found.reached <= most <= found.never_exceeded
    assert found.warnings == ()


def test_bound_divides_a_plain_model_only_if_the_expression_needs_it():
    model = loop("x/2 + u", "x > 9", outputs={"y": "2*x", "z": "relu(-x)"})
    versions = [json.loads(bound(model, name, tolerance="0.1").safe.data)["version"] for name in "yz"]
    assert versions == [1, 2]


@pytest.mark.parametrize(
    ("next_x", "unsafe", "inputs", "gain"),
    [
        ("u - x/2", "x > 3", CONSTANT, 3),
        ("sat(x/2 + u, -1, 1)", "x + u > 3", None, 2),
        ("0", "u > 1/2", None, 0.5),
    ],
)
def test_margin_scales_constant_inputs_and_those_of_unsafe_sets(next_x, unsafe, inputs, gain):
    found = margin(loop(next_x, unsafe, inputs=inputs))
    assert found.closed and found.safe_gain <= gain <= found.unsafe_gain
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ({"unsafe": {"where": "sat(x, 0, 1) > 1"}}, "unsafe[0] is empty or lies outside the invariant"),
        ({"initial": {"where": "abs(x) < 0"}}, "initial[0] is empty or lies outside the invariant"),
        ({"jumps": [{"guard": "relu(u) > 1"}]}, "jumps[0] from main to main can never fire: no state meets"),
        ({"jumps": [{"guard": "abs(x + u) > 2"}]}, "jumps[0] from main to main can never fire: no run meets"),
        ({"steps": [{"when": "abs(x) < 1", "next": {"x": "sat(x + u, -1, 1)"}}]}, "a case may be missing"),
    ],
)
def test_warnings_name_the_parts_as_they_were_written(more, warning):
    document = {"states": ["x"], "inputs": {"u": [-1, 1]}, "steps": [{"next": {"x": "sat(x + u, -1, 1)"}}]}
    result = verify(from_dict(document | {"initial": REST, "unsafe": {"where": "x > 2"}} | more))
    assert result.verdict == "safe"
    assert [found for found in result.warnings if warning in found]
