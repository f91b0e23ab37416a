"""Everything that reaches the terminal goes through here, so that no name in a model can control it."""

import contextlib
import errno
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from exactfalsify.errors import InputError
from exactfalsify.report.escape import visible

_SECONDS_BETWEEN_UPDATES = 0.1


def _write(stream: TextIO | None, text: str) -> str:
    """Why the text could not be written; empty if it was."""
    if stream is None:
        return os.strerror(errno.EBADF)
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes the stream again as it exits, and would then fail aloud.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error.strerror or str(error)
    return ""


def say(lines: str | Iterable[str]) -> None:
    """Print one line, or several, on standard output."""
    text = "".join(f"{visible(line)}\n" for line in ([lines] if isinstance(lines, str) else lines))
    if obstacle := _write(sys.stdout, text):
        raise InputError(f"cannot write to standard output: {obstacle}")


def complain(line: str) -> None:
    """Print one line on standard error."""
    _write(sys.stderr, f"{visible(line)}\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"warning: {warning}")


def say_result(
    lines: Sequence[str], facts: Mapping[str, object] | None, warnings: Iterable[str] = ()
) -> None:
    """Print a verdict: its `facts` as one JSON object in ASCII if they are given, and else its `lines`.

    If standard output cannot take it, the lines go to standard error, so that the work is not lost.
    """
    try:
        say(lines if facts is None else json.dumps(facts))
    except InputError:
        for line in lines:
            complain(line)
        raise
    finally:
        warn(warnings)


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
