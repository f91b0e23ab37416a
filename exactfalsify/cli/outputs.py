"""Where a command may write: checked before the work is done, so that no result is lost."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from exactfalsify.errors import InputError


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
    target = Path(os.path.realpath(path))
    try:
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
