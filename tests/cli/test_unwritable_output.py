"""Output that cannot be written gives status 2 and one clear message, and never costs a verdict."""

import errno
import os
import sys

import pytest

from exactfalsify.api.batch.jobs import Settings, plan
from exactfalsify.api.batch.steps import settle
from exactfalsify.cli.main import COMMANDS

# Each command line, and the start of the verdict that it must not lose.
LINES = {
    "new": "",
    "info halving.toml": "",
    "verify halving.toml --set limit=1": "UNSAFE  reaches",
    "verify halving.toml --json": "SAFE  no run",
    "margin halving.toml": "MARGIN  safe at gain 1.",
    "bound halving.toml x --tolerance 0.1": "BOUND  x reaches",
    "reach halving.toml --max-level 3 -o outer.json --plot reach.svg": "REACH  the reach set",
    "batch halving.toml -o out": "SAFE     halving.toml",
    "check run.json": "UNSAFE  reaches",
    "check run.json --expect safe --json": "REFUSED  run.json",
    "report run.json -o view.html": "",
    "plot run.json -o view.svg": "",
    "replay run.json": "",
    "replay run.json --csv view.csv": "",
    "export run.json --smtlib view.smt2": "",
    "export halving.toml --horn view.smt2": "",
    "--version": "",
    "verify --help": "",
}
WITHOUT_FILES = ("info", "check", "replay run.json", "--version", "verify --help")
WRITING = [line for line in LINES if not line.startswith(WITHOUT_FILES) or "--csv" in line]


@pytest.fixture(autouse=True)
def counterexample(cli, folder):
    assert cli("verify", "halving.toml", "--set", "limit=1", "-o", "run.json").status == 10


def fill_the_disk(monkeypatch):
    """Empty files can still be made, so a path passes its trial and fails when it is written."""

    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", refuse)


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w")


def test_every_command_is_tried():
    assert {line.split()[0] for line in LINES} >= set(COMMANDS)


@pytest.mark.parametrize("line", LINES)
def test_closed_pipe(cli, monkeypatch, line):
    with closed_pipe() as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        ran = cli(*line.split())
    assert ran.status == 2 and LINES[line] in ran.err
    assert ran.err.endswith("error: cannot write to standard output: Broken pipe\n")


@pytest.mark.parametrize("line", WRITING)
def test_full_disk(cli, monkeypatch, folder, line):
    fill_the_disk(monkeypatch)
    ran = cli(*line.replace(" --json", "").split())
    assert ran.status == 2 and "cannot write: No space left on device" in ran.err
    assert LINES[line] in ran.out and "wrote" not in ran.out and "are in" not in ran.out
    assert not list(folder.rglob("*.tmp"))


@pytest.mark.parametrize("line", [line for line in WRITING if " -o " in line or "view" in line])
def test_a_file_where_a_folder_is_needed(cli, line):
    *words, last = line.split()
    ran = cli(*words, f"halving.toml/{last}")
    assert (ran.status, ran.out) == (2, "") and "cannot write: Not a directory" in ran.err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("stdout", ["pipe", "full", "closed"])
def test_the_process_ends_cleanly_and_keeps_the_certificate(start, cli, stdout):
    with closed_pipe() if stdout == "pipe" else open("/dev/full", "w") as stream:
        closing = (lambda: os.close(1)) if stdout == "closed" else None
        process = start("verify", "halving.toml", stdout=stream, preexec_fn=closing)
    lines = process.communicate()[1].splitlines()
    assert process.returncode == 2 and lines[0].startswith("SAFE  no run")
    assert lines[-1].startswith("error: cannot write to standard output: ")
    assert cli("check", "halving.cert.json", "--expect", "safe").status == 0


def test_no_path_is_given_for_a_file_that_was_not_written(cli, monkeypatch, folder):
    assert cli("margin", "halving.toml").status == cli("batch", "halving.toml", "-o", "out").status == 0
    fill_the_disk(monkeypatch)
    ran = cli("verify", "halving.toml", "-o", "run.json", "--json")
    assert (ran.facts["verdict"], ran.facts["certificate"]) == ("safe", None) and "earlier run" in ran.err
    assert "certificate  NOT WRITTEN" in cli("verify", "halving.toml").out
    facts = cli("margin", "halving.toml", "--json").facts
    assert facts["safe_gain"] and facts["certificates"] == {"safe": None, "unsafe": None}
    facts = cli("batch", "halving.toml", "-o", "out", "--json").facts
    assert (facts["verdict"], facts["csv"], facts["junit"]) == ("safe", None, None)
    assert not any((folder / old).exists() for old in ("halving.margin/safe.json", "out/junit.xml"))


def test_a_job_whose_certificate_is_not_written_tells_its_verdict(monkeypatch, folder):
    (job,) = plan(["halving.toml"], folder, {}, {})
    os.rename("run.json", job.certificate)
    fill_the_disk(monkeypatch)
    outcome = settle(job, Settings())
    assert outcome.verdict == "error" and outcome.message.startswith("the verdict is safe, but")
    assert not job.certificate.exists()


def test_a_fault_in_a_view_is_a_message(cli, monkeypatch):
    monkeypatch.setattr("exactfalsify.report.text.run_table.text_lines", lambda *_: 1 / 0)
    ran = cli("replay", "run.json")
    assert ran.status == 2 and "a fault in exactfalsify (ZeroDivisionError in " in ran.err
