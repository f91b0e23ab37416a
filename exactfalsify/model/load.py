"""Reading a model file."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.messages import described
from exactfalsify.model.sources.assemble import assemble
from exactfalsify.model.sources.document import parse_document
from exactfalsify.model.sources.matrix_fields import file_path
from exactfalsify.model.sources.timing import read_horizon
from exactfalsify.model.text import encoding_advice, read_bytes


def load(
    path: str | os.PathLike[str],
    *,
    horizon: int | None = None,
    duration: object = None,
    parameters: Mapping[str, object] | None = None,
    limits: Mapping[str, int] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Model:
    """Read a model from a TOML or JSON file.

    `horizon` replaces the file's own. So does `duration`, for a model with flows: it is a number or text, and
    `math.inf` or "inf" means all time. `parameters` gives new values, as numbers or text, to some of the file's
    parameters. `limits` changes the limits on sizes by name. `progress` is given a line of text now and then
    while steps are sampled. Anything wrong raises `InputError`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected the path of a model file, found {described(path)}")
    file, allowed = Path(path), Limits.of(limits)
    steps = None if horizon is None else read_horizon(horizon, Scope(allowed))
    content = read_bytes(file, str(file), allowed)
    place = ""
    try:
        document = parse_document(content, file, allowed)
        place = f"{file}: "
        overrides = {} if parameters is None else parameters
        return assemble(document, file.parent, overrides, allowed, progress, horizon=steps, duration=duration)
    except InputError as error:
        advice = "" if str(error).isascii() else encoding_advice(content)
        raise InputError(f"{place}{error}{advice}") from None


def referenced_files(path: str | os.PathLike[str], limits: Mapping[str, int] | None = None) -> list[Path]:
    """The model file and its matrix files: those that no output may overwrite.

    What is wrong with the file is left for `load` to say. A pipe is not read, since it can be read only once.
    """
    file, allowed = Path(path), Limits.of(limits)
    try:
        pending = [parse_document(read_bytes(file, "", allowed), file, allowed)] if file.is_file() else []
    except (OSError, ValueError):
        pending = []
    files = [file]
    for value in pending:
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            files.append(file_path(file.parent, value["file"]))
        children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        pending += [child for child in children if isinstance(child, dict | list)]
    return list(dict.fromkeys(files))
