"""`margin` and `bound`."""

import re
from fractions import Fraction

import pytest

from exactfalsify.report.text.numbers import at_least, at_most


def test_margin(cli):
    ran = cli("margin", "halving.toml", "--tolerance", "1/100", "--json", "-o", "out")
    low, high = Fraction(ran.facts["safe_gain"]), Fraction(ran.facts["unsafe_gain"])
    assert ran.status == 0 and low <= Fraction(3, 2) < high <= low + Fraction(1, 100)
    for side, gain in (("safe", low), ("unsafe", high)):
        facts = cli("check", f"out/{side}.json", "--model", "halving.toml", "--json").facts
        assert (facts["kind"], Fraction(facts["input_gain"])) == (side, gain)
    assert cli("check", "out/unsafe.json").out.startswith("UNSAFE_AT_GAIN")


def test_margin_shows_the_intervals_on_each_side(cli):
    out = cli("margin", "halving.toml").out
    safe, unsafe = (Fraction(end) for end in re.findall(r"safe with +u in \[\S+ ~?(\S+)\]", out))
    assert 1.48 < safe <= 1.5 < unsafe < 1.52


def test_margin_leaves_no_stale_side(cli, folder):
    assert cli("margin", "halving.toml").out.startswith("MARGIN  safe at gain 1.")
    older = (folder / "halving.margin/safe.json").read_bytes()
    ran = cli("margin", "halving.toml", "--set", "limit=-1")
    assert ran.status == 0 and ran.out.startswith("MARGIN  none: unsafe at gain 0")
    assert not (folder / "halving.margin/safe.json").exists() and "safe.json.old" in ran.err
    assert (folder / "halving.margin/safe.json.old").read_bytes() == older


def test_margin_safe_at_every_gain(cli, variant):
    ran = cli("margin", variant("idle.toml", ("x/2 + u", "x/2")))
    assert ran.status == 0 and "safe at every gain tried" in ran.out


def test_margin_with_nothing_certified(cli, folder):
    ran = cli("margin", "undecided.toml", "--timeout", 0.2, "--json")
    assert (ran.status, ran.facts["safe_gain"], ran.facts["unsafe_gain"]) == (30, None, None)
    assert not (folder / "undecided.margin").exists()


@pytest.mark.parametrize(
    ("words", "supremum"),
    [
        (["x"], 2),
        (["-x"], 2),
        (["-x + 1"], 3),
        (["-2*x"], 4),
        (["--", "-x"], 2),
        (["--json", "-x-1"], 1),
        (["--horizon", "1", "-x/2"], Fraction(1, 2)),
    ],
)
def test_bound(cli, words, supremum):
    ran = cli("bound", "halving.toml", "--json", "--tolerance", "0.01", *words)
    low, high = Fraction(ran.facts["reached"]), Fraction(ran.facts["never_exceeded"])
    assert ran.status == 0 and low <= supremum <= high <= low + Fraction(1, 100)


def test_bound_of_a_name_that_looks_like_an_option(cli, variant):
    model = variant("named.toml", ("inputs =", 'outputs = { offset = "x + 1" }\ninputs ='))
    ran = cli("bound", model, "-offset", "-o", "out")
    assert ran.out.startswith("BOUND  -offset reaches ") and "out/safe.json" in ran.out
    ran = cli("check", "out/safe.json", "--model", model)
    assert ran.status == 3 and "unsafe set" in ran.err


def test_a_side_may_not_overwrite_the_model(cli, folder):
    model = '{"states": 1, "steps": [{"A": [[0]]}], "initial": [{"others": [0, 1]}]}'
    (folder / "unsafe.json").write_text(model)
    ran = cli("bound", "unsafe.json", "x1", "-o", ".")
    assert ran.status == 2 and (folder / "unsafe.json").read_text() == model


def test_shown_ends_are_rounded_so_that_they_stay_true():
    assert (at_most(Fraction(2, 3)), at_least(Fraction(1, 3))) == ("0.666666", "0.333334")
    assert (at_most(Fraction(-1, 3)), at_least(Fraction(-2, 3))) == ("-0.333334", "-0.666666")
