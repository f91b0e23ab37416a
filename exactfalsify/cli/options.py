"""The options that commands share, so that each means the same everywhere.

Command modules import the library inside `run`, which keeps `--help` quick.
"""

from __future__ import annotations

import argparse
import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, TypeAlias

from exactfalsify.cli.console import progress_line
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits

if TYPE_CHECKING:
    from fractions import Fraction

    from exactfalsify.model.core import Model

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_DEFAULT_TIMEOUT = 60.0


def add_command(
    subparsers: Subparsers,
    name: str,
    run: Callable[[argparse.Namespace], int],
    summary: str,
    example: str,
    notes: str = "",
) -> argparse.ArgumentParser:
    """A command's parser. `example` is one or more whole command lines; `notes` follows it in the help."""
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n{textwrap.indent(example, '  ')}\n\n{notes}".rstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    return parser


def whole_number(text: str, least: int = 0) -> int:
    digits = text.strip().replace("_", "")
    if not (digits.isascii() and digits.isdecimal() and len(digits) <= 100 and int(digits) >= least):
        raise argparse.ArgumentTypeError(f'expected a whole number of {least} or more, found "{text[:80]}"')
    return int(digits)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise argparse.ArgumentTypeError(f'expected a positive number of seconds, found "{text[:80]}"')
    return seconds


def assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f'expected a name, "=" and a value, found "{text[:80]}"')
    return name, value


def _limit(text: str) -> tuple[str, int]:
    name, value = assignment(text)
    changed = name, whole_number(value, 1)
    try:
        Limits.of(dict([changed]))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return changed


def add_model(parser: argparse.ArgumentParser) -> None:
    """The argument MODEL, with `--horizon`, `--duration` and `--set`."""
    parser.add_argument("model", metavar="MODEL", help="a model file, in TOML or JSON")
    add_model_changes(parser)


def add_model_changes(parser: argparse.ArgumentParser) -> None:
    """`--horizon`, `--duration` and `--set`. The duration stays text, since it may use the model's parameters."""
    parser.add_argument(
        "--horizon", type=whole_number, metavar="N", help="count only runs of at most N steps"
    )
    parser.add_argument(
        "--duration",
        metavar="T",
        help="for a model with flows, count only runs up to time T; inf is all time",
    )
    parser.add_argument(
        "--set",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter of the model another value; may be repeated",
    )


def changes_model(args: argparse.Namespace) -> bool:
    """Whether any of `--horizon`, `--duration` and `--set` was given."""
    return bool(args.set) or args.horizon is not None or args.duration is not None


def add_certificate(parser: argparse.ArgumentParser) -> None:
    """The argument CERT."""
    parser.add_argument("certificate", metavar="CERT", help="a certificate")


def add_limit(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(limit.name for limit in fields(Limits))
    parser.add_argument(
        "--limit", type=_limit, action="append", default=[], metavar="NAME=N", help=f"change a limit: {names}"
    )


def add_timeout(parser: argparse.ArgumentParser, what: str = "give the best certified result") -> None:
    parser.add_argument(
        "--timeout",
        type=_seconds,
        default=_DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help=f"{what} after this long (default: {_DEFAULT_TIMEOUT:g})",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of text")


def add_max_level(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--max-level", type=whole_number, metavar="J", help="halve the cells at most J times")


def add_engine(parser: argparse.ArgumentParser) -> None:
    """`--algorithm`, `--max-level` and `--order`."""
    from exactfalsify.search.engines import ALGORITHMS
    from exactfalsify.search.task import ORDERS

    parser.add_argument(
        "--algorithm",
        choices=list(ALGORITHMS),
        default="auto",
        metavar="NAME",
        help=f"one of {', '.join(ALGORITHMS)} (default: auto)",
    )
    add_max_level(parser)
    parser.add_argument(
        "--order",
        choices=ORDERS,
        default=ORDERS[0],
        help=f"the order in which cells are explored (default: {ORDERS[0]})",
    )


def by_name(assignments: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The values of parameters. A name that comes twice is refused, since either value might be meant."""
    values: dict[str, str] = {}
    for name, value in assignments:
        if name in values:
            raise InputError(f'the parameter "{name}" is given twice')
        values[name] = value
    return values


def limits(args: argparse.Namespace) -> dict[str, int]:
    """The changes made by `--limit`, as the library takes them."""
    return dict(args.limit)


def number(text: str, place: str, args: argparse.Namespace) -> Fraction:
    """The exact value of a decimal, or of a quotient of two."""
    from exactfalsify.model.expressions.numbers import from_decimal

    top, *rest = (from_decimal(part.strip(), place, Limits.of(limits(args))) for part in text.split("/", 1))
    if rest == [0]:
        raise InputError(f'{place}: "{text}" divides by zero')
    return top / rest[0] if rest else top


def load_model(args: argparse.Namespace, path: str | None = None) -> Model:
    """The model at `path`, or else at MODEL, as changed by `--horizon`, `--duration` and `--set`."""
    from exactfalsify.model.load import load

    file = args.model if path is None else path
    with progress_line() as progress:
        return load(
            file,
            horizon=args.horizon,
            duration=args.duration,
            parameters=by_name(args.set),
            limits=limits(args),
            progress=progress,
        )


def load_with_unsafe_set(args: argparse.Namespace) -> Model:
    """As `load_model`, for the commands that ask whether the model is safe."""
    from exactfalsify.api.inquiry import require_unsafe_set

    model = load_model(args)
    try:
        require_unsafe_set(model)
    except InputError as error:
        raise InputError(f"{args.model}: {error}") from None
    return model
