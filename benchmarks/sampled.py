"""The sampled form of a continuous case, for a tool or a commit that looks only at samples."""

import argparse
import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from benchmarks.cases import Case, case_at
from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.expressions import parse_number
from exactfalsify.model.load import load
from exactfalsify.model.sources.document import parse_document
from exactfalsify.model.sources.matrix_fields import file_path


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--sampled",
        type=Path,
        metavar="FOLDER",
        help="in place of a continuous case, the other side gets the file of that name in this folder",
    )
    group.add_argument("--sample-time", metavar="T", help="or it gets that case, sampled this often")


def _movable(value: Any, folder: Path) -> Any:
    """A part of a model file, with the full paths of its matrices."""
    if isinstance(value, list):
        return [_movable(entry, folder) for entry in value]
    if not isinstance(value, dict):
        return value
    moved = {key: _movable(entry, folder) for key, entry in value.items()}
    return moved | {"file": str(file_path(folder, value["file"]))} if "file" in value else moved


def _write_sampled(case: Case, sample_time: Fraction, path: Path) -> Case:
    """Each sampled run is a run of the flow, so the sampled form of a safe case is safe."""
    model = load(case.path)
    if model.jumps:
        raise InputError(f"{case.path}: a model with jumps has no sampled form that asks the same")
    document = _movable(parse_document(case.path.read_bytes(), case.path, Limits()), case.path.parent)
    document.pop("duration", None)
    document |= {"steps": document.pop("flows"), "sample_time": str(sample_time)}
    if model.duration is not None:
        document["horizon"] = math.floor(model.duration / sample_time)
    path.write_text(json.dumps(document, default=lambda number: number.text))
    return Case(path, "safe" if case.expected == "safe" else "")


@contextmanager
def forms(args: argparse.Namespace, chosen: Sequence[Case]) -> Iterator[dict[Case, Case]]:
    """For each case, the one that the other side gets."""
    found = {case: case for case in chosen}
    with tempfile.TemporaryDirectory() as folder:
        for at, case in enumerate(chosen if args.sampled or args.sample_time else ()):
            if not load(case.path).flows:
                continue
            if args.sampled:
                found[case] = case_at(args.sampled / case.path.name)
            elif (sample_time := parse_number(args.sample_time, "--sample-time")) > 0:
                found[case] = _write_sampled(case, sample_time, Path(folder, f"{at}.json"))
            else:
                raise InputError(f"--sample-time: expected a positive number, not {args.sample_time}")
        yield found


def note(args: argparse.Namespace, other: str) -> list[str]:
    form = f"in `{args.sampled.name}`" if args.sampled else f"with a sample time of {args.sample_time}"
    said = f"For a continuous case, {other} gets the sampled form {form}, and looks only at the samples."
    return [said] if args.sampled or args.sample_time else []
