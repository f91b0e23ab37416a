"""HDF5 files through h5py, among them MATLAB's version 7.3."""

import io
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.matrices.matlab import TEXT_CLASSES, require_numeric
from exactfalsify.model.matrices.sparse import require_shape
from exactfalsify.model.matrices.variables import chosen_variable, unread_octave_format
from exactfalsify.model.messages import quoted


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
        classes = {entry: _matlab_class(file, entry) for entry in file if not entry.startswith("#")}
        texts = {entry for entry in classes if classes[entry] in TEXT_CLASSES}
        key = chosen_variable(name, classes, texts, place)
        variable, kind = _member(file, key, place), classes[key]
        if "OCTAVE_NEW_FORMAT" in variable.attrs:
            raise unread_octave_format("HDF5", place)
        if kind is not None:
            require_numeric(kind, key, place)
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


def _matlab_class(group: Any, key: str) -> str | None:
    import h5py

    is_here = isinstance(group.get(key, getlink=True), h5py.HardLink)
    kind = group[key].attrs.get("MATLAB_class") if is_here else None
    return None if kind is None else kind.decode() if isinstance(kind, bytes) else str(kind)
