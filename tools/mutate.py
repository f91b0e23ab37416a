"""Mutation testing of the checker: `python -m tools.mutate [TEXT...]` tries all, or those named by a TEXT.

The tests are collected once. Each mutant runs in a forked process, against the tests that reach its lines,
until one fails. It exits with 1 if a survivor is not explained in tools/harmless_mutants.toml.
"""

import ast
import importlib
import inspect
import os
import resource
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from tools.mutants import Mutant, mutants

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "certificates" / "exactcheck"
# These tests run the checker in other processes, where no mutant is planted, or need z3.
LEFT_OUT = "not TestUnderCaps and not test_standalone and not oracle and not test_no_false_claim"
_SPARE_SECONDS = 2


def _passes(item: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(item, log=False))


def _plant(path: Path, mutant: Mutant) -> None:
    """Import the checker afresh with one module replaced, behind the package object that the tests hold."""
    package, original = importlib.import_module("exactcheck"), SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        return compile(mutant.tree, path, "exec") if Path(loader.path) == path else original(loader, name)

    setattr(SourceFileLoader, "get_code", get_code)  # noqa: B010
    for name in [name for name in sys.modules if name.startswith("exactcheck.")]:
        del sys.modules[name]
        vars(package).pop(name.partition(".")[2], None)  # or `from . import x` would find the old module
    importlib.reload(package)


def _survives(
    path: Path, mutant: Mutant, items: list[pytest.Item], seconds: dict[pytest.Item, float]
) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        signal.setitimer(signal.ITIMER_PROF, _SPARE_SECONDS)  # it ends the process, if the mutant loops
        _plant(path, mutant)
        for item in items:
            signal.setitimer(signal.ITIMER_PROF, 2 * seconds[item] + _SPARE_SECONDS)
            if not _passes(item):
                break
        else:
            status = 0
    finally:
        os._exit(status)


class Plugin:
    """Takes the place of pytest's loop over the tests."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts
        self.reaching: dict[tuple[str, int], set[pytest.Item]] = defaultdict(set)
        self.seconds: dict[pytest.Item, float] = {}

    def _measure(self, item: pytest.Item) -> None:
        lines = set()

        def note(frame: FrameType, *_: Any) -> Any:
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return note

        def enter(frame: FrameType, *_: Any) -> Any:
            code = frame.f_code
            # The body of a module or a class runs in one test only, but serves all of them.
            is_function = code.co_flags & inspect.CO_OPTIMIZED
            return note if is_function and code.co_filename.startswith(str(PACKAGE)) else None

        start = time.process_time()
        sys.settrace(enter)
        passed = _passes(item)
        sys.settrace(None)
        if not passed:
            pytest.exit(f"{item.nodeid} fails without a mutant", 2)
        self.seconds[item] = time.process_time() - start
        for line in lines:
            self.reaching[line].add(item)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        importlib.import_module("exactcheck.cli")
        for item in session.items:
            self._measure(item)
        unchanged = Mutant("", range(0), ast.parse((PACKAGE / "check.py").read_bytes()))
        if not _survives(PACKAGE / "check.py", unchanged, session.items, self.seconds):
            pytest.exit("the tests fail when the unchanged source is planted, so every mutant would die", 2)
        listed = tomllib.loads((ROOT / "tools" / "harmless_mutants.toml").read_text(encoding="utf-8"))
        harmless = {name for group in listed["group"] for name in group["mutants"]}
        counts: Counter[str] = Counter()
        unused = set() if self.texts else set(harmless)
        for path in sorted(PACKAGE.glob("[a-z]*.py")):
            for mutant in mutants(path.stem, path.read_text(encoding="utf-8")):
                if self.texts and not any(text in mutant.name for text in self.texts):
                    continue
                reaching = set().union(*(self.reaching[str(path), line] for line in mutant.lines))
                items = sorted(reaching or session.items, key=self.seconds.__getitem__)
                if not _survives(path, mutant, items, self.seconds):
                    counts["killed"] += 1
                elif mutant.name in harmless:
                    counts["harmless"] += 1
                    unused.discard(mutant.name)
                else:
                    counts["unexplained"] += 1
                    print(f"line {mutant.lines.start}: {mutant.name}", flush=True)
        if not counts:
            pytest.exit(f"no mutant's name contains {' or '.join(map(repr, self.texts))}", 2)
        for name in sorted(unused):
            print(f"listed as harmless, but no such mutant survives: {name}")
        print(f"{counts.total()} mutants: {', '.join(f'{count} {fate}' for fate, count in counts.items())}")
        session.testsfailed = counts["unexplained"] + len(unused)
        return True


if __name__ == "__main__":
    options = [
        str(ROOT / "tests" / "checker"),
        "-k",
        LEFT_OUT,
        "-qq",
        "--capture=sys",
        "--tb=no",
        "--assert=plain",
    ]
    plugins = ["-p", "no:cacheprovider", "-p", "no:logging", "--disable-plugin-autoload"]
    raise SystemExit(pytest.main(options + plugins, [Plugin(sys.argv[1:])]))
