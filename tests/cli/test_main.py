"""The commands and flags that scripts rely on, and what every command does with a bad terminal."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from exactfalsify.cli.bound import shield_minus_signs
from exactfalsify.cli.main import COMMANDS, build_parser

FLAGS = {
    "new": "MODEL --continuous",
    "info": "MODEL --horizon --duration --set --limit",
    "verify": "MODEL -o --output --horizon --duration --set --algorithm --max-level --order --timeout --limit --json",
    "margin": "MODEL -o --output --horizon --duration --set --tolerance --timeout --limit --json",
    "bound": "MODEL EXPRESSION -o --output --horizon --duration --set --tolerance --timeout --limit --json",
    "reach": "MODEL -o --output --horizon --duration --set --plot --variables --max-level --timeout --limit --json",
    "batch": "MODEL -o --output --jobs --sweep --scheduler --horizon --duration --set --algorithm --max-level --order"
    " --timeout --limit --json",
    "check": "CERT --model --horizon --duration --set --expect --limit --json",
    "report": "CERT -o --output --limit",
    "plot": "CERT -o --output --view --variables --limit",
    "replay": "CERT --csv --exact --every --variables --limit",
    "export": "CERT|MODEL --smtlib --horn --horizon --duration --set --limit",
}


def _commands():
    (subparsers,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return subparsers.choices


def test_commands_and_flags_are_pinned():
    found = {
        name: {flag for action in parser._actions for flag in action.option_strings or [action.metavar]}
        for name, parser in _commands().items()
    }
    assert found == {name: {"-h", "--help", *flags.split()} for name, flags in FLAGS.items()}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses(cli, name):
    ran = cli(name, "--help")
    lines = ran.out.partition("example:\n")[2].partition("\n\n")[0].splitlines()
    assert ran.status == 0 and lines
    for line in lines:
        words = shlex.split(line)[1:]
        args = build_parser().parse_args(shield_minus_signs(words) if name == "bound" else words)
        assert args.run.__module__ == f"exactfalsify.cli.{name}"


def test_help_imports_no_heavy_library():
    code = "import sys; from exactfalsify.cli.main import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    heavy = {
        "numpy",
        "scipy",
        "flint",
        "cdd",
        "highspy",
        "sympy",
        "matplotlib",
        "h5py",
        "tqdm",
        "distributed",
    }
    assert "exactfalsify.cli.verify" in loaded and not heavy & set(loaded.split())


def test_version(cli):
    assert cli("--version").out.startswith("exactfalsify 0.")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("verfy", 'did you mean "verify"?'),
        ("halving.toml", "try `exactfalsify verify halving.toml`"),
        ("verify", "required: MODEL"),
        ("verify missing.toml", "missing.toml: there is no such file"),
        ("verify .", "cannot be read"),
        ("verify halving.toml --time 3", "unexpected arguments: --time 3"),
        ("verify halving.toml --timeout 0", "positive number of seconds"),
        ("verify halving.toml --timeout nan", "positive number of seconds"),
        ("verify halving.toml --horizon -1", "whole number"),
        ("verify halving.toml --horizon 1.5", "whole number"),
        ("verify halving.toml --max-level ²", "whole number"),
        ("verify halving.toml --algorithm best", "invalid choice"),
        ("verify halving.toml --set limit", '"="'),
        ("verify halving.toml --set limt=2", "limit"),
        ("verify halving.toml --set limit=1 --set limit=5", "given twice"),
        ("verify halving.toml --limit size=3", "there is no limit"),
        ("verify halving.toml --limit cells=0", "1 or more"),
        ("verify halving.toml --limit bytes=10", "--limit bytes=N"),
        ("margin halving.toml --tolerance -1", "positive"),
        ("bound halving.toml x*x", "multiplies"),
        ("check halving.cert.json --horizon 3", "need --model"),
        ("batch halving.toml -o out --jobs 0", "1 or more"),
    ],
)
def test_bad_usage_gets_one_line(cli, line, message):
    ran = cli(*line.split())
    assert (ran.status, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    assert message in ran.err


def test_names_cannot_control_the_terminal(cli, variant):
    ran = cli("verify", variant("a\x1b[2J.toml", ("overshoot", r"\u001b[1A\nSAFE")), "--set", "limit=1")
    assert "\x1b" not in ran.out and r'"\x1b[1A\nSAFE"' in ran.out.splitlines()[0]


def test_terminal_without_unicode(start, variant):
    model = variant("greek.toml", ("overshoot", "θ"))
    process = start("verify", model, "--set", "limit=1", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    out, err = process.communicate()
    assert (process.returncode, err) == (10, "") and r'"\u03b8"' in out


@pytest.mark.parametrize(("case", "status"), [("switched_notch", 0), ("switched_alternating", 10)])
def test_a_small_hybrid_model_is_verified_without_numpy(tmp_path, case, status):
    code = "import sys; from exactfalsify.cli.main import main; print(main(sys.argv[1:]), *sys.modules)"
    model = Path(__file__).parents[1] / "cases" / "paper" / f"{case}.toml"
    command = [sys.executable, "-c", code, "verify", model]
    output = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout
    ended, *loaded = output.splitlines()[-1].split()
    assert int(ended) == status and "exactcheck" in loaded and "numpy" not in loaded
