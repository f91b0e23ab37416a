import pytest

from exactfalsify import from_arrays
from tests.support import case, claims, line, verdict


@pytest.mark.parametrize(
    ("unsafe", "expected"), [("x >= 2", "safe"), ("x > 1.999", "unsafe"), ("x == 1.75", "unsafe")]
)
def test_a_limit_that_is_approached_and_never_reached(unsafe, expected):
    assert verdict("backward", line("x/2 + u", unsafe=unsafe)) == expected


@pytest.mark.parametrize(("horizon", "expected"), [(0, "safe"), (4, "safe"), (5, "unsafe")])
def test_the_horizon_counts_exactly(horizon, expected):
    assert verdict("backward", line("x + u", unsafe="x >= 5", extra=f"horizon = {horizon}")) == expected


def test_the_run_is_a_shortest_one():
    assert claims("backward", line("x + u", unsafe="x >= 7"))[0].steps == 7


def test_a_fence_ends_pre_images_that_would_go_on_for_ever():
    loop = case("loops/rakovic_high")
    assert verdict("backward", loop, seconds=0.3) == "unknown"
    assert verdict("fenced", loop) == "safe"


def test_a_fence_at_fractions_gives_whole_multipliers_that_check():
    assert verdict("fenced", line("x/2 + u/70", unsafe="x == 0.5")) == "safe"


def test_a_fence_that_runs_cross_is_moved_out():
    slow = line("0.99*x + u", unsafe="x >= 99")
    assert verdict("fenced", slow, seconds=60) == "unsafe"


def test_many_states_are_refused():
    wide = from_arrays([[0] * 13] * 13, initial={"others": (0, 0)}, unsafe="x1 > 1")
    assert claims("backward", wide) == claims("fenced", wide) == []


def test_a_side_that_runs_start_on_and_leave_behind_is_fenced_tightly():
    assert verdict("fenced", line("2*x", start="x == 1", unsafe="x == 1000")) == "safe"
