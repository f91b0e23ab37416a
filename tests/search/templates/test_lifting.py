"""A controller that runs on a clock is one linear map over its period."""

import json

import pytest

from exactfalsify import verify
from tests.support import model, verdict


def loop(limit, period=10, clock="t + 1", start="t == 0", stop="t <= PERIOD", tick="t >= PERIOD", again="0"):
    """Each period halves x and adds at most 1, so the supremum is 2. Between ticks nothing contracts."""
    return model(
        f"""
        states = ["x", "held", "t"]
        inputs.d = [-1, 1]
        modes.main.invariant = ["{stop}"]
        steps = [{{next = {{x = "x + (held + d)/PERIOD", held = "held", t = "{clock}"}}}}]
        jumps = [{{from = "main", to = "main", guard = ["{tick}"], reset = {{held = "-x/2", t = "{again}"}}}}]
        initial = [{{where = ["{start}"], others = [0, 0]}}]
        unsafe = [{{where = ["x > {limit}"]}}]
        """.replace("PERIOD", str(period))
    )


def regions(given):
    result = verify(given, algorithm="templates", timeout=600)
    assert result.verdict == "safe"
    return len(json.loads(result.certificate.data)["proof"]["regions"])


@pytest.mark.parametrize(("period", "count"), [(3, 1), (50, 1), (250, 3)])
def test_a_region_is_needed_only_at_the_tick_and_every_hundred_steps(period, count):
    assert regions(loop(2.01, period)) == count


def test_a_limit_below_the_supremum_is_not_proved():
    assert verdict("templates", loop(1.99), seconds=2) == "unknown"
    assert verdict("bang-bang", loop(1.99)) == "unsafe"


def test_a_countdown_in_decimals():
    assert regions(loop(2.01, clock="t - 0.1", start="t == 1", stop="t >= 0", tick="t <= 0", again="1")) == 1


def test_a_clock_that_is_wound_back():
    assert regions(loop(2.01, again="t - 10")) == 1


def test_a_first_tick_at_an_unknown_time():
    assert regions(loop(2.01, start="0 <= t <= 10")) <= 3


def test_a_tick_that_is_a_step_and_a_second_clock_with_too_many_readings():
    given = model("""
        states = ["x", "held", "t", "age"]
        inputs.d = [-1, 1]
        modes.main.invariant = ["age <= 1000000"]
        steps = [
          {when = ["t < 4"], next = {x = "x + (held + d)/4", held = "held", t = "t + 1", age = "age + 1"}},
          {when = ["t >= 4"], next = {x = "x", held = "-x/2", t = "0", age = "age + 1"}},
        ]
        initial = [{others = [0, 0]}]
        unsafe = [{where = ["x > 2.01"]}]
    """)
    assert regions(given) == 1
