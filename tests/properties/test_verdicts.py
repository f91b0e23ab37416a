"""Every engine on small random hybrid systems, against z3, simulation and each other.

An engine that gives up contradicts nobody, so each test also asks that a least share of its systems is decided.
"""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given

import exactcheck
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.engines import ALGORITHMS, FOR_FLOWS
from exactfalsify.search.portfolio import runner
from exactfalsify.search.portfolio.plan import plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import SECOND
from tests.properties.oracles import has_unsafe_run, simulation_is_unsafe
from tests.properties.systems import (
    Move,
    System,
    in_other_units,
    model_of,
    random_system,
    resting_system,
    systems,
    try_on,
)
from tests.support import claims

ENGINES = [name for name in ALGORITHMS if name not in ("auto", *FOR_FLOWS)]
# `chain` takes only the linear systems, and the falsifiers settle only the unsafe ones.
HYBRID_SHARES = {engine: 0.35 for engine in ENGINES if engine != "co-rc"} | {
    "chain": 0.05,
    "swarm": 0.1,
    "bang-bang": 0.1,
}
SCALES = [Fraction(text) for text in ("1", "-1", "1000", "1/1000", "3/7", "1e9")]


def settle(system):
    """The portfolio's checked claim, and the moves of its run; None if a little work does not settle it."""
    model = model_of(system)
    with closing(Portfolio(Task(model), plan_for(model)).findings(1.5 * SECOND)) as findings:
        for finding in findings:
            claim = exactcheck.check(certificate_bytes(model, finding.proof, finding.gain))
            if finding.settles:
                return claim.kind, len(getattr(finding.proof, "moves", ()))
    return None, 0


@pytest.mark.parametrize(
    ("moves", "gain", "expected"), [(1, 1, False), (2, 1, True), (9, Fraction(3, 4), False)]
)
def test_z3_tells_a_known_run_from_its_absence(moves, gain, expected):
    halving = Move(True, 0, 0, (), (((Fraction(1, 2), 1), 0),))
    start, unsafe = ((0, (((1,), "==", 0),)),), ((None, (((1,), ">=", Fraction(3, 2)),)),)
    assert (
        has_unsafe_run(System(1, ((-1, 1),), ((),), (halving,), start, unsafe, None), moves, gain) == expected
    )


def require_shares(outcomes, least):
    """`outcomes` has a set of labels for each system."""
    counts = Counter(label for labels in outcomes for label in labels)
    shares = {label: counts[label] / len(outcomes) for label in least}
    assert all(shares[label] >= least[label] for label in least), f"too few are decided: {shares}"


def test_the_verdict_agrees_with_z3_and_with_simulation():
    outcomes = []

    def agrees(system, random):
        kind, moves = settle(system)
        outcomes.append({kind, "either"} if kind else set())
        if kind == "safe":
            assert not has_unsafe_run(system, 5)
            assert not any(simulation_is_unsafe(system, random) for _ in range(10))
        elif kind == "unsafe" and moves <= 10:
            assert has_unsafe_run(system, moves)

    try_on(random_system, agrees)
    require_shares(outcomes, {"either": 0.9, "safe": 0.2, "unsafe": 0.1})


@pytest.mark.parametrize(
    ("family", "least"),
    [(random_system, HYBRID_SHARES), (resting_system, {"co-rc": 0.7, "chain": 0.7})],
    ids=["hybrid", "resting"],
)
def test_no_engine_contradicts_another(family, least):
    outcomes = []

    def agree(system, random):
        model = model_of(system)
        by_engine = {engine: claims(engine, model, seconds=0.08) for engine in least}
        outcomes.append({engine for engine in least if by_engine[engine]})
        found = [claim for each in by_engine.values() for claim in each]
        safe = max((claim.input_gain for claim in found if claim.kind == "safe"), default=-1)
        assert all(claim.input_gain > safe for claim in found if claim.kind == "unsafe")
        if safe >= 0:
            assert not has_unsafe_run(system, 3, safe)
            assert not any(simulation_is_unsafe(system, random, safe) for _ in range(5))

    try_on(family, agree)
    require_shares(outcomes, least)


def test_units_and_the_order_of_variables_change_no_verdict():
    outcomes = []

    def unchanged(system, random):
        order = random.sample(range(system.size), system.size)
        scales = [random.choice(SCALES) for _ in order]
        kinds = {settle(system)[0], settle(in_other_units(system, order, scales))[0]}
        outcomes.append(set() if None in kinds else {"both"})
        assert kinds != {"safe", "unsafe"}

    try_on(random_system, unchanged)
    require_shares(outcomes, {"both": 0.85})


@pytest.mark.parametrize(
    "test",
    [
        test_the_verdict_agrees_with_z3_and_with_simulation,
        lambda: test_no_engine_contradicts_another(random_system, HYBRID_SHARES),
        test_units_and_the_order_of_variables_change_no_verdict,
    ],
)
def test_engines_that_give_up_are_noticed(monkeypatch, test):
    def give_up(task):
        raise GaveUp("on principle")

    monkeypatch.setattr(runner, "engine_named", lambda name: give_up)
    with pytest.raises(AssertionError, match="too few are decided"):
        test()


@given(systems)
def test_a_short_horizon_without_jumps_is_always_settled_as_z3_settles_it(system):
    system = replace(system, horizon=3, moves=tuple(move for move in system.moves if move.is_step))
    assert settle(system)[0] == ("unsafe" if has_unsafe_run(system, 3) else "safe")
