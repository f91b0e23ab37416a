"""`verify` and `check`."""

import contextlib
import json
import os
import pty
import resource
import signal
from pathlib import Path

import pytest

import exactcheck
from tests.support import CASES

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_safe(cli, folder):
    ran = cli("verify", "halving.toml")
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.startswith("SAFE  no run of any length reaches an unsafe set\n")
    assert "(gain 1): u in [-1, 1]" in ran.out and "halving.cert.json" in ran.out
    assert exactcheck.check((folder / "halving.cert.json").read_bytes()).kind == "safe"


def test_unsafe(cli):
    ran = cli("verify", "halving.toml", "--set", "limit=1.8")
    assert ran.status == 10
    assert ran.out.startswith('UNSAFE  reaches "overshoot" after 4 steps; the run was replayed in exact')


def test_json_keeps_the_contract(cli):
    facts = cli(
        "verify", "halving.toml", "--set", "limit=1.8", "--horizon", 9, "--json", "-o", "a/b.json"
    ).facts
    expected = {"verdict": "unsafe", "input_gain": "1", "horizon": 9, "certificate": "a/b.json", "steps": 4}
    assert expected.items() <= facts.items() and facts["warnings"] == [] and facts["algorithm"]
    assert facts["input_intervals"] == {"u": ["-1", "1"]}
    assert set(facts["seconds"]) == {"search", "check"}


def test_horizon_is_stated(cli):
    ran = cli("verify", "halving.toml", "--set", "limit=1.8", "--horizon", 3)
    assert ran.status == 0 and ran.out.startswith("SAFE  no run of at most 3 steps")


def test_safe_up_to(cli):
    words = "verify", EXAMPLES / "fifth_order.toml", "--algorithm", "bfs-bb", "--max-level", 4
    expected = {"verdict": "safe_up_to", "input_gain": "447/787", "level": 4, "filled_cells": 32768}
    assert expected.items() <= cli(*words, "--json").facts.items()
    ran = cli(*words)
    assert ran.status == 20 and ran.out.startswith("SAFE_UP_TO 447/787 (about 0.56798)")
    assert "not settled" in ran.out and "a higher --max-level" in ran.out
    assert "at gain 447/787 (about 0.56798); the model as written has all 5 in [" in ran.out
    assert cli("check", "fifth_order.cert.json").out.startswith("SAFE_UP_TO")
    assert cli("check", "fifth_order.cert.json", "--expect", "safe").status == 3


def test_unknown_says_what_was_tried_and_spares_an_older_certificate(cli, folder):
    (folder / "undecided.cert.json").write_text("older")
    ran = cli("verify", "undecided.toml", "--timeout", 0.3)
    assert ran.status == 30 and ran.out.startswith("UNKNOWN  nothing is certified: the time limit of 0.3 s")
    assert "  tried " in ran.out and "a longer --timeout" in ran.out and "--horizon N" in ran.out
    assert "from an earlier run" in ran.err and (folder / "undecided.cert.json").read_text() == "older"


def test_sampling_is_explained(cli, variant):
    model = variant(
        "flow.toml", ("states", "sample_time = 0.1\nstates"), ('next = { x = "x/2', 'flow = { x = "-x')
    )
    assert "nothing is claimed between samples" in cli("verify", model).out
    assert "nothing is claimed between samples" in cli("check", "flow.cert.json").out
    assert "nothing is claimed between samples" in cli("batch", model, "-o", "out").out
    assert cli("verify", model, "--json").facts["sampling"]["sample_time"] == "1/10"
    for line in ("info", "export --horn flow.smt2", "reach --max-level 2", "batch -o out --json"):
        assert "nothing is claimed between samples" in cli(*line.split(), model).out
    for file in ("flow.smt2", "out/summary.csv", "out/junit.xml"):
        assert "nothing is claimed between samples" in Path(file).read_text()


def test_warnings_go_to_standard_error(cli, variant):
    ran = cli("verify", variant("empty.toml", ('"x == 0"', '"x > 1", "x < 0"')), "--json")
    assert ran.status == 0 and ran.facts["warnings"]
    assert ran.err.splitlines() == [f"warning: {text}" for text in ran.facts["warnings"]]


def test_model_without_unsafe_set(cli, variant):
    ran = cli("verify", variant("open.toml", ("unsafe =", "# unsafe =")))
    assert ran.status == 2 and ran.err.startswith("error: open.toml: unsafe:")


@pytest.mark.parametrize("output", ["plant.toml", "./plant.toml", "soft", "hard", "A.csv"])
def test_inputs_are_never_overwritten(cli, variant, folder, output):
    (folder / "A.csv").write_text("0.5\n")
    variant("plant.toml", ('next = { x = "x/2 + u" }', 'A = { file = "A.csv" }'))
    os.symlink("plant.toml", "soft")
    os.link("plant.toml", "hard")
    before = (folder / output).read_bytes()
    ran = cli("verify", "plant.toml", "-o", output)
    assert ran.status == 2 and "would overwrite" in ran.err and (folder / output).read_bytes() == before


@pytest.mark.parametrize("output", ["", ".", "new/", "halving.toml/x.json", "x" * 300])
def test_unwritable_path_is_noticed_before_the_search(cli, monkeypatch, folder, output):
    monkeypatch.setattr("exactfalsify.api.verify.verify", lambda *_, **__: pytest.fail("it searched"))
    ran = cli("verify", "halving.toml", "-o", output)
    assert ran.status == 2 and "cannot write" in ran.err
    assert sorted(path.name for path in folder.iterdir()) == ["halving.toml", "undecided.toml"]


def test_progress_on_a_terminal_and_ctrl_c(start):
    screen, terminal = pty.openpty()
    process = start(
        "verify", "undecided.toml", "--json", stderr=terminal, env={**os.environ, "TERM": "xterm"}
    )
    os.close(terminal)
    shown = os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    with contextlib.suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    facts = json.loads(process.communicate()[0])
    assert (process.returncode, facts["reason"], facts["certificate"]) == (
        30,
        "the search was interrupted",
        None,
    )
    assert shown.startswith(b"\r") and b"\r\x1b[K" in shown and b"Traceback" not in shown


def test_check_compares_with_the_model_file(cli):
    cli("verify", "halving.toml", "--set", "limit=4", "--horizon", 7)
    check = "check", "halving.cert.json", "--model", "halving.toml"
    assert cli(*check, "--set", "limit=4", "--horizon", 7, "--expect", "safe").status == 0
    ran = cli(*check, "--horizon", 7)
    assert (ran.status, ran.out) == (3, "") and "another model: unsafe set" in ran.err
    assert "the horizon is 7" in cli(*check, "--set", "limit=4").err


def test_check_gives_the_checkers_exit_status(cli, folder):
    cli("verify", "halving.toml", "--set", "limit=1", "-o", "run.json")
    assert cli("check", "run.json", "--json").facts["kind"] == "unsafe"
    assert cli("check", "run.json", "--expect", "safe").status == 3
    assert cli("check", "run.json", "--limit", "bytes=20").status == 4
    assert cli("check", "halving.toml").status == cli("check", "missing.json").status == 2
    certificate = json.loads((folder / "run.json").read_text())
    certificate["proof"]["moves"].pop()
    (folder / "run.json").write_text(json.dumps(certificate))
    ran = cli("check", "run.json", "--json")
    assert ran.status == 3 and ran.facts["accepted"] is False and "`end`" in ran.err


def test_many_engines_fit_under_a_cap_on_addresses(start):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))

    process = start("verify", CASES / "hybrid" / "saturation_high.toml", "--timeout", "600", preexec_fn=cap)
    assert process.communicate()[0].startswith("SAFE ")
