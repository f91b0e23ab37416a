"""Matrix files. The format is told by the content, and nothing is ever unpickled."""

import codecs
import gzip
import io
import math
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.matrices.market import read_market
from exactfalsify.model.matrices.octave import read_octave
from exactfalsify.model.matrices.octave_variables import is_octave_text
from exactfalsify.model.matrices.sparse import Sparse, require_shape
from exactfalsify.model.matrices.tables import read_table
from exactfalsify.model.matrices.variables import unread_octave_format
from exactfalsify.model.messages import chosen, printable, quoted
from exactfalsify.model.text import decode, read_bytes, read_stream

Reader = Callable[[bytes, str | None, str, Limits], Any]

_GZIP = b"\x1f\x8b"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SPARSE_PARTS = {"format", "shape", "data"}


def read_matrix_file(path: Path, name: str | None, place: str, limits: Limits) -> Sparse:
    """The matrix in a file. `name` chooses among several."""
    if path.suffix.lower() in (".pkl", ".pickle", ".xls", ".xlsx", ".ods"):
        raise InputError(f"{place}: this kind of file is not read; save the matrix as .csv, .mat or .npy")
    content = read_bytes(path, place, limits)
    if content.startswith(_GZIP):
        content = _gunzipped(content, place, limits)
        path = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    if not content:
        raise InputError(f"{place}: the file is empty")
    if content.startswith((b"Octave-1-L", b"Octave-1-B")):
        raise unread_octave_format("binary", place)
    if (reader := _binary_reader(content, path)) is None:
        return _read_text(content, path, name, place, limits)

    import numpy as np

    from exactfalsify.model.matrices.arrays import from_array

    try:
        with np.errstate(all="raise"):
            array = reader(content, name, place, limits)
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of every type on a damaged file
        cause = printable(str(error) or type(error).__name__)
        raise InputError(f"{place}: the file is damaged or of an unknown kind ({cause})") from None
    return from_array(array, place, limits)


def _gunzipped(content: bytes, place: str, limits: Limits) -> bytes:
    """The content of a gzip file, such as Octave's `save -zip` writes."""
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            return read_stream(stream, place, limits)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{place}: the gzip file is damaged ({printable(str(error))})") from None


def _read_text(content: bytes, path: Path, name: str | None, place: str, limits: Limits) -> Sparse:
    # Octave counts a string's length in bytes, so its file is left as it is, but for the line ends of Windows.
    is_windows = content.partition(b"\n")[0].endswith(b"\r")
    plain = (content.replace(b"\r\n", b"\n") if is_windows else content).removeprefix(codecs.BOM_UTF8)
    if not is_octave_text(plain):
        text = decode(content, place)
        if not is_octave_text(plain := text.encode()):
            _refuse_name(name, place)
            is_market = text.lstrip()[:14].lower() == "%%matrixmarket" or path.suffix.lower() == ".mtx"
            return (read_market if is_market else read_table)(text, place, limits)
    return read_octave(plain, name, place, limits)


def _binary_reader(content: bytes, path: Path) -> Reader | None:
    if content.startswith(b"\x93NUMPY"):
        return _read_npy
    if content.startswith(b"PK\x03\x04"):
        return _read_npz
    is_hdf5 = _HDF5 in (content[:8], content[512:520])
    is_wide_text = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    is_version_4 = path.suffix.lower() == ".mat" and b"\0" in content[:20] and not is_wide_text
    if is_hdf5 or is_version_4 or content.startswith(b"MATLAB"):
        from exactfalsify.model.matrices import hdf5, matlab

        return hdf5.read_hdf5 if is_hdf5 else matlab.read_mat
    return None


def _refuse_name(name: str | None, place: str) -> None:
    if name is not None:
        raise InputError(f"{place}: holds one matrix, without a name; leave out name = {quoted(name)}")


def _read_npy(content: bytes, name: str | None, place: str, limits: Limits) -> Any:
    _refuse_name(name, place)
    return _array(content, place, limits)


def _array(content: bytes, place: str, limits: Limits, is_matrix: bool = True) -> Any:
    from numpy.lib import format as npy

    stream = io.BytesIO(content)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(f"{place}: holds pickled objects, which are never read; save an array of floats")
    if is_matrix:
        require_shape(shape, place, limits)
    limits.require("bytes", math.prod(shape) * dtype.itemsize, place)
    return npy.read_array(io.BytesIO(content), allow_pickle=False)


def _read_npz(content: bytes, name: str | None, place: str, limits: Limits) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [entry.removesuffix(".npy") for entry in archive.namelist() if entry.endswith(".npy")]

        def member(key: str, is_matrix: bool = True) -> Any:
            size = archive.getinfo(f"{key}.npy").file_size
            limits.require("bytes", size, place)
            with archive.open(f"{key}.npy") as stream:
                return _array(stream.read(size), place, limits, is_matrix)

        if not names:
            raise InputError(f"{place}: is a zip archive with no numpy array in it; unpack it first")
        if not _SPARSE_PARTS.issubset(names):
            return member(chosen(name, names, place))
        _refuse_name(name, place)
        shape = {key: member(key, is_matrix=False) for key in names}["shape"]

    from scipy.sparse import load_npz

    require_shape(shape.tolist(), place, limits, is_dense=False)
    return load_npz(io.BytesIO(content))
