import random
from fractions import Fraction as F

import pytest

from exactfalsify.exact import lp


def random_rows(seed):
    rng = random.Random(seed)
    size = rng.randint(0, 3)
    rows = [
        lp.Inequality(
            tuple(F(rng.randint(-1, 1)) for _ in range(size)), F(rng.randint(-1, 2)), rng.random() < 0.3
        )
        for _ in range(rng.randint(0, 7))
    ]
    return rows, size


def total(rows, multipliers, size):
    left = tuple(sum(y * rows[i].coefficients[j] for i, y in multipliers) for j in range(size))
    return left, sum(y * rows[i].bound for i, y in multipliers)


def test_every_decision_carries_its_own_proof():
    outcomes = set()
    for seed in range(600):
        rows, size = random_rows(seed)
        outcome = lp.decide(rows, size)
        outcomes.add(type(outcome))
        if isinstance(outcome, lp.Infeasible):
            left, right = total(rows, outcome.multipliers, size)
            assert not any(left) and all(y > 0 for _, y in outcome.multipliers)
            assert right < 0 or (right == 0 and any(rows[i].strict for i, _ in outcome.multipliers))
        else:
            assert all(row.slack(outcome) > 0 if row.strict else row.slack(outcome) >= 0 for row in rows)
    assert outcomes == {tuple, lp.Infeasible}


def test_multipliers_add_up_to_the_maximum():
    solved = 0
    for seed in range(600):
        rows, size = random_rows(seed)
        objective = tuple(F((seed >> j) % 3 - 1) for j in range(size))
        if optimum := lp.maximise(objective, rows):
            solved += 1
            assert total(rows, optimum.multipliers, size) == (objective, optimum.value)
            assert all(row.slack(optimum.point) >= 0 for row in rows)
    assert solved > 100


def test_a_program_without_rows_does_not_crash():
    assert lp.maximise((F(1),), []) is None
    assert lp.maximise((F(0),), []).value == 0


def test_numbers_beyond_the_library_are_refused():
    with pytest.raises(lp.NumbersTooLong):
        lp.maximise((F(1),), [lp.Inequality((F(1),), F(999_999, 10**6) ** 717)])
