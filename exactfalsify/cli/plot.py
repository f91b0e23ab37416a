"""`exactfalsify plot`: a figure of a certificate."""

import argparse

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable

_EXAMPLE = """exactfalsify plot plant.cert.json -o plant.png
exactfalsify plot plant.cert.json -o plant.pdf --view sets --variables x1 x3"""
_NOTES = """views:
  sets   cells, regions or the run on the plane of two states, for each mode
  run    a counterexample over time, with its signals, inputs and modes
  bound  the bound over time that a safety proof gives
The time of a model with [[flows]] is in its own unit."""


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "plot", run, "check a certificate and draw it", _EXAMPLE, _NOTES)
    options.add_certificate(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    parser.add_argument(
        "--view", choices=("sets", "run", "bound"), help="what to draw (default: what suits the proof)"
    )
    parser.add_argument(
        "--variables",
        nargs="+",
        metavar="NAME",
        help="the states to draw, two for a view of sets; for a run, signals too",
    )
    options.add_limit(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.certificates import check
    from exactfalsify.report.figures import canvas
    from exactfalsify.report.figures.plots import Plots
    from exactfalsify.report.text.caveats import caveat_lines

    require_writable(args.output, [args.certificate])
    canvas.format_of(args.output)
    certificate = check(args.certificate, limits=options.limits(args))
    path = canvas.save(Plots(certificate).figure(args.view, args.variables), args.output)
    say([f"wrote {path}", *caveat_lines(certificate.model, certificate.input_gain)])
    return 0
