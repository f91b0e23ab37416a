"""The work that each engine counts, against the time that it takes. The portfolio shares out the former."""

import argparse
import statistics
import time
from contextlib import closing

from benchmarks import cases
from benchmarks.measure import warm_imports
from benchmarks.output import Findings
from exactfalsify.model.core import Model
from exactfalsify.model.load import load
from exactfalsify.search.engines import ALGORITHMS, FOR_FLOWS
from exactfalsify.search.portfolio.plan import Entry
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import SECOND

_ENGINES = [name for name in ALGORITHMS if name not in ("auto", "bfs-bb", "dfs-bb", "co-rc", *FOR_FLOWS)]


def add_options(parser: argparse.ArgumentParser) -> None:
    cases.add_options(parser)
    parser.add_argument(
        "--algorithms",
        nargs="+",
        choices=ALGORITHMS[1:],
        default=_ENGINES,
        metavar="NAME",
        help="default: those that auto runs",
    )
    parser.add_argument(
        "--least", type=float, default=0.02, help="leave out runs of fewer seconds (default: 0.02)"
    )


def _measured(model: Model, engine: str, cap: float) -> tuple[float, float]:
    """Seconds of counted work and of the processor's time, until the engine settles the model or ends."""
    portfolio, start = Portfolio(Task(model), (Entry(engine),)), time.process_time()
    with closing(portfolio.findings(cap * SECOND)) as findings:
        next((finding for finding in findings if finding.settles), None)
    return portfolio.work / SECOND, time.process_time() - start


def run(args: argparse.Namespace) -> Findings:
    """each engine alone: the time that it takes for each second of work that it counts"""
    columns = (
        "engine",
        "runs",
        "time / work",
        "lowest tenth",
        "highest tenth",
        "worst case",
        "its time / work",
    )
    findings, models = Findings(columns), {case.name: load(case.path) for case in cases.chosen(args)}
    axes = findings.figure.subplots()
    warm_imports()
    measured: dict[str, dict[str, tuple[float, float]]] = {engine: {} for engine in args.algorithms}
    # The engines take turns on each model, so that a change in the machine's speed affects them alike.
    for name, model in models.items():
        for engine, runs in measured.items():
            runs[name] = _measured(model, engine, args.cap)
    for engine, runs in measured.items():
        runs = {name: both for name, both in runs.items() if both[0] and max(both) >= args.least}
        if ratios := {name: seconds / work for name, (work, seconds) in runs.items()}:
            ordered, mean = sorted(ratios.values()), statistics.geometric_mean(ratios.values())
            worst = max(ratios, key=lambda name: max(ratios[name] / mean, mean / ratios[name]))
            tenth = len(ordered) // 10
            findings.add(
                engine, len(ordered), mean, ordered[tenth], ordered[-1 - tenth], worst, ratios[worst]
            )
            axes.loglog(*zip(*runs.values(), strict=True), ".", label=engine)
    axes.loglog([args.least, args.cap], [args.least, args.cap], color="grey", linewidth=1, label="equal")
    axes.set(xlabel="counted work, s", ylabel="processor time, s")
    axes.legend()
    findings.notes.append(
        "Time / work is a geometric mean. The shares are fair if it is the same for all engines."
    )
    return findings
