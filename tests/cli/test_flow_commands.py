"""Every command on continuous models."""

import csv
import math
import re
from fractions import Fraction
from pathlib import Path

import pytest

from exactfalsify import Result, from_dict
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.report.text.facts import result_facts
from exactfalsify.report.text.results import result_lines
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
    assert lines[2].split() == ["0.25", "main", f"{1.6 * (1 - math.exp(-0.25)):.6}", "flows[0]", "0.1"]
    assert lines[-2] == "The last state lies in unsafe[0]." and "computed in floats" in lines[-1]
    assert "computed in floats" in cli("replay", "run.json", "--every", "0.01", "--csv", "run.csv").out
    assert len(Path("run.csv").read_text().splitlines()) == 1 + 76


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


def test_reach_of_a_model_with_no_run(cli, folder):
    (folder / "none.toml").write_text(LAG.replace('"x == 0"', '"x > 1", "x < 0"'))
    ran = cli("reach", "none.toml", "--timeout", "600")
    assert ran.status == 30 and "has no run at all" in ran.out


def test_an_unsettled_verdict_advises_on_the_duration():
    facts = {"input_gain": None, "horizon": None, "algorithm": "auto", "certificate": None}
    result = Result(verdict="unknown", safe_time=Fraction(5, 2), search_seconds=1, check_seconds=0, **facts)
    text = "\n".join(result_lines(result, model := flows.lag("x > 1"), None, "auto", None))
    assert "up to time 2.5; --duration 2.5 certifies it" in text and not DISCRETE_WORDS.search(text)
    assert result_facts(result, model, None)["safe_time"] == "5/2"


def test_views_of_a_run_with_no_move(cli):
    flows.run_of(flows.lag("x >= 0"), [0], []).save("run.json")
    assert cli("replay", "run.json", "--every", "1").out.splitlines()[1].split() == ["0", "main", "0"]
    assert cli("plot", "run.json", "-o", "run.svg").status == 0


def test_views_of_a_run_through_modes(cli):
    model = from_dict(
        {
            "states": ["x"],
            "modes": {"up": {}, "down": {}},
            "flows": [{"mode": "up", "flow": {"x": "1"}}, {"mode": "down", "flow": {"x": "-2"}}],
            "jumps": [
                {"every": 10, "reset": {"x": "x + 1"}},
                {"from": "up", "to": "down", "guard": ["x >= 2"]},
            ],
            "initial": [{"mode": "up", "where": ["x == 0"]}],
            "unsafe": [{"where": ["x < 0"]}],
        }
    )
    (up, down), one = model.flows, Fraction(1)
    moves = Move(model.jumps[0]), Move(up, (), one), Move(model.jumps[-1]), Move(down, (), 2 * one)
    Path("run.json").write_bytes(certificate_bytes(model, Trace(0, (0 * one,), moves), one))
    lines = [" ".join(line.split()) for line in cli("replay", "run.json").out.splitlines()[1:6]]
    assert lines == [
        "0 up 0 jumps[0]",
        "0 up 1 flows[0]",
        "1 up 2 jumps[1]",
        "1 down 2 flows[1]",
        "3 down -2",
    ]
    assert cli("report", "run.json", "-o", "run.html").status == 0
    text = re.sub("<[^>]*>", "", Path("run.html").read_text())
    assert "jumps[0] every 10 in every mode" in text and "jumps[1] from up to down" in text
