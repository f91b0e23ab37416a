import pytest

from exactfalsify.search.falsify.bang_bang import search
from exactfalsify.search.task import GaveUp, Task
from tests.support import case, claims, line, model, verdict


@pytest.mark.parametrize("name", ["buck_low", "periodic_low", "jitter_low", "mass_low"])
def test_runs_hundreds_of_steps_deep_take_little_work(name):
    (claim,) = claims("bang-bang", case(f"control/{name}"), seconds=1)
    assert claim.kind == "unsafe" and claim.steps > 100


def test_a_constant_input_is_tried_first():
    run = next(search(Task(line("x + u/100", unsafe="x <= -3")))).proof
    assert [move.inputs for move in run.moves] == [(-1,)] * 300


def test_inputs_switch_in_resonance():
    """A constant input reaches 1, and the supremum is 100."""
    run = next(search(Task(line("-0.99*x + u", unsafe="x > 99")))).proof
    assert [move.inputs[0] for move in run.moves[-4:]] == [-1, 1, -1, 1]


def test_steps_are_chosen_along_the_costate():
    """Each step alone dies out at once, and only taking them in turn grows."""
    shears = model("""
        states = ["x", "y"]
        steps = [{next = {x = "1.1*y", y = "0"}}, {next = {x = "0", y = "1.1*x"}}]
        initial = [{others = [1, 1]}]
        unsafe = [{where = ["x + y > 3"]}]
    """)
    assert verdict("bang-bang", shears) == "unsafe"


def test_a_countdown_in_decimals_meets_its_guard():
    assert verdict("bang-bang", case("edges/decimal_countdown")) == "unsafe"


def test_an_open_initial_set_is_not_started_on_its_boundary():
    assert verdict("bang-bang", line("2*x", start="0 < x < 1", unsafe="x > 50")) == "unsafe"


@pytest.mark.parametrize(
    "given", [line("x/2 + u", unsafe="x >= 2.01"), line("x + u", unsafe="x > 40", extra="horizon = 40")]
)
def test_it_ends_once_longer_runs_go_no_further(given):
    with pytest.raises(GaveUp):
        next(search(Task(given)))
