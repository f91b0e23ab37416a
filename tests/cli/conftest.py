"""Each test runs in a scratch folder that holds a few small models."""

import json
import subprocess
import sys
from dataclasses import dataclass

import pytest

from exactfalsify.cli.main import main

# x tends to 2 and never gets there.
HALVING = """
states = ["x"]
parameters = { limit = 3 }
inputs = { u = [-1, 1] }
steps = [{ next = { x = "x/2 + u" } }]
initial = [{ where = ["x == 0"] }]
unsafe = [{ name = "overshoot", where = ["x > limit"] }]
"""

# The rotation never gives x = 1/3, for a reason of divisibility that no polyhedron can express.
UNDECIDED = """
states = ["x", "y"]
steps = [{ A = [[0.6, -0.8], [0.8, 0.6]] }]
initial = [{ where = ["x == 1", "y == 0"] }]
unsafe = [{ where = ["3*x == 1"] }]
"""


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def facts(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "halving.toml").write_text(HALVING)
    (tmp_path / "undecided.toml").write_text(UNDECIDED)
    return tmp_path


@pytest.fixture
def variant(folder):
    """Write the halving model under another name, with each old text replaced by a new one."""

    def write(name, *changes):
        text = HALVING
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Start a command as a process of its own, which does not outlive the test."""
    started = []

    def run(*words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        # A test run in the background ignores Ctrl-C, and its processes would inherit that.
        code = (
            "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
            "runpy.run_module('exactfalsify', run_name='__main__')"
        )
        started.append(subprocess.Popen([sys.executable, "-c", code, *words], **options))
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()
