"""Verdicts on random continuous loops, with limits just below and above a peak that scipy simulates.

`python -m tools.plants` tries many more seeds.
"""

import json

import numpy as np
import pytest

from exactfalsify import verify
from tests.properties.plants import Loop, output_of, random_loop, simulated_peak, toml_text
from tests.support import model

SIDES = {"below": 0.98, "above": 1.03}


def judged(seed, timeout=60):
    """Each side, with its model file and verdict. It raises on a wrong verdict.

    The simulated peak is reached, but need not be the highest. So a run above it is right if scipy confirms it.
    """
    loop = random_loop(seed)
    peak = simulated_peak(loop)
    for side, factor in SIDES.items():
        limit = f"{factor * peak:.5f}"
        result = verify(model(text := toml_text(loop, limit)), timeout=timeout)
        assert (side, result.verdict) != ("below", "safe"), text
        if result.verdict == "unsafe":
            assert output_of(loop, json.loads(result.certificate.data)) >= float(limit) * (1 - 1e-6), text
        yield side, text, result


def test_the_simulation_finds_a_peak_that_needs_the_input_to_switch():
    """From rest, a spring under the worst force is at `∫|sin|` over the duration."""
    A, x, v = np.zeros((4, 4)), *np.eye(4)[:2]
    A[0, 1], A[1, 0] = 1, -1
    peak = simulated_peak(Loop(A, v, 0 * x, (), 0, np.inf, 0 * x, x, 4))
    assert peak == pytest.approx(3 + np.cos(4), rel=1e-4)


@pytest.mark.parametrize("seed", [0, 2, 7, 10, 13])
def test_a_limit_near_the_peak_is_decided_rightly(seed):
    assert [result.verdict for _, _, result in judged(seed)] == ["unsafe", "safe"]
