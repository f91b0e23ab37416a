"""Folders of cases, and the benchmark that verifies each."""

import argparse
import csv
import statistics
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import in_process, whole_process
from benchmarks.output import Findings, plot_times, seconds_text
from exactfalsify.errors import InputError


@dataclass(frozen=True)
class Case:
    """A model file. `expected` is its verdict in an `expected.csv` beside it or one folder up, or empty."""

    path: Path
    expected: str

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.stem}"


def _expected(path: Path) -> str:
    for folder in path.parents[:2]:
        if (table := folder / "expected.csv").is_file():
            for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
                if folder / row["case"] == path:
                    return row["verdict"]
    return ""


def case_at(path: Path) -> Case:
    return Case(path.resolve(), _expected(path.resolve()))


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases", nargs="+", type=Path, metavar="CASES", help="a folder of models, or one model"
    )
    parser.add_argument("--count", type=int, help="how many to take from each folder (default: all)")


def chosen(args: argparse.Namespace) -> list[Case]:
    files = []
    for given in args.cases:
        found = [given] if given.is_file() else sorted(given.rglob("*.toml"))[: args.count]
        if not found:
            raise InputError(f"{given}: no model files are there")
        files += found
    return list(map(case_at, files))


def run(args: argparse.Namespace) -> Findings:
    """verify each case: time, memory and the size of the certificate"""
    columns = "in-process s", "of which check s", "process s", "peak MB", "certificate kB"
    findings, cases = Findings(("case", "verdict", "engine", *columns)), chosen(args)
    times: dict[str, list[float]] = {"in-process": [], "whole process": []}
    decided = 0
    for case in cases:
        warm, cold = in_process(case.path, args.cap), whole_process(case.path, args.cap)
        findings.compare(
            case.name,
            {"expected.csv": case.expected, "the library": warm.verdict, "the command": cold.verdict},
        )
        verdict = (
            warm.verdict if warm.verdict == cold.verdict else f"{warm.verdict}, as a process {cold.verdict}"
        )
        costs = (
            warm.seconds,
            warm.check_seconds,
            cold.seconds,
            cold.megabytes,
            -(-warm.certificate_bytes // 1000),
        )
        findings.add(case.name, verdict, warm.engine, *costs)
        decided += warm.decided and cold.decided
        times["in-process"].append(warm.seconds)
        times["whole process"].append(cold.seconds)
    findings.notes.append(f"{decided} of {len(cases)} decided within {args.cap:g} s.")
    for label, seconds in times.items():
        median, most = seconds_text(statistics.median(seconds)), seconds_text(max(seconds))
        findings.notes.append(f"{label.capitalize()}: median {median} s, at most {most} s.")
    plot_times(findings.figure, [case.name for case in cases], times, args.cap)
    return findings
