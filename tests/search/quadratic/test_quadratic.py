"""The engine proves loops of each kind, and proposes nothing for their unsafe twins."""

from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify import bound, margin, verify
from exactfalsify.search.quadratic import setting
from exactfalsify.search.quadratic.engine import search
from exactfalsify.search.shared.semidefinite import Semidefinite
from exactfalsify.search.task import GaveUp, NotApplicable, Task
from tests.search.quadratic.loops import DAMPED, MARGINAL, oscillator
from tests.support import case, claims, line, model, verdict

LOOPS = DAMPED | MARGINAL


@pytest.mark.parametrize("name", LOOPS)
def test_it_proves_a_limit_that_is_kept(name):
    assert verdict("quadratic", LOOPS[name].beyond(LOOPS[name].kept), seconds=3) == "safe"


@pytest.mark.parametrize("name", LOOPS)
def test_the_programs_alone_refuse_a_limit_that_is_exceeded(name, monkeypatch):
    twin = LOOPS[name].beyond(LOOPS[name].exceeded)
    assert "unsafe" in (verdict(engine, twin) for engine in ("bang-bang", "swarm"))
    monkeypatch.setattr(setting.Setting, "is_met", lambda *_: False)
    assert claims("quadratic", twin, seconds=0.2) == []


def test_an_oscillator_that_rounding_makes_grow_gets_no_proof():
    growing = MARGINAL["an oscillator that rounding damps"]._replace(text=oscillator(0.1)).beyond(2)
    (a, b), (c, d) = ([value for _, value in new.terms] for new in growing.steps[0].update)
    assert 0 < a * d - b * c - 1 < Fraction(1, 10**14)
    assert claims("quadratic", growing, seconds=0.5) == []


def test_it_gives_up_without_a_program_when_simulation_is_unsafe(monkeypatch):
    monkeypatch.delattr(Semidefinite, "maximise")
    with pytest.raises(GaveUp):
        next(search(Task(line("x/2 + u", unsafe="x > 1"))))


def test_discrete_states_alone_can_make_the_proof():
    flag = model("""
        states = ["flag", "x"]
        steps = [{next = {flag = "1 - flag", x = "2*x"}}]
        initial = [{where = ["flag == 0"]}]
        unsafe = [{where = ["flag > 1", "x > 0"]}]
    """)
    assert verdict("quadratic", flag) == "safe"
    assert not any(region.quadratic for region in next(search(Task(flag))).proof.regions)


def test_a_timer_may_start_beyond_all_its_bounds():
    late = model("""
        states = ["x", "t"]
        steps = [{when = ["t >= 1"], next = {x = "x/2", t = "t + 1"}}]
        initial = [{where = ["0 <= x <= 1", "t == 5"]}]
        unsafe = [{where = ["x > 2"]}]
    """)
    assert verdict("quadratic", late) == "safe"


def test_it_names_its_limit_on_observable_states():
    shifts = ", ".join(f'x{i} = "x{i + 1}/2"' for i in range(1, 30))
    chain = model(f"""
        states = 30
        steps = [{{next = {{{shifts}, x30 = "x1/2"}}}}]
        initial = [{{others = [-1, 1]}}]
        unsafe = [{{where = ["x1 > 2"]}}]
    """)
    with pytest.raises(NotApplicable, match="observable states"):
        next(search(Task(chain)))


def test_it_begins_no_program_that_could_not_be_interrupted():
    small = line("x/2 + u")
    many = (replace(small.inputs[0], name=f"u{i}") for i in range(80))
    with pytest.raises(GaveUp, match="too large"):
        next(search(Task(replace(small, inputs=tuple(many)))))


def test_a_solution_that_is_kept_serves_another_limit(monkeypatch):
    task = Task(DAMPED["switched"].beyond(1.6))
    next(search(task))
    monkeypatch.delattr(Semidefinite, "maximise")
    assert next(search(replace(task, model=DAMPED["switched"].beyond(1.61)))).settles


def test_the_same_task_gives_the_same_proof():
    given = DAMPED["a saturated double integrator"].beyond(2)
    assert next(search(Task(given))) == next(search(Task(given)))


def test_a_loop_that_is_stable_only_locally_gets_fences():
    proof = next(search(Task(DAMPED["a saturated double integrator"].beyond(2)))).proof
    assert all(region.where and region.quadratic for region in proof.regions)


def test_verify_bound_and_margin_use_it():
    mass = case("control/mass_high")
    assert verify(mass).algorithm == "quadratic"
    values = bound(mass, "v", tolerance="0.2")
    assert values.closed and b'"quadratic"' in values.safe.data
    gains = margin(mass, tolerance="0.5")
    assert gains.closed and gains.safe_gain >= 1
