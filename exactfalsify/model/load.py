"""Reading a model file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.assemble import assemble, read_horizon
from exactfalsify.model.core import Model
from exactfalsify.model.document import read_document
from exactfalsify.model.matrices import file_path
from exactfalsify.model.messages import described
from exactfalsify.model.scope import Scope


def load(
    path: str | os.PathLike[str],
    *,
    horizon: int | None = None,
    parameters: Mapping[str, object] | None = None,
    limits: Mapping[str, int] | None = None,
) -> Model:
    """Read a model from a TOML or JSON file.

    `horizon` replaces the file's own. `parameters` gives new values, as numbers or text, to some of the file's
    parameters. `limits` changes the limits on sizes by name. Anything wrong raises `InputError`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected the path of a model file, found {described(path)}")
    file, allowed = Path(path), Limits.of(limits)
    steps = None if horizon is None else read_horizon(horizon, Scope(allowed))
    document = read_document(file, allowed)
    try:
        model = assemble(document, file.parent, parameters or {}, allowed)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return model if steps is None else replace(model, horizon=steps)


def referenced_files(path: str | os.PathLike[str]) -> list[Path]:
    """The model file and its matrix files: those that no output may overwrite.

    Nothing is raised, since `load` says what is wrong. A pipe is not read, since it can be read only once.
    """
    file = Path(path)
    try:
        size = file.stat().st_size
        pending = [read_document(file, Limits(bytes=size))] if file.is_file() else []
    except (OSError, ValueError):
        pending = []
    files = [file]
    for value in pending:
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            files.append(file_path(file.parent, value["file"]))
        children = value.values() if isinstance(value, dict) else value
        pending += [child for child in children if isinstance(child, dict | list)]
    return list(dict.fromkeys(files))
