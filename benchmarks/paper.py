"""The three experiments of Bhatia and Frazzoli, with unsafe sets drawn as they describe."""

import argparse
import json
import random
import statistics
import tempfile
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import ROOT, in_process
from benchmarks.output import Findings, plot_decided
from exactfalsify.search.engines import ALGORITHMS
from exactfalsify.search.task import ORDERS

_FILLING = ("bfs-bb", "dfs-bb", "co-rc", "mixed")
_VERDICTS = ("unsafe", "safe", "safe_up_to", "unknown")
_PUBLISHED_SECONDS = 10
_START_RADIUS = 0.1248


def _box(draw: random.Random, states: int, spread: float, radius: float) -> list[str]:
    centres = (f"{draw.uniform(-spread, spread):.4f}" for _ in range(states))
    return [f"{centre} - {radius} <= x{at} <= {centre} + {radius}" for at, centre in enumerate(centres, 1)]


def _cube(draw: random.Random) -> dict[str, object]:
    return {"where": _box(draw, 5, 7, 0.45)}


def _small_box(draw: random.Random) -> dict[str, object]:
    return {"mode": draw.choice(["q1", "q2"]), "where": _box(draw, 2, 1.5, 0.1)}


def _half_space(draw: random.Random) -> dict[str, object]:
    """`m·x1 + x2 <= c`, drawn again until it misses the initial box."""
    while True:
        m, c = round(draw.uniform(-3.73, 3.73), 4), round(draw.uniform(-1.9, 0), 4)
        if c < -(abs(m) + 1) * _START_RADIUS:
            return {"mode": draw.choice(["q1", "q2"]), "where": [f"{m}*x1 + x2 <= {c}"]}


@dataclass(frozen=True)
class _Experiment:
    """`published` is how many runs each algorithm falsified within 10 s in the paper."""

    name: str
    example: str
    runs: int
    max_level: int
    unsafe: Callable[[random.Random], dict[str, object]]
    published: Mapping[str, int]

    def write_models(self, folder: Path, seed: int, count: int | None) -> list[Path]:
        plant = tomllib.loads((ROOT / "examples" / self.example).read_text(encoding="utf-8"), parse_float=str)
        draw = random.Random(f"{self.name} {seed}")
        paths = [folder / f"{self.name}_{at:03}.json" for at in range(self.runs)][:count]
        for path in paths:
            path.write_text(json.dumps({**plant, "unsafe": [self.unsafe(draw)]}))
        return paths


_EXPERIMENTS = (
    _Experiment("cubes", "fifth_order.toml", 50, 4, _cube, {}),
    _Experiment("boxes", "switched.toml", 200, 7, _small_box, {"bfs-bb": 68, "dfs-bb": 54}),
    _Experiment("half-spaces", "switched.toml", 200, 7, _half_space, {"bfs-bb": 164, "dfs-bb": 149}),
)


def add_options(parser: argparse.ArgumentParser) -> None:
    names = [experiment.name for experiment in _EXPERIMENTS]
    parser.add_argument("--experiments", nargs="+", choices=names, default=names)
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=["auto", *_FILLING])
    parser.add_argument(
        "--orders", nargs="+", choices=ORDERS, default=ORDERS[:1], help="for those that fill cells"
    )
    parser.add_argument("--count", type=int, help="how many runs to take from each experiment (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the model files in this folder")


def _experiment(
    experiment: _Experiment, paths: list[Path], args: argparse.Namespace, findings: Findings
) -> dict[str, list[float]]:
    """Add a row for each algorithm and order. Returns the times of the runs that each decided."""
    verdicts: dict[Path, dict[str, str]] = defaultdict(dict)
    decided = {}
    for algorithm in args.algorithms:
        if algorithm == "co-rc" and experiment.name != "cubes":
            continue  # it is for one mode
        level = experiment.max_level if algorithm in _FILLING else None
        for order in args.orders if algorithm in _FILLING else ORDERS[:1]:
            label = algorithm if order == ORDERS[0] else f"{algorithm}, {order}"
            runs = [
                in_process(path, args.cap, algorithm=algorithm, order=order, max_level=level)
                for path in paths
            ]
            counts, seconds = Counter(run.verdict for run in runs), [run.seconds for run in runs]
            quick = sum(run.verdict == "unsafe" and run.seconds < _PUBLISHED_SECONDS for run in runs)
            published = experiment.published.get(algorithm)
            falsified = quick, "" if published is None else f"{published} of {experiment.runs}"
            times = statistics.median(seconds), statistics.mean(seconds), max(seconds)
            findings.add(
                experiment.name, label, len(runs), *(counts[v] for v in _VERDICTS), *falsified, *times
            )
            decided[label] = [run.seconds for run in runs if run.decided]
            for path, run in zip(paths, runs, strict=True):
                verdicts[path][label] = run.verdict
    for path, said in verdicts.items():
        findings.compare(path.name, said)
    return decided


def run(args: argparse.Namespace) -> Findings:
    """the paper's experiments: 50 fifth-order cubes, 200 small boxes and 200 half-spaces"""
    counts = *_VERDICTS, f"falsified in {_PUBLISHED_SECONDS} s", "published"
    findings = Findings(("experiment", "algorithm", "runs", *counts, "median s", "mean s", "longest s"))
    panels = {}
    with tempfile.TemporaryDirectory() as scratch:
        (folder := args.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for experiment in _EXPERIMENTS:
            if experiment.name in args.experiments:
                paths = experiment.write_models(folder, args.seed, args.count)
                panels[experiment.name] = _experiment(experiment, paths, args, findings)
    findings.notes += [
        f"Seed {args.seed}, at most {args.cap:g} s a run. Times hold loading, search and check."
        " The algorithms that fill cells stop at the paper's levels: 4 for the cubes, and 7 for the others.",
        "The published counts do not compare directly. The paper switches mode only between strides; here a"
        " run may switch at every step, which makes many more of the sets reachable.",
    ]
    plot_decided(findings.figure, panels)
    return findings
