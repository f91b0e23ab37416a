"""Writing files without losing a result: paths are tried before the work, and a later failure ends nothing."""

import contextlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from exactfalsify.cli.console import complain
from exactfalsify.errors import InputError
from exactfalsify.files import set_aside


def _obstacle(path: str | Path) -> str:
    """Why `path` cannot be written; empty if it can."""
    if not os.fspath(path):
        return "the name is empty"
    if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
        return "it is a folder; give the name of a file"
    if os.path.exists(path) and not os.access(path, os.W_OK):
        return "it is read-only"
    if os.path.exists(path) and not os.path.isfile(path):
        return ""  # a device or a pipe, which is written in place
    try:
        target = Path(os.path.realpath(path))
        with contextlib.suppress(FileNotFoundError):
            target.stat()
        # Missing folders are made only once there is something to write, so try the nearest that exists.
        probe = next(folder for folder in target.parents if folder.exists()) / f".{os.urandom(8).hex()}.tmp"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        return error.strerror or str(error)
    return ""


def require_writable(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of the command's own `inputs` under any name."""
    for source in inputs:
        if os.path.isfile(path) and os.path.isfile(source) and os.path.samefile(path, source):
            raise InputError(f"{path}: writing there would overwrite the input {source}; choose another path")
    if obstacle := _obstacle(path):
        raise InputError(f"{path}: cannot write: {obstacle}")


class LateWrites:
    """The writes that follow a search. If one fails, as on a disk that has filled up, the verdict is still told."""

    def __init__(self) -> None:
        self._has_failed = False

    def attempt(self, write: Callable[..., Path | None], *arguments: object) -> Path | None:
        """The path that was written. A failure is reported, and gives `None`."""
        try:
            return write(*arguments)
        except InputError as error:
            complain(f"error: {error}")
            self._has_failed = True
            return None

    def replace(self, path: Path, write: Callable[[Path], Path] | None) -> bool:
        """Whether `path` was written. If not, an earlier run's file is set aside, lest it pass for this run's."""
        if write is not None and self.attempt(write, path):
            return True
        if moved := self.attempt(set_aside, path):
            complain(f"note: {path} was from an earlier run, and is now {moved}")
        return False

    def exit_status(self, if_all_written: int) -> int:
        return 2 if self._has_failed else if_all_written
