"""`report`, `plot`, `replay` and `export`, as a user runs them."""

import csv
import shlex
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

from exactfalsify.cli.main import main
from tests.checker.build import certificate, changed, model, step, take, trace
from tests.checker.examples import CHAIN, POLYHEDRON, TRACE
from tests.report.support import ROOT, renamed, saved, solved

VIEWS = [("report", "-o"), ("plot", "-o"), ("replay", "--csv"), ("export", "--smtlib")]


def table(folder, document, *more):
    assert main(["replay", saved(folder, document), "--csv", str(folder / "run.csv"), *more]) == 0
    with (folder / "run.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize(("command", "flag"), VIEWS)
@pytest.mark.parametrize(
    ("document", "more", "status"),
    [({}, [], 2), (changed(TRACE, "model.horizon", 1), [], 3), (TRACE, ["--limit", "work=1"], 4)],
)
def test_a_refused_certificate_gives_no_view(tmp_path, capsys, command, flag, document, more, status):
    output = tmp_path / "view.svg"
    assert main([command, saved(tmp_path, document), flag, str(output), *more]) == status
    assert capsys.readouterr().err.startswith("REFUSED")
    assert not output.exists()


@pytest.mark.parametrize(("command", "flag"), VIEWS)
def test_the_certificate_is_never_overwritten(tmp_path, capsys, command, flag):
    path = Path(saved(tmp_path, TRACE))
    before = path.read_bytes()
    (tmp_path / "link.svg").symlink_to(path)
    assert main([command, str(path), flag, str(tmp_path / "link.svg")]) == 2
    assert "overwrite" in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<svg"), ("pdf", b"%PDF")])
def test_a_figure_has_the_format_of_its_name_and_is_reproducible(tmp_path, ending, start):
    outputs = [tmp_path / f"{name}.{ending}" for name in "ab"]
    for output in outputs:
        assert main(["plot", saved(tmp_path, CHAIN), "-o", str(output)]) == 0
    assert outputs[0].read_bytes().startswith(start)
    assert outputs[0].read_bytes() == outputs[1].read_bytes()


@pytest.mark.parametrize(
    ("document", "words", "message"),
    [
        (TRACE, "plot -o a.jpg", ".png, .svg or .pdf"),
        (TRACE, "plot -o a.png --variables xx", 'did you mean "x"'),
        (TRACE, "plot -o a.png --view sets --variables x", "two variables"),
        (TRACE, "plot -o a.png --view sets --variables x x", "twice"),
        (TRACE, "plot -o a.png --view bound", "try --view run"),
        (CHAIN, "plot -o a.png --view run", "try --view bound"),
        (CHAIN, "plot -o a.png --variables x", "no variables can be chosen"),
        (CHAIN, "replay", "no run to replay"),
        (CHAIN, "export", "--smtlib"),
        (CHAIN, "export --smtlib a.smt2 --horizon 0", "go with --horn"),
        (CHAIN, "export --smtlib a.smt2 --limit bytes=2000", "--limit bytes=N"),
    ],
)
def test_bad_usage_is_explained(tmp_path, monkeypatch, capsys, document, words, message):
    monkeypatch.chdir(tmp_path)
    command, *rest = words.split()
    assert main([command, saved(tmp_path, document), *rest]) == 2
    assert message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 1


def test_replay_lists_each_state_and_its_move(tmp_path, capsys):
    assert main(["replay", saved(tmp_path, TRACE)]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "step  mode    x        y      move    u",
        "   0     a  0.5        0  steps[0]  1.5",
        "   1     a    2        0  jumps[0]",
        "   1     b   -2        2  steps[1]    0",
        "   2     b   -2  1.66667",
        "The last state lies in unsafe[0].",
    ]


def test_a_csv_file_has_the_nearest_floats_or_exact_numbers(tmp_path):
    assert float(table(tmp_path, TRACE)[-1][3]) == 5 / 3
    assert table(tmp_path, TRACE, "--exact")[-1] == ["2", "b", "-2", "5/3", "", ""]


def test_a_sampled_run_has_times(tmp_path):
    sampled = changed(TRACE, "model.sampling", {"sample_time": "0.1", "rounding": "0"})
    assert [line[1] for line in table(tmp_path, sampled)] == ["time", "0", "0.1", "0.1", "0.2"]


def test_no_name_is_a_formula_or_hides_a_column(tmp_path):
    lines = table(tmp_path, renamed(TRACE, x="=1+1", y="step", u='@a,"b"', a="-cmd\n", b="+b"))
    assert lines[0] == ["step_", "mode", "'=1+1", "step", "move", '\'@a,"b"']
    assert lines[1][1] == r'"-cmd\n"'
    assert lines[3][1:3] == ["'+b", "-2"]


def test_numbers_beyond_floats_and_beyond_pythons_digits(tmp_path):
    growing = model([step(x=f"{10**900}/7 x")], ["x <= 1"], ["x >= 1"])
    document = certificate(growing, trace("1", *[take(0)] * 5))
    assert abs(Fraction(table(tmp_path, document)[-1][2]) * 7**5 / 10**4500 - 1) < 1e-16
    assert table(tmp_path, document, "--exact")[-1][2] == f"1{'0' * 4500}/{7**5}"
    assert main(["report", saved(tmp_path, document), "-o", str(tmp_path / "page.html")]) == 0
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "too large to draw" in text and "5.9499e4495" in text


def test_export_counts_the_queries(tmp_path, capsys):
    assert main(["export", saved(tmp_path, TRACE), "--smtlib", str(tmp_path / "claim.smt2")]) == 0
    assert "all 7 queries" in capsys.readouterr().out
    assert solved((tmp_path / "claim.smt2").read_text())[1::2] == ["unsat"] * 7


@pytest.mark.parametrize("document", [TRACE, CHAIN, POLYHEDRON])
def test_export_says_how_to_run_cvc5(tmp_path, monkeypatch, capsys, document):
    monkeypatch.chdir(tmp_path)
    assert main(["export", saved(tmp_path, document), "--smtlib", "my claim.smt2"]) == 0
    said, script = capsys.readouterr().out, Path("my claim.smt2").read_text()
    command = shlex.split(said.partition(", or ")[2])
    assert command == ["cvc5", "--incremental", "my claim.smt2"] and "cvc5 --incremental" in script
    if shutil.which("cvc5"):
        answers = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        assert answers[1::2] == ["unsat"] * script.count("(check-sat)")


def test_horn_clauses_follow_the_horizon_and_spare_the_model(tmp_path):
    source, output = shutil.copy(ROOT / "examples/switched_unsafe.toml", tmp_path), tmp_path / "model.smt2"
    for horizon, answer in (("1", "sat"), ("4", "unsat")):
        assert main(["export", source, "--horn", str(output), "--horizon", horizon]) == 0
        assert solved(output.read_text()) == [answer]
    assert main(["export", source, "--horn", source]) == 2
