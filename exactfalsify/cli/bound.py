"""`exactfalsify bound`: how large can an expression become?"""

import argparse
from functools import partial

from exactfalsify.cli import bracket, options

_WITHOUT_VALUE = ("--json", "--help", "--")


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "bound",
        run,
        "bracket the supremum of an expression over all runs, with a certificate on each side",
        'exactfalsify bound plant.toml "x1 - x2/2" -o bound\nexactfalsify bound plant.toml -x1',
        f"For the least value of x1, bound -x1. The model's unsafe sets are not used.\n{bracket.EXITS}",
    )
    options.add_model(parser)
    parser.add_argument(
        "expression",
        metavar="EXPRESSION",
        help="of the states, inputs and outputs; it may use abs, min, max, sat, ...",
    )
    bracket.add_options(parser, "bound", "1e-6")


def shield_minus_signs(words: list[str]) -> list[str]:
    """The words of a command line, with a space before any `-x1`, which argparse would take for an option."""
    shielded = words[:1]
    for word in words[1:]:
        before = shielded[-1]
        is_value = before == "-o" or (
            before.startswith("--") and "=" not in before and before not in _WITHOUT_VALUE
        )
        is_option = word in ("-o", "-h") or word.startswith("--")
        shielded.append(f" {word}" if word.startswith("-") and not is_option and not is_value else word)
    return shielded


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.bound import bound
    from exactfalsify.report.text.facts import bound_facts
    from exactfalsify.report.text.results import bound_lines

    search = partial(bound, expression=args.expression.strip())
    return bracket.answer(args, "bound", options.load_model(args), search, bound_facts, bound_lines)
