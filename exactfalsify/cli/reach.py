"""`exactfalsify reach`: cells inside the reach set, and cells that cover it; in continuous time, ranges."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from exactfalsify.cli import options
from exactfalsify.cli.console import progress_line, say_result
from exactfalsify.cli.outputs import LateWrites, require_writable
from exactfalsify.cli.verify import EXIT_STATUS
from exactfalsify.errors import InputError

if TYPE_CHECKING:
    from exactfalsify.model.core import Model


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "reach",
        run,
        "enclose the reach set between inner and outer cells; no unsafe set is needed",
        "exactfalsify reach plant.toml --max-level 7 --plot reach.png",
        "Every point of an inner cell is reachable, and no point outside the outer cells is.\n"
        "A model with [[flows]] gets a range for each state, which holds at every instant, in place of cells.\n"
        "exit: 0 the outer cells are certified; 30 they are not; 2 bad input, or output that cannot be written",
    )
    options.add_model(parser)
    parser.add_argument("-o", "--output", metavar="CERT", help="write the certificate of the outer cells")
    parser.add_argument("--plot", metavar="FILE", help="draw both sets into a PNG, SVG or PDF file")
    parser.add_argument(
        "--variables",
        nargs="+",
        metavar="STATE",
        help="the two states that --plot draws; with [[flows]], the states to bound",
    )
    options.add_max_level(parser)
    options.add_timeout(parser, "give the finest level that is complete")
    options.add_limit(parser)
    options.add_json(parser)


def _ranges(model: Model, args: argparse.Namespace) -> int:
    from exactfalsify.api.flow_reach import flow_reach
    from exactfalsify.report.names import positions
    from exactfalsify.report.text.flow_reach import flow_reach_facts, flow_reach_lines

    states, limits = positions(model.states, args.variables or ()), options.limits(args)
    if args.plot is not None:
        from exactfalsify.report.figures import canvas, flow_reach_plot

        canvas.format_of(args.plot)
    with progress_line() as progress:
        result = flow_reach(
            model, states, max_level=args.max_level, timeout=args.timeout, limits=limits, progress=progress
        )
    writes, saved, drawn = LateWrites(), None, None
    if result.certificate is not None and args.output is not None:
        saved = writes.attempt(result.certificate.save, args.output)
    if result.certificate is not None and args.plot is not None:
        drawn = writes.attempt(flow_reach_plot.save_flow_reach_plot, result, result.certificate, args.plot)
    facts = flow_reach_facts(result, saved, drawn) if args.json else None
    say_result(flow_reach_lines(result, saved, drawn), facts)
    return writes.exit_status(EXIT_STATUS["unknown"] if result.certificate is None else 0)


def run(args: argparse.Namespace) -> int:
    from exactfalsify.api.reach import reach
    from exactfalsify.model.load import referenced_files
    from exactfalsify.report.names import positions
    from exactfalsify.report.text.facts import reach_facts
    from exactfalsify.report.text.results import reach_lines

    model = options.load_model(args)
    for path in {args.output, args.plot} - {None}:
        require_writable(path, referenced_files(args.model, options.limits(args)))
    if model.flows:
        return _ranges(model, args)
    axes = model.states + model.constants
    if args.plot is not None:
        from exactfalsify.report.figures import canvas, reach_plot

        canvas.format_of(args.plot)
        positions(axes, args.variables or ())
    if args.variables and (args.plot is None or len(args.variables) != min(2, len(axes))):
        raise InputError("--variables names the two states that --plot draws")
    with progress_line() as progress:
        result = reach(
            model,
            max_level=args.max_level,
            timeout=args.timeout,
            limits=options.limits(args),
            progress=progress,
        )
    writes, saved, drawn = LateWrites(), None, None
    if result.certificate is not None and args.output is not None:
        saved = writes.attempt(result.certificate.save, args.output)
    if result.certificate is not None and args.plot is not None:
        drawn = writes.attempt(reach_plot.save_reach_plot, result, args.plot, args.variables)
    say_result(reach_lines(result, saved, drawn), reach_facts(result, saved, drawn) if args.json else None)
    return writes.exit_status(EXIT_STATUS["unknown"] if result.certificate is None else 0)
