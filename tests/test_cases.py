"""Each case gets its expected verdict from `auto`, with a certificate about that model."""

import csv
from dataclasses import replace
from fractions import Fraction

import pytest

from exactfalsify import check, load, verify
from exactfalsify.model.core import Affine, Row
from tests.support import CASES, ROOT, case

with (CASES / "expected.csv").open(newline="") as table:
    EXPECTED = {row["case"]: row["verdict"] for row in csv.DictReader(table)}

# The spacecraft has left `approach` before it may abort, so that jump never fires.
WARNED = ("edges/empty_start.toml", "edges/guard_outside.toml", "scale/rendezvous_high.toml")


def test_every_case_has_an_expected_verdict():
    assert set(EXPECTED) == {path.relative_to(CASES).as_posix() for path in CASES.glob("*/*.toml")}


@pytest.mark.parametrize("name", EXPECTED)
def test_case(name):
    model = load(CASES / name)
    result = verify(model, timeout=600)
    assert (result.verdict, result.input_gain) == (EXPECTED[name], 1)
    assert check(result.certificate.data, model=model).kind == EXPECTED[name]
    assert bool(result.warnings) == (name in WARNED)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_examples_are_settled_without_warnings(path):
    result = verify(load(path), timeout=600)
    assert result.verdict in ("safe", "unsafe")
    assert result.warnings == ()


def rescaled(model, scales):
    """State i in a unit that is `scales[i]` times smaller."""

    def terms(old, factor=1):
        return tuple((i, factor * a / scales[i] if i < len(scales) else factor * a) for i, a in old)

    def rows(old):
        return tuple(Row(terms(row.terms), row.bound, row.strict) for row in old)

    def moves(old):
        pairs = [zip(move.update, scales, strict=True) for move in old]
        updates = [tuple(Affine(terms(new.terms, s), s * new.constant) for new, s in each) for each in pairs]
        return tuple(replace(m, rows=rows(m.rows), update=u) for m, u in zip(old, updates, strict=True))

    return replace(
        model,
        modes=tuple(replace(mode, invariant=rows(mode.invariant)) for mode in model.modes),
        steps=moves(model.steps),
        jumps=moves(model.jumps),
        initial=tuple(replace(s, rows=rows(s.rows)) for s in model.initial),
        unsafe=tuple(replace(s, rows=rows(s.rows)) for s in model.unsafe),
    )


@pytest.mark.parametrize("name", ["hybrid/saturation", "hybrid/coupled_mass_reset", "loops/coupled_mass"])
@pytest.mark.parametrize(("limit", "expected"), [("high", "safe"), ("low", "unsafe")])
def test_badly_scaled_cases_are_still_settled(name, limit, expected):
    model = case(f"{name}_{limit}")
    scales = [Fraction(10) ** power for power in (9, -9, 0, 4)][: len(model.states)]
    assert verify(rescaled(model, scales), timeout=600).verdict == expected
