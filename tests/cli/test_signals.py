"""The commands on models with signals."""

import json
from fractions import Fraction

import pytest

from exactfalsify.cli.main import main
from exactfalsify.report.text.caveats import caveats
from tests.report.designs import design_text
from tests.support import line


@pytest.fixture
def written(tmp_path, monkeypatch):
    def write(name, kind):
        (tmp_path / "plant.toml").write_text(design_text(name, kind))
        return "plant.toml"

    monkeypatch.chdir(tmp_path)
    return write


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        (
            "saturated",
            ["steps[0]: force at its lower limit -0.25  0.5 ", "signal force = sat(demand, -0.25, 5)"],
        ),
        ("constant", ["steps[0]  0.5              yes     no, rank 0 of 1"]),
        ("divided", ["steps[0] (piece 2)  0.6065307", "steps[1]            0.7788008"]),
    ],
)
def test_info_gives_the_stability_of_each_piece(name, lines, written, capsys):
    assert main(["info", written(name, "safe")]) == 0
    said = capsys.readouterr().out
    assert all(part in said for part in lines) and "output force" not in said


def test_a_counterexample_says_how_it_was_replayed_and_what_it_is_about(written, capsys):
    assert main(["verify", written("constant", "unsafe"), "--json"]) == 10
    assert json.loads(capsys.readouterr().out)["replay"] == "exact"
    assert main(["check", "plant.cert.json", "--model", "plant.toml"]) == 0
    assert "load constant in [-1, 1]" in capsys.readouterr().out
    assert main(["check", "plant.cert.json", "--model", written("feedthrough", "unsafe")]) == 3


def test_a_proof_by_cases_has_no_run_to_replay(written, capsys):
    assert main(["verify", written("feedthrough", "safe")]) == 0
    assert main(["replay", "plant.cert.json"]) == 2
    assert "it proves safety" in capsys.readouterr().err


def test_an_unsafe_set_is_called_empty_only_at_a_gain_at_which_it_is():
    given = line("x", unsafe="u > 1.5")
    assert "the claim is empty" in caveats(given)[0]
    assert not any("empty" in text for text in caveats(given, Fraction(2)))


@pytest.mark.parametrize(("name", "axes"), [("feedthrough", 1), ("constant", 2), ("divided", 1)])
def test_reach_encloses_a_model_with_signals(name, axes, written, capsys):
    words = ["reach", written(name, "safe"), "--max-level", "4", "--plot", "reach.png", "-o", "reach.json"]
    assert main([*words, "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["outer"][0]["counts"]) == axes
    assert main(["check", "reach.json", "--expect", "safe"]) == 0
