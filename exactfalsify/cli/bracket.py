"""What `margin` and `bound` share: a tolerance, and a folder for the certificate on each side."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from exactfalsify.cli import options
from exactfalsify.cli.console import progress_line, say_result
from exactfalsify.cli.outputs import LateWrites, require_writable
from exactfalsify.cli.verify import EXIT_STATUS

if TYPE_CHECKING:
    from exactfalsify.api.results import Bound, Margin
    from exactfalsify.model.core import Model

Sides = TypeVar("Sides", "Margin", "Bound")

EXITS = "exit: 0 at least one side is certified; 30 neither is; 2 bad input, or output that cannot be written"


def add_options(parser: argparse.ArgumentParser, command: str, usual_tolerance: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help=f"the folder for safe.json and unsafe.json (default: NAME.{command} for NAME.toml, here)",
    )
    parser.add_argument(
        "--tolerance",
        metavar="T",
        help=f"stop once the two sides are this close (default: {usual_tolerance})",
    )
    options.add_timeout(parser)
    options.add_limit(parser)
    options.add_json(parser)


def _writable_folder(args: argparse.Namespace, command: str) -> Path:
    from exactfalsify.model.load import referenced_files

    folder = Path(f"{Path(args.model).stem}.{command}" if args.output is None else args.output)
    inputs = referenced_files(args.model, options.limits(args))
    for name in ("safe.json", "unsafe.json"):
        require_writable(folder / name, inputs)
    return folder


def _save(result: Margin | Bound, folder: Path, writes: LateWrites) -> dict[str, Path]:
    """Write both sides, so that no earlier run's file can pass for one of them. Returns the paths written."""
    written = {}
    for side, found in (("safe", result.safe), ("unsafe", result.unsafe)):
        if writes.replace(path := folder / f"{side}.json", None if found is None else found.save):
            written[side] = path
    return written


def answer(
    args: argparse.Namespace,
    command: str,
    model: Model,
    search: Callable[..., Sides],
    facts: Callable[[Sides, Model, dict[str, Path]], dict[str, Any]],
    lines: Callable[[Sides, Model, dict[str, Path]], list[str]],
) -> int:
    """Search, write both sides and print the result. Returns the exit status."""
    folder = _writable_folder(args, command)
    with progress_line() as progress:
        limits = options.limits(args)
        result = search(
            model, tolerance=args.tolerance, timeout=args.timeout, limits=limits, progress=progress
        )
    writes = LateWrites()
    paths = _save(result, folder, writes)
    say_result(
        lines(result, model, paths), facts(result, model, paths) if args.json else None, result.warnings
    )
    return writes.exit_status(EXIT_STATUS["unknown"] if result.safe is None and result.unsafe is None else 0)
