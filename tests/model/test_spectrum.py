"""Eigenvalues by groups against numpy's, and the warning about a coarse sample time."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from exactfalsify import from_arrays, from_dict
from exactfalsify.model.core import Affine, terms_of
from exactfalsify.model.spectrum import eigenvalues, frequency_bound, groups

SPRING = [[0, 1], [-39.5, -0.2]]


def cautions(A, sample_time):
    return from_arrays(A, sample_time=sample_time, horizon=1, initial={}).cautions


@pytest.mark.parametrize("seed", range(30))
def test_groups_eigenvalues_and_their_bound(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 20)
    A = random.integers(-99, 100, (size, size)) * (random.random((size, size)) < random.uniform(0.1, 0.5))
    units = [Fraction(10) ** int(power) for power in random.integers(-4, 5, size)]
    flow = [
        Affine(terms_of([int(a) * units[i] / units[j] for j, a in enumerate(row)])) for i, row in enumerate(A)
    ]
    count, labels = connected_components(A != 0, connection="strong")
    assert sorted(groups(flow)) == sorted(np.flatnonzero(labels == at).tolist() for at in range(count))
    for group in groups(flow):
        found, expected = eigenvalues(flow, group), np.linalg.eigvals(A[np.ix_(group, group)])
        gaps = np.abs(np.subtract.outer(found, expected))
        assert len(found) == len(group)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-2
        assert frequency_bound(flow, group) >= expected.imag.max() - 1e-6


def test_a_coarse_sample_time_is_noticed():
    (caution,) = cautions(SPRING, 0.5)
    assert caution.startswith(
        "steps[0]: the sample time 0.5 is coarse: the flow oscillates with a period of 1,"
    )
    assert "[[flows]]" in caution
    assert cautions(SPRING, 0.17)
    assert not cautions(SPRING, 0.16)


@pytest.mark.parametrize(
    "A",
    [
        [[0, 1], [-1e6, -2e3]],  # fast, and critically damped
        [[0, 1], [-1e6, -1.5e3]],  # fast, and well damped
        [[0, 1e9], [-1e-9, -0.1]],  # slow, in odd units
        [[-1e6, 1e6], [1, -2]],  # stiff
        [[100, 100], [-100, -100]],  # nilpotent
        [[-300, -30_000, -1e6], [1, 0, 0], [0, 1, 0]],  # one pole three times
    ],
)
def test_what_does_not_oscillate_within_a_tick_gets_no_warning(A):
    assert not cautions(A, 0.5)


def test_the_fastest_oscillation_of_a_large_plant_is_named():
    stiffness = 100 * (np.eye(10, k=1) + np.eye(10, k=-1) - 2 * np.eye(10))
    A = np.block([[np.zeros((10, 10)), np.eye(10)], [stiffness, -np.eye(10) / 10]])
    assert "period of 0.317," in cautions(A, 0.1)[0]
    assert not cautions(A, 0.05)


def test_each_piece_of_a_flow_is_looked_at_and_one_is_named():
    steps = [{"flow": {"x": "v", "v": "-x - 400*deadzone(x, -1, 1)"}}]
    model = from_dict({"states": ["x", "v"], "sample_time": 0.1, "steps": steps, "initial": {}})
    assert [text[:20] for text in model.cautions if "is coarse" in text] == ["steps[0] (piece 0): "]


def test_a_small_model_is_judged_without_numpy():
    script = (
        "import sys; from exactfalsify import from_arrays; "
        f"assert from_arrays({SPRING}, sample_time=0.5, initial={{}}).cautions; "
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
