import random
from fractions import Fraction as F

import pytest

from exactfalsify.exact import lp
from exactfalsify.exact.polyhedra import Disjoint, Halfspace, Polyhedron, eliminate


def random_halfspaces(seed, size):
    rng = random.Random(seed)
    return [
        Halfspace(
            (*(rng.randint(-2, 2) for _ in range(size)), rng.randint(-1, 3)), rng.random() < 0.3, {i: 1}
        )
        for i in range(rng.randint(1, 8))
    ]


def feasible(halfspaces, size):
    rows = [lp.Inequality(tuple(F(-a) for a in h.form[:-1]), F(h.form[-1]), h.strict) for h in halfspaces]
    return not isinstance(lp.decide(rows, size), lp.Infeasible)


def holds(halfspace, point):
    value = sum(a * x for a, x in zip(halfspace.form, (*point, 1), strict=True))
    return value > 0 if halfspace.strict else value >= 0


def contradicts(given, sources):
    *left, constant = (
        sum(w * given[i].form[j] for i, w in sources.items()) for j in range(len(given[0].form))
    )
    return not any(left) and (constant < 0 or (constant == 0 and any(given[i].strict for i in sources)))


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_meet_has_a_point_or_a_contradiction(size):
    for seed in range(300):
        given = random_halfspaces(seed, size)
        met = Polyhedron.whole(size).meet(given)
        if isinstance(met, Disjoint):
            assert contradicts(given, met.sources())
        else:
            assert all(holds(h, met.short_point()) for h in given)
            assert not any(feasible([*met.needed(), h.negated({})], size) for h in given)


def test_elimination_keeps_emptiness_and_its_reasons():
    for seed in range(300):
        given = random_halfspaces(seed, 3)
        met = Polyhedron.whole(1).meet(eliminate(eliminate(given, 1, 2), 1, 3))
        assert contradicts(given, met.sources()) if isinstance(met, Disjoint) else feasible(given, 3)
