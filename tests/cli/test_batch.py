"""`batch` on local processes."""

import csv
import json
import os
import pty
import signal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from exactfalsify.api.batch import local
from exactfalsify.api.batch.jobs import Settings, plan
from exactfalsify.api.batch.steps import settle


def _rows():
    with open("out/summary.csv", encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def _job(model="halving.toml", **parameters):
    (job,) = plan([model], Path("out"), parameters, {})
    return job


def _kill_worker(batch):
    (worker,) = (c for c in psutil.Process(batch.pid).children() if "--multiprocessing-fork" in c.cmdline())
    worker.kill()
    worker.wait()


def test_a_bad_model_loses_nothing(cli, variant):
    low, bad = variant("=low<&\x01.toml", ("limit = 3", "limit = 1")), variant("bad.toml", ("x/2", "x*x"))
    ran = cli("batch", "halving.toml", bad, low, "undecided.toml", "-o", "out", "--jobs", 2, "--timeout", 1)
    assert ran.status == 2 and "4 jobs: 1 safe, 1 unknown, 1 unsafe, 1 error" in ran.out
    rows = _rows()
    assert [row["verdict"] for row in rows] == ["safe", "error", "unsafe", "unknown"]
    assert "multiplies two variables" in rows[1]["message"] and rows[2]["model"] == r"'=low<&\x01.toml"
    assert cli("check", rows[2]["certificate"], "--model", low, "--expect", "unsafe").status == 0
    suite = ElementTree.parse("out/junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["4", "2", "1"]
    assert [case[0].tag for case in suite] == ["system-out", "error", "failure", "failure"]


def test_sweep_and_rerun(cli):
    def batch(values):
        ran = cli("batch", "halving.toml", "--sweep", f"limit={values}", "-o", "out", "--jobs", 1, "--json")
        return ran.status, [
            (r["parameters"]["limit"], r["verdict"], r["reused"]) for r in ran.facts["results"]
        ]

    assert batch("1.9:2.3:0.2") == (
        10,
        [("1.9", "unsafe", False), ("2.1", "safe", False), ("2.3", "safe", False)],
    )
    assert batch("2.10,7/3,2.1") == (0, [("2.1", "safe", True), ("7/3", "safe", False)])
    assert [row["set limit"] for row in _rows()] == ["2.1", "7/3"]


def test_a_batch_says_how_each_run_was_replayed(cli):
    ran = cli("batch", "halving.toml", "--sweep", "limit=1,3", "-o", "out", "--jobs", 1, "--json")
    assert [result["replay"] for result in ran.facts["results"]] == ["exact", None]


@pytest.mark.parametrize("values", ["1:2", "1:2:0", "2:1:1", "a", "1,,2", "1/0", "0:1:1e-9", "1e99999"])
def test_bad_sweep(cli, values):
    ran = cli("batch", "halving.toml", "--sweep", f"limit={values}", "-o", "out")
    assert ran.status == 2 and ran.err.startswith("error: --sweep limit: ")


def test_every_job_has_its_own_certificate(variant):
    models = [variant(name) for name in ("a/m.toml", "b/m.toml", "b/M.toml", f"{'long' * 60}.toml")]
    jobs = plan([*models, "a", "./a/m.toml"], Path("out"), {}, {"p": ["1/3", "1_3"], "q": ["1", "2"]})
    names = {job.certificate.name.casefold() for job in jobs}
    assert len(jobs) == len(names) == 16 and max(map(len, names)) < 255
    assert {job.certificate.parent for job in jobs} == {Path("out")}


def test_a_summary_may_not_overwrite_a_matrix(cli, variant, folder):
    (folder / "summary.csv").write_text("0.5\n")
    model = variant("plant.toml", ('next = { x = "x/2 + u" }', 'A = { file = "summary.csv" }'))
    ran = cli("batch", model, "-o", ".")
    assert "would overwrite" in ran.err and (folder / "summary.csv").read_text() == "0.5\n"


def test_only_a_sound_certificate_of_the_same_model_is_reused():
    assert not settle(_job(), Settings()).reused and settle(_job(), Settings()).reused
    assert not settle(_job(), Settings(horizon=5)).reused
    changed = settle(_job(limit="1"), Settings())
    assert (changed.verdict, changed.reused) == ("unsafe", False)
    certificate = json.loads(changed.job.certificate.read_text())
    certificate["claim"]["kind"] = "safe"
    changed.job.certificate.write_text(json.dumps(certificate))
    again = settle(_job(limit="1"), Settings())
    assert (again.verdict, again.reused) == ("unsafe", False)


def test_a_run_beyond_gain_one_is_not_reused(cli):
    cli("margin", "halving.toml", "-o", "out")
    os.rename("out/unsafe.json", _job().certificate)
    assert settle(_job(), Settings()).verdict == "safe"


def test_a_worse_result_does_not_replace_a_better_one():
    job = _job(str(Path(__file__).parents[2] / "examples" / "fifth_order.toml"))
    first, second = (settle(job, Settings(algorithm="bfs-bb", max_level=level)) for level in (4, 3))
    assert first.input_gain == second.input_gain == Fraction(447, 787) and second.reused


def test_an_outdated_certificate_is_set_aside():
    job = _job("undecided.toml")
    assert settle(job, Settings(horizon=3)).verdict == "safe"
    assert settle(job, Settings(timeout=0.1)).verdict == "unknown"
    assert [path.name for path in Path("out").iterdir()] == ["undecided.cert.json.old"]


# A model that is a named pipe holds its worker still: opening the other end returns once the worker is there.


@pytest.mark.parametrize(("deaths", "verdict"), [(1, "safe"), (2, "error")])
def test_a_killed_worker_loses_nothing(start, variant, deaths, verdict):
    os.mkfifo("pipe.toml")
    batch = start("batch", "halving.toml", "pipe.toml", variant("last.toml"), "-o", "out", "--jobs", "1")
    for death in range(1, deaths + 1):
        with open("pipe.toml", "w"):
            os.remove("pipe.toml")
            os.mkfifo("pipe.toml") if death < deaths else variant("pipe.toml")
            _kill_worker(batch)
    assert batch.communicate()[1] == ""
    assert [row["verdict"] for row in _rows()] == ["safe", verdict, "safe"]


def test_a_stuck_worker_is_stopped(monkeypatch):
    os.mkfifo("pipe.toml")
    monkeypatch.setattr(local, "_GRACE_SECONDS", 0)
    (outcome,) = local.run_locally([_job("pipe.toml")], Settings(timeout=0.1), 1)
    assert (outcome.verdict, outcome.message) == ("error", "its worker was stopped after 0.2 s")


def test_ctrl_c_keeps_what_is_done(start):
    os.mkfifo("pipe.toml")
    batch = start("batch", "halving.toml", "pipe.toml", "-o", "out", "--jobs", "1", start_new_session=True)
    with open("pipe.toml", "w"):
        os.killpg(batch.pid, signal.SIGINT)
        assert (batch.communicate()[1], batch.returncode) == ("", 30)
    assert [(row["verdict"], row["message"]) for row in _rows()] == [
        ("safe", ""),
        ("unknown", "the batch was interrupted"),
    ]


def test_no_worker_outlives_a_killed_batch(start):
    os.mkfifo("pipe.toml")
    batch = start("batch", "pipe.toml", "-o", "out")
    with open("pipe.toml", "w"):
        batch.kill()
        assert batch.communicate()[0] == ""  # this waits for the worker too, which shares the batch's output


def test_progress_bar_on_a_terminal_that_reports_no_size(start):
    screen, terminal = pty.openpty()
    batch = start("batch", "halving.toml", "-o", "out", stderr=terminal, env={**os.environ, "TERM": "xterm"})
    assert batch.communicate()[0].startswith("verdict")
    os.set_blocking(screen, False)
    assert b"0/1" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
