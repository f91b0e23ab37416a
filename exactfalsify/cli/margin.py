"""`exactfalsify margin`: how large may the inputs be?"""

import argparse

from exactfalsify.cli import bracket, options
from exactfalsify.cli.console import progress_line, say, say_json, warn


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "margin",
        run,
        "bracket the input gain at which a model turns unsafe, with a certificate on each side",
        "exactfalsify margin plant.toml --tolerance 0.001 -o margin",
        "A gain scales each input interval about its centre. The model as written has gain 1.\n"
        f"{bracket.EXITS}",
    )
    options.add_model(parser)
    bracket.add_options(parser, "margin", "0.01")


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.margin import margin
    from exactfalsify.report.facts import margin_facts
    from exactfalsify.report.text import margin_lines

    model = options.load_with_unsafe_set(args)
    folder = bracket.writable_folder(args, "margin")
    with progress_line() as progress:
        result = margin(
            model,
            tolerance=args.tolerance,
            timeout=args.timeout,
            limits=options.limits(args),
            progress=progress,
        )
    status = bracket.save(result, folder)
    if args.json:
        say_json(margin_facts(result, model, folder))
    else:
        say(margin_lines(result, model, folder))
    warn(result.warnings)
    return status
