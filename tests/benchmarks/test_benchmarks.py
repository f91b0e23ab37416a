"""The benchmarks ask the right questions, and notice a wrong answer."""

import json
import math
import shutil
import sys
from argparse import Namespace
from fractions import Fraction
from pathlib import Path

import pytest

from benchmarks import cases, floor, hylaa_comparison, paper, sampled, z3_driver
from benchmarks.__main__ import main
from benchmarks.comparison import best_of
from benchmarks.measure import Timed, in_process
from exactfalsify.model.load import load

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def benchmark_run(tmp_path, monkeypatch):
    """Run a benchmark; give its exit status and its table's rows."""
    monkeypatch.setattr("gc.freeze", lambda: None)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["benchmarks", *map(str, words), "-o", str(tmp_path / "out")])
        status = main()
        assert (tmp_path / "out.png").stat().st_size
        lines = (tmp_path / "out.md").read_text().splitlines()[2:]
        return status, [line[2:-2].split(" | ") for line in lines if line.startswith("|")]

    return run


def test_a_verdict_against_expected_csv_fails_the_run(benchmark_run, tmp_path):
    shutil.copy(CASES / "edges" / "touching.toml", tmp_path)
    (tmp_path / "expected.csv").write_text("case,verdict\ntouching.toml,safe\n")
    status, (row,) = benchmark_run("cases", tmp_path)
    assert (status, row[1]) == (1, "unsafe")


def test_work_is_set_beside_time_for_each_engine(benchmark_run):
    status, rows = benchmark_run(
        "work", CASES / "edges" / "touching.toml", "--least", 0, "--algorithms", "backward", "chain"
    )
    assert status == 0 and [row[:2] for row in rows] == [["backward", "1"], ["chain", "1"]]
    assert all(float(row[2]) > 0 for row in rows)


def test_another_revision_is_timed_by_its_own_code(benchmark_run, monkeypatch):
    def unpack(commit, folder):
        (package := Path(folder, "benchmarks")).mkdir()
        (package / "__init__.py").touch()
        (package / "measure.py").write_text(
            "import dataclasses\n"
            "Timed = dataclasses.make_dataclass('Timed', ['verdict', 'engine', 'seconds'])\n"
            "in_process = whole_process = lambda path, cap: Timed('safe', '', 77.0)\n"
        )

    monkeypatch.setattr("benchmarks.revision._unpack", unpack)
    status, (row,) = benchmark_run("revision", "earlier", CASES / "edges" / "touching.toml", "--repeat", 1)
    assert (status, row[1], row[2], row[4]) == (1, "safe", "unsafe", "77")


def test_scaling_compares_a_run_with_one_ten_times_as_long(benchmark_run, monkeypatch, tmp_path):
    monkeypatch.setattr("benchmarks.scaling.whole_process", in_process)
    status, rows = benchmark_run("scaling", "--states", 2, "--horizon", 10, "--verdicts", "unsafe")
    assert status == 0 and [row[3] for row in rows] == ["unsafe"] * 3
    assert "a run of 10 steps takes" in (tmp_path / "out.md").read_text()


def test_paper(benchmark_run):
    status, rows = benchmark_run("paper", "--count", 2, "--algorithms", "auto")
    assert status == 0 and [row[0] for row in rows] == ["cubes", "boxes", "half-spaces"]
    assert all(int(row[3]) + int(row[4]) == 2 for row in rows)


def test_half_spaces_are_seeded_and_miss_the_initial_box(tmp_path):
    paths = paper._EXPERIMENTS[2].write_models(tmp_path, 0, 20)
    first = [path.read_text() for path in paths]
    assert first == [path.read_text() for path in paper._EXPERIMENTS[2].write_models(tmp_path, 0, 20)]
    for model in map(load, paths):
        (row,) = model.unsafe[0].rows
        assert -sum(abs(a) for _, a in row.terms) * model.initial[0].rows[0].bound > row.bound


@pytest.mark.parametrize(
    ("engine", "case", "verdict"),
    [
        ("unrolling", "edges/jump_chain", "unsafe"),
        ("unrolling", "edges/last_step", "safe"),
        ("unrolling", "paper/switched_alternating", "unsafe"),
        ("spacer", "edges/last_step", "safe"),
    ],
)
def test_z3_is_asked_the_same_question(capsys, engine, case, verdict):
    z3_driver.main(engine, str(CASES / f"{case}.toml"), "60")
    assert json.loads(capsys.readouterr().out)["verdict"] == verdict


def test_the_best_engine_is_the_quickest_that_decides():
    runs = {"a": Timed("unknown", "a", 1), "b": Timed("safe", "b", 5), "c": Timed("safe", "c", 3)}
    assert best_of("abc", lambda engine, _: runs[engine], 10) == runs["c"]
    assert not best_of("abc", lambda engine, _: runs[engine], 2).decided


def test_hylaa_gets_the_flow_and_a_clock_off_the_tick():
    mode = hylaa_comparison._automaton(CASES / "scale" / "platoon_high.toml")["modes"][0]
    assert mode["flow"][0] == [[(1, 1.0)], 0.0] and mode["flow"][9] == [[], 1.0]
    assert mode["invariant"] == [[[(9, 1.0)], pytest.approx(4.999)]]


SPRING = """
states = ["x", "v"]
duration = 6.5
inputs.u = [-1, 1]
flows = [{ A = { file = "A.csv" }, B = [[0], [1.0]] }]
initial = [{ others = [0, 0] }]
unsafe = [{ where = ["abs(x) > 3.99"] }]
"""


@pytest.fixture
def spring(tmp_path):
    (tmp_path / "A.csv").write_text("0,1\n-1,0\n")
    (tmp_path / "spring.toml").write_text(SPRING)
    return tmp_path / "spring.toml"


def test_the_sampled_form_of_a_continuous_case(spring):
    case, args = cases.Case(spring, "unsafe"), Namespace(sampled=None, sample_time="0.4")
    with sampled.forms(args, [case]) as forms:
        model = load(forms[case].path)
    assert (model.horizon, model.sampling.sample_time, forms[case].expected) == (16, Fraction(2, 5), "")
    assert float(dict(model.steps[0].update[0].terms)[0]) == pytest.approx(math.cos(0.4))


def test_the_float_chain_finds_the_integral_of_the_impulse_response(spring):
    model = floor._plain(load(spring))
    rows = map(floor._half_space, model.unsafe)
    peak = 5 - math.cos(6.5)
    assert [floor.excess(model, model.initial[0], row) for row in rows] == [
        pytest.approx(peak - 3.99, abs=0.005)
    ] * 2


def test_the_floor_is_timed_beside_the_verdict(benchmark_run, spring):
    status, (row,) = benchmark_run("floor", spring)
    assert (status, row[1], row[5]) == (0, "unsafe", "unsafe") and float(row[7]) > 0


def test_scaling_in_continuous_time(benchmark_run, monkeypatch, tmp_path):
    monkeypatch.setattr("benchmarks.scaling.whole_process", in_process)
    status, rows = benchmark_run("scaling", "--continuous", "--states", 2, "--horizon", 20)
    assert status == 0 and [row[3] for row in rows] == ["safe"] * 3 + ["unsafe"] * 3
    assert "If safe, ten times the duration takes" in (tmp_path / "out.md").read_text()
