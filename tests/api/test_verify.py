import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy

import exactfalsify
from exactfalsify import CertificateError, InputError, check, from_sympy, verify
from exactfalsify.api import inquiry
from exactfalsify.proof.kinds import Regions, Trace
from exactfalsify.search.portfolio import runner
from exactfalsify.search.task import Finding, Task
from tests.support import CASES, case, line, model

real_engine = runner.engine_named


def only(monkeypatch, **engines):
    """Replace some engines, and have the others find nothing."""
    monkeypatch.setattr(runner, "engine_named", lambda name: engines.get(name, lambda task: iter(())))


def then_for_ever(first, task):
    yield from first
    while True:
        task.spend(10)


def at_half_gain(task):
    (finding,) = real_engine("backward")(Task(task.model.at_gain(Fraction(1, 2))))
    yield replace(finding, gain=Fraction(1, 2))


def test_a_result_describes_its_run():
    named = model("""
        states = ["x"]
        steps = [{next.x = "x + 1"}]
        initial = [{where = ["x == 0"]}]
        unsafe = [{name = "low", where = ["x < 0"]}, {name = "high", where = ["x >= 3"]}]
    """)
    result = verify(named)
    assert (result.verdict, result.steps, result.unsafe_set, result.reason) == ("unsafe", 3, "high", "")


def test_a_result_shows_saves_and_has_no_truth_value(tmp_path):
    result = verify(line("x/2 + u"))
    assert repr(result).startswith("<Result: verdict='safe', input_gain=1, ")
    assert "<td>&#x27;safe&#x27;</td>" in result._repr_html_()
    assert check(result.save(tmp_path / "proof.json")).kind == "safe"
    with pytest.raises(TypeError, match="no truth value"):
        bool(result)


def test_a_certificate_about_another_model_is_refused():
    certificate = verify(line("x/2 + u")).certificate
    with pytest.raises(CertificateError, match="unsafe set 0 differs") as refusal:
        check(certificate, model=line("x/2 + u", unsafe="x > 1"))
    assert refusal.value.exit_code == 3


@pytest.mark.parametrize("proof", [Regions(((),), ()), Trace(0, (Fraction(3),), ())])
def test_a_proof_that_the_checker_refuses_gives_no_verdict(monkeypatch, proof):
    only(monkeypatch, backward=lambda task: iter([Finding(proof)]))
    result = verify(line("x/2 + u"))
    assert (result.verdict, result.certificate) == ("unknown", None)
    assert "the checker refused a proof from backward" in result.warnings[0]
    with pytest.raises(InputError, match="no certificate"):
        result.save("never.json")


@pytest.mark.parametrize("cause", ["time limit", "interrupted", "memory limit"])
def test_a_search_that_is_cut_short_returns_the_best_so_far(monkeypatch, cause):
    settle = inquiry.Inquiry.certify

    def certify_then_cut_short(self, *args):
        certificate = settle(self, *args)
        if cause == "time limit":
            self._timeout = 0
        elif cause == "memory limit":
            self._memory._most_resident = 0
        return certificate

    def progress(text):
        if cause == "interrupted" and "backward" in text:
            raise KeyboardInterrupt

    only(monkeypatch, backward=lambda task: then_for_ever(at_half_gain(task), task.report("on") or task))
    monkeypatch.setattr(inquiry.Inquiry, "certify", certify_then_cut_short)
    result = verify(line("x/2 + u", unsafe="x > 1"), algorithm="backward", progress=progress, timeout=None)
    assert (result.verdict, result.input_gain) == ("safe_up_to", Fraction(1, 2))
    assert cause in result.reason
    assert check(result.certificate).input_gain == Fraction(1, 2)


def test_a_proof_whose_check_is_cut_short_gives_no_verdict(monkeypatch):
    certify = inquiry.Inquiry.certify

    def too_late(self, *args):
        self._started -= 1000
        return certify(self, *args)

    monkeypatch.setattr(inquiry.Inquiry, "certify", too_late)
    result = verify(line("x/2 + u"))
    assert (result.verdict, result.certificate) == ("unknown", None)
    assert result.reason.endswith("while a certificate was being checked")


def test_a_search_that_fills_memory_stops_near_the_limit(monkeypatch):
    def hoard(task):
        kept = []
        while len(kept) < 2000:
            kept.append(b"x" * 2**20)
            task.spend(1000)
        yield from ()

    only(monkeypatch, backward=hoard)
    assert "memory limit" in verify(line("x"), algorithm="backward", limits={"memory": 50}).reason


def test_an_unsettled_result_says_what_is_known_to_be_safe(monkeypatch):
    def backward_on_easier_questions(task):
        easier = task.model.inputs[0].high < 1 or task.model.horizon < 100
        return real_engine("backward")(task) if easier else iter(())

    ladders = {name: real_engine(name) for name in ("lower gains", "shorter horizons")}
    only(monkeypatch, backward=backward_on_easier_questions, **ladders)
    result = verify(line("x + u", unsafe="x > 100", extra="horizon = 100"), timeout=None)
    assert (result.verdict, result.input_gain, result.safe_steps) == ("safe_up_to", Fraction(63, 64), 99)
    assert any(entry.startswith("shorter horizons: finished") for entry in result.tried)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "bfs"},
        {"order": "random"},
        {"max_level": -1},
        {"timeout": 0},
        {"timeout": float("nan")},
        {"timeout": "1"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        verify(line("x"), **options)


def test_what_cannot_be_verified_is_refused():
    with pytest.raises(InputError, match="expected a model"):
        verify("plant.toml")
    with pytest.raises(InputError, match="no unsafe set"):
        verify(replace(line("x"), unsafe=()))
    with pytest.raises(InputError, match="chain does not apply"):
        verify(case("paper/switched_notch"), algorithm="chain")


SCRIPT = """
import gc, hashlib, random, signal, sys, threading, warnings
import numpy, scipy.sparse.linalg, exactfalsify
def state():
    generators = random.getstate(), numpy.random.get_state()[1].tolist()
    limits = sys.get_int_max_str_digits(), sys.getrecursionlimit(), gc.get_threshold(), gc.isenabled()
    return generators, limits, numpy.geterr(), list(warnings.filters), signal.getsignal(signal.SIGINT)
before = state()
results = [exactfalsify.verify(exactfalsify.load(path), timeout=600) for path in sys.argv[1:]]
for thread in threading.enumerate()[1:]:
    thread.join(60)
assert state() == before and threading.active_count() == 1
print(hashlib.sha256(b"".join(result.certificate.data for result in results)).hexdigest(), end="")
"""


def test_runs_repeat_byte_for_byte_print_nothing_and_change_no_global_state():
    names = ["hybrid/saturation_high", "hybrid/saturation_low", "loops/rakovic_high", "scale/platoon_low"]
    command = [sys.executable, "-c", SCRIPT, *(CASES / f"{name}.toml" for name in names)]
    first, second = (subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(2))
    assert first.stdout == second.stdout
    assert (len(first.stdout), first.stderr) == (64, "")


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="verfy"):
        exactfalsify.verfy  # noqa: B018


def test_a_result_shows_the_sampling_caveat_and_escapes_a_look_alike_name():
    sampled = model("""
        states = ["x"]
        sample_time = 0.1
        steps = [{flow.x = "1"}]
        initial = [{where = ["x == 0"]}]
        unsafe = [{name = "f\\u0430r", where = ["x > 1"]}]
    """)
    result = verify(sampled, timeout=600)
    for shown in (repr(result), result._repr_html_()):
        assert "between samples" in shown and "f\\u0430r" in shown
    assert "between samples" not in repr(verify(line("x/2 + u"), timeout=600))


def test_sympy_assumptions_are_warned_of():
    x = sympy.Symbol("x", positive=True)
    given = from_sympy({x: x / 2}, initial=sympy.Eq(x, 1), unsafe=(x < 0) | (x > 9))
    assert any("assum" in warning for warning in verify(given, timeout=600).warnings)
