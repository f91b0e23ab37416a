"""Everything that reaches the terminal goes through here, so that no name in a model can control it."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TextIO

from exactfalsify.errors import InputError
from exactfalsify.report.escape import visible

_SECONDS_BETWEEN_UPDATES = 0.1


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes the stream again as it exits, and would then fail aloud.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader that has gone, such as `head`, is no fault: the exit status still gives the verdict.
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror or error}") from error


def say(lines: str | Iterable[str]) -> None:
    """Print one line, or several, on standard output."""
    _write(
        sys.stdout, "".join(f"{visible(line)}\n" for line in ([lines] if isinstance(lines, str) else lines))
    )


def say_json(facts: Mapping[str, object]) -> None:
    """Print one JSON object, in ASCII, on standard output."""
    say(json.dumps(facts))


def complain(line: str) -> None:
    """Print one line on standard error."""
    _write(sys.stderr, f"{visible(line)}\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"warning: {warning}")


def on_terminal() -> bool:
    """Whether progress has a terminal to be shown on."""
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def terminal_columns() -> int:
    """The width of the terminal that shows progress. Some, such as a container's, report none."""
    return os.get_terminal_size(sys.stderr.fileno()).columns or 80


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """A function that shows a line of progress and is wiped at the end; `None` when there is no terminal."""
    if not on_terminal():
        yield None
        return
    start = shown = time.monotonic()

    def show(text: str) -> None:
        nonlocal shown
        if (now := time.monotonic()) - shown >= _SECONDS_BETWEEN_UPDATES:
            shown = now
            line = f"{now - start:5.1f} s  {visible(text)}"[: terminal_columns() - 1]
            _write(sys.stderr, f"\r{line}\x1b[K")

    try:
        yield show
    finally:
        if shown != start:
            _write(sys.stderr, "\r\x1b[K")
