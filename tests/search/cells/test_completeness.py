"""Resolution completeness: on a stable, controllable mode, each algorithm ends with a run or a proof."""

from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells.engines import bfs_bb, co_rc, dfs_bb, mixed
from exactfalsify.search.cells.overview import overview
from exactfalsify.search.task import ORDERS
from tests.search.cells.support import findings, model_of


def tenths(most):
    return st.integers(-most, most).map(lambda value: str(Fraction(value, 10)))


def matrices(height, width, most):
    return st.lists(st.lists(tenths(most), min_size=width, max_size=width), min_size=height, max_size=height)


@st.composite
def plants(draw, from_rest):
    """A plant, a last level, and an unsafe set near the rim of its reach set."""
    states, inputs = draw(st.sampled_from([(2, 1), (2, 2), (1, 1), (3, 3)]))
    document = {
        "states": states,
        "inputs": {f"u{i}": [-1, 1] for i in range(inputs)},
        "steps": [{"A": draw(matrices(states, states, 7)), "B": draw(matrices(states, inputs, 10))}],
        "initial": [{"others": [0, 0] if from_rest else ["-1/10", "1/5"]}],
    }
    facts = overview(model_of(**document))
    assume(facts.modes[0].steps[0].spectral_radius < 0.9 and facts.levels)
    level = facts.levels[draw(st.integers(0, 1))]
    assume(level.level <= (7 if states < 3 else 5))
    edge = facts.modes[0].box[0][1] * Fraction(draw(st.integers(3, 10)), 10)
    where = [f"x1 >= {edge}", *([f"x{states} <= {draw(tenths(10))}"] if draw(st.booleans()) else [])]
    return model_of(**document, unsafe=[{"where": where}]), level


@pytest.mark.parametrize("engine", [bfs_bb, dfs_bb, co_rc, mixed])
@given(data=st.data(), order=st.sampled_from(ORDERS))
def test_the_end_is_a_run_or_a_proof_at_the_last_levels_gain(engine, data, order):
    model, level = data.draw(plants(from_rest=engine is co_rc or data.draw(st.booleans())))
    last = findings(engine, model, max_level=level.level, order=order)[-1]
    assert isinstance(last.proof, Trace) or last.gain in (level.gain, 1)
