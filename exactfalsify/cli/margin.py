"""`exactfalsify margin`: how large may the inputs be?"""

import argparse

from exactfalsify.cli import bracket, options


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
    from exactfalsify.report.text.facts import margin_facts
    from exactfalsify.report.text.results import margin_lines

    model = options.load_with_unsafe_set(args)
    return bracket.answer(args, "margin", model, margin, margin_facts, margin_lines)
