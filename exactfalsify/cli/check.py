"""`exactfalsify check`: check a certificate, and that it is about the user's own model file."""

import argparse

from exactfalsify.cli import options
from exactfalsify.cli.console import say_result
from exactfalsify.errors import CertificateError, InputError


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "check",
        run,
        "check a certificate, and that it is about a given model",
        "exactfalsify check plant.cert.json --model plant.toml --expect safe",
        "exit: 0 accepted; 2 not a certificate, or bad input; 4 over a limit;\n"
        "      3 an obligation or --expect fails, or the certificate is about another model",
    )
    options.add_certificate(parser)
    parser.add_argument("--model", metavar="MODEL", help="the model file that the claim must be about")
    options.add_model_changes(parser)
    parser.add_argument("--expect", choices=["safe", "unsafe"], help="fail unless this holds at gain 1")
    options.add_limit(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.certificates import check
    from exactfalsify.exact.rational import to_readable
    from exactfalsify.report.text.facts import check_facts
    from exactfalsify.report.text.results import check_lines, verdict_word

    if args.model is None and options.changes_model(args):
        raise InputError("--horizon, --duration and --set change the model file, so they need --model")
    model = None if args.model is None else options.load_model(args)
    try:
        found = check(args.certificate, model=model, limits=options.limits(args))
        if args.expect is not None and verdict_word(found) != args.expect.upper():
            proved = f"{found.kind} at gain {to_readable(found.input_gain)}"
            raise CertificateError(f"{args.certificate}: it proves {proved}, not {args.expect} at gain 1")
    except CertificateError as error:
        if args.json:
            say_result(
                [f"REFUSED  {error}"], {"file": args.certificate, "accepted": False, "error": str(error)}
            )
        raise
    facts = {"file": args.certificate, **check_facts(found)} if args.json else None
    say_result(check_lines(found, args.certificate, args.model), facts)
    return 0
