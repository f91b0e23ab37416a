"""Beside Hylaa, on the sampled cases that have a horizon. It gets the flows, and samples them itself."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks import cases, sampled
from benchmarks.comparison import best_of, compare
from benchmarks.measure import ROOT, START_UP_SECONDS, Timed, run_process
from benchmarks.output import Findings
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.model.load import load
from exactfalsify.model.sources.assemble import assemble
from exactfalsify.model.sources.document import parse_document
from exactfalsify.model.sources.fields import one_or_more

# Hylaa aborts with swiglpk 5.0.13, and was written for older releases of numpy and scipy.
_REQUIREMENTS = ("hylaa==2.0.2", "swiglpk==5.0.8", "numpy<2", "scipy<1.12")


def add_options(parser: argparse.ArgumentParser) -> None:
    cases.add_options(parser)
    sampled.add_options(parser)
    where = Path(".venv-hylaa")
    parser.add_argument(
        "--venv", type=Path, default=where, help=f"Hylaa's own, made if missing (default: {where})"
    )


def _python_with_hylaa(venv: Path) -> Path:
    python = venv.resolve() / "bin" / "python"
    if not any(venv.glob("lib/*/site-packages/hylaa")):
        for command in (
            [sys.executable, "-m", "venv", str(venv)],
            [str(python), "-m", "pip", "install", "-q", *_REQUIREMENTS],
        ):
            if subprocess.run(command, stdout=sys.stderr).returncode:
                raise InputError(
                    f"{venv}: Hylaa could not be installed; it is known to work with Python 3.11"
                )
    return python


def _fits(model: Model) -> bool:
    """Whether Hylaa can be asked: a plain model, a horizon, one flow in each mode, and no `when` row on an input."""
    one_flow_each = sorted(step.source for step in model.steps) == list(range(len(model.modes)))
    on_states = all(i < len(model.states) for step in model.steps for row in step.rows for i, _ in row.terms)
    return (
        model.is_plain and model.sampling is not None and bool(model.horizon) and one_flow_each and on_states
    )


def _unsampled(path: Path) -> Model:
    """The model with derivatives where its steps' new values would be."""
    document = parse_document(path.read_bytes(), path, Limits())
    del document["sample_time"]
    for step, _ in one_or_more(document["steps"], "steps"):
        if isinstance(step, dict) and "flow" in step:
            step["next"] = step.pop("flow")
    return assemble(document, path.parent, {}, Limits())


def _automaton(path: Path) -> dict[str, object]:
    """The model in floats, as `hylaa_driver.py` reads it. Hylaa's invariant, like `when`, gates a step."""
    sampling, model = load(path).sampling, _unsampled(path)
    assert sampling is not None
    tick = float(sampling.sample_time)
    clocks = {i for i in range(len(model.states)) if all(not step.update[i].terms for step in model.steps)}

    def affines(update: Iterable[Affine]) -> list[object]:
        return [[[(i, float(a)) for i, a in new.terms], float(new.constant)] for new in update]

    def bound(row: Row) -> float:
        """Hylaa has no strict rows, so those are drawn in a little. A clock's bound moves off the tick."""
        if all(i in clocks for i, _ in row.terms):
            return float(row.bound) + (-tick if row.strict else tick) / 100
        return float(row.bound) - 1e-6 * abs(float(row.bound)) * row.strict

    def rows(given: Sequence[Row]) -> list[object]:
        return [[[(i, float(a)) for i, a in row.terms], bound(row)] for row in given]

    invariants = [mode.invariant for mode in model.modes]
    return {
        "tick": tick,
        "horizon": model.horizon,
        "states": len(model.states),
        "inputs": [(float(u.low), float(u.high)) for u in model.inputs],
        "modes": [
            {
                "flow": affines(step.update),
                "invariant": rows(step.rows + invariants[step.source]),
                "unsafe": [
                    rows(unsafe.rows + invariants[step.source]) for unsafe in model.unsafe_in(step.source)
                ],
            }
            for step in sorted(model.steps, key=lambda step: step.source)
        ],
        "jumps": [
            {
                "from": jump.source,
                "to": jump.target,
                "guard": rows(jump.rows + invariants[jump.source]),
                "reset": None if jump.keeps_state else affines(jump.update),
            }
            for jump in model.jumps
        ],
        "initial": [
            {"mode": start.mode, "where": affines(Affine(row.terms, row.bound) for row in start.rows)}
            for start in model.initial
        ],
    }


def _compare(args: argparse.Namespace, forms: dict[cases.Case, cases.Case]) -> Findings:
    chosen = [case for case, form in forms.items() if _fits(load(form.path))]
    if not chosen:
        raise InputError(
            "none of these cases has a horizon, a sample time and one flow in each mode;"
            " a continuous case needs --sampled or --sample-time"
        )
    python = _python_with_hylaa(args.venv)

    def best(case: cases.Case, _: Timed) -> Timed:
        automaton = _automaton(case.path)
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "automaton.json")).write_text(json.dumps(automaton))

            def attempt(engine: str, cap: float) -> Timed:
                command = (python, "-I", ROOT / "benchmarks" / "hylaa_driver.py", engine, file)
                ended = run_process(command, cap + START_UP_SECONDS)
                failure = "timeout" if ended.seconds > cap else "crashed"
                return Timed(
                    ended.answer.get("verdict", failure), engine, ended.answer.get("seconds", ended.seconds)
                )

            return best_of(["deaggregating", "unaggregated"][not automaton["jumps"] :], attempt, args.cap)

    return compare("Hylaa", chosen, best, args.cap, forms)


def run(args: argparse.Namespace) -> Findings:
    """beside Hylaa 2.0.2, on the cases that have a horizon once they are sampled"""
    with sampled.forms(args, cases.chosen(args)) as forms:
        findings = _compare(args, forms)
    findings.notes += sampled.note(args, "Hylaa")
    findings.notes.append(f"{', '.join(_REQUIREMENTS)}. Hylaa works in floats and gives no certificate.")
    return findings
