"""Every command on continuous models."""

import csv
import math
import re
from fractions import Fraction
from pathlib import Path

import pytest

from tests.report import flows
from tests.report.support import solved

# The greatest x at time t is 1 - e^-t.
LAG = """
states = ["x"]
parameters = { limit = 1.1 }
inputs = { u = [-1, 1] }
flows = [{ flow = { x = "u - x" } }]
initial = [{ where = ["x == 0"] }]
unsafe = [{ name = "overshoot", where = ["x > limit"] }]
"""
DISCRETE_WORDS = re.compile(r"\bsteps?\b|\bhorizon\b|\bsampl")


@pytest.fixture(autouse=True)
def lag(folder):
    (folder / "lag.toml").write_text(LAG)


def test_a_safe_verdict_is_about_every_instant(cli):
    ran = cli("verify", "lag.toml")
    assert ran.out.startswith("SAFE  no run is in an unsafe set at any instant, for all time\n")
    facts = cli("verify", "lag.toml", "--duration", "0.5", "--set", "limit=0.4", "--json").facts
    assert (facts["verdict"], facts["duration"], facts["horizon"]) == ("safe", "1/2", None)
    checked = cli("check", "lag.cert.json")
    assert checked.out.startswith("SAFE  no run is in an unsafe set at any instant up to time 0.5\n")
    for out in (ran.out, checked.out):
        assert "every measurable input" in out and not DISCRETE_WORDS.search(out)


def test_an_unsafe_verdict_gives_the_time(cli):
    facts = cli("verify", "lag.toml", "--set", "limit=0.5", "--json").facts
    assert Fraction(facts["time"]) > math.log(2) and "steps" not in facts and facts["duration"] is None
    checked = cli("check", "lag.cert.json", "--json").facts
    assert (checked["time"], checked["steps"]) == (facts["time"], None)
    flows.loop_run().save("run.json")
    assert cli("check", "run.json").out.startswith("UNSAFE  reaches an unsafe set at time 0.75; ")


@pytest.mark.parametrize("words", [("margin", "lag.toml"), ("bound", "lag.toml", "x", "--tolerance", "0.01")])
def test_brackets(cli, words):
    out = cli(*words, "--duration", "2").out
    assert "up to time 2" in out and " at time " in out and not DISCRETE_WORDS.search(out)
    facts = cli(*words, "--duration", "2", "--json").facts
    assert facts["duration"] == "2" and 1.8 < Fraction(facts["time"]) <= 2


def test_batch(cli):
    ran = cli("batch", "lag.toml", "--sweep", "limit=0.5,0.9", "--duration", "2", "-o", "out", "--jobs", "1")
    unsafe, safe = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert (safe["verdict"], safe["duration"], safe["time"]) == ("safe", "2", "")
    assert math.log(2) < Fraction(unsafe["time"]) <= 2 and unsafe["steps"] == ""
    for text in (ran.out, Path("out/junit.xml").read_text()):
        assert "at every instant up to time 2" in text and "unsafe at time" in text
        assert not DISCRETE_WORDS.search(text)


def test_a_sampled_verdict_points_to_flows(cli, folder):
    (folder / "sampled.toml").write_text(LAG.replace("flows =", "sample_time = 0.5\nsteps ="))
    assert "[[flows]]" in cli("verify", "sampled.toml").out
    assert "[[flows]]" in cli("report", "sampled.cert.json", "-o", "page.html").out
    assert "[[flows]]" in Path("page.html").read_text()


def test_replay(cli):
    flows.loop_run().save("run.json")
    lines = cli("replay", "run.json", "--every", "1/4", "--variables", "x", "d").out.splitlines()
    assert lines[0].split() == ["time", "mode", "x", "move", "d"]
    assert lines[3].split() == ["0.25", "main", f"{1.6 * (1 - math.exp(-0.25)):.6}", "flows[0]", "0.1"]
    assert lines[-2] == "The last state lies in unsafe[0]." and "computed in floats" in lines[-1]
    assert "computed in floats" in cli("replay", "run.json", "--every", "0.01", "--csv", "run.csv").out
    assert len(Path("run.csv").read_text().splitlines()) == 1 + 76 + 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--every 0", "--every: expected a positive time"),
        ("--every=-1", "--every: expected a positive time"),
        ("--every soon", "--every"),
        ("--every 1e-12", "bytes"),
        ("--variables y", 'there is no variable "y"'),
        ("--exact", "irrational"),
    ],
)
def test_replay_refuses(cli, words, message):
    flows.loop_run().save("run.json")
    ran = cli("replay", "run.json", "--csv", "run.csv", *words.split())
    assert ran.status == 2 and message in ran.err and not Path("run.csv").exists()


def test_a_discrete_run_has_no_output_rate(cli):
    cli("verify", "halving.toml", "--set", "limit=1")
    ran = cli("replay", "halving.cert.json", "--every", "0.1")
    assert ran.status == 2 and "[[flows]]" in ran.err


def test_export_refuses_what_it_cannot_express(cli):
    flows.loop_run().save("run.json")
    flows.proved(flows.lag("x > 1.1"), "polynomials").save("safe.json")
    for words in (("run.json", "--smtlib"), ("safe.json", "--smtlib"), ("lag.toml", "--horn")):
        ran = cli("export", *words, "out.smt2")
        assert ran.status == 2 and "cannot express" in ran.err and not Path("out.smt2").exists()


def test_export_marks_the_discrete_part_of_ticks(cli):
    flows.proved(flows.loop(1.2), "ticks").save("ticks.json")
    out = cli("export", "ticks.json", "--smtlib", "out.smt2").out
    assert "only PART" in out and "left out: " in out and "the claim holds" not in out
    script = Path("out.smt2").read_text()
    answers = [line for line in solved(script) if line != "unsupported"]
    assert script.startswith("; PARTIAL") and answers[0].startswith("PARTIAL")
    assert f"all {answers.count('unsat')} queries" in out and "sat" not in answers


def test_reach_brackets_each_state_with_one_certificate(cli):
    ran = cli("reach", "lag.toml", "--duration", "2", "--json", "-o", "box.json", "--plot", "box.svg")
    true, ends = 1 - math.exp(-2), ran.facts["ranges"]["x"]
    (least, most), (low, high) = (map(Fraction, ends[key]) for key in ("reached", "limits"))
    assert low <= -true <= least and most <= true <= high and max(high - most, least - low) <= 2 * true / 64
    assert (ran.facts["level"], Fraction(ran.facts["outer_volume"])) == (6, high - low)
    assert cli("check", "box.json", "--expect", "safe").status == 0 and Path("box.svg").exists()


def test_reach_of_states_that_are_tiny_still_or_endless(cli, folder):
    text = LAG.replace('["x"]', '["x", "still", "clock"]').replace('"u - x"', '"1e-7*u - x", clock = "1"')
    (folder / "odd.toml").write_text(text.replace('where = ["x == 0"]', "others = [0, 0]"))
    ran = cli("reach", "odd.toml", "--max-level", "2", "--timeout", "600")
    x, still, clock = (line.split()[1:] for line in ran.out.splitlines()[2:5])
    assert 1e-7 <= float(x[3]) <= 1.5e-7 and 0.5e-7 <= float(x[2]) < 1e-7
    assert all(abs(float(value)) <= 1e-12 for value in [*still, *clock[:2]])
    assert ran.status == 0 and clock[3] == "unknown" and "brackets of clock" in ran.out
    assert not DISCRETE_WORDS.search(ran.out)
