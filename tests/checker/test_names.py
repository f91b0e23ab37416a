"""No name in a certificate can control the terminal, or pose as other text."""

import ast
import io
import json
import re
import sys

import pytest

from tests.checker.build import (
    certificate,
    changed,
    model,
    trace,
)
from tests.checker.examples import TRACE


def named(name):
    return certificate({**model([], [""], [""]), "name": name, "states": [name]}, trace("0"))


@pytest.mark.parametrize(
    "name", ["\x1b[2J\rSAFE", "a\nSAFE", "\x9b2K\x7f", "\u202eSAFE", "\u2028SAFE", "\ud800"]
)
def test_a_name_cannot_control_the_terminal(run, name):
    unknown = changed(TRACE, "proof.start.mode", name)
    for options in (["--show"], ["--show", "--json"]):
        _, out, err = run(named(name), unknown, "no" + name.replace("\ud800", "\udc80"), *options)
        assert err.count("\n") == 2
        assert all(line.isprintable() and not line.startswith("SAFE") for line in (out + err).split("\n"))


def test_a_files_name_is_printed_with_its_control_characters_escaped(run):
    assert (
        run("\x1b[2Jθ\\.json").err == "REFUSED  \\x1b[2Jθ\\.json: cannot read it: No such file or directory\n"
    )


def test_a_name_cannot_pose_as_mathematics(run):
    assert "states 'x + 1'\n" in run(named("x + 1"), "--show").out
    assert "states θ\n" in run(named("θ"), "--show").out


@pytest.mark.parametrize(
    ("name", "escaped"),
    [
        ("u\u3164\u1429\u31645", r"u\u3164\u1429\u31645"),  # blanks, and a letter like +
        ("x\ufe0f", r"x\ufe0f"),
        ("e\u0301", r"e\u0301"),
        ("\u0445", r"\u0445"),  # Cyrillic, like x
        ("\u03bf", r"\u03bf"),  # Greek, like o
        ("\u0436x", r"\u0436x"),
        ("a\u4e00b", r"a\u4e00b"),  # an ideograph like -
        ("\U0001d431", r"\U0001d431"),
        ("x\u2019", r"x\u2019"),
        ("x'", r"x\'"),
        (r"\u0445", r"\\u0445"),
        ("2x", "2x"),
        ("", ""),
    ],
)
def test_a_name_that_could_mislead_is_quoted_and_escaped_wherever_it_stands(run, name, escaped):
    def renamed(document, *old):
        text = json.dumps(document)
        for word in old:
            text = text.replace(f'"{word}"', json.dumps(name))
        return json.loads(text)

    literal = f"'{escaped}'"
    assert ast.literal_eval(literal) == name
    plain = changed(changed(TRACE, "claim.input_gain", "2"), "model.unsafe.0.name", "top")
    for word in ("x", "u", "a", "b", "test", "top")[: 6 if name else 5]:
        before, after = (run(document, "--show").out for document in (plain, renamed(plain, word)))
        expected = re.sub(rf"'{word}'|\b{word}\b(?! run)", lambda _: literal, before)
        assert re.sub("SHA.*", "", after) == re.sub("SHA.*", "", expected)
    for place in ("proof.start.mode", "proof.kind", "claim.input_gain"):
        assert literal in run(changed(TRACE, place, name)).err


@pytest.mark.parametrize("name", ["x_1", "Δθ2", "höhe", "скорость_1", "温度"])
def test_an_ordinary_word_is_shown_as_it_is(run, name):
    assert f"model '{name}'\nstates {name}\n" in run(named(name), "--show").out


def test_a_terminal_that_lacks_a_letter_gets_its_escape(run, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding="ascii"))
    assert run(named("θ"), "--show").status == 0
    assert b"states \\u03b8" in written.getvalue()
