"""The jobs of a batch, and what becomes of each."""

import hashlib
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from exactfalsify.errors import InputError

MOST_JOBS = 100_000
_LONGEST_FILE_NAME = 200


@dataclass(frozen=True)
class Job:
    """One model file at one choice of parameters. `name` is how the summary refers to it."""

    name: str
    model: Path
    parameters: Mapping[str, str]
    certificate: Path


@dataclass(frozen=True)
class Settings:
    """The options of `load` and `verify`, which are the same for every job."""

    horizon: int | None = None
    algorithm: str = "auto"
    timeout: float = 60.0
    max_level: int | None = None
    order: str = "biased"
    limits: Mapping[str, int] = field(default_factory=dict)
    duration: str | None = None


@dataclass(frozen=True)
class JobOutcome:
    """`verdict` is one of `verify`'s, or "error". The job has a certificate exactly when `input_gain` is set.

    `reused` says that this certificate is from an earlier batch, and was checked again.
    """

    job: Job
    verdict: str
    input_gain: Fraction | None = None
    horizon: int | None = None
    steps: int | None = None
    sampled: bool = False
    algorithm: str = ""
    reused: bool = False
    seconds: float = 0.0
    message: str = ""
    warnings: tuple[str, ...] = ()
    replay: str | None = None
    continuous: bool = False
    duration: Fraction | None = None
    time: Fraction | None = None

    @property
    def settled(self) -> bool:
        return self.verdict in ("safe", "unsafe")


def _model_files(paths: Sequence[str]) -> list[Path]:
    """Each file once. A folder stands for the TOML files in and below it."""
    files: dict[str, Path] = {}
    for path in map(Path, paths):
        found = sorted(path.rglob("*.toml")) if os.path.isdir(path) else [path]
        if not found:
            raise InputError(f"{path}: this folder holds no .toml file")
        for file in found:
            files.setdefault(os.path.abspath(file), file)
    return list(files.values())


def _file_names(files: Sequence[Path], labels: Sequence[str]) -> list[str]:
    """A readable name for each certificate, with a digest where two would clash, even if case is ignored."""
    names = [
        re.sub(r"[^\w.=+-]", "_", f"{file.stem} {label}".strip())
        for file, label in zip(files, labels, strict=True)
    ]
    uses = Counter(name.casefold() for name in names)
    for at, name in enumerate(names):
        if uses[name.casefold()] > 1 or len(name.encode()) > _LONGEST_FILE_NAME:
            digest = hashlib.sha256(os.fsencode(f"{files[at]} {labels[at]}")).hexdigest()
            names[at] = f"{name[: _LONGEST_FILE_NAME // 4]}-{digest[:12]}"
    return [f"{name}.cert.json" for name in names]


def plan(
    paths: Sequence[str], folder: Path, fixed: Mapping[str, str], sweeps: Mapping[str, Sequence[str]]
) -> list[Job]:
    """A job for each model at each combination of the swept values."""
    models, values = _model_files(paths), [list(dict.fromkeys(sweep)) for sweep in sweeps.values()]
    if (count := len(models) * math.prod(map(len, values))) > MOST_JOBS:
        raise InputError(f"this batch has {count} jobs; split it into batches of at most {MOST_JOBS}")
    choices = [dict(zip(sweeps, choice, strict=True)) for choice in itertools.product(*values)]
    pairs = list(itertools.product(models, choices))
    labels = [" ".join(f"{name}={value}" for name, value in choice.items()) for _, choice in pairs]
    names = _file_names([model for model, _ in pairs], labels)
    return [
        Job(f"{model} {label}".rstrip(), model, {**fixed, **choice}, folder / name)
        for (model, choice), label, name in zip(pairs, labels, names, strict=True)
    ]
