"""MATLAB files up to version 7.

The file is split into its variables here, and scipy reads only the one that is asked for. It fails on a file
that holds an object, and it takes sizes and types on trust.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from exactfalsify.limits import Limits
from exactfalsify.model.matrices.sparse import require_shape
from exactfalsify.model.matrices.variables import chosen_variable, not_a_matrix

TEXT_CLASSES = ("char", "string")

_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_FILE_HEADER = 128
_TAG = 8
# The name and class of a variable lie within this many bytes of its start.
_VARIABLE_HEADER = 4096
_COMPRESSED = 15
_SPARSE_CLASS = 5
_MATRIX_CLASSES = range(_SPARSE_CLASS, 16)
_OPAQUE_CLASS = 17
_OTHER_CLASSES = {1: "cell", 2: "struct", 3: "object", 4: "char", 16: "function"}
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800
_PART_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16)
# The bytes in a number of version 4, by the tens digit of a variable's type.
_VERSION_4_SIZES = (8, 4, 4, 2, 2, 1)


class _MatVariable(NamedTuple):
    """`kind` is the class of anything but a matrix. `data` is the variable as it stands in the file."""

    name: str
    kind: str | None
    data: memoryview


def require_numeric(kind: str, name: str, place: str) -> None:
    if kind not in _NUMERIC:
        raise not_a_matrix(name, f"a MATLAB {kind}", place)


def read_mat(content: bytes, name: str | None, place: str, limits: Limits) -> Any:
    from scipy.io import loadmat, whosmat

    is_version_4, order = b"\0" in content[:4], "<" if content[126:128] == b"IM" else ">"
    found = _version_4(content) if is_version_4 else _version_5(content, order)
    # The data of objects are kept under an empty name. Of two variables with one name, the later is loaded.
    variables = {variable.name: variable for variable in found if variable.name}
    texts = {key for key, variable in variables.items() if variable.kind in TEXT_CLASSES}
    key, other_kind, data = variables[chosen_variable(name, variables, texts, place)]
    if other_kind is not None:
        require_numeric(other_kind, key, place)
    stored = bytes(data) if is_version_4 else content[:_FILE_HEADER] + data
    [(_, shape, kind)] = whosmat(io.BytesIO(stored))
    require_numeric(kind, key, place)
    require_shape(shape, place, limits, is_dense=kind not in ("sparse", "logical"))
    if not is_version_4:
        variable = _unpacked(data, order, limits.bytes + 1)
        limits.require("bytes", len(variable), place)
        variable = _with_true_class(variable, order)
        _require_sound(variable, order)
        stored = content[:_FILE_HEADER] + variable
    return loadmat(io.BytesIO(stored))[key]


def _version_4(content: bytes) -> Iterator[_MatVariable]:
    start = 0
    while start < len(content):
        # The thousands digit of the type is 0 or 1 for IEEE numbers, in the two byte orders.
        order = "<" if struct.unpack_from("<I", content, start)[0] < 1000 else ">"
        kind, height, width, is_complex, length = struct.unpack_from(f"{order}5I", content, start)
        if kind >= 2000:
            raise ValueError("its numbers are not in IEEE format")
        data = start + 20 + length
        # A sparse matrix keeps imaginary parts in a column of their own.
        parts = 2 if is_complex and kind % 10 != 2 else 1
        end = data + parts * height * width * _VERSION_4_SIZES[kind // 10 % 10]
        name = content[start + 20 : data].strip(b"\0").decode("latin-1")
        yield _MatVariable(name, "char" if kind % 10 == 1 else None, memoryview(content)[start:end])
        start = end


def _version_5(content: bytes, order: str) -> Iterator[_MatVariable]:
    start = _FILE_HEADER
    while start < len(content):
        end = start + _TAG + struct.unpack_from(f"{order}II", content, start)[1]
        data = memoryview(content)[start:end]
        header = _unpacked(data, order, _VARIABLE_HEADER)
        number, parts = _flags(header, order) & 0xFF, _parts(header, order)
        if number == _OPAQUE_CLASS:  # an object has no dimensions, but a name, a type system and a class
            name, _, kind = (header[next(parts)[1]].decode("latin-1") for _ in range(3))
            yield _MatVariable(name, kind, data)
        else:
            next(parts)
            yield _MatVariable(header[next(parts)[1]].decode("latin-1"), _OTHER_CLASSES.get(number), data)
        start = end


def _unpacked(data: memoryview, order: str, most: int) -> bytes:
    is_compressed = struct.unpack_from(f"{order}I", data)[0] == _COMPRESSED
    return zlib.decompressobj().decompress(data[_TAG:], most) if is_compressed else bytes(data[:most])


def _flags(variable: bytes, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", variable, 2 * _TAG)[0])


def _parts(variable: bytes, order: str) -> Iterator[tuple[int, slice]]:
    """The type and the extent of each part that follows the flags. Reading past the last is an error."""
    start = 3 * _TAG
    while True:
        kind, size = struct.unpack_from(f"{order}II", variable, start)
        # A short part packs its size into the upper half of its type, and its data in place of its size.
        if kind >> 16:
            yield kind & 0xFFFF, slice(start + 4, start + 4 + min(kind >> 16, 4))
            start += _TAG
        else:
            yield kind, slice(start + _TAG, start + _TAG + size)
            start += _TAG + size + -size % 8


def _with_true_class(variable: bytes, order: str) -> bytes:
    """Octave gives a sparse logical matrix the class of a dense one, whose data would be its row indices."""
    flags, parts = _flags(variable, order), _parts(variable, order)
    _, _, (_, data) = islice(parts, 3)
    if not flags & _LOGICAL_FLAG or data.stop + _TAG > len(variable):
        return variable
    marked = bytearray(variable)
    struct.pack_into(f"{order}I", marked, 2 * _TAG, flags & ~0xFF | _SPARSE_CLASS)
    return bytes(marked)


def _require_sound(variable: bytes, order: str) -> None:
    """Check the types and sizes of a matrix's parts, which scipy's C code takes on trust."""
    flags, parts = _flags(variable, order), _parts(variable, order)
    if flags & 0xFF not in _MATRIX_CLASSES:
        raise ValueError("a matrix has an unknown class")
    for _ in range(2 + (3 if flags & 0xFF == _SPARSE_CLASS else 1) + bool(flags & _COMPLEX_FLAG)):
        kind, extent = next(parts)
        if kind not in _PART_TYPES or extent.stop > len(variable):
            raise ValueError("a part of a matrix has an unknown type or a wrong size")
