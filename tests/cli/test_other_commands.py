"""`new`, `info` and `reach`."""

import json
from fractions import Fraction
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_new_writes_a_model_that_verifies(cli, folder):
    assert cli("new", "plants/first.toml").status == 0
    assert "properties" in json.loads((folder / "plants/model.schema.json").read_text(encoding="utf-8"))
    assert cli("verify", "plants/first.toml").status == 0


def test_new_never_overwrites(cli, folder):
    before = (folder / "halving.toml").read_text()
    assert cli("new", "halving.toml").status == 2 and (folder / "halving.toml").read_text() == before
    (folder / "model.schema.json").write_text("mine")
    assert cli("new").status == 0 and (folder / "model.schema.json").read_text() == "mine"
    assert cli("new", "plant.json").status == 2


def test_info(cli):
    ran = cli("info", EXAMPLES / "fifth_order.toml")
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert ran.status == 0 and "x1' = 0.6065*x1 + 3.935*u1" in lines
    assert "main steps[0] 0.6065 yes yes, in 1 step" in lines and "4 1.7 0.567979 447/787" in lines


def test_info_without_levels(cli):
    ran = cli("info", "undecided.toml")
    assert ran.status == 0 and "no, rank 0 of 2" in ran.out and "no table of levels" in ran.out


def test_reach_needs_no_unsafe_set(cli, variant, folder):
    model = variant("open.toml", ("unsafe =", "# unsafe ="))
    ran = cli("reach", model, "--max-level", 6, "--json", "--plot", "reach.svg", "-o", "outer.json")
    assert ran.status == 0 and ran.facts["level"] == 6
    assert 3 < Fraction(ran.facts["inner_volume"]) <= 4 <= Fraction(ran.facts["outer_volume"]) < 5
    assert ran.facts["inner"][0]["boxes"] and "<svg" in (folder / "reach.svg").read_text(encoding="utf-8")
    assert cli("check", "outer.json").status == 0
    assert cli("reach", model, "--max-level", 6).out.startswith("REACH  ")


def test_reach_notices_a_bad_plot_before_the_search(cli, monkeypatch):
    monkeypatch.setattr("exactfalsify.api.reach.reach", None)
    assert ".png" in cli("reach", "halving.toml", "--plot", "reach.doc").err
    assert "no state" in cli("reach", "halving.toml", "--plot", "reach.png", "--variables", "z").err
