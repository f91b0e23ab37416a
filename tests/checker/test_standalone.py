"""The checker needs nothing but Python: as a copied folder, and as one file."""

import ast
import hashlib
import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.checker.build import changed, encoded
from tests.checker.examples import POLYHEDRON
from tests.checker.forgery import SAMPLES

PACKAGE = SAMPLES.parent / "exactcheck"
BUILD = SAMPLES.parents[1] / "tools" / "build_zipapp.py"
SOURCES = sorted(PACKAGE.glob("*.py"))
RULES = [
    "trace",
    "regions",
    "cuts",
    "cells",
    "chain",
    "envelope",
    "rounded",
    "enclosure",
    "cases",
    "multipliers",
    "quadratic",
    "flows",
    "links",
    "norms",
    "reach",
    "polynomials",
    "ticks",
    "laps",
    "flow_runs",
    "exponential",
    "taylor",
]


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, "-E", "-S", *arguments], cwd=folder, capture_output=True, text=True
    )


def check_with(folder, *program):
    (folder / "false.json").write_bytes(encoded(changed(POLYHEDRON, "claim.input_gain", "2")))
    samples = sorted(SAMPLES.glob("*.json"))
    done = python(folder, *program, *samples)
    assert (done.returncode, done.stdout.count(" holds\n"), done.stderr) == (0, len(samples), "")
    assert python(folder, *program, "false.json").returncode == 3


@pytest.mark.parametrize("flags", [[], ["-OO"]])
def test_a_copy_runs_alone_in_an_empty_folder(tmp_path, flags):
    shutil.copytree(PACKAGE, tmp_path / "exactcheck", ignore=shutil.ignore_patterns("__pycache__"))
    check_with(tmp_path, *flags, "-m", "exactcheck")


def test_the_module_exits_with_the_commands_status(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["exactcheck", str(SAMPLES / "trace.json"), "--expect", "safe"])
    with pytest.raises(SystemExit) as stop:
        runpy.run_module("exactcheck", run_name="__main__")
    assert stop.value.code == 3


def test_the_zipapp_holds_the_sources_and_checks(tmp_path):
    assert python(tmp_path, BUILD, "new/exactcheck.pyz").returncode == 0
    with zipfile.ZipFile(tmp_path / "new/exactcheck.pyz") as archive:
        held = {name: archive.read(name) for name in archive.namelist() if name != "__main__.py"}
    assert held == {f"exactcheck/{path.name}": path.read_text("utf-8").encode() for path in SOURCES}
    check_with(tmp_path, "new/exactcheck.pyz")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("polyhedra", {"regions", "cuts"}),
        ("cells", {"regions", "cuts", "cells"}),
        ("chain", {"chain", "envelope", "rounded"}),
        ("trace", {"trace"}),
        ("enclosure", {"trace", "enclosure", "rounded"}),
        ("signal_trace", {"trace"}),
        ("cases", {"cases", "regions", "cuts"}),
        ("quadratic", {"regions", "cuts", "quadratic"}),
        ("polynomials", {"flows", "links", "norms", "reach", "polynomials"}),
        ("ticks", {"flows", "links", "ticks", "laps", "chain", "envelope", "rounded"}),
        ("cases_of_ticks", {"cases", "flows", "links", "ticks", "laps", "regions", "cuts"}),
        ("exponential", {"trace", "enclosure", "rounded", "flows", "flow_runs", "exponential"}),
        ("links", {"trace", "enclosure", "rounded", "flows", "flow_runs", "exponential", "taylor", "norms"}),
    ],
)
def test_a_check_runs_only_its_own_rules_and_needs_no_file_that_it_does_not_list(tmp_path, name, expected):
    arguments = "-m", "exactcheck", SAMPLES / f"{name}.json", "--json", "--files"
    listed = json.loads(python(PACKAGE.parent, *arguments).stdout)["files"]
    assert {rule for rule in RULES if f"{rule}.py" in listed} - {"multipliers"} == expected
    (tmp_path / "exactcheck").mkdir()
    for file, facts in listed.items():
        data = Path(shutil.copy(PACKAGE / file, tmp_path / "exactcheck")).read_bytes()
        assert facts == {"lines": len(data.splitlines()), "sha256": hashlib.sha256(data).hexdigest()}
    assert python(tmp_path, *arguments[:-1]).returncode == 0


def test_the_zipapp_lists_its_files_too(tmp_path):
    python(tmp_path, BUILD, "exactcheck.pyz")
    lines = python(tmp_path, "exactcheck.pyz", SAMPLES / "trace.json", "--files").stdout.splitlines()
    data = (PACKAGE / "trace.py").read_text("utf-8").encode()
    assert f"{hashlib.sha256(data).hexdigest()}  trace.py  {len(data.splitlines())} lines" in lines


def test_the_zipapp_does_not_depend_on_the_checkouts_dates_or_line_ends(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "certificates" / "exactcheck")
    for path in copy.glob("*.py"):
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode())
        os.utime(path, (10**9, 10**9))
    (tmp_path / "tools").mkdir()
    python(tmp_path, BUILD, "first.pyz")
    python(tmp_path, shutil.copy(BUILD, tmp_path / "tools"), "second.pyz")
    assert (tmp_path / "first.pyz").read_bytes() == (tmp_path / "second.pyz").read_bytes()


def test_a_closed_pipe_gives_exit_2_and_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-E", "-S", "-m", "exactcheck", SAMPLES / "trace.json"]
    done = subprocess.run(command, cwd=PACKAGE.parent, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, "exactcheck: cannot write the output: Broken pipe\n")


@pytest.mark.skipif(sys.platform != "linux", reason="/dev/full needs Linux")
@pytest.mark.parametrize("redirection", [">/dev/full", ">&-", ">/dev/full 2>&1", ">&- 2>&-"])
@pytest.mark.parametrize("arguments", ["samples/trace.json --show", "--help"])
def test_a_full_disk_or_a_closed_output_gives_exit_2(arguments, redirection):
    command = f'"$0" -E -S -m exactcheck {arguments} {redirection}'
    done = subprocess.run(["sh", "-c", command, sys.executable], cwd=PACKAGE.parent, capture_output=True)
    assert (done.returncode, b"Traceback" in done.stderr) == (2, False)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_counts_no_work_and_multiplies_only_through_operations_that_do(name):
    for node in ast.walk(ast.parse((PACKAGE / f"{name}.py").read_bytes())):
        if isinstance(node, ast.BinOp | ast.AugAssign):
            operand = node.right if isinstance(node, ast.BinOp) else node.value
            by_literal = isinstance(node.op, ast.FloorDiv) and isinstance(operand, ast.Constant)
            assert by_literal or isinstance(node.op, ast.Add | ast.Sub | ast.BitOr | ast.BitAnd), node.lineno
        assert not (isinstance(node, ast.Name) and node.id in ("charge", "hold", "divmod", "pow", "sum"))
        assert not (isinstance(node, ast.ImportFrom) and node.module in ("math", "fractions", "operator"))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_the_source_has_no_float_no_assert_and_only_standard_imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        assert not isinstance(node, ast.Assert | ast.Div)
        assert not (isinstance(node, ast.Constant) and isinstance(node.value, float))
        assert not (isinstance(node, ast.Name) and node.id in ("float", "eval", "exec"))
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= sys.stdlib_module_names
        if isinstance(node, ast.ImportFrom) and not node.level:
            assert node.module.partition(".")[0] in sys.stdlib_module_names
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "zip":
            assert [ast.unparse(keyword) for keyword in node.keywords] == ["strict=True"]
