"""The library's calls on models in continuous time, against closed forms."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction as F

import pytest

from exactfalsify import InputError, bound, check, margin, verify
from exactfalsify.api.batch.jobs import Job, Settings
from exactfalsify.api.batch.steps import settle
from exactfalsify.api.bound import _Values
from exactfalsify.api.inquiry import Inquiry, Outcome
from exactfalsify.api.vacuity import warnings_for
from exactfalsify.model.expressions import parse_expression
from exactfalsify.search.portfolio.plan import Entry
from exactfalsify.search.portfolio.turns import Portfolio
from tests.support import model

LAG = """
states = ["x"]
inputs.u = [-1, 1]
flows = [{{flow.x = "u - x"}}]
initial = [{{others = [0, 0]}}]
unsafe = [{unsafe}]
{extra}
"""


def lag(unsafe='{where = ["x > 0.5"]}', extra=""):
    """x is at most 1 - exp(-t)."""
    return model(LAG.format(unsafe=unsafe, extra=extra))


def test_a_run_has_a_time_and_no_steps():
    result = verify(lag(extra="duration = 3"))
    assert (result.verdict, result.steps, result.horizon, result.duration) == ("unsafe", None, None, 3)
    assert math.log(2) < result.time <= 3
    again = check(pickle.loads(pickle.dumps(result)).certificate.data)
    assert (again.time, again.duration, again.steps, again.replay) == (result.time, 3, None, "enclosed")
    assert "duration=3" in repr(again) and "horizon" not in repr(again) + repr(result)


def test_a_proof_has_a_duration_and_no_time():
    result = verify(lag(extra="duration = 0.69"))
    assert (result.verdict, result.time, result.warnings) == ("safe", None, ())
    assert result.certificate.duration == result.duration == F("0.69")


def test_the_unsafe_set_that_was_reached_is_named():
    sets = '{name = "high", where = ["x > 1.5"]}, {name = "low", where = ["x < -0.5"]}'
    assert verify(lag(sets, "duration = 3")).unsafe_set == "low"


def test_the_margin():
    found = margin(lag(extra="duration = 1"))
    assert found.closed and found.safe_gain <= 0.5 / (1 - math.exp(-1)) <= found.unsafe_gain
    assert (found.duration, found.time) == (1, found.unsafe.time)


def test_a_bound_finds_a_peak_between_any_samples():
    spring = model("""
        states = ["x", "v"]
        duration = 2
        flows = [{flow = {x = "v", v = "-2*x"}}]
        initial = [{where = ["x == 0", "v == 1"]}]
    """)
    found = bound(spring, "x + 1")
    assert found.closed and found.reached <= 1 + math.sqrt(0.5) <= found.never_exceeded
    assert found.time == pytest.approx(math.pi / math.sqrt(8), abs=0.01)


def test_a_bound_on_a_function_of_a_state_and_an_input():
    found = bound(lag(extra="duration = 1"), "abs(x - 1) + u")
    assert found.closed and found.reached <= 3 - math.exp(-1) <= found.never_exceeded


@pytest.mark.parametrize(
    ("expression", "peak"), [("2*abs(x - 1) + u", 5), ("relu(x - 3)", 0), ("-abs(x)", None)]
)
def test_the_estimate_of_a_convex_expression_is_that_of_its_largest_part(expression, peak):
    given, parsed = parse_expression(lag(), expression)
    guesses = _Values(Inquiry(None, None, None), given, F(1, 1000), parsed)._guesses()
    assert guesses == (() if peak is None else [pytest.approx(peak, abs=1e-3)] * 2)


def test_a_bound_under_a_digital_controller():
    held = model("""
        states = ["x", "u"]
        duration = 2
        flows = [{flow.x = "u"}]
        jumps = [{every = 1, reset.u = "1.5*(1 - x)"}]
        initial = [{others = [0, 0]}]
    """)
    found = bound(held, "x", tolerance="0.01")
    assert found.closed and found.reached <= 1.5 <= found.never_exceeded


def climbed(engine, given):
    """What a ladder certifies before it comes to a run."""
    inquiry, outcome = Inquiry(None, None, None), Outcome()
    inquiry.settle(Portfolio(inquiry.task(given), (Entry(engine),)), outcome)
    assert not outcome.faults
    return outcome


def test_shorter_durations_are_proved():
    outcome = climbed("shorter durations", lag(extra="duration = 1"))
    assert 0.2 < outcome.safe_time < math.log(2) and outcome.safe_steps is None


def test_lower_gains_are_proved():
    partial = climbed("lower gains", lag('{where = ["x > 0.6"]}')).partial
    assert (partial.certificate.kind, partial.certificate.input_gain) == ("safe", F(1, 2))


def test_a_piecewise_flow_is_unknown_with_its_reason():
    given = model(LAG.format(unsafe='{where = ["x > 2"]}', extra="").replace("u - x", "u - sat(x, -1, 1)"))
    result = verify(given)
    assert result.verdict == "unknown" and "piecewise functions are not supported in a flow" in result.reason
    assert not margin(given).closed and not bound(given, "x").closed
    with pytest.raises(InputError, match="piecewise"):
        verify(given, algorithm="ticks")


def test_a_guarded_jump_is_unknown_with_its_reason():
    result = verify(lag(extra='jumps = [{guard = ["x == 0.25"], reset.x = "0"}]'))
    assert (result.verdict, result.warnings) == ("unknown", ())
    assert "only jumps with `every`" in result.reason


def test_a_batch_job_carries_its_duration(tmp_path):
    (path := tmp_path / "lag.toml").write_text(LAG.format(unsafe='{where = ["x > 0.5"]}', extra=""))
    job = Job("lag", path, {}, tmp_path / "lag.json")
    first, again, longer = (settle(job, Settings(duration=text)) for text in ("0.5", "1/2", "inf"))
    assert (first.verdict, first.duration, first.reused) == ("safe", F(1, 2), False)
    assert (again.verdict, again.duration, again.reused) == ("safe", F(1, 2), True)
    assert (longer.verdict, longer.duration, longer.steps) == ("unsafe", None, None) and longer.time > 0.69


def warnings(invariant, flow="1", reset=None, duration=10, start="x == 0"):
    jumps = f'jumps = [{{every = 1, reset.x = "{reset}"}}]' if reset else ""
    return warnings_for(
        model(f"""
            states = ["x"]
            duration = {duration}
            inputs.u = [-1, 1]
            modes.only.invariant = ["{invariant}"]
            flows = [{{flow.x = "{flow}"}}]
            {jumps}
            initial = [{{where = ["{start}"]}}]
            unsafe = [{{where = ["x < -20"]}}]
        """)
    )


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"invariant": "x <= 3"}, "the invariant stops time"),
        ({"invariant": "x < 3", "flow": "2 + u"}, "the invariant stops time"),
        ({"invariant": "relu(x) <= 3"}, "the invariant stops time"),
        ({"invariant": "x <= 3", "duration": 2}, None),
        ({"invariant": "x <= 3", "flow": "u - x"}, None),
        ({"invariant": "x <= 3", "flow": "u"}, None),
        ({"invariant": "x <= 2", "reset": "0"}, None),
        ({"invariant": "x <= 0.5", "reset": "0"}, "the invariant stops time"),
        ({"invariant": "x <= 3", "flow": "0", "reset": "x + 1"}, "jumps[0] every 1 may break the invariant"),
        ({"invariant": "x <= 3", "flow": "0", "reset": "x + 2*u"}, "may break the invariant"),
        ({"invariant": "x <= 3", "flow": "0", "reset": "x + 1", "duration": 1}, None),
        ({"invariant": "x <= 3", "flow": "0", "reset": "sat(x + 1, 0, 3)"}, None),
        ({"invariant": "x <= 3", "flow": "0", "reset": "4"}, "always breaks the invariant"),
        ({"invariant": "x <= 3", "start": "x == 4"}, "initial[0] lies outside the invariant"),
    ],
)
def test_warnings_that_runs_end_early(arguments, expected):
    found = warnings(**arguments)
    assert [expected in warning for warning in found] == [True] * (expected is not None), found


def test_a_reset_that_ends_every_run_is_safe_with_a_warning():
    given = lag(
        '{where = ["x < -0.5"]}', 'modes.only.invariant = ["x <= 3"]\njumps = [{every = 1, reset.x = "4"}]'
    )
    result = verify(given)
    assert result.verdict == "safe" and "always breaks" in result.warnings[0]
    assert verify(replace(given, jumps=())).verdict == "unsafe"
