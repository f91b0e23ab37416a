"""What `make` does where GMP cannot be compiled against. The system's tools are stand-ins."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "tools" / "prerequisites.sh"


@pytest.fixture
def prerequisites(folder):
    def run(user_id):
        tools = {"id": f"echo {user_id}", "cc": "test -e installed", "apt-get": 'echo "$*" >> installed'}
        for name, body in tools.items():
            (folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (folder / name).chmod(0o755)
        env = {**os.environ, "CC": "cc", "PATH": f"{folder}:{os.environ['PATH']}"}
        return subprocess.run(["sh", SCRIPT, sys.executable], env=env, capture_output=True, text=True)

    return run


def test_root_gets_them_installed(prerequisites, folder):
    assert prerequisites(0).returncode == 0 and "libgmp-dev" in (folder / "installed").read_text()


def test_anyone_else_gets_the_line_to_run(prerequisites, folder):
    ran = prerequisites(1000)
    assert (
        ran.returncode == 1 and "sudo apt-get install" in ran.stderr and not (folder / "installed").exists()
    )
