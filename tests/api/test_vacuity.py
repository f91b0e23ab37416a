"""Each way of being safe by mistake gets its warning, and the sound model gets none."""

import re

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


SATURATING = """
states = ["x"]
inputs.d = [-0.3, 0.3]
outputs.u = "-0.7*x"
steps = [
  {when = ["-0.4 <= u <= 0.4"], next.x = "1.2*x + u + d"},
  {when = ["u > 0.4"], next.x = "1.2*x + 0.4 + d"},
  # the third case
]
initial = [{where = ["x == 0"]}]
unsafe = [{where = ["x > 2"]}]
"""


def test_a_forgotten_case_is_shown_by_a_state_with_no_move():
    result = verify(model(SATURATING), timeout=600)
    (warning,) = result.warnings
    shown = re.fullmatch(r"no move is possible .* x = ~?([\d.]+) after (\d+) steps", warning)
    assert result.verdict == "safe" and 0.4 / 0.7 < float(shown[1]) < 0.6 and int(shown[2]) >= 5


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        ("# the third case", '{when = ["u < -0.4"], next.x = "1.2*x - 0.4 + d"}', 0),
        ("[-0.3, 0.3]", "[-0.2, 0.2]", 0),
        ("inputs.d", "horizon = 5\ninputs.d", 0),
        ("inputs.d", "horizon = 6\ninputs.d", 1),
    ],
    ids=["all cases", "out of reach", "at the horizon", "before the horizon"],
)
def test_only_a_dead_end_that_cuts_a_run_short_counts(old, new, count):
    assert len(verify(model(SATURATING.replace(old, new)), timeout=600).warnings) == count


def test_a_state_at_which_no_input_keeps_to_the_invariant_is_shown_with_its_mode():
    (warning,) = warnings(('"x >= 3"', '"x >= 4.2"'))
    assert re.search(r"x = ~?4\.[01]\d* in mode up after 4 steps", warning)
