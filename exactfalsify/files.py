"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import secrets
from pathlib import Path

from exactfalsify.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write beside the target, flush to disk, then rename. Missing folders are made."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.name[:80]}.{secrets.token_hex(4)}.tmp"
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or pipe must be written to, never replaced
            return Path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    return Path(path)


def set_aside(path: Path) -> Path | None:
    """Rename an outdated file to `NAME.old`, so that it neither passes for a new result nor is lost."""
    if not path.is_file():
        return None
    try:
        return path.replace(path.with_name(f"{path.name}.old"))
    except OSError as error:
        raise InputError(f"{path}: cannot rename this outdated file: {error.strerror or error}") from error
