"""The `quadratic` engine on random loops whose limits are near a simulated peak, against z3 and simulation."""

from fractions import Fraction
from random import Random

import pytest
from hypothesis import settings

from exactfalsify import verify
from tests.properties.answers import ask, confirm
from tests.properties.loops import saturating_loop, stable_loop, switched_loop, undamped_loop
from tests.properties.piecewise import toml_text
from tests.properties.runs import simulated_peak

FAMILIES = [stable_loop, switched_loop, saturating_loop, undamped_loop]
ROOM = [Fraction(text) for text in ("-1/100", "0", "1/20", "1/4", "1", "1", "3")]


def verdict(loop, random):
    text, room, op = (
        random.choice(["x", "-v", "x + v/2", "abs(x)"]),
        random.choice(ROOM),
        random.choice([">", ">="]),
    )
    peak = simulated_peak(loop, text, random, count=8, length=30)
    document = loop | {"unsafe": [{"where": [f"{text} {op} {peak + room * max(abs(peak), 1)}"]}]}
    print(toml_text(document))
    result = ask(verify, document, algorithm="quadratic")
    confirm(document, result.certificate, random, moves=4)
    is_reached = room < 0 or (room == 0 and op == ">=")
    assert not (is_reached and result.verdict == "safe")
    return [result.verdict]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_proof_never_contradicts_the_runs(family):
    randoms = map(Random, range(settings.default.max_examples // 5))
    verdicts = [kind for random in randoms for kind in verdict(family(random), random)]
    assert verdicts.count("safe") >= len(verdicts) / 4
