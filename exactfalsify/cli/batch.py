"""`exactfalsify batch`: many models, or one over a sweep of parameters."""

from __future__ import annotations

import argparse
import contextlib
import logging
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from exactfalsify.cli import options
from exactfalsify.cli.console import on_terminal, say_result, terminal_columns
from exactfalsify.cli.outputs import LateWrites, require_writable
from exactfalsify.cli.verify import EXIT_STATUS
from exactfalsify.errors import InputError

if TYPE_CHECKING:
    from exactfalsify.api.batch.jobs import Job, JobOutcome


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "batch",
        run,
        "verify many models, or one over a sweep of parameters",
        "exactfalsify batch models/*.toml -o results --jobs 4\n"
        "exactfalsify batch plant.toml --sweep limit=0.1:0.5:0.1 -o results",
        "DIR gets the certificates, summary.csv and junit.xml. A rerun skips what is certified there.\n"
        "exit: the first that any job has of 2 error, 10 unsafe, 30 unknown, 20 safe_up_to, 0 safe",
    )
    parser.add_argument("models", nargs="+", metavar="MODEL", help="a model file, or a folder of .toml files")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--jobs",
        type=partial(options.whole_number, least=1),
        metavar="N",
        help="how many jobs run at once (default: one for each core)",
    )
    parser.add_argument(
        "--sweep",
        type=options.assignment,
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="try a parameter at A,B,C or at FROM:TO:STEP; several sweeps give every combination",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="search on the workers of this Dask scheduler")
    options.add_model_changes(parser)
    options.add_engine(parser)
    options.add_timeout(parser, "give each job's best certified result")
    options.add_limit(parser)
    options.add_json(parser)


def _swept(name: str, text: str, args: argparse.Namespace) -> list[str]:
    """The values of one sweep. A range is exact, and includes its end if a step lands on it."""
    from exactfalsify.api.batch.jobs import MOST_JOBS
    from exactfalsify.exact.rational import to_readable

    place, values = f"--sweep {name}", []
    for part in text.split(","):
        numbers = [options.number(number, place, args) for number in part.split(":")]
        if len(numbers) not in (1, 3):
            raise InputError(f'{place}: expected a number or FROM:TO:STEP, found "{part}"')
        first, last, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], 1)
        if step == 0 or (last - first) / step < 0:
            raise InputError(f'{place}: the step of "{part}" does not lead from its start to its end')
        if (count := (last - first) // step + 1) > MOST_JOBS:
            raise InputError(f'{place}: "{part}" has more than {MOST_JOBS} values')
        values += [to_readable(first + at * step) for at in range(count)]
    return values


def _plan(args: argparse.Namespace, summaries: list[Path]) -> list[Job]:
    from exactfalsify.api.batch.jobs import plan
    from exactfalsify.model.load import referenced_files

    options.by_name(args.set + args.sweep)
    sweeps = {name: _swept(name, text, args) for name, text in args.sweep}
    jobs = plan(args.models, Path(args.output), dict(args.set), sweeps)
    existing = [path for path in summaries + [job.certificate for job in jobs] if os.path.lexists(path)]
    inputs: dict[str, Path] = {}
    for model in {job.model for job in jobs} if existing else ():
        inputs |= {
            os.path.realpath(file): file
            for file in referenced_files(model, options.limits(args))
            if os.path.isfile(file)
        }
    for path in summaries + existing:
        source = inputs.get(os.path.realpath(path))
        require_writable(path, [] if source is None else [source])
    return jobs


def _with_progress_bar(outcomes: Iterable[JobOutcome], total: int) -> Iterable[JobOutcome]:
    if not on_terminal():
        return outcomes
    from tqdm import tqdm

    bar: Iterable[JobOutcome] = tqdm(
        outcomes, total=total, unit="job", leave=False, ncols=terminal_columns() - 1, nrows=2
    )
    return bar


def _outcomes(jobs: list[Job], args: argparse.Namespace) -> list[JobOutcome]:
    """An outcome for each job, in order. Ctrl-C keeps those that are done."""
    from exactfalsify.api.batch.jobs import JobOutcome, Settings

    settings = Settings(
        args.horizon,
        args.algorithm,
        args.timeout,
        args.max_level,
        args.order,
        options.limits(args),
        args.duration,
    )
    if args.scheduler is None:
        from exactfalsify.api.batch.local import run_locally

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        stream = run_locally(jobs, settings, args.jobs or cores or 1)
    else:
        from exactfalsify.api.batch.cluster import run_on_dask

        # Dask logs a lost connection with tracebacks, and the summary already says which jobs it cost.
        os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
        logging.getLogger("distributed.client").disabled = True
        stream = run_on_dask(jobs, settings, args.scheduler, args.jobs)
    done = {job.certificate: JobOutcome(job, "unknown", message="the batch was interrupted") for job in jobs}
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(stream):
        for outcome in _with_progress_bar(stream, len(jobs)):
            done[outcome.job.certificate] = outcome
    return list(done.values())


def run(args: argparse.Namespace) -> int:
    from exactfalsify.files import write_atomically
    from exactfalsify.report.text import summary

    table, junit = Path(args.output, "summary.csv"), Path(args.output, "junit.xml")
    outcomes = _outcomes(_plan(args, [table, junit]), args)
    writes = LateWrites()
    wrote_table = writes.replace(table, partial(write_atomically, content=summary.summary_csv(outcomes)))
    wrote_junit = writes.replace(junit, partial(write_atomically, content=summary.summary_junit(outcomes)))
    lines, verdict = summary.summary_lines(outcomes), summary.worst_verdict(outcomes)
    if wrote_table and wrote_junit:
        lines.append(f"certificates, {table.name} and {junit.name} are in {table.parent}")
    facts = {
        "verdict": verdict,
        "results": [summary.outcome_facts(outcome) for outcome in outcomes],
        "csv": str(table) if wrote_table else None,
        "junit": str(junit) if wrote_junit else None,
    }
    warnings = (f"{outcome.job.name}: {warning}" for outcome in outcomes for warning in outcome.warnings)
    say_result(lines, facts if args.json else None, warnings)
    return writes.exit_status({**EXIT_STATUS, "error": 2}[verdict])
