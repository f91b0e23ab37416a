"""This tree beside an earlier commit of the project, case by case in turn."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import cases, sampled
from benchmarks.comparison import compare_forms
from benchmarks.measure import ROOT, Timed
from benchmarks.output import Findings, plot_times
from exactfalsify.errors import InputError

# Each tree is timed by its own `benchmarks.measure`.
_WORKER = """
import dataclasses, json, pathlib, sys
from benchmarks import measure
for how, path, cap in map(json.loads, sys.stdin):
    print(json.dumps(dataclasses.asdict(getattr(measure, how)(pathlib.Path(path), cap))), flush=True)
"""
_WAYS = {"in-process": "in_process", "process": "whole_process"}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("commit", help="the commit to compare with")
    cases.add_options(parser)
    sampled.add_options(parser)
    parser.add_argument("--repeat", type=int, default=3, help="take the best of this many runs (default: 3)")


def _unpack(commit: str, folder: str) -> None:
    archive = subprocess.run(["git", "archive", "--end-of-options", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise InputError(f"{commit}: git has no such commit here")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


@contextmanager
def _timer(tree: Path, cap: float) -> Iterator[Callable[[str, Path], Timed]]:
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "certificates")])}
    command = [sys.executable, "-c", _WORKER]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=tree, env=env
    ) as worker:

        def timed(how: str, path: Path) -> Timed:
            print(json.dumps([how, str(path), cap]), file=worker.stdin, flush=True)
            if not (answer := worker.stdout and worker.stdout.readline()):
                raise InputError(f"{path}: it could not be timed in {tree}")
            return Timed(**json.loads(answer))

        yield timed


def run(args: argparse.Namespace) -> Findings:
    """verify each case with this tree and with an earlier commit"""
    times = {f"{way}, {side}": list[float]() for way in _WAYS for side in ("then", "now")}
    checks = {f"checking, {side}": list[float]() for side in ("then", "now")}
    findings = Findings(("case", "verdict then", "now", "engine", *(f"{t} s" for t in times | checks)))
    chosen = cases.chosen(args)
    with tempfile.TemporaryDirectory() as folder, sampled.forms(args, chosen) as forms:
        _unpack(args.commit, folder)
        with _timer(Path(folder), args.cap) as then, _timer(ROOT, args.cap) as now:
            for case in chosen:
                best: list[Timed] = []
                for how in _WAYS.values():
                    pairs = [(then(how, forms[case].path), now(how, case.path)) for _ in range(args.repeat)]
                    best += [min(side, key=lambda timed: timed.seconds) for side in zip(*pairs, strict=True)]
                for series, timed in zip(times.values(), best, strict=True):
                    series.append(timed.seconds)
                for series, timed in zip(checks.values(), best, strict=False):
                    series.append(timed.check_seconds)
                ours, theirs = {"this tree": best[1].verdict}, {args.commit: best[0].verdict}
                compare_forms(findings, case, ours, forms[case], theirs)
                findings.add(
                    case.name,
                    best[0].verdict,
                    best[1].verdict,
                    best[1].engine,
                    *(timed.seconds for timed in best),
                    *(series[-1] for series in checks.values()),
                )
    for way in _WAYS:
        before, after = (statistics.geometric_mean(times[f"{way}, {side}"]) for side in ("then", "now"))
        findings.notes.append(
            f"{way.capitalize()}: this tree takes {after / before:.3g} times as long, by geometric mean."
        )
    if ratios := [first / second for first, second in zip(*checks.values(), strict=True) if first and second]:
        before, after = map(sum, checks.values())
        findings.notes.append(
            f"Checking is {before / after:.1f} times as fast in all,"
            f" and {statistics.geometric_mean(ratios):.1f} times by geometric mean."
        )
    findings.notes += sampled.note(args, args.commit)
    plot_times(findings.figure, [case.name for case in chosen], times, args.cap)
    return findings
