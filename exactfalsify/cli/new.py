"""`exactfalsify new`: write a commented starter model."""

import argparse
import os
from pathlib import Path

from exactfalsify.cli import options
from exactfalsify.cli.console import say
from exactfalsify.cli.outputs import require_writable
from exactfalsify.errors import InputError

_SCHEMA = "model.schema.json"


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "new",
        run,
        "write a commented starter model",
        "exactfalsify new plant.toml",
        f"{_SCHEMA} is written beside it, so that editors can complete keys. No file is ever overwritten.",
    )
    parser.add_argument(
        "model",
        nargs="?",
        default="model.toml",
        metavar="MODEL",
        help="the file to make (default: model.toml)",
    )
    parser.add_argument(
        "--continuous", action="store_true", help="start from a continuous plant with a digital controller"
    )


def run(args: argparse.Namespace) -> int:
    import shlex
    from importlib.resources import files

    from exactfalsify.files import write_atomically

    path, data = Path(args.model), files("exactfalsify.model")
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already; choose another name")
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: the starter model is TOML; name it {path.with_suffix('.toml')}")
    require_writable(args.model)
    write_atomically(
        path, (data / ("starter_continuous.toml" if args.continuous else "starter.toml")).read_bytes()
    )
    lines = [f"wrote {path}, a starter model"]
    if not os.path.lexists(schema := path.with_name(_SCHEMA)):
        write_atomically(schema, (data / _SCHEMA).read_bytes())
        lines.append(f"wrote {schema}, with which editors complete its keys")
    say([*lines, f"next: exactfalsify verify {shlex.quote(str(path))}"])
    return 0
