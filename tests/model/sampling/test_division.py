"""Sampled steps whose flow is piecewise."""

import random
from fractions import Fraction as F
from itertools import product

import pytest

from exactfalsify.model.describe import model_lines, transition_label
from exactfalsify.model.sampling import division
from exactfalsify.model.signals import with_signals
from exactfalsify.model.sources.builders import from_dict
from exactfalsify.proof.model_json import model_from_json, model_to_json


def sampled(force, when=(), **keys):
    parts = {"states": ["x", "v"], "inputs": {"u": [-1, 1]}, "sample_time": 0.1, "initial": {}}
    return from_dict({**parts, "steps": [{"when": when, "flow": {"x": "v", "v": force}}], **keys})


def updates_at(model, *values):
    point = with_signals(model, list(map(F, values)))
    return {step.update for step in model.steps if all(row.holds(point) for row in step.rows)}


def update_of(force):
    return sampled(force).steps[0].update


def test_each_piece_is_sampled_and_both_hold_on_a_boundary():
    model = sampled("drive - v", outputs={"error": "u - x", "drive": "sat(error, -1, 1)"})
    low, middle, high = map(update_of, ("-1 - v", "u - x - v", "1 - v"))
    assert [updates_at(model, x, 0, 0) for x in (2, 1, 0, -1, -2)] == [
        {low},
        {low, middle},
        {middle},
        {middle, high},
        {high},
    ]
    assert model.divided[0].pieces == range(3)
    assert model_from_json(model_to_json(model)) == model
    assert "neither a held value nor the continuous plant" in model.cautions[0]
    assert "[[flows]]" in model.cautions[0]


def test_an_affine_output_divides_nothing():
    model = sampled("seen - v", outputs={"seen": "u - x"})
    assert (model.divided, model.cautions, model.steps[0].update) == ((), (), update_of("u - x - v"))


@pytest.mark.parametrize(
    ("force", "keys", "count"),
    [
        ("sat(x, -1, 1) + sat(x, -2, 2)", {}, 5),
        ("relu(relu(x - 1) + relu(-x - 1))", {}, 5),
        ("sat(u, -5, 5)", {}, 3),
        ("sat(x, -1, 1)", {"when": "x > 1"}, 1),
        ("sat(x, -1, 1)", {"when": "x >= 1"}, 2),
        ("sat(x, -1, 1)", {"when": ["x >= v", "v >= 0"]}, 2),
        ("sat(x, -1, 1)", {"when": "abs(x) + abs(v) < 1"}, 1),
        ("sat(x, -1, 1)", {"modes": {"a": {"invariant": "x <= 0"}}}, 2),
        ("sat(x, -1, 1)", {"when": "x < x"}, 1),
    ],
)
def test_only_pieces_that_can_occur_are_kept(force, keys, count):
    assert len(sampled(force, **keys).steps) == count


@pytest.mark.parametrize("seed", range(8))
def test_a_point_has_exactly_the_flows_of_its_closed_pieces(seed):
    generator = random.Random(seed)
    forms = [[generator.choice([-1, 1]), *(generator.randint(-1, 1) for _ in range(3))] for _ in range(4)]
    texts = [f"{2**at}*({a}*x + {b}*v + {c}*u + {d})" for at, (a, b, c, d) in enumerate(forms)]
    model = sampled(" + ".join(f"relu({text})" for text in texts), when="abs(x - v) <= 1")
    flows = {
        on: update_of("+".join(["0", *(t for t, o in zip(texts, on, strict=True) if o)]))
        for on in product((0, 1), repeat=4)
    }
    for x, v, u in product((-1, 0, F(1, 2), 1), (-1, 0, 1), (-2, 0, 1)):
        values = [a * x + b * v + c * u + d for a, b, c, d in forms]
        choices = product(*((0, 1) if not value else (int(value > 0),) for value in values))
        assert updates_at(model, x, v, u) == {flows[on] for on in choices if abs(x - v) <= 1}


def test_sixteen_relus_over_two_states():
    model = sampled(" + ".join(f"relu(x + {k}*v + {k * k})/99" for k in range(16)))
    assert len(model.steps) == 1 + 16 + 16 * 15 // 2


def test_where_too_many_boundaries_meet_the_regions_are_kept(monkeypatch):
    monkeypatch.setattr(division, "MOST_PIECES", 40)
    model = sampled(" + ".join(f"relu(x + {k}*v)" for k in range(8)))
    assert len(model.steps) == 16
    assert "where their boundaries meet" in model.cautions[1]
    assert all(updates_at(model, x, v, 0) for x in range(-8, 9) for v in (-1, 0, 1))


def test_wide_rows_are_pruned_too():
    total = " + ".join(f"x{number}" for number in range(1, 61))
    flow = {f"x{number}": 0 for number in range(2, 61)} | {"x1": f"sat({total}, -1, 1) + relu({total} - 2)"}
    box = [f"x{number} <= 9" for number in range(1, 61)]
    assert len(sampled(0, states=60, steps={"flow": flow, "when": box}).steps) == 4


def test_too_many_pieces_are_refused(refusal):
    flow = {f"x{number}": f"sat(x{number}, -1, 1)" for number in range(1, 13)}
    message = refusal(sampled, 0, states=12, steps={"flow": flow})
    assert message.startswith("steps[0].flow: has more than 1000 pieces")


def test_a_flow_cannot_jump(refusal):
    outputs = {"relay": "ifelse(x > 0, -1, 1)"}
    assert refusal(sampled, "abs(relay)", outputs=outputs).startswith(
        "steps[0].flow: a flow cannot use ifelse"
    )
    assert len(sampled("-v", when="relay > 0", outputs=outputs).steps) == 1


def test_steps_keep_their_places_in_the_file():
    model = sampled(0, steps=[{"flow": {"x": force, "v": 0}} for force in ("1", "abs(v)", "2")])
    labels = ["steps[0]", "steps[1] (piece 0)", "steps[1] (piece 1)", "steps[2]"]
    assert [transition_label(model, step) for step in model.steps] == labels
    lines = model_lines(model)
    start = lines.index("steps[1] is sampled in 2 pieces, from the flow")
    assert lines[start + 1 : start + 5] == ["  dx/dt = abs_1", "  dv/dt = 0", labels[1], "  when 2*v >= 0"]
