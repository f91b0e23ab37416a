"""Beside the best of three ways to use z3."""

import argparse
import sys
from importlib.metadata import PackageNotFoundError, version

from benchmarks.cases import Case, chosen
from benchmarks.comparison import best_of, compare
from benchmarks.measure import START_UP_SECONDS, Timed, run_process
from benchmarks.output import Findings
from exactfalsify.errors import InputError

_ENGINES = ("spacer.global", "spacer", "unrolling")


def run(args: argparse.Namespace) -> Findings:
    """beside the best of z3's Spacer, Spacer with spacer.global, and incremental unrolling"""
    try:
        release = version("z3-solver")
    except PackageNotFoundError:
        raise InputError("z3 is not installed: pip install z3-solver") from None

    def best(case: Case, ours: Timed) -> Timed:
        def attempt(engine: str, cap: float) -> Timed:
            command = [sys.executable, "-m", "benchmarks.z3_driver", engine, str(case.path), str(cap)]
            answer = run_process(command, cap + START_UP_SECONDS).answer
            return Timed(answer.get("verdict", "unknown"), engine, answer.get("seconds", cap))

        # The order cannot change which is best. Trying the likeliest first shortens the others' turns.
        return best_of(_ENGINES[::-1] if ours.verdict == "unsafe" else _ENGINES, attempt, args.cap)

    findings = compare("z3", chosen(args), best, args.cap)
    findings.notes.append(f"z3 {release}.")
    return findings
