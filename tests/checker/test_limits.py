"""Each limit refuses just past its value, and small certificates cannot outrun the limits."""

import importlib
import resource
import subprocess
import sys

import pytest

import exactcheck
from tests.checker import costly, costly_flows, costly_signals
from tests.checker.build import (
    by,
    cases,
    certificate,
    chain,
    changed,
    empty,
    encoded,
    grid,
    model,
    outcome,
    region,
    regions,
    span,
    step,
)
from tests.checker.examples import CELLS, CHAIN, EXAMPLES, HOLES, ORIGIN, TRACE, counter
from tests.checker.forgery import SAMPLES

MEGABYTE = 1 << 20


def exceeded(document, **limits):
    data = document if isinstance(document, bytes) else encoded(document)
    with pytest.raises(exactcheck.OverLimit) as refusal:
        exactcheck.check(data, exactcheck.Limits(**limits))
    return str(refusal.value)


def one_region(**shape):
    return certificate(model([], [], []), regions([], region("0 x < 0", empty(by(0)), **shape)))


@pytest.mark.parametrize(
    ("document", "limit", "needed"),
    [
        (TRACE, "bytes", len(encoded(TRACE))),
        (changed(TRACE, "claim.input_gain", "1.000000"), "digits", 8),
        (changed(CHAIN, "proof.initial.0.unsafe.0.0.precision", 300), "digits", 100),
        (HOLES, "nesting", 1),
        (TRACE, "dimension", 3),
        (one_region(cells=grid("0", "1", [3], [[0], [1]], [[1], [2]], [[2], [3]])), "cells", 3),
        (one_region(cells=grid("0", "1", [3], [[1], [2]])), "cells", 2),
    ],
)
def test_a_limit_is_met_exactly_and_says_how_to_raise_it(document, limit, needed):
    assert outcome(document, **{limit: needed}) == "accepted"
    message = f"the `{limit}` limit of {needed - 1} is exceeded; raise it with --limit {limit}=N"
    assert exceeded(document, **{limit: needed - 1}) == message


@pytest.mark.parametrize(
    ("factor", "precision", "squarings", "needed"),
    [("4", 40, 8, 99), ("1/2", 0, 10, 100)],
    ids=["power", "error"],
)
def test_a_power_or_its_error_may_not_outgrow_the_digits(factor, precision, squarings, needed):
    about = model([step(x=f"{factor} x")], [ORIGIN], ["x > 0"], horizon=0)
    document = certificate(about, chain(span(1, last=0, precision=precision, squarings=squarings)))
    assert outcome(document, digits=needed) == "accepted"
    assert "`digits`" in exceeded(document, digits=needed - 1)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_kind_of_proof_is_charged_for(name):
    assert "`work`" in exceeded(EXAMPLES[name], work=500)
    assert outcome(EXAMPLES[name], work=50_000, memory=1) == "accepted"


def test_the_defaults_are_the_documented_ones():
    text = (SAMPLES.parent / "FORMAT.md").read_text(encoding="utf-8")
    for name, value in vars(exactcheck.Limits()).items():
        assert f"| `{name}` | {value} |" in text


def test_a_json_integer_has_at_most_thirty_digits():
    assert outcome(changed(TRACE, "model.horizon", 10**30 - 1)) == "accepted"
    assert "30 digits" in exceeded(changed(TRACE, "model.horizon", 10**30))


def test_deep_nesting_is_refused_whatever_the_limit():
    assert "`nesting`" in exceeded(b"[" * 1_000_000)
    refutation = by(0)
    for _ in range(60):
        refutation = cases(0, refutation)
    document = changed(one_region(holes=["x < 0"]), "proof.regions.0.tree.0.by", refutation)
    assert "`nesting` limit of 50" in exceeded(document)
    assert outcome(document, nesting=60) == "accepted"


def test_a_number_too_long_for_the_machine_is_refused():
    document = changed(CHAIN, "proof.initial.0.unsafe.0.0.precision", 10**29)
    assert "machine's memory" in exceeded(document, digits=10**40, work=10**90, memory=10**40)


def test_a_chain_too_long_to_finish_is_refused_before_it_starts():
    polls = []
    with pytest.raises(exactcheck.OverLimit):
        exactcheck.check(
            encoded(costly.endless_chain()), exactcheck.Limits(work=10**6), lambda: polls.append(0)
        )
    assert len(polls) == 1


def test_polling_goes_on_through_a_long_check_and_can_end_it():
    polls = iter(range(20))
    with pytest.raises(StopIteration):
        exactcheck.check(encoded(costly.long_chain()), exactcheck.Limits(work=30_000_000), polls.__next__)


def test_the_memory_of_a_checked_node_is_given_back():
    assert outcome(costly.line(model([step(x="x")], [""], []), 1000), memory=1) == "accepted"


def test_work_is_refused_as_soon_as_it_passes_the_limit():
    module = importlib.import_module("exactcheck.meter")
    meter = module.Meter(exactcheck.Limits(work=10))
    for _ in range(10):
        meter.run(lambda: module.charge(1))
    with pytest.raises(exactcheck.OverLimit):
        meter.run(lambda: module.charge(1))


def test_long_integers_cost_more():
    assert outcome(changed(CELLS, "claim.input_gain", "1." + "0" * 50), work=100_000) == "accepted"
    assert "`work`" in exceeded(changed(CELLS, "claim.input_gain", "1." + "0" * 50_000), work=100_000)


def test_a_fine_precision_is_rounded_by_shifts_and_not_by_long_divisions():
    unsafe = " + ".join(costly.names(100)) + " > 2"
    about = costly.wide(100, lambda *_: "0", unsafe, horizon=1)
    evidence = span(2, last=1, precision=300_000, envelope={"x": costly.LONG})
    assert outcome(certificate(about, chain(evidence)), work=8_000_000) == "accepted"


def test_a_check_inside_a_poll_has_its_own_meter():
    inner = []
    with pytest.raises(exactcheck.OverLimit, match="limit of 100000 "):
        limits = exactcheck.Limits(work=100_000)
        exactcheck.check(
            encoded(costly.line(counter("x < 0"), 200, by(2))), limits, lambda: inner.append(outcome(TRACE))
        )
    assert set(inner) == {"accepted"}


def run_capped(path, *options, memory=256):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (memory * MEGABYTE, memory * MEGABYTE))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    command = [sys.executable, "-E", "-S", "-m", "exactcheck", str(path), *options]
    return subprocess.run(command, cwd=SAMPLES.parent, preexec_fn=cap, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
class TestUnderCaps:
    @pytest.mark.parametrize("build", costly.COSTLY + costly_signals.COSTLY + costly_flows.COSTLY)
    def test_a_limit_stops_a_costly_certificate_before_the_machine_does(self, build, tmp_path):
        (path := tmp_path / "costly.json").write_bytes(encoded(build()))
        assert path.stat().st_size < 2 * MEGABYTE
        done = run_capped(path, "--limit", f"work={1_000_000 if build in costly_flows.COSTLY else 4_000_000}")
        assert (done.returncode, "limit of" in done.stderr) == (4, True), done.stderr

    @pytest.mark.parametrize("build", costly.LARGE + costly_signals.LARGE + costly_flows.LARGE)
    def test_the_memory_limit_holds_when_work_is_unlimited(self, build, tmp_path):
        (path := tmp_path / "large.json").write_bytes(encoded(build()))
        done = run_capped(path, "--limit", f"work={10**18}", "--limit", "memory=20")
        assert (done.returncode, "`memory` limit" in done.stderr) == (4, True), done.stderr

    def test_running_out_of_memory_is_a_refusal(self, tmp_path):
        (path := tmp_path / "lists.json").write_bytes(b"[" + b"[]," * 3_000_000 + b"[]]")
        done = run_capped(path, memory=128)
        assert (done.returncode, "machine's memory" in done.stderr) == (4, True), done.stderr

    def test_a_file_without_end_is_not_read_to_its_end(self):
        done = run_capped("/dev/zero", "--limit", "bytes=5000000")
        assert (done.returncode, "`bytes` limit" in done.stderr) == (4, True), done.stderr
