"""`exactfalsify info`: the model as understood, and what the paper's algorithms make of it."""

import argparse

from exactfalsify.cli import options
from exactfalsify.cli.console import say, warn


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "info",
        run,
        "show the model as understood, each mode's stability, and the levels of its grid",
        "exactfalsify info plant.toml --set limit=0.2",
    )
    options.add_model(parser)
    options.add_limit(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.vacuity import warnings_for
    from exactfalsify.model.describe import model_lines
    from exactfalsify.report.text.info import overview_lines, parameter_lines

    model = options.load_model(args)
    say([*model_lines(model), *parameter_lines(model), ""])
    say(overview_lines(model))
    warn(warnings_for(model))
    return 0
