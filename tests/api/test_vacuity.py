"""Each way of being safe by mistake gets its warning, and the sound model gets none."""

import pytest

from exactfalsify import verify
from tests.support import model

SOUND = """
states = ["x"]
inputs.u = [0, 0.1]
modes = {up.invariant = ["x <= 5"], down.invariant = ["x >= -5"]}
steps = [{mode = "up", next.x = "x + 1 + u"}, {mode = "down", next.x = "x - 1 - u"}]
jumps = [{from = "up", to = "down", guard = ["x >= 3"]}, {from = "down", to = "up", guard = ["x <= -3"]}]
initial = [{mode = "up", where = ["x == 0"]}]
unsafe = [{where = ["x >= 6"]}]
"""


def warnings(*changes):
    text = SOUND
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    result = verify(model(text), timeout=600)
    assert result.verdict == "safe"
    return result.warnings


def test_a_sound_model_has_none():
    assert warnings() == ()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            '"x == 0"',
            '"0 < x <= 0"',
            ["initial[0] is empty", '"up" is never entered', '"down" is never entered'],
        ),
        ('"x == 0"', '"x == 9"', ["initial[0] lies outside the invariant", "never entered", "never entered"]),
        ('"x >= 6"', '"6 <= x <= -6"', ["unsafe[0] is empty"]),
        (
            '{where = ["x >= 6"]}',
            '{mode = "up", where = ["x > 5"]}',
            ["unsafe[0] lies outside the invariant"],
        ),
        (
            '"x >= 3"',
            '"x > 5"',
            ["jumps[0] from up to down can never fire", "stuck after at most 5", '"down" is'],
        ),
        (
            '"x >= 3"',
            '"x == 2.5"',
            ["stuck after at most 5 steps", '"down" is never entered', "can never fire"],
        ),
        (
            '{mode = "up", next',
            '{mode = "up", when = ["u > 1"], next',
            ["can never be taken", "at its start", "", ""],
        ),
    ],
)
def test_mistakes(old, new, expected):
    found = warnings((old, new))
    assert len(found) == len(expected), found
    assert all(part in warning for part, warning in zip(expected, found, strict=True)), found


def test_runs_that_last_to_the_horizon_are_not_stuck():
    found = warnings(('"x >= 3"', '"x > 5"'), ('states = ["x"]', 'states = ["x"]\nhorizon = 4'))
    assert not any("stuck" in warning for warning in found)


def test_an_equality_guard_in_a_sampled_model():
    ball = """
        states = ["h", "v"]
        sample_time = 0.1
        horizon = 30
        steps = [{flow = {h = "v", v = "-9.81"}}]
        jumps = [{from = "main", to = "main", guard = ["h == 0"], reset.v = "-2*v"}]
        initial = [{where = ["h == 1", "v == 0"]}]
        unsafe = [{where = ["h > 1"]}]
    """
    result = verify(model(ball), timeout=600)
    assert result.verdict == "safe"
    assert ["never fire" in warning for warning in result.warnings] == [True]


def test_an_equality_guard_that_a_clock_meets_is_no_mistake():
    clock = """
        states = ["t"]
        sample_time = 0.1
        modes.main.invariant = ["t <= 0.7"]
        steps = [{flow.t = "1"}]
        jumps = [{from = "main", to = "main", guard = ["t == 0.7"], reset.t = "0"}]
        initial = [{where = ["t == 0"]}]
        unsafe = [{where = ["t < 0"]}]
    """
    assert verify(model(clock), timeout=600).warnings == ()
