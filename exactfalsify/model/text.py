"""The bytes and the text of a file, however it was saved."""

import codecs
import re
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.messages import closest, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 20


def read_bytes(path: Path, place: str, limits: Limits) -> bytes:
    """A file's content."""
    try:
        limits.require("bytes", path.stat().st_size, place)
        with path.open("rb") as stream:
            return read_stream(stream, place, limits)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{place}: there is no such file{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{place}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_stream(stream: BufferedIOBase, place: str, limits: Limits) -> bytes:
    """A stream's content. It is read in pieces, since a pipe or a packed file does not tell its size."""
    content = bytearray()
    while chunk := stream.read(_CHUNK):
        content += chunk
        limits.require("bytes", len(content), place)
    return bytes(content)


def _similar_file(path: Path) -> str:
    try:
        match = closest(path.name, (entry.name for entry in path.parent.iterdir()), 0.8)
    except OSError:
        return ""
    return f"; did you mean {quoted(match)}?" if match and match != path.name else ""


def decode(content: bytes, place: str) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    Code pages agree on ASCII, so taking any of them for the Western one cannot change a number.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else _from_code_page(content.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file, or it is damaged; save it as UTF-8 text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_advice(content: bytes) -> str:
    """What to add to an error in a file whose code page had to be assumed."""
    if b"\0" in content[:200] or content.decode(errors="ignore").encode() == content:
        return ""
    return " (the file is not UTF-8, so its letters and signs may be misread; save it as UTF-8)"


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    number, position = 1, 0
    for match in re.finditer(r"(?m)^[^\S\n]*+.+", text):
        number += text.count("\n", position, match.start())
        position = match.start()
        yield number, match[0]


def _from_code_page(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
