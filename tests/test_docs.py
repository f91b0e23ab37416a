"""The manual's `console` and `python` blocks run, in order, in a folder that holds a copy of the examples."""

import re
import shlex
import shutil
import tomllib

import pytest

from exactcheck.cli import main as exactcheck
from exactfalsify import from_dict, load
from exactfalsify.cli.main import main as exactfalsify
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("certificates/*.md"))]
PROGRAMS = {"exactfalsify": exactfalsify, "exactcheck": exactcheck}
VERDICT_STATUS = {"UNSAFE": 10, "SAFE_UP_TO": 20}


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_commands(text, capsys):
    for entry in re.split(r"^\$ ", text, flags=re.M)[1:]:
        command, *shown = entry.splitlines()
        program, *words = shlex.split(command, comments=True)
        status, printed = PROGRAMS[program](words), capsys.readouterr().out
        expected = VERDICT_STATUS.get(printed.split()[0], 0) if words[0] == "verify" else 0
        assert status == expected, command
        assert set(shown) <= set(printed.splitlines()), command


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "console", "python")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page, "console", "python"):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            run_commands(text, capsys)


def test_the_tutorial_shows_the_example_that_it_runs():
    ((_, shown),) = blocks(ROOT / "docs" / "tutorial.md", "toml")
    assert from_dict(tomllib.loads(shown)) == load(ROOT / "examples" / "digital_cruise.toml")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
