"""MATLAB files: up to version 7 through scipy, and version 7.3, which is HDF5, through h5py."""

import io
import struct
import zlib
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.matrices.arrays import require_shape
from exactfalsify.model.messages import chosen, printable, quoted

_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_COMPRESSED = 15
_SPARSE_CLASS = 5
_MATRIX_CLASSES = range(_SPARSE_CLASS, 16)
_COMPLEX_FLAG = 0x800
_PART_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16)


def _require_numeric(kind: str, name: str, place: str) -> None:
    if kind not in _NUMERIC:
        advice = "save each matrix as a variable of its own, as in [A, B, C, D] = ssdata(sys)"
        raise InputError(f"{place}: {quoted(name)} is a MATLAB {printable(kind)}, not a matrix; {advice}")


def read_mat(content: bytes, name: str | None, place: str, limits: Limits) -> Any:
    from scipy.io import loadmat, whosmat

    listing = whosmat(io.BytesIO(content))
    variables = {key: (shape, kind) for key, shape, kind in reversed(listing)}
    key = chosen(name, sorted(variables), place)
    shape, kind = variables[key]
    _require_numeric(kind, key, place)
    require_shape(shape, place, limits, is_dense=kind not in ("sparse", "logical"))
    if b"\0" not in content[:4]:  # version 4 starts with a zero, and has no elements
        _require_sound(content, [entry[0] for entry in listing].index(key), place, limits)
    return loadmat(io.BytesIO(content), variable_names=[key])[key]


def _require_sound(content: bytes, position: int, place: str, limits: Limits) -> None:
    """Check a variable's unpacked size and the types of its parts, which scipy's C code takes on trust."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    start = end = 128
    for _ in range(position + 1):
        kind, size = tag.unpack_from(content, end)
        start, end = end, end + tag.size + size
    variable = content[start:end]
    if kind == _COMPRESSED:
        variable = zlib.decompressobj().decompress(variable[tag.size :], limits.bytes + 1)
        limits.require("bytes", len(variable), place)
    flags, _ = tag.unpack_from(variable, 2 * tag.size)
    if flags & 0xFF not in _MATRIX_CLASSES:
        raise ValueError("a matrix has an unknown class")
    parts = 2 + (3 if flags & 0xFF == _SPARSE_CLASS else 1) + bool(flags & _COMPLEX_FLAG)
    start = 3 * tag.size
    for _ in range(parts):
        kind, size = tag.unpack_from(variable, start)
        # A short part packs its size into the upper half of its type, and its data in place of its size.
        start += tag.size + (0 if kind >> 16 else size + -size % 8)
        if kind & 0xFFFF not in _PART_TYPES or start >= len(variable) + 8:
            raise ValueError("a part of a matrix has an unknown type or a wrong size")


def read_hdf5(content: bytes, name: str | None, place: str, limits: Limits) -> Any:
    import h5py

    def array(group: Any, key: str, is_matrix: bool = False) -> Any:
        dataset = _member(group, key, place)
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{place}: {quoted(key)} keeps its numbers in another file")
        if is_matrix:
            require_shape(dataset.shape, place, limits)
        limits.require("bytes", dataset.size * dataset.dtype.itemsize, place)
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if dataset.dtype.names == ("real", "imag") else values

    with h5py.File(io.BytesIO(content), "r") as file:
        key = chosen(name, [entry for entry in file if not entry.startswith("#")], place)
        variable = _member(file, key, place)
        kind = variable.attrs.get("MATLAB_class")
        if kind is not None:
            _require_numeric(kind.decode() if isinstance(kind, bytes) else str(kind), key, place)
        if variable.attrs.get("MATLAB_empty"):
            raise InputError(f"{place}: {quoted(key)} is an empty matrix")
        if "MATLAB_sparse" not in variable.attrs:
            # MATLAB stores columns first, and other writers of HDF5 store rows first.
            is_matlab = kind is not None or content.startswith(b"MATLAB")
            return array(file, key, True).T if is_matlab else array(file, key, True)

        from scipy.sparse import csc_array

        starts = array(variable, "jc").astype("int64")
        shape = (int(variable.attrs["MATLAB_sparse"]), len(starts) - 1)
        require_shape(shape, place, limits, is_dense=False)
        if not starts[-1]:
            return csc_array(shape)
        return csc_array((array(variable, "data"), array(variable, "ir").astype("int64"), starts), shape)


def _member(group: Any, key: str, place: str) -> Any:
    import h5py

    if not isinstance(group.get(key, getlink=True), h5py.HardLink):
        raise InputError(f"{place}: {quoted(key)} is missing, or is a link to somewhere else")
    return group[key]
