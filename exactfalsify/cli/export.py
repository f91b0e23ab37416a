"""`exactfalsify export`: a certificate or a model for another solver, for a second opinion."""

import argparse
import shlex

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits

_EXAMPLE = """exactfalsify export plant.cert.json --smtlib claim.smt2
exactfalsify export plant.toml --horn plant.smt2"""
_NOTES = """\
--smtlib: the claim holds if an SMT solver answers unsat to every query.
          Run `z3 FILE` or `cvc5 --incremental FILE`. The file keeps to the `bytes` limit.
--horn:   a Horn solver answers sat if the model is safe, and unsat if it is unsafe.
Neither can express a differential equation. Of a model with [[flows]], --smtlib writes only
the discrete part of a `ticks` proof, and says so; all else is refused."""


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "write a certificate's obligations, or a model, for an SMT solver"
    parser = options.add_command(subparsers, "export", run, summary, _EXAMPLE, _NOTES)
    parser.add_argument("source", metavar="CERT|MODEL", help="a certificate for --smtlib, a model for --horn")
    form = parser.add_mutually_exclusive_group(required=True)
    form.add_argument("--smtlib", metavar="FILE", help="check the certificate and write its obligations")
    form.add_argument("--horn", metavar="FILE", help="write the model as Horn clauses")
    options.add_model_changes(parser)
    options.add_limit(parser)


def _export_certificate(args: argparse.Namespace) -> list[str]:
    from exactfalsify.api.certificates import check, proof_of
    from exactfalsify.files import write_atomically
    from exactfalsify.report.export.smtlib import LEFT_OUT, obligations
    from exactfalsify.report.text.caveats import caveat_lines

    if options.changes_model(args):
        raise InputError(
            "--horizon, --duration and --set change a model, so they go with --horn and not with --smtlib"
        )
    require_writable(args.smtlib, [args.source])
    certificate = check(args.source, limits=options.limits(args))
    limits = Limits.of(options.limits(args))
    script = obligations(certificate.model, certificate.input_gain, proof_of(certificate), limits)
    queries = sum(line.startswith("(echo ") and "PARTIAL" not in line for line in script.splitlines())
    path = write_atomically(args.smtlib, script)
    word = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    first = [f"wrote {path}: the claim holds if all {queries} queries are unsat"]
    if certificate.model.flows:
        first = [
            f"wrote {path}, which is only PART of the proof: SMT-LIB cannot express a differential equation",
            f"in it: that the discrete model derived from the ticks is safe, if all {queries} queries are unsat",
            f"left out: {LEFT_OUT}",
        ]
    return [
        *first,
        f"next: z3 {word}, or cvc5 --incremental {word}",
        *caveat_lines(certificate.model, certificate.input_gain),
    ]


def _export_model(args: argparse.Namespace) -> list[str]:
    from exactfalsify.files import write_atomically
    from exactfalsify.model.load import referenced_files
    from exactfalsify.report.export.horn import horn_clauses
    from exactfalsify.report.text.caveats import caveat_lines

    require_writable(args.horn, referenced_files(args.source, options.limits(args)))
    model = options.load_model(args, args.source)
    path = write_atomically(args.horn, horn_clauses(model))
    return [f"wrote {path}: sat means safe, and unsat means unsafe", *caveat_lines(model)]


def run(args: argparse.Namespace) -> int:
    say(_export_model(args) if args.smtlib is None else _export_certificate(args))
    return 0
