"""`batch --scheduler`, with a real scheduler and two workers, each a process on loopback."""

import csv
import signal
import socket
import subprocess
import sys
from concurrent.futures import wait
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import distributed.utils
import pytest

from exactfalsify.api.batch import cluster
from exactfalsify.api.batch.jobs import Settings, plan
from exactfalsify.api.batch.steps import prepare, search
from exactfalsify.model.load import load

# Dask learns its own address by routing towards a public one, so that look-up is replaced.
NODE = """
import asyncio, logging, sys, distributed
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
logging.disable(logging.WARNING)

async def serve(*scheduler):
    private = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    if scheduler:
        node = distributed.Worker(*scheduler, nthreads=1, local_directory=".", **private)
    else:
        node = distributed.Scheduler(**private)
    async with node:
        print(node.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve(*sys.argv[1:]))
"""


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")


@pytest.fixture
def dask(tmp_path_factory):
    """The scheduler's address, and it and the workers. They run in a folder that holds no model."""
    nodes, elsewhere = [], tmp_path_factory.mktemp("dask")

    def node(*arguments):
        command = [sys.executable, "-c", NODE, *arguments]
        nodes.append(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=elsewhere)
        )
        return nodes[-1]

    try:
        address = node().stdout.readline().strip()
        workers = [node(address), node(address)]
        assert all(worker.stdout.readline().startswith("tcp://127.0.0.1:") for worker in workers)
        yield address, nodes
    finally:
        for process in reversed(nodes):
            with process:
                process.kill()


def test_batch_on_two_workers_then_one_then_none(cli, variant, dask):
    address, (scheduler, worker, _) = dask
    words = "batch", "halving.toml", variant("bad.toml", ("x/2", "x*x")), "-o", "out", "--scheduler", address
    results = cli(*words, "--sweep", "limit=1,3,4", "--json").facts["results"]
    assert [result["verdict"] for result in results] == ["unsafe", "safe", "safe", "error", "error", "error"]
    assert cli("check", results[2]["certificate"], "--model", "halving.toml", "--set", "limit=4").status == 0

    jobs = plan(["halving.toml"], Path("out"), {}, {"limit": [str(limit) for limit in range(3, 15)]})
    outcomes = []
    for outcome in cluster.run_on_dask(jobs, Settings(), address, None):
        outcomes.append(outcome)
        if not outcome.reused:
            worker.kill()
    assert [outcome.verdict for outcome in outcomes] == ["safe"] * 12
    assert sum(outcome.reused for outcome in outcomes) == 2

    jobs = plan(["halving.toml", "undecided.toml", variant("last.toml")], Path("out"), {}, {})
    stream = cluster.run_on_dask(jobs, Settings(), address, 1)
    assert next(stream).verdict == "safe"
    scheduler.kill()
    assert [outcome.verdict for outcome in stream] == ["error", "error"]


def _interfere(monkeypatch, before_job, act):
    """Do something to the cluster just before the job with this limit is read."""

    def prepare_after_acting(job, settings):
        if job.parameters["limit"] == before_job:
            act()
        return prepare(job, settings)

    monkeypatch.setattr(cluster, "prepare", prepare_after_acting)


@pytest.mark.parametrize(
    ("victims", "blow", "reason"),
    [
        (slice(0, 1), signal.SIGKILL, "was lost"),
        (slice(0, 1), signal.SIGSTOP, "was lost"),
        (slice(1, 3), signal.SIGKILL, "had no worker"),
    ],
    ids=["scheduler dies", "scheduler falls silent", "all workers die"],
)
def test_a_lost_cluster_ends_the_batch_and_keeps_what_is_done(
    cli, dask, folder, monkeypatch, victims, blow, reason
):
    address, nodes = dask

    def strike():
        monkeypatch.setattr(cluster, "_WORKERLESS_SECONDS", 1)
        if blow == signal.SIGSTOP:
            monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 1)
        for node in nodes[victims]:
            node.send_signal(blow)

    words = "batch", "halving.toml", "-o", "out", "--scheduler", address, "--jobs", 1, "--sweep"
    assert cli(*words, "limit=6").status == 0
    _interfere(monkeypatch, "4", strike)
    ran = cli(*words, "limit=1,3,4,5,6")
    with (folder / "out/summary.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["verdict"] for row in rows] == ["unsafe", "safe", "error", "error", "safe"]
    assert ran.status == 2 and all(
        reason in text for text in (ran.out, rows[2]["message"], rows[3]["message"])
    )
    assert 'errors="2"' in (folder / "out/junit.xml").read_text()
    assert cli("check", rows[1]["certificate"], "--model", "halving.toml").status == 0


def test_a_result_that_has_arrived_outlives_the_scheduler(dask):
    address, (scheduler, *_) = dask
    (job,) = plan(["halving.toml"], Path("out"), {}, {})
    with closing(cluster._Cluster(address, Settings())) as remote:
        remote.submit(prepare(job, Settings()))
        wait(remote.running)
        scheduler.kill()
        scheduler.wait()
        assert [outcome.verdict for outcome in remote.outcomes(0)] == ["safe"] and remote.loss


def test_no_verdict_rests_on_a_workers_word():
    (job,) = plan(["halving.toml"], Path("out"), {"limit": "1"}, {})
    prepared = prepare(job, Settings())

    def collected(result):
        return cluster._collect(SimpleNamespace(result=lambda: result), prepared, Settings())

    about_another = collected(search(load("halving.toml"), Settings()))
    assert about_another.verdict == "error" and "another model" in about_another.message
    assert collected(replace(search(prepared.model, Settings()), verdict="safe")).verdict == "unsafe"


def test_scheduler_that_is_not_there(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        ran = cli(
            "batch", "halving.toml", "-o", "out", "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}"
        )
    assert ran.status == 2 and "cannot reach a Dask scheduler" in ran.err


def test_without_dask(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("batch", "halving.toml", "-o", "out", "--scheduler", "127.0.0.1:0")
    assert ran.status == 2 and "pip install" in ran.err
