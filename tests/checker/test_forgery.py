"""Seeded forgeries. `python -m tools.forge` runs many more."""

import random

import pytest

from tests.checker.build import changed, model, rows
from tests.checker.examples import HORIZON, ORIGIN, TRACE, halving
from tests.checker.forgery import campaign, compared, forgeries, originals
from tests.checker.oracle import has_unsafe_run


def test_the_oracle_finds_exactly_the_runs_that_exist():
    assert has_unsafe_run(halving("x >= 7/4"), "1", 3)
    assert not has_unsafe_run(halving("x >= 7/4"), "1", 2)
    assert not has_unsafe_run(halving("x > 7/4"), "1", 3)
    assert not has_unsafe_run(halving("x >= 7/4"), "0.99", 3)
    assert not has_unsafe_run(HORIZON["model"], "1", 5)
    assert has_unsafe_run({**HORIZON["model"], "horizon": 2}, "1", 5)
    assert has_unsafe_run(model([], [ORIGIN], [""]), "1", 0)
    assert has_unsafe_run(TRACE["model"], "1", 3)
    assert not has_unsafe_run(changed(TRACE["model"], "modes.1.invariant", rows("y <= 1")), "1", 5)


def test_no_false_claim_is_accepted():
    counts = campaign(0, 600, has_unsafe_run)
    assert counts[True, "accepted"] == 0
    assert counts[False, "accepted"] > 10
    assert sum(count for (false, _), count in counts.items() if false) > 60


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_second_checker_agrees(seed):
    chance, pool = random.Random(seed), originals()
    outcomes = {compared(document) for _ in range(15) for document in forgeries(chance, pool)}
    assert "accepted" in outcomes
    assert len(outcomes) > 4
