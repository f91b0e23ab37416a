"""Matrices in a model: lists of rows, arrays, or references to files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.model.expressions import read_number
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.matrices.sparse import Sparse
from exactfalsify.model.messages import counted, described, quoted
from exactfalsify.model.sources import fields


def file_path(folder: Path, name: str) -> Path:
    """The file that a model in `folder` means by `name`, which may have been written on Windows."""
    return folder / name.replace("\\", "/")


def read_matrix(value: Any, scope: Scope, folder: Path, place: str) -> Sparse:
    if isinstance(value, Mapping):
        return read_reference(fields.table(value, place, "matrix", ("file",)), scope, folder, place)
    if hasattr(value, "axes") and hasattr(value, "to_numpy"):
        return _with_labels(value, scope, folder, place)
    if hasattr(value, "dtype") and value.dtype.kind not in "OU":
        from exactfalsify.model.matrices.arrays import from_array

        return from_array(value, place, scope.limits)
    if isinstance(value, str) and value not in scope.values and _looks_like_matrix(value):
        forms = 'a list of rows such as [[1, 2], [3, 4]], or { file = "A.csv" }'
        raise InputError(f"{place}: expected {forms}, found {described(value)}")
    return _from_lists(value.tolist() if hasattr(value, "tolist") else value, scope, place)


def _with_labels(frame: Any, scope: Scope, folder: Path, place: str) -> Sparse:
    """A pandas table or series, whose labels are then held against the model's names."""
    rows, columns = [(), *(tuple(map(str, axis)) for axis in frame.axes)][-2:]
    return replace(read_matrix(frame.to_numpy(), scope, folder, place), row_names=rows, column_names=columns)


def _looks_like_matrix(text: str) -> bool:
    return (
        ";" in text or text.startswith("[") or text.lower().endswith((".mat", ".csv", ".npy", ".npz", ".mtx"))
    )


def read_reference(reference: Mapping[str, Any], scope: Scope, folder: Path, place: str) -> Sparse:
    """The matrix that a table with the keys `file` and `name` refers to."""
    from exactfalsify.model.matrices.files import read_matrix_file

    file = reference["file"]
    file = str(file) if isinstance(file, Path) else fields.text(file, f"{place}.file")
    name = fields.text(reference["name"], f"{place}.name") if "name" in reference else None
    return read_matrix_file(file_path(folder, file), name, f"{place}: {quoted(file)}", scope.limits)


def _from_lists(value: Any, scope: Scope, place: str) -> Sparse:
    nested = fields.is_list(value) and any(fields.is_list(row) for row in value)
    rows = list(fields.one_or_more(value, place)) if nested else [(value, place)]
    entries = {}
    width = None
    for i, (row, row_place) in enumerate(rows):
        if nested and not fields.is_list(row):
            raise InputError(f"{row_place}: expected a row in brackets, found {described(row)}")
        cells = list(row) if fields.is_list(row) else [row]
        if width is not None and len(cells) != width:
            raise InputError(
                f"{row_place}: has {counted(len(cells), 'entry', 'entries')}, but the first row has {width}"
            )
        width = len(cells)
        for j, cell in enumerate(cells):
            if (type(cell) is not int or cell) and (number := read_number(cell, scope, f"{row_place}[{j}]")):
                entries[i, j] = number
    return Sparse(len(rows), width or 0, entries)
