"""Verdicts and brackets for random model files with signals, against z3, simulation and replay."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest
from hypothesis import settings

from exactfalsify import InputError, bound, margin, verify
from exactfalsify.search.engines import ALGORITHMS
from tests.properties.answers import ask, confirm
from tests.properties.piecewise import random_expression, random_model, toml_text
from tests.properties.runs import has_unsafe_run, replays, simulation_is_unsafe

CLIPPED = {
    "states": ["x"],
    "inputs": {"u": {"range": ["-1", "1"], "constant": False}},
    "outputs": {"y": "x + u/2"},
    "modes": {"a": {"invariant": []}},
    "steps": [{"mode": "a", "when": [], "next": {"x": "sat(x + u, -1, 3/2)"}}],
    "jumps": [],
    "initial": [{"mode": "a", "where": ["x == 0"]}],
    "unsafe": [{"where": ["y >= 2"]}],
}


def test_the_oracles_tell_a_known_run_from_its_absence():
    strict = CLIPPED | {"unsafe": [{"where": ["y > 2"]}]}
    assert [has_unsafe_run(CLIPPED, moves) for moves in (1, 2)] == [False, True]
    assert not has_unsafe_run(strict, 4)
    assert not has_unsafe_run(CLIPPED, 4, Fraction(9, 10))
    assert [simulation_is_unsafe(each, Random(0)) for each in (CLIPPED, strict)] == [True, False]
    run = {"start": {"mode": "a", "state": ["0"]}, "moves": [{"step": 0, "input": ["1"]}] * 2, "input": ["1"]}
    assert [replays(each, run) for each in (CLIPPED, strict, CLIPPED | {"horizon": 1})] == [
        True,
        False,
        False,
    ]


def verdict(document, random, **options):
    result = ask(verify, document, **options)
    confirm(document, result.certificate, random)
    assert result.verdict not in ("safe", "unsafe") or result.certificate.kind == result.verdict
    assert result.verdict not in ("safe", "unsafe") or result.certificate.input_gain == 1
    if result.safe_steps is not None:
        assert not has_unsafe_run(document | {"horizon": result.safe_steps}, 5)
    return [result.verdict]


def one_engine(document, random):
    """The first engines of the portfolio settle most of these models, so that the others would not be tried."""
    try:
        return verdict(document, random, algorithm=random.choice(ALGORITHMS), seconds=0.1)
    except InputError as error:
        assert "does not apply" in str(error)
        return []


def gains(document, random):
    found = ask(margin, document, tolerance="1/4")
    sides = {"safe": (found.safe, found.safe_gain), "unsafe": (found.unsafe, found.unsafe_gain)}
    for kind, (certificate, gain) in sides.items():
        assert certificate is gain is None or (certificate.kind, certificate.input_gain) == (kind, gain)
        confirm(document, certificate, random)
    return [kind for kind, (_, gain) in sides.items() if gain is not None]


def supremum(document, random):
    text = random_expression(document, random)
    found = ask(bound, document, text, tolerance="1/4")
    sides = {"safe": (found.safe, ">", found.never_exceeded), "unsafe": (found.unsafe, ">=", found.reached)}
    for kind, (certificate, op, value) in sides.items():
        assert certificate is value is None or (certificate.kind, certificate.input_gain) == (kind, 1)
        confirm(document | {"unsafe": [{"where": [f"{text} {op} {value}"]}]}, certificate, random)
    return [kind for kind, (_, _, value) in sides.items() if value is not None]


@pytest.mark.parametrize(
    ("question", "portion", "least"),
    [
        (verdict, 2 / 3, {"safe": 0.3, "unsafe": 0.3}),
        (one_engine, 2 / 3, {"safe": 0.1, "unsafe": 0.1}),
        (gains, 1 / 5, {"safe": 0.3, "unsafe": 0.3}),
        (supremum, 1 / 5, {"safe": 0.5, "unsafe": 0.5}),
    ],
)
def test_answers_agree_with_the_runs(question, portion, least):
    counts, seeds = Counter(), range(round(portion * settings.default.max_examples))
    for random in map(Random, seeds):
        document = random_model(random)
        print(toml_text(document))
        counts.update(question(document, random))
    assert all(counts[kind] >= share * len(seeds) for kind, share in least.items()), counts
