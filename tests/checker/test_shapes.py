"""The certificates that fuzz/work.py times reach the proofs, and are judged as the second checker does."""

import json

import pytest

from fuzz import flow_shapes, shapes
from tests.checker import reference
from tests.checker.build import outcome


class SmallShape(shapes.Shape):
    def size(self, name, kind="many"):
        return min(super().size(name, kind), 3)


@pytest.mark.parametrize(
    "family", [shapes.trace, shapes.enclosure, shapes.chain, shapes.tree, shapes.cells, *flow_shapes.FAMILIES]
)
def test_a_family_is_well_formed_and_often_accepted(family):
    files = [family(SmallShape(seed, {})) for seed in range(12)]
    outcomes = [outcome(data) for data in files]
    assert set(outcomes) <= {"accepted", "link", "lands"}
    assert outcomes.count("accepted") >= 3
    assert [reference.accepts(json.loads(data)) for data in files] == [o == "accepted" for o in outcomes]
