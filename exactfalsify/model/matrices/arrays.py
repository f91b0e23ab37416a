"""Exact matrices from numpy arrays and scipy's sparse matrices."""

from fractions import Fraction
from typing import Any

import numpy as np

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import from_value, require_room
from exactfalsify.model.matrices.sparse import Sparse, require_shape


def from_array(array: Any, place: str, limits: Limits) -> Sparse:
    """The matrix of an array of real numbers. A flat array is one row."""
    is_sparse = hasattr(array, "tocoo")
    require_shape(array.shape, place, limits, not is_sparse)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{place}: holds {'text' if array.dtype.kind in 'SU' else 'objects'}, not numbers")
    height, width = (1, 1, *array.shape)[-2:]
    if is_sparse:
        listed = array.reshape((height, width)).tocoo()
        rows, columns, values = listed.row, listed.col, listed.data
    else:
        if np.any(getattr(array, "mask", False)):
            raise InputError(f"{place}: has masked entries; give each a value")
        dense = np.asarray(array).reshape(height, width)
        rows, columns = np.nonzero(dense)
        values = dense[rows, columns]
    require_room(len(values), place, limits)
    entries: dict[tuple[int, int], Fraction] = {}
    known: dict[Any, Fraction] = {}  # the matrix of a mesh repeats a few values
    for i, j, value in zip(rows.tolist(), columns.tolist(), _real(values, place), strict=True):
        if (number := known.get(value)) is None:
            number = known[value] = from_value(value, f"{place}, row {i + 1}, column {j + 1}", limits)
        # A sparse matrix may list a position several times, and then means the sum.
        entries[i, j] = entries[i, j] + number if (i, j) in entries else number
    return Sparse(height, width, {position: value for position, value in entries.items() if value})


def _real(values: Any, place: str) -> Any:
    if values.dtype.kind == "c":
        if np.any(values.imag != 0):
            raise InputError(f"{place}: holds complex numbers; a model is real")
        values = values.real
    if values.dtype.kind == "b":
        values = values.astype(int)
    # As a Python float, a single-precision 0.1 would have a longer shortest decimal.
    return values if values.dtype.kind == "f" and values.dtype.itemsize != 8 else values.tolist()
