"""`exactfalsify replay`: the run of an `unsafe` certificate, step by step."""

import argparse

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits

_EXAMPLE = """exactfalsify replay plant.cert.json
exactfalsify replay plant.cert.json --csv run.csv"""
_NOTES = "Each line holds a state, then the move that leaves it, that move's inputs, and any signals."


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check a counterexample and list its run step by step"
    parser = options.add_command(subparsers, "replay", run, summary, _EXAMPLE, _NOTES)
    options.add_certificate(parser)
    parser.add_argument("--csv", metavar="FILE", help="write the run to a CSV file, and do not list it")
    parser.add_argument("--exact", action="store_true", help="give exact numbers, not rounded decimals")
    options.add_limit(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.certificates import check, proof_of
    from exactfalsify.files import write_atomically
    from exactfalsify.report.text.caveats import caveat_lines
    from exactfalsify.report.text.run_table import csv_text, exact_size, replay_notes, run_in, text_lines

    if args.csv is not None:
        require_writable(args.csv, [args.certificate])
    certificate = check(args.certificate, limits=options.limits(args))
    trace = run_in(proof_of(certificate))
    if trace is None:
        advice = "`exactfalsify plot` and `exactfalsify report` show a safety proof"
        raise InputError(f"{args.certificate}: it proves safety, so it holds no run to replay; {advice}")
    if args.exact and trace.enclosure is not None:
        Limits.of(options.limits(args)).require("bytes", exact_size(trace), "this long run in exact numbers")
    if args.csv is None:
        lines = text_lines(certificate.model, trace, args.exact)
    else:
        lines = [f"wrote {write_atomically(args.csv, csv_text(certificate.model, trace, args.exact))}"]
    say([*lines, *replay_notes(trace, args.exact), *caveat_lines(certificate.model, certificate.input_gain)])
    return 0
