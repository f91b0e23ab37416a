"""The `exactcheck` command: its words, its JSON and its exit codes."""

import errno
import hashlib
import io
import json
import sys
from pathlib import Path

import pytest

import exactcheck
from tests.checker.build import (
    branches,
    by,
    certificate,
    changed,
    cli,
    empty,
    encoded,
    model,
    regions,
    rows,
    splits,
    take,
    trace,
)
from tests.checker.examples import CHAIN, HORIZON, POLYHEDRON, TRACE, halving

BROKEN = changed(POLYHEDRON, "claim.input_gain", "2")


def digest(document):
    return exactcheck.check(encoded(document)).model_sha256


def one_step(gain):
    return certificate(halving("x > 0"), trace("0", take(0, "1/4")), gain)


EXACT = "\nThe run was replayed in exact arithmetic."


def used(interval):
    return f"\nThe gain scales each interval about its centre, so the claim is for u in {interval}."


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
        (TRACE, "UNSAFE  a run of 2 steps reaches an unsafe set, with inputs as written (gain 1)" + EXACT),
        (
            one_step("1/2"),
            "UNSAFE  a run of 1 step reaches an unsafe set, with inputs scaled by gain 1/2"
            + EXACT
            + used("[-1/2, 1/2]"),
        ),
        (
            one_step("2"),
            "UNSAFE BEYOND GAIN 1  a run of 1 step reaches an unsafe set, with inputs scaled by gain 2"
            + EXACT
            + used("[-2, 2]"),
        ),
    ],
)
def test_an_accepted_claim_is_put_in_words(run, document, line):
    assert run(document) == (
        0,
        f"{line}\nmodel SHA-256 {digest(document)}\nevery obligation of 0.json holds\n",
        "",
    )


@pytest.mark.parametrize("options", [[], ["--show"], ["--json"], ["--json", "--show"]])
def test_a_sampled_model_says_what_is_not_claimed(run, options):
    sampling = {"sample_time": "0.01", "rounding": "1/1000"}
    out = run(changed(TRACE, "model.sampling", sampling), *options).out
    assert "(stated sample time 0.01, stated rounding 1/1000). Nothing is claimed between samples." in out
    assert "--json" not in options or json.loads(out)["sampling"] == sampling


def with_inputs(gain, **inputs):
    return certificate(model([], [""], [""], inputs=inputs), trace("0"), gain)


def test_each_output_gives_the_intervals_that_were_used(run):
    document = with_inputs("2", u=(10, 12), v=("-0.5", "1/3"))
    assert "the claim is for u in [9, 13], v in [-11/12, 3/4].\n" in run(document).out
    assert "\ninput u in [9, 13] at the claimed gain; written as [10, 12]\n" in run(document, "--show").out
    intervals = json.loads(run(document, "--json").out)["input_intervals"]
    assert intervals == {"u": ["9", "13"], "v": ["-11/12", "3/4"]}


def test_an_interval_may_be_longer_than_python_prints(run):
    digits = "12" + "0" * 3000 + "345" * 1000 + "7"
    out = run(with_inputs(f"{digits}/1{'0' * 9000}", u=(-1, 1)), "--show").out
    assert f"input u in [-{digits}/1{'0' * 9000}, {digits}/1{'0' * 9000}] at" in out


NO_STATE = "no state satisfies an initial set and its mode's invariant"


# Only one mode has an unsafe set, and the initial tree ends in an `empty` leaf.
SPLIT_OFF = certificate(
    model([], ["x >= 0"], [("b", "")], modes={"a": "", "b": ""}),
    regions([[splits("x >= 0"), branches(), empty(by(0, 1))]]),
)


def starting_in(*initial, invariant=""):
    """A valid proof, which does not rest on whether the initial sets are empty."""
    about = model([], initial, ["0 x < 0"], states="x y", modes={"a": invariant})
    counts = [len(rows(where) + rows(invariant)) for where in initial]
    return certificate(about, regions([[branches(by(count))] for count in counts]))


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (starting_in(), "the model has no initial set"),
        (certificate(model([], [""], []), regions([[branches()]])), "the model has no unsafe set"),
        (starting_in("y >= 0, y <= 1, x >= 1, x <= 0", "0 < 1, 0 < 0"), NO_STATE),
        (starting_in("x >= 1", invariant="x <= 0"), NO_STATE),
        (certificate(model([], ["x < 0, x > 0"], [""]), regions([[empty(by(0, 1))]])), NO_STATE),
        (changed(CHAIN, "model.initial.0.where", rows("x >= 1, x <= 0")), NO_STATE),
        (starting_in("x >= 1, x <= 0", "x >= 0, x <= 0, y <= -1", "x >= 1, x <= 0"), None),
        (starting_in("x >= 1, x <= 0", ""), None),
        (starting_in("y >= 1", "x >= 1, x <= 0"), None),
        (starting_in("0 < 0"), NO_STATE),
        (starting_in("0 < 1"), None),
        (SPLIT_OFF, None),
        (CHAIN, None),
    ],
)
def test_an_empty_claim_says_so(run, document, reason):
    warnings = [f"The claim is empty: {reason}."] if reason else []
    status, out, _ = run(document)
    assert (status, out.splitlines()[1:-2]) == (0, warnings)
    assert out.startswith("SAFE  an empty claim: no run" if reason else "SAFE  no run")
    assert json.loads(run(document, "--json").out)["warnings"] == warnings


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
    claim["replay"] = "exact"
    caveats = {"input_intervals": {"u": ["0", "2"]}, "sampling": None, "warnings": []}
    assert (status, accepted) == (3, {"file": "0.json", "accepted": True, **claim, **caveats})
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


def test_output_that_cannot_be_written_is_no_success(run, monkeypatch):
    class FullDisk(io.StringIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", FullDisk())
    assert run(TRACE) == (2, "", "exactcheck: cannot write the output: No space left on device\n")
    assert sys.stdout.closed
    monkeypatch.setattr(sys, "stderr", FullDisk())
    assert run(BROKEN).status == 2


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_model_too_large_to_put_into_words_is_over_a_limit(run, monkeypatch, options):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(cli(), "printable", lambda line: fail() if "SAFE" in line or "true" in line else line)
    status, _, err = run(TRACE, "--show", *options)
    assert (status, err) == (4, "REFUSED  0.json: the machine's memory is exhausted\n")


@pytest.mark.parametrize("arguments", [[TRACE], [TRACE, "--json"], [BROKEN, "--json"], ["--help"]])
def test_a_closed_output_is_no_success(run, monkeypatch, arguments):
    closed = io.StringIO()
    closed.close()
    for stream in (None, closed):
        monkeypatch.setattr(sys, "stdout", stream)
        status, _, err = run(*arguments)
        assert (status, err.splitlines()[-1]) == (
            2,
            "exactcheck: cannot write the output: the stream is closed",
        )


def test_a_closed_error_stream_matters_only_when_there_is_an_error(run, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert run(TRACE).status == 0
    assert run(BROKEN)[:2] == (2, "")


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


def test_the_files_are_listed_with_their_lines_and_digests(run):
    assert "check.py" not in run(TRACE).out and "files" not in json.loads(run(TRACE, "--json").out)
    listed = json.loads(run(TRACE, "--json", "--files").out)["files"]
    loaded = {Path(m.__file__).name for name, m in sys.modules.items() if name.split(".")[0] == "exactcheck"}
    assert list(listed) == sorted(loaded - {"files.py"})
    sources = {name: (Path(exactcheck.__file__).parent / name).read_bytes() for name in listed}
    facts = {
        name: (len(data.splitlines()), hashlib.sha256(data).hexdigest()) for name, data in sources.items()
    }
    assert listed == {name: {"lines": count, "sha256": digest} for name, (count, digest) in facts.items()}
    expected = [f"{digest}  {name}  {count} lines" for name, (count, digest) in facts.items()]
    assert run(TRACE, "--files").out.splitlines()[-len(listed) :] == expected
