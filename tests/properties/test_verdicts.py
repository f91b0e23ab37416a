"""Every engine on small random hybrid systems, against z3, simulation and each other."""

from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactcheck
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.engines import ALGORITHMS
from exactfalsify.search.portfolio.plan import SECOND, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Task
from tests.properties.oracles import has_unsafe_run, simulation_is_unsafe
from tests.properties.systems import Move, System, in_other_units, model_of, systems
from tests.support import claims

ENGINES = [name for name in ALGORITHMS if name != "auto"]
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


@given(systems, st.randoms(use_true_random=True))
def test_the_verdict_agrees_with_z3_and_with_simulation(system, random):
    kind, moves = settle(system)
    if kind == "safe":
        assert not has_unsafe_run(system, 5)
        assert not any(simulation_is_unsafe(system, random) for _ in range(10))
    elif kind == "unsafe" and moves <= 10:
        assert has_unsafe_run(system, moves)


@given(systems, st.randoms(use_true_random=True))
def test_no_engine_contradicts_another(system, random):
    model = model_of(system)
    found = [claim for engine in ENGINES for claim in claims(engine, model, seconds=0.08)]
    safe = max((claim.input_gain for claim in found if claim.kind == "safe"), default=-1)
    assert all(claim.input_gain > safe for claim in found if claim.kind == "unsafe")
    if safe >= 0:
        assert not has_unsafe_run(system, 3, safe)
        assert not any(simulation_is_unsafe(system, random, safe) for _ in range(5))


@given(systems, st.data())
def test_units_and_the_order_of_variables_change_no_verdict(system, data):
    order = data.draw(st.permutations(range(system.size)))
    scales = [data.draw(st.sampled_from(SCALES)) for _ in order]
    assert {settle(system)[0], settle(in_other_units(system, order, scales))[0]} != {"safe", "unsafe"}


@given(systems)
def test_a_short_horizon_without_jumps_is_always_settled_as_z3_settles_it(system):
    system = replace(system, horizon=3, moves=tuple(move for move in system.moves if move.is_step))
    assert settle(system)[0] == ("unsafe" if has_unsafe_run(system, 3) else "safe")
