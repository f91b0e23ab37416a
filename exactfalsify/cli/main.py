"""The `exactfalsify` command: read the arguments, run one command, and turn errors into messages."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from exactfalsify.cli.console import complain, say
from exactfalsify.errors import CertificateError, InputError
from exactfalsify.model.messages import suggestion
from exactfalsify.version import __version__

COMMANDS = (
    *("new", "info", "verify", "margin", "bound", "reach", "batch"),
    *("check", "report", "plot", "replay", "export"),
)
"""Each is a module of this package, with `add_parser(subparsers)` and `run(args)`."""

_VIEWS = ("info", "report", "plot", "replay", "export")
"""These only show something. They decide nothing, so whatever stops them is a message and not a crash."""

_M_ARENA_MAX = -8
_OBJECTS_BETWEEN_COLLECTIONS = 10_000

_DESCRIPTION = "Verify linear hybrid systems in exact arithmetic, with checkable certificates."
_EPILOG = """example:
  exactfalsify new plant.toml
  exactfalsify verify plant.toml
  exactfalsify report plant.cert.json -o plant.html

`exactfalsify COMMAND --help` describes one command."""


class _ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def print_help(self, file: object = None) -> None:
        say(self.format_help().splitlines())


class _Version(argparse.Action):
    """Argparse's own action hides a failure to print."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        say(f"exactfalsify {__version__}")
        parser.exit()


def build_parser(commands: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    parser = _ArgumentParser(
        prog="exactfalsify",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in commands:
        import_module(f"exactfalsify.cli.{name}").add_parser(subparsers)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    name = words[0] if words else "-"
    if name.startswith("-"):
        return build_parser().parse_args(words)
    if name not in COMMANDS:
        is_model = name.endswith((".toml", ".json"))
        hint = f"try `exactfalsify verify {name}`" if is_model else suggestion(name, COMMANDS, "commands")
        raise InputError(f'there is no command "{name}"; {hint}')
    if name == "bound":
        from exactfalsify.cli.bound import shield_minus_signs

        words = shield_minus_signs(words)
    # Loading only the command that is asked for shortens every start.
    args, extra = build_parser([name]).parse_known_args(words)
    if extra:
        raise InputError(f"unexpected arguments: {' '.join(extra)}; see `exactfalsify {name} --help`")
    return args


def _prepare_process() -> None:
    """Settings for the whole process, which the library itself leaves alone."""
    # The matrices are small: more threads cost start-up time and fight a batch's other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and searches make many objects and few cycles, and the last collection only delays the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes

            # glibc reserves 64 MB of addresses for each thread's heap, and each engine has a thread.
            if (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
                mallopt(_M_ARENA_MAX, 1)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    _prepare_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        args = _parse(words)
        return int(args.run(args))
    except InputError as error:
        complain(f"error: {error}")
        return 2
    except CertificateError as error:
        complain(f"REFUSED  {error}")
        return error.exit_code
    except MemoryError:
        complain("error: the machine's memory ran out")
        return 2
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except OSError as error:
        complain(f"error: {error}")
        return 2
    except Exception as error:
        if not words or words[0] not in _VIEWS:
            raise
        import traceback

        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__} in {os.path.basename(frame.filename)}, line {frame.lineno}: {error}"
        complain(f"error: `{words[0]}` cannot show this, through a fault in exactfalsify ({cause})")
        return 2
