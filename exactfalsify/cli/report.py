"""`exactfalsify report`: a certificate as one HTML page."""

import argparse
from pathlib import Path

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable

_EXAMPLE = "exactfalsify report plant.cert.json -o plant.html"
_NOTES = "The page is self-contained, and can be printed or attached to a safety case."


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check a certificate and describe it on one HTML page"
    parser = options.add_command(subparsers, "report", run, summary, _EXAMPLE, _NOTES)
    options.add_certificate(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the HTML file to write")
    options.add_limit(parser)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.certificates import check
    from exactfalsify.files import write_atomically

    require_writable(args.output, [args.certificate])
    certificate = check(args.certificate, limits=options.limits(args))

    from exactfalsify.report.page.document import page
    from exactfalsify.report.text.caveats import caveat_lines

    html = page(certificate, Path(args.certificate).name, options.limits(args))
    path = write_atomically(args.output, html)
    say([f"wrote {path}", *caveat_lines(certificate.model, certificate.input_gain)])
    return 0
