"""`exactfalsify verify`: settle a model and write its certificate."""

import argparse
from pathlib import Path

from exactfalsify.cli import options
from exactfalsify.cli.console import complain, progress_line, say_result
from exactfalsify.cli.outputs import LateWrites, require_writable

EXIT_STATUS = {"safe": 0, "unsafe": 10, "safe_up_to": 20, "unknown": 30}


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "verify",
        run,
        "prove a model safe or find an unsafe run, and write the certificate",
        "exactfalsify verify plant.toml --set limit=0.2 -o plant.cert.json",
        "exit: 0 safe; 10 unsafe; 20 safe only up to a gain below 1; 30 unknown;\n"
        "      2 bad input, or output that cannot be written",
    )
    parser.add_argument(
        "-o", "--output", metavar="CERT", help="the certificate (default: NAME.cert.json for NAME.toml, here)"
    )
    options.add_model(parser)
    options.add_engine(parser)
    options.add_timeout(parser)
    options.add_limit(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.verify import verify
    from exactfalsify.model.load import referenced_files
    from exactfalsify.report.text.facts import result_facts
    from exactfalsify.report.text.results import result_lines

    model = options.load_with_unsafe_set(args)
    output = f"{Path(args.model).stem}.cert.json" if args.output is None else args.output
    require_writable(output, referenced_files(args.model, options.limits(args)))
    with progress_line() as progress:
        result = verify(
            model,
            algorithm=args.algorithm,
            timeout=args.timeout,
            max_level=args.max_level,
            order=args.order,
            limits=options.limits(args),
            progress=progress,
        )
    writes = LateWrites()
    path = None if result.certificate is None else writes.attempt(result.save, output)
    if path is None and Path(output).is_file():
        complain(f"note: {output} is from an earlier run, and says nothing about this one")
    lines = result_lines(result, model, path, args.algorithm, args.max_level)
    say_result(lines, result_facts(result, model, path) if args.json else None, result.warnings)
    return writes.exit_status(EXIT_STATUS[result.verdict])
