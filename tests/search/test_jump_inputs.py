"""Jumps whose guards and resets mention inputs, in every engine."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from exactfalsify.api.reach import reach
from exactfalsify.model.core import terms_of
from exactfalsify.proof.path import Path, on_unknowns
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.proof.replay import last_state
from exactfalsify.search.shared.dead_ends import dead_ends
from exactfalsify.search.shared.wander import wander
from tests.properties.systems import model_of, random_system
from tests.support import model, verdict

PROVING = ["backward", "fenced", "templates", "forward", "bfs-bb", "dfs-bb", "mixed"]
FALSIFYING = ["backward", "fenced", "forward", "swarm", "bang-bang", "bfs-bb", "dfs-bb", "mixed"]


def with_input(form, variable, weight):
    return replace(form, terms=terms_of({**dict(form.terms), variable: Fraction(weight)}))


def thermostat(unsafe, ceiling=25, horizon=12):
    """It switches when `x + noise` passes 22 or 18, so as early as at 21 or 19. Jumps have no resets."""
    quiet = model(f"""
        states = ["x"]
        horizon = {horizon}
        inputs.noise = [-1, 1]
        modes.on.invariant = ["x <= {ceiling}"]
        modes.off.invariant = ["x >= 15"]
        steps = [{{mode = "on", next.x = "x + 1/2"}}, {{mode = "off", next.x = "x - 1/2"}}]
        jumps = [
            {{from = "on", to = "off", guard = ["x >= 22"]}},
            {{from = "off", to = "on", guard = ["x <= 18"]}},
        ]
        initial = [{{mode = "on", where = ["x == 20"]}}]
        unsafe = [{{mode = "on", where = ["{unsafe}"]}}]
    """)
    noisy = (replace(j, rows=(with_input(j.rows[0], 1, j.rows[0].terms[0][1]),)) for j in quiet.jumps)
    return replace(quiet, jumps=tuple(noisy))


def controller(limit):
    """Each sample sets `u = -(x + noise)/2`, and so `x' = x/2 - noise/2 + d`, whose supremum is 3."""
    quiet = model(f"""
        states = ["x", "u"]
        horizon = 12
        inputs = {{noise = [-1, 1], d = [-1, 1]}}
        modes = {{sense = {{}}, act = {{}}}}
        steps = [{{mode = "act", when = ["u <= 50"], next = {{x = "x + u + d", u = "100"}}}}]
        jumps = [
            {{from = "sense", to = "act", reset.u = "-x/2"}},
            {{from = "act", to = "sense", guard = ["u >= 100"]}},
        ]
        initial = [{{mode = "sense", where = ["x == 0", "u == 0"]}}]
        unsafe = [{{where = ["x >= {limit}"]}}]
    """)
    sample, back = quiet.jumps
    update = (sample.update[0], with_input(sample.update[1], 2, "-1/2"))
    return replace(quiet, jumps=(replace(sample, update=update), back))


@pytest.mark.parametrize("engine", FALSIFYING)
def test_a_run_needs_other_noise_at_each_guard(engine):
    assert verdict(engine, thermostat("x <= 19", horizon=6)) == "unsafe"


@pytest.mark.parametrize("engine", PROVING)
def test_noise_in_a_guard_is_bounded(engine):
    assert verdict(engine, thermostat("x <= 14")) == "safe"


@pytest.mark.parametrize("engine", ["backward", "fenced", "forward"])
def test_a_jump_that_draws_inputs_takes_no_time(engine):
    assert verdict(engine, thermostat("x <= 19", horizon=5)) == "safe"


@pytest.mark.parametrize("engine", FALSIFYING)
def test_a_run_needs_the_noise_of_each_sample(engine):
    assert verdict(engine, controller(2.6)) == "unsafe"


@pytest.mark.parametrize("engine", PROVING[:4])
def test_noise_in_a_reset_is_bounded(engine):
    assert verdict(engine, controller(3.5)) == "safe"


def test_a_jump_lists_every_input_or_none():
    given = controller(0)
    (sample, back), (step,) = given.jumps, given.steps
    path = Path.from_root(given, 0, given.initial[0].rows).then(given, sample, step, back, sample)
    run = PathProgram(given, path).decide()
    assert [len(move.inputs) for move in run.moves] == [2, 2, 0, 2]
    assert last_state(given, run) is not None


def test_each_guard_has_unknowns_of_its_own():
    given = thermostat("x <= 0")
    path = Path(0).then(given, given.jumps[0], given.steps[1], given.jumps[1])
    guards = tuple((at, Fraction(1)) for at, row in enumerate(path.rows) if len(row.terms) == 2)
    assert on_unknowns(given, path, guards).terms == ((1, 1), (3, -1))


def test_noise_can_free_a_run():
    given = thermostat("x <= 0", ceiling=21)
    assert not any(stuck.mode == 0 for stuck in dead_ends(given))
    assert set(given.jumps) <= wander(given).moves
    assert any(stuck.mode == 0 for stuck in dead_ends(thermostat("x <= 0", ceiling=20.9)))


def test_inner_cells_need_one_value_of_the_noise_for_all_rows():
    quiet = model("""
        states = ["x"]
        inputs.noise = [-1, 1]
        modes = {a = {}, b = {}}
        steps = [{mode = "a", next.x = "4*noise"}]
        jumps = [{from = "a", to = "b", guard = ["x >= 0"]}]
        initial = [{mode = "a", where = ["x == 0"]}]
        unsafe = [{where = ["x > 9"]}]
    """)
    (jump,) = quiet.jumps
    guard = tuple(with_input(jump.rows[0], 1, sign) for sign in (1, -1))  # x >= |noise|
    cells = reach(replace(quiet, jumps=(replace(jump, rows=guard),)), max_level=6, timeout=None).inner[1]
    assert cells.origin[0] + cells.width[0] * min(low[0] for low, _ in cells.boxes) >= 0


def noisy_model(seed):
    """A random model in whose jumps inputs have been put; None if it has no room for any."""
    random = Random(seed)
    quiet = model_of(random_system(random))
    if not (quiet.jumps and quiet.inputs):
        return None

    def noisy(form, chance):
        variable = random.randrange(len(quiet.states), len(quiet.variables))
        return with_input(form, variable, random.choice([1, -1, 2])) if random.random() < chance else form

    jumps = (
        replace(j, rows=tuple(noisy(r, 0.8) for r in j.rows), update=tuple(noisy(n, 0.2) for n in j.update))
        for j in quiet.jumps
    )
    return replace(quiet, jumps=tuple(jumps))


def test_engines_agree_on_random_models():
    decided = Counter()
    for given in filter(None, map(noisy_model, range(30))):
        engines = ("backward", "fenced", "templates", "forward", "swarm", "bang-bang", "mixed")
        verdicts = {engine: verdict(engine, given, 0.1) for engine in engines}
        assert not {"safe", "unsafe"} <= set(verdicts.values())
        decided.update(engine for engine, found in verdicts.items() if found != "unknown")
    assert len(decided) == 7
