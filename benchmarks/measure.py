"""Timing: by the wall clock, one thing at a time."""

import functools
import gc
import importlib
import json
import pkgutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import exactfalsify
from exactfalsify.api.verify import verify
from exactfalsify.model.load import load

ROOT = Path(__file__).parent.parent
START_UP_SECONDS = 10
"""How long a process may run beyond its cap before it is killed."""

_LIBRARIES = (
    "numpy",
    "scipy.io",
    "scipy.linalg",
    "scipy.sparse",
    "scipy.sparse.linalg",
    "flint",
    "cdd",
    "highspy",
)


@dataclass(frozen=True)
class Timed:
    """A verdict, who found it, and how long that took in all."""

    verdict: str
    engine: str
    seconds: float
    check_seconds: float = 0.0
    certificate_bytes: int = 0
    megabytes: int = 0
    steps: int | None = None
    time: float | None = None
    load_seconds: float = 0.0

    @property
    def decided(self) -> bool:
        return self.verdict in ("safe", "unsafe")


@dataclass(frozen=True)
class Finished:
    """A process that has ended: the JSON object on its last line, if any, and how long it ran."""

    answer: dict[str, Any]
    seconds: float


def run_process(command: Sequence[str | Path], allowed_seconds: float) -> Finished:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        watchdog = threading.Timer(allowed_seconds, process.kill)
        watchdog.start()
        try:
            assert process.stdout is not None
            last = process.stdout.read().rstrip().rpartition("\n")[2]
        finally:
            watchdog.cancel()
    answer = json.loads(last) if last.startswith("{") and last.endswith("}") else {}
    return Finished(answer, time.perf_counter() - start)


@functools.cache
def warm_imports() -> None:
    """Import all that a search may need, so that timings in this process leave imports out."""
    modules = [module.name for module in pkgutil.walk_packages(exactfalsify.__path__, "exactfalsify.")]
    for name in (
        *_LIBRARIES,
        *(name for name in modules if name.split(".")[1] in ("search", "model", "api")),
    ):
        importlib.import_module(name)
    gc.freeze()


def in_process(path: Path, cap: float, **options: Any) -> Timed:
    """Load, search and check, with imports done beforehand."""
    warm_imports()
    gc.collect()
    start = time.perf_counter()
    model = load(path)
    loading = time.perf_counter() - start
    result = verify(model, timeout=cap, **options)
    size = 0 if result.certificate is None else len(result.certificate.data)
    seconds = time.perf_counter() - start
    timed = Timed(result.verdict, result.algorithm, seconds, result.check_seconds, size, load_seconds=loading)
    return replace(timed, steps=result.steps, time=None if result.time is None else float(result.time))


def whole_process(path: Path, cap: float) -> Timed:
    """`exactfalsify verify`, from the start of Python until the certificate is on disk."""
    with tempfile.TemporaryDirectory() as folder:
        certificate, peak = Path(folder, "certificate.json"), Path(folder, "peak")
        arguments = ["verify", str(path.resolve()), "--json", "--timeout", str(cap), "-o", str(certificate)]
        ended = run_process(
            [sys.executable, "-m", "benchmarks.peak", peak, *arguments], 2 * cap + START_UP_SECONDS
        )
        size = certificate.stat().st_size if certificate.exists() else 0
        if not ended.answer:
            return Timed("error", "", ended.seconds)
        verdict, engine, seconds = (ended.answer[key] for key in ("verdict", "algorithm", "seconds"))
        return Timed(verdict, engine, ended.seconds, seconds["check"], size, int(peak.read_text()))
