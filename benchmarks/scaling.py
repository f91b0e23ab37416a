"""Time and memory at ten times the horizon or duration, and at ten times the non-zeros of a sparse model."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from benchmarks.measure import Timed, in_process, whole_process
from benchmarks.output import Findings, plot_times

_TICK = 0.01
_LIMITS = {"safe": 1.01, "unsafe": 0.99}
"""The limit on the output, as a share of the largest value that it takes."""


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--states", type=int, default=100, help="of the smallest model (default: 100)")
    parser.add_argument("--horizon", type=int, default=1000, help="of the smallest model (default: 1000)")
    parser.add_argument(
        "--continuous", action="store_true", help=f"do not sample; the duration is {_TICK} times the horizon"
    )
    parser.add_argument("--verdicts", nargs="+", choices=list(_LIMITS), default=list(_LIMITS))
    parser.add_argument("--seed", type=int, default=0)


def _structure(states: int, horizon: int, share: float, seed: int, continuous: bool) -> dict[str, object]:
    """A flexible structure in modal form: oscillators that share one force and add up to one output.

    They are damped so lightly that the output's bound grows all the way to the horizon. Their frequencies
    come from one range, so more of them are no stiffer.
    """
    draws = (
        np.random.default_rng(seed).uniform((1, 0.001, -1, -1), (400, 0.01, 1, 1), (states // 2, 4)).round(4)
    )
    flow: dict[str, str] = {}
    output = []
    for at, (stiffness, damping, force, weight) in enumerate(draws):
        position, speed = f"x{2 * at + 1}", f"x{2 * at + 2}"
        flow |= {
            position: speed,
            speed: f"{force:.4f}*u - {stiffness:.4f}*{position} - {damping:.4f}*{speed}",
        }
        output.append(f"{weight:+.4f}*{position}")
    parts = 10 if continuous else 1  # an input that may switch between ticks goes a little further
    sampled = expm(_TICK / parts * np.array([[[0, 1, 0], [-k, -d, b], [0, 0, 0]] for k, d, b, _ in draws]))
    response, largest = sampled[:, :2, 2], 0.0
    for _ in range(horizon * parts):
        largest += abs(draws[:, 3] @ response[:, 0])
        response = np.einsum("nij,nj->ni", sampled[:, :2, :2], response)
    timing: dict[str, object] = {"sample_time": _TICK, "horizon": horizon}
    return {
        "states": len(flow),
        **({"duration": f"{horizon}*{_TICK}"} if continuous else timing),
        "inputs": {"u": [-1, 1]},
        "flows" if continuous else "steps": [{"flow": flow}],
        "initial": [{"others": [0, 0]}],
        "unsafe": [{"where": [f"{' '.join(output)} > {share * largest:.6g}"]}],
    }


def _growth(folder: str, args: argparse.Namespace) -> str:
    """How much longer it takes to find and check a run that is ten times as long. The start of Python is left out."""
    best: list[Timed] = []
    for horizon in (args.horizon, 10 * args.horizon):
        path = Path(folder, "model.json")
        path.write_text(
            json.dumps(_structure(args.states, horizon, _LIMITS["unsafe"], args.seed, args.continuous))
        )
        best.append(min((in_process(path, args.cap) for _ in range(3)), key=lambda timed: timed.seconds))
    short, long = best
    first, second = (timed.time or timed.steps for timed in best)
    if not (first and second):
        return "A run was not found at both lengths, so their times are not compared."
    unit = "units of time" if args.continuous else "steps"
    return (
        f"In-process, at the best of three, a run of {first:g} {unit} takes {short.seconds:.3g} s to find and"
        f" check, and one of {second:g} {unit} takes {long.seconds:.3g} s: {second / first:.1f} times"
        f" the length in {long.seconds / short.seconds:.1f} times the time."
    )


def _ratios(expected: str, limit: str, base: Timed, longer: Timed, larger: Timed) -> str:
    if not (base.decided and longer.decided and larger.decided):
        return f"Not all {expected} cases were decided, so they are not compared."
    parts = (
        f"ten times the {what} takes {timed.seconds / base.seconds:.1f} times the time"
        f" ({timed.check_seconds / base.check_seconds:.1f} for the check)"
        f" and {timed.megabytes / max(base.megabytes, 1):.1f} times the memory"
        for what, timed in ((limit, longer), ("non-zeros", larger))
    )
    return f"If {expected}, {'; '.join(parts)}."


def run(args: argparse.Namespace) -> Findings:
    """time and memory at ten times the horizon or duration, and at ten times the non-zeros of a sparse model"""
    columns = "process s", "of which check s", "peak MB", "certificate kB"
    limit, unit = ("duration", _TICK) if args.continuous else ("horizon", 1)
    findings, times = Findings(("states", limit, "limit", "verdict", *columns)), {}
    sizes = (args.states, args.horizon), (args.states, 10 * args.horizon), (10 * args.states, args.horizon)
    with tempfile.TemporaryDirectory() as folder:
        for expected in args.verdicts:
            measured = []
            for states, horizon in sizes:
                path, name = (
                    Path(folder, "model.json"),
                    f"{expected}, {states} states, {limit} {horizon * unit:g}",
                )
                path.write_text(
                    json.dumps(_structure(states, horizon, _LIMITS[expected], args.seed, args.continuous))
                )
                timed = whole_process(path, args.cap)
                findings.compare(name, {"a float bound": expected, "exactfalsify": timed.verdict})
                costs = (
                    timed.seconds,
                    timed.check_seconds,
                    timed.megabytes,
                    -(-timed.certificate_bytes // 1000),
                )
                findings.add(states, f"{horizon * unit:g}", f"{_LIMITS[expected]:.0%}", timed.verdict, *costs)
                times[name] = timed.seconds
                measured.append(timed)
            findings.notes.append(_ratios(expected, limit, *measured))
        if "unsafe" in args.verdicts:
            findings.notes.append(_growth(folder, args))
    findings.notes.append(
        f"A {'continuous' if args.continuous else 'sampled'} bank of lightly damped oscillators (seed {args.seed})."
        f" The limit is a share of the output's largest value within the {limit}."
    )
    plot_times(findings.figure, list(times), {"whole process": list(times.values())}, args.cap)
    return findings
