"""`exactfalsify replay`: the run of an `unsafe` certificate, move by move."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits

if TYPE_CHECKING:
    from exactfalsify.model.core import Model
    from exactfalsify.proof.kinds import Trace

_EXAMPLE = """exactfalsify replay plant.cert.json
exactfalsify replay plant.cert.json --csv run.csv
exactfalsify replay plant.cert.json --every 0.01 --variables x v"""
_NOTES = """Each line holds a state, then the move that leaves it, that move's inputs, and any signals.
A continuous run has a line at each end of a move, and so before and after each jump."""


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check a counterexample and list its run move by move"
    parser = options.add_command(subparsers, "replay", run, summary, _EXAMPLE, _NOTES)
    options.add_certificate(parser)
    parser.add_argument("--csv", metavar="FILE", help="write the run to a CSV file, and do not list it")
    parser.add_argument("--exact", action="store_true", help="give exact numbers, not rounded decimals")
    parser.add_argument(
        "--every", metavar="DT", help="for a continuous run, list the multiples of DT, not the moves"
    )
    parser.add_argument(
        "--variables", nargs="+", metavar="NAME", help="for a continuous run, list only these variables"
    )
    options.add_limit(parser)


def _discrete_run(model: Model, trace: Trace, args: argparse.Namespace) -> list[str]:
    from exactfalsify.files import write_atomically
    from exactfalsify.report.text.run_table import csv_text, exact_size, replay_notes, text_lines

    if args.every is not None or args.variables:
        raise InputError("--every and --variables go with a model that has [[flows]], and this one has steps")
    if args.exact and trace.enclosure is not None:
        Limits.of(options.limits(args)).require("bytes", exact_size(trace), "this long run in exact numbers")
    if args.csv is None:
        lines = text_lines(model, trace, args.exact)
    else:
        lines = [f"wrote {write_atomically(args.csv, csv_text(model, trace, args.exact))}"]
    return [*lines, *replay_notes(trace, args.exact)]


def _continuous_run(model: Model, trace: Trace, args: argparse.Namespace) -> list[str]:
    from exactfalsify.files import write_atomically
    from exactfalsify.report.names import positions
    from exactfalsify.report.text.flow_table import ACCURACY, FlowTable

    if args.exact:
        raise InputError(
            "--exact: the states along a flow are irrational in general. The certificate has the first state,"
            " the inputs and the durations exactly"
        )
    step = None if args.every is None else options.number(args.every, "--every", args)
    if step is not None and step <= 0:
        raise InputError(f'--every: expected a positive time, found "{args.every[:80]}"')
    table = FlowTable(model, trace, step, positions(model.names, args.variables or (), "variable"))
    what = "this table, which --variables or a larger --every would shorten,"
    Limits.of(options.limits(args)).require("bytes", table.size, what)
    if args.csv is None:
        return [*table.text_lines(), ACCURACY]
    return [f"wrote {write_atomically(args.csv, table.csv_text())}", ACCURACY]


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.certificates import check, proof_of
    from exactfalsify.report.text.caveats import caveat_lines
    from exactfalsify.report.text.run_table import run_in

    if args.csv is not None:
        require_writable(args.csv, [args.certificate])
    certificate = check(args.certificate, limits=options.limits(args))
    trace = run_in(proof_of(certificate))
    if trace is None:
        advice = "`exactfalsify plot` and `exactfalsify report` show a safety proof"
        raise InputError(f"{args.certificate}: it proves safety, so it holds no run to replay; {advice}")
    lines = (_continuous_run if certificate.model.flows else _discrete_run)(certificate.model, trace, args)
    say([*lines, *caveat_lines(certificate.model, certificate.input_gain)])
    return 0
