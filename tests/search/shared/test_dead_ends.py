import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

from exactfalsify.model.core import Row
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.dead_ends import dead_ends
from tests.properties.systems import model_of, random_system
from tests.support import case


def can_move(model, mode, state):
    at = [Row(((i, Fraction(sign)),), sign * x) for i, x in enumerate(state) for sign in (1, -1)]
    paths = (Path.from_root(model, mode, at).then(model, move) for move in model.leaving(mode))
    return any(not isinstance(PathProgram(model, path).decide(), tuple) for path in paths)


def test_dead_ends_are_the_states_at_which_an_exact_program_finds_no_move():
    counts = {True: 0, False: 0}
    for seed in range(40):
        chance = random.Random(seed)
        model = model_of(random_system(chance))
        model = replace(model, initial=(replace(model.initial[0], rows=()),))  # so that no state is a clock
        found = dead_ends(model)
        for mode, _ in product(range(len(model.modes)), range(8)):
            state = [Fraction(chance.randint(-8, 8), 2) for _ in model.states]
            if all(row.holds(state) for row in model.modes[mode].invariant):
                is_stuck = any(s.mode == mode and all(row.holds(state) for row in s.rows) for s in found)
                assert is_stuck != can_move(model, mode, state), (seed, mode, state)
                counts[is_stuck] += 1
    assert min(counts.values()) > 30


@pytest.mark.parametrize(("width", "count"), [(0, 0), (Fraction(1, 100), 1)])
def test_readings_between_ticks_count_only_if_a_run_can_have_them(width, count):
    model = case("control/periodic_high")
    (clock,) = Clocks(model).states
    rows = [replace(row, bound=width) if row.terms == ((clock, 1),) else row for row in model.initial[0].rows]
    assert len(dead_ends(replace(model, initial=(replace(model.initial[0], rows=tuple(rows)),)))) == count
