"""Flows, periodic jumps and durations in model files."""

import json
import math
from decimal import Decimal
from fractions import Fraction

import pytest
from scipy import sparse

from exactfalsify import from_dict
from exactfalsify.model.core import Affine, Timer
from exactfalsify.model.describe import model_lines, transition_label
from exactfalsify.proof.difference import difference
from exactfalsify.proof.model_json import model_from_json, model_to_json

FLOW = {"flow": {"x": "v", "v": "u + d"}}
TICK = {"every": "T", "reset": {"u": "-4*x - 3*v"}}
LOOP = {
    "states": ["x", "v", "u"],
    "parameters": {"T": 0.1},
    "inputs": {"d": [-1, 1]},
    "flows": [FLOW],
    "jumps": [TICK],
    "initial": [{"others": [0, 0]}],
    "unsafe": [{"where": ["x > 1"]}],
}
HYBRID = {
    "modes": {"a": {"invariant": ["x >= 0"]}, "b": {}, "instant": {}},
    "flows": [{"mode": "b", **FLOW}, {"mode": "a", "flow": {"x": "sat(d - x, -1, 1)"}}],
    "jumps": [TICK, {"from": "a", "to": "b", "guard": ["x == 0"]}, {"every": 2, "mode": "b"}],
    "initial": [{"mode": "a", "others": [0, 0]}],
}
DISCRETE = {"flows": None, "jumps": None, "steps": [{"next": {"x": "v", "v": "u", "u": "d"}}]}
TEXT = 'states = ["x"]\n{}\n[parameters]\nT = 2\n{}\n[[flows]]\nflow = {{ x = "-x" }}\n[[initial]]\nothers = [0, 1]\n'


def loop(**changes):
    return from_dict({**LOOP, **changes})


def test_a_flow_is_kept_exactly_and_a_state_left_out_stays_constant():
    model = loop(flows=[{"flow": {"v": "x/3 - 0.1*d + 2"}}])
    rate = Affine(((0, Fraction(1, 3)), (3, Fraction(-1, 10))), Fraction(2))
    assert model.flows[0].update == (Affine(()), rate, Affine(()))
    assert (model.steps, model.sampling, model.horizon, model.duration) == ((), None, None, None)
    assert model.timers == (Timer(Fraction(1, 10), 0),)
    assert not model.cautions


def test_matrices_give_the_same_flow_as_expressions():
    assert loop(flows={"A": [[0, 1, 0], [0, 0, 1], [0, 0, 0]], "B": [0, 1, 0]}) == loop()


def test_an_empty_list_of_steps_or_flows_counts_as_none():
    assert loop(steps=[]) == loop()
    assert loop(**DISCRETE | {"flows": []}) == loop(**DISCRETE)


def test_a_periodic_jump_without_a_mode_applies_in_each():
    model = loop(**HYBRID)
    assert [transition_label(model, move) for move in model.flows + model.jumps] == [
        "flows[0] in b",
        "flows[1] in a",
        "jumps[0] every 0.1 in a",
        "jumps[0] every 0.1 in b",
        "jumps[0] every 0.1 in instant",
        "jumps[1] from a to b",
        "jumps[2] every 2 in b",
    ]
    assert [jump.index for jump in model.jumps] == [0, 1, 2, 3, 4]
    assert list(map(len, model.written_jumps)) == [3, 1, 1]


@pytest.mark.parametrize("changes", [{}, {"duration": "1/3"}, {"duration": 0}, HYBRID])
def test_a_certificate_holds_the_whole_model(changes):
    model = loop(**changes)
    assert model_from_json(json.loads(json.dumps(model_to_json(model)))) == model


def test_a_model_with_flows_keeps_its_outputs_if_it_uses_any():
    flows = [{"flow": {"x": "v", "v": "force + d"}}]
    assert loop(outputs={"spare": "abs(x)", "force": "u"}) == loop()
    for force in ("u", "relu(u)", "u + d"):
        model = loop(outputs={"force": force}, flows=flows)
        assert [signal.name for signal in model.signals] == ["force"]
        assert model.flows[0].update[1].terms == ((3, 1), (4, 1))


def test_a_forgotten_period_gets_a_warning():
    (caution,) = loop(jumps=[TICK, {"reset": TICK["reset"]}]).cautions
    assert caution.startswith("jumps[1]: with neither `every` nor a guard")
    assert not loop(**HYBRID | {"jumps": [{"from": "a", "to": "b"}]}).cautions
    assert not loop(**DISCRETE | {"jumps": [{"reset": TICK["reset"]}]}).cautions


def test_a_controller_may_use_ifelse_beside_a_flow():
    model = loop(outputs={"relay": "ifelse(x > 0, -1, 1)"}, jumps=[{"every": 1, "reset": {"u": "relay"}}])
    assert [signal.function for signal in model.signals] == ["ifelse"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sample_time": 0.1}, "sample_time: this does not go with [[flows]]"),
        ({"horizon": 0}, "horizon: this does not go with [[flows]]"),
        ({"steps": DISCRETE["steps"]}, "steps: this does not go with [[flows]]"),
        (DISCRETE | {"duration": 3}, "duration: this model has no [[flows]]"),
        (DISCRETE | {"duration": math.inf}, "duration: this model has no [[flows]]"),
        (DISCRETE | {"jumps": [TICK]}, "jumps[0].every: a periodic jump needs [[flows]]"),
        ({"flows": [], "jumps": None}, "steps: the model has no dynamics"),
        ({"flows": [FLOW, FLOW]}, 'flows[1]: the mode "main" already has flows[0]'),
        ({"flows": [{}]}, "flows[0]: a flow needs `A` or `flow`"),
        ({"flows": [{**FLOW, "c": [0, 0, 1]}]}, "flows[0]: has both `flow` and `c`"),
        ({"flows": [{"next": {}}]}, 'flows[0].next: unknown key; did you mean "flow"?'),
        ({"flows": [{**FLOW, "when": []}]}, "flows[0].when: unknown key; a flow has no condition of its own"),
        ({"flows": [{**FLOW, "duration": 1}]}, 'flows[0].duration: "duration" is a key of the whole model'),
        ({"flows": [{"flow": {"d": 1}}]}, 'flows[0].flow.d: "d" is an input, not a state'),
        ({"flows": [{"flow": {"x": "x*v"}}]}, 'flows[0].flow.x: "x*v" multiplies two variables'),
        (HYBRID | {"flows": [FLOW]}, "flows[0].mode: this key is required when there are several modes"),
        ({"flows": [{"flow": {"v": "abs(ifelse(x > 0, 1, v))"}}]}, "flows[0].flow.v: uses ifelse, which"),
        (
            {"outputs": {"r": "ifelse(x > 0, 1, 0)", "s": "2*r"}, "flows": [{"flow": {"v": "relu(s)"}}]},
            'flows[0].flow.v: uses ifelse through the output "r"',
        ),
        ({"jumps": [{**TICK, "guard": []}]}, "jumps[0].guard: a jump with `every` has no `guard`"),
        ({"jumps": [{**TICK, "from": "main"}]}, "jumps[0].from: a jump with `every` has no `from`"),
        ({"jumps": [{**TICK, "to": "main"}]}, "jumps[0].to: a jump with `every` has no `to`"),
        ({"jumps": [{**TICK, "mode": "man"}]}, 'jumps[0].mode: unknown mode "man"'),
        ({"jumps": [{"mode": "main"}]}, "jumps[0].mode: only a jump with `every` has a `mode`"),
        ({"jumps": [{"period": 1}]}, 'jumps[0].period: unknown key; did you mean "every"?'),
        (
            {"jumps": [{"sample_time": 1}]},
            "jumps[0].sample_time: unknown key; a jump's period is called `every`",
        ),
        ({"jumps": [{"every": 0}]}, "jumps[0].every: a period must be positive, but this is 0"),
        ({"jumps": [{"every": "-T"}]}, "jumps[0].every: a period must be positive, but this is -0.1"),
        ({"jumps": [{"every": "x"}]}, 'jumps[0].every: "x" depends on a variable'),
        ({"jumps": [{"every": math.inf}]}, 'jumps[0].every: "inf" is not a finite number'),
        ({"jumps": [{"every": [0.09, 0.11]}]}, "jumps[0].every: a period is one number, not an interval"),
        ({"duration": -1}, "duration: expected a time of 0 or more, or inf for all time, found -1"),
        ({"duration": -math.inf}, 'duration: "-inf" is not a finite number'),
        ({"duration": math.nan}, 'duration: "nan" is not a finite number'),
        ({"duration": Decimal("sNaN")}, 'duration: "sNaN" is not a number'),
        ({"duration": True}, "duration: expected a real number, found true"),
        ({"duration": [0, 20]}, "duration: expected a real number, found a list"),
    ],
)
def test_misuse_is_refused_by_place_and_cause(refusal, changes, message):
    assert refusal(loop, **changes).startswith(message)


@pytest.mark.parametrize(
    ("written", "given", "duration"),
    [
        ("", None, None),
        ("duration = 0.1", None, Fraction(1, 10)),
        ('duration = "3*T"', None, 6),
        ("duration = inf", None, None),
        ("duration = +inf", None, None),
        ('duration = "inf"', None, None),
        ("duration = 5", 0, 0),
        ("duration = 5", "T/3", Fraction(2, 3)),
        ("duration = 5", "inf", None),
        ("duration = 5", math.inf, None),
        ("", 0.3, Fraction(3, 10)),
    ],
)
def test_the_duration(load_text, written, given, duration):
    assert load_text(TEXT.format(written, ""), duration=given).duration == duration


def test_a_parameter_named_inf_wins(load_text):
    assert load_text(TEXT.format('duration = "inf"', "inf = 7")).duration == 7
    assert load_text(TEXT.format("duration = inf", "inf = 7")).duration is None


def test_a_duration_below_a_heading_is_not_lost(load_text, refusal):
    assert "is a key of the whole model" in refusal(load_text, TEXT.format("", "duration = 20"))
    assert load_text(TEXT.format('duration = "duration"', "duration = 20")).duration == 20
    assert loop(**DISCRETE, parameters={"duration": 20}).parameters == (("duration", 20),)


def test_an_override_must_suit_the_model(load_text, refusal):
    assert "a horizon was given, but" in refusal(load_text, TEXT.format("", ""), horizon=3)
    assert "the duration given: expected a time" in refusal(load_text, TEXT.format("", ""), duration=-2)
    for duration in (0, "inf"):
        assert "a duration was given, but" in refusal(
            load_text, json.dumps(LOOP | DISCRETE), duration=duration
        )


def test_a_sparse_flow_stays_sparse():
    size = 2000
    chain = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size))
    model = from_dict({"states": size, "flows": {"A": chain}, "initial": {}}, limits={"memory": 10})
    flow = model_to_json(model)["flows"][0]["flow"]
    assert sum(len(rate["terms"]) for rate in flow.values()) == 3 * size - 2
    assert len(model_lines(model)) < 15


def test_the_description():
    assert model_lines(loop(**HYBRID, duration="1/3"))[4:-2] == [
        "duration 1/3",
        "time is continuous; a claim covers every instant",
        "mode a: x >= 0",
        "mode b",
        "mode instant",
        "flows[0] in b",
        "  dx/dt = v",
        "  dv/dt = u + d",
        "  u stays constant",
        "flows[1] in a",
        "  dx/dt = sat_1",
        "  v, u stay constant",
        "mode instant has no flow, so no time passes in it",
        "jumps[0] every 0.1 in every mode",
        "  u' = -4*x - 3*v",
        "jumps[1] from a to b",
        "  guard x == 0",
        "jumps[2] every 2 in b",
    ]


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"name": "another"}, ""),
        ({"duration": 0}, "the duration is none in the certificate and 0 in the model"),
        ({"flows": [{"flow": {"x": "v", "v": "u"}}]}, "flow 0 differs in the derivative of v"),
        (
            {"parameters": {"T": 0.2}},
            "jump 0 differs: its period is 0.1 in the certificate and 0.2 in the model",
        ),
        (
            {"jumps": [{"reset": TICK["reset"]}]},
            "jump 0 differs: its period is 0.1 in the certificate and none in the model",
        ),
        ({"jumps": [{"every": 0.1}]}, "jump 0 differs in the new value of u"),
        (DISCRETE, "time is continuous in the certificate and discrete in the model"),
    ],
)
def test_what_differs_from_a_certificate(changes, found):
    assert difference(loop(), loop(**changes)) == found


def test_the_modes_of_flows_and_periodic_jumps_count_as_differences():
    jumps = [{**TICK, "mode": "a"}, *HYBRID["jumps"][1:]]
    assert difference(loop(**HYBRID), loop(**HYBRID | {"jumps": jumps})) == "jump 0 differs in its modes"
    flows = [{"mode": "instant", **FLOW}, HYBRID["flows"][1]]
    assert difference(loop(**HYBRID), loop(**HYBRID | {"flows": flows})) == "flow 0 differs in its mode"
