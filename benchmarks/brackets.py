"""How narrow `margin` and `bound` get, and how soon."""

import argparse
import time
from collections.abc import Callable
from fractions import Fraction

from benchmarks import cases
from benchmarks.measure import warm_imports
from benchmarks.output import Findings, plot_times
from exactfalsify.api.bound import bound
from exactfalsify.api.margin import margin
from exactfalsify.api.results import Bound, Margin
from exactfalsify.exact.rational import to_decimal
from exactfalsify.model.core import Affine, Model
from exactfalsify.model.describe import affine_text
from exactfalsify.model.load import load


def add_options(parser: argparse.ArgumentParser) -> None:
    cases.add_options(parser)
    parser.add_argument("--tolerance", help="default: 0.02 for margins, 1e-6 for bounds")


def _ends(result: Margin | Bound) -> tuple[Fraction | None, Fraction | None]:
    if isinstance(result, Margin):
        return result.safe_gain, result.unsafe_gain
    return result.reached, result.never_exceeded


def _each(
    args: argparse.Namespace, sides: tuple[str, str], close: Callable[[Model], Margin | Bound]
) -> Findings:
    findings, times = Findings(("case", *sides, "width", "closed", "in-process s", "of which check s")), []
    warm_imports()
    for case in (chosen := cases.chosen(args)):
        start = time.perf_counter()
        result = close(load(case.path))
        times.append(time.perf_counter() - start)
        low, high = _ends(result)
        width = "" if low is None or high is None else to_decimal(high - low, 2)
        shown = ("" if end is None else to_decimal(end, 10) for end in (low, high))
        findings.add(
            case.name, *shown, width, "yes" if result.closed else "no", times[-1], result.check_seconds
        )
        if isinstance(result, Margin):
            verdict = (
                "safe" if low is not None and low >= 1 else "unsafe" if high is not None and high <= 1 else ""
            )
            findings.compare(case.name, {"expected.csv": case.expected, "the margin": verdict})
    plot_times(findings.figure, [case.name for case in chosen], {"in-process": times}, args.cap)
    return findings


def margins(args: argparse.Namespace) -> Findings:
    """bracket each case's critical input gain"""
    tolerance = args.tolerance or "0.02"
    findings = _each(
        args, ("safe gain", "unsafe gain"), lambda model: margin(model, tolerance=tolerance, timeout=args.cap)
    )
    findings.notes.append(f"Tolerance {tolerance}, at most {args.cap:g} s each.")
    return findings


def _limited(model: Model) -> str:
    """The expression on which the first row of the first unsafe set puts a limit."""
    return affine_text(Affine(model.unsafe[0].rows[0].negated().terms), model.states)


def bounds(args: argparse.Namespace) -> Findings:
    """bracket the supremum of the expression that each case's first unsafe row limits"""
    tolerance = args.tolerance or "1e-6"
    findings = _each(
        args,
        ("reached", "never exceeded"),
        lambda model: bound(model, _limited(model), tolerance=tolerance, timeout=args.cap),
    )
    findings.notes.append(f"Tolerance {tolerance}, at most {args.cap:g} s each.")
    return findings
