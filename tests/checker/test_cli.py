"""The `exactcheck` command: its words, its JSON and its exit codes."""

import errno
import importlib
import io
import json
import sys
from collections import namedtuple
from pathlib import Path

import pytest

import exactcheck
from tests.checker.build import certificate, changed, encoded, model, take, trace
from tests.checker.examples import HORIZON, POLYHEDRON, TRACE, halving

Done = namedtuple("Done", "status out err")
BROKEN = changed(POLYHEDRON, "claim.input_gain", "2")


def cli():
    return importlib.import_module("exactcheck.cli")


def digest(document):
    return exactcheck.check(encoded(document)).model_sha256


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command. A document among the arguments is saved as 0.json, 1.json and so on."""
    monkeypatch.chdir(tmp_path)

    def saved(position, document):
        Path(f"{position}.json").write_bytes(encoded(document))
        return f"{position}.json"

    def run(*arguments):
        words = [word if isinstance(word, str) else saved(at, word) for at, word in enumerate(arguments)]
        try:
            status = cli().main(words)
        except SystemExit as stop:
            status = stop.code
        return Done(status, *capsys.readouterr())

    return run


def one_step(gain):
    return certificate(halving("x > 0"), trace("0", take(0, "1/4")), gain)


def safe_at(gain):
    return changed(HORIZON, "claim.input_gain", gain)


@pytest.mark.parametrize(
    ("document", "line"),
    [
        (POLYHEDRON, "SAFE  no run of any length reaches an unsafe set, with inputs as written (gain 1)"),
        (safe_at("2"), "SAFE  no run of at most 1 step reaches an unsafe set, with inputs scaled by gain 2"),
        (
            safe_at("0.5"),
            "SAFE_UP_TO  no run of at most 1 step reaches an unsafe set, with inputs scaled by gain 0.5",
        ),
        (TRACE, "UNSAFE  a run of 2 steps reaches an unsafe set, with inputs as written (gain 1)"),
        (one_step("1/2"), "UNSAFE  a run of 1 step reaches an unsafe set, with inputs scaled by gain 1/2"),
        (
            one_step("2"),
            "UNSAFE BEYOND GAIN 1  a run of 1 step reaches an unsafe set, with inputs scaled by gain 2",
        ),
    ],
)
def test_an_accepted_claim_is_put_in_words(run, document, line):
    assert run(document) == (
        0,
        f"{line}\nmodel SHA-256 {digest(document)}\nevery obligation of 0.json holds\n",
        "",
    )


def test_a_sampled_model_says_what_is_not_claimed(run):
    out = run(changed(TRACE, "model.sampling", {"sample_time": "0.01", "rounding": "1/1000"})).out
    assert "(stated sample time 0.01, stated rounding 1/1000). Nothing is claimed between samples." in out


def test_a_refusal_names_the_file_the_obligation_and_the_place(run):
    message = "REFUSED  0.json: obligation `lands` fails: region 0, node 1: breaking row 0 is not ruled out\n"
    assert run(BROKEN) == (3, "", message)


@pytest.mark.parametrize("arguments", [[{}], ["missing.json"], ["."], [halving()]])
def test_what_is_no_certificate_exits_2(run, arguments):
    status, out, err = run(*arguments)
    assert (status, out, err[:9], err.count("\n")) == (2, "", "REFUSED  ", 1)


@pytest.mark.parametrize(
    "options",
    [
        ["--expect", "maybe"],
        ["--exp", "safe"],
        ["--limit", "speed=1"],
        ["--limit", "work"],
        ["--limit", "work=-1"],
    ],
)
def test_bad_usage_exits_2_and_checks_nothing(run, options):
    status, out, err = run(POLYHEDRON, *options)
    assert (status, out, err[:17]) == (2, "", "usage: exactcheck")


def test_no_file_is_no_success(run):
    assert run().status == 2


def test_help_has_an_example_and_the_limits(run):
    status, out, _ = run("--help")
    assert (status, "example:\n  exactcheck " in out, "work=3000000000" in out) == (0, True, True)


@pytest.mark.parametrize(("gain", "as_safe", "as_unsafe"), [("0.999", 3, 0), ("1", 0, 0), ("1.001", 0, 3)])
def test_expect_needs_the_kind_and_a_gain_that_covers_1(run, gain, as_safe, as_unsafe):
    assert run(safe_at(gain), "--expect", "safe").status == as_safe
    assert run(one_step(gain), "--expect", "unsafe").status == as_unsafe
    assert run(one_step(gain), "--expect", "safe").status == 3
    assert run(safe_at(gain), "--expect", "unsafe")[:2] == (3, "")


def test_limits_can_be_set_and_the_last_setting_counts(run):
    assert run(TRACE, "--limit", "dimension=2", "--limit", "work=100000").status == 4
    assert run(TRACE, "--limit", "dimension=2", "--limit", "dimension=3").status == 0


def test_a_file_is_never_cut_down_to_the_limit(run):
    Path("padded.json").write_bytes(encoded(TRACE).ljust(1 << 20) + b"x")
    assert run("padded.json", "--limit", f"bytes={1 << 20}").status == 4
    assert run("padded.json").status == 2


def test_many_files_are_all_checked_and_the_first_refusal_decides(run):
    status, out, err = run(TRACE, BROKEN, {}, POLYHEDRON)
    assert (status, out.count(" holds\n"), err.count("REFUSED")) == (3, 2, 2)
    assert run({}, BROKEN).status == 2
    assert run(TRACE, POLYHEDRON).status == 0


def test_json_is_one_object_on_a_line_for_each_file(run):
    status, out, _ = run(TRACE, BROKEN, {}, "--json")
    accepted, failed, malformed = map(json.loads, out.splitlines())
    claim = {"kind": "unsafe", "input_gain": "1", "horizon": 2, "steps": 2, "model_sha256": digest(TRACE)}
    assert (status, accepted) == (3, {"file": "0.json", "accepted": True, **claim})
    assert failed.pop("error").startswith("obligation `lands` fails")
    assert failed == {"file": "1.json", "accepted": False, "obligation": "lands"}
    assert (malformed["accepted"], malformed["obligation"]) == (False, None)
    assert json.loads(run(TRACE, "--json", "--show").out)["model"] == TRACE["model"]


def test_show_prints_the_whole_model(run):
    document = changed(TRACE, "model.unsafe.0.name", "too high")
    document["model"]["jumps"][0]["reset"]["x"]["terms"]["y"] = "-2"
    document["model"]["modes"][1]["invariant"].append({"terms": {}, "op": "<", "bound": "1"})
    assert run(document, "--show").out.split("\n\n")[1] == (
        """\
model 'test'
states x, y
input u in [0, 2]
horizon 2
mode a
  invariant -1*x <= -1/4
mode b
  invariant 1*y <= 2
  invariant 0 < 1
step 0 in a
  when 1*x + 1*u <= 5/2
  x' = 1*x + 1*u
  y' = 1*y
step 1 in b
  x' = 1*x
  y' = 1/3*y + 1
jump 0 from a to b
  guard -1*x < -1
  x' = -1*x - 2*y
  y' = 1*x
initial set 0 in a
  where -1*x <= 0
  where 1*x <= 1
  where -1*y <= 0
  where 1*y <= 0
unsafe set 0 'too high' in b
  where -1*y <= -5/3
  where 1*x < 0
"""
    )
    shown = run(POLYHEDRON, "--show").out
    assert "\nhorizon none\n" in shown
    assert "\nunsafe set 0 in every mode\n" in shown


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


def test_a_name_cannot_pose_as_mathematics(run):
    assert "states 'x + 1'\n" in run(named("x + 1"), "--show").out
    assert "states θ\n" in run(named("θ"), "--show").out


def test_a_terminal_that_lacks_a_letter_gets_its_escape(run, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding="ascii"))
    assert run(named("θ"), "--show").status == 0
    assert b"states \\u03b8" in written.getvalue()


def test_output_that_cannot_be_written_is_no_success(run, monkeypatch):
    class FullDisk(io.StringIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", FullDisk())
    assert run(TRACE) == (2, "", "exactcheck: cannot write the output: No space left on device\n")
    assert sys.stdout.closed
    monkeypatch.setattr(sys, "stderr", FullDisk())
    assert run(BROKEN).status == 2


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (MemoryError, 4)])
def test_an_interrupt_or_a_lack_of_memory_while_reading_gives_no_traceback(run, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    monkeypatch.setattr(cli(), "open", fail, raising=False)
    assert run(TRACE)[:2] == (status, "")


def test_reading_stops_past_the_limit(run, monkeypatch):
    class Endless(io.BytesIO):
        def read(self, size):
            chunks.append(size)
            assert sum(chunks) < 10**7
            return b" " * size

    chunks = []
    monkeypatch.setattr(cli(), "open", lambda *_: Endless(), raising=False)
    assert run("pipe", "--limit", "bytes=1000").status == 4
