"""One call of the library: its time limit, its progress, and the checking of what the engines find."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Real

from exactfalsify.api.certificates import Certificate, accept
from exactfalsify.errors import CertificateError, InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Proof, Trace
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.portfolio.memory import MemoryWatch
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Finding, Stopped, Task

Progress = Callable[[str], None]

_GRACE_SECONDS = 1.0
"""How long after the time limit a check may go on."""


@dataclass(frozen=True)
class Checked:
    """A finding, and its certificate, which the checker has accepted."""

    finding: Finding
    certificate: Certificate


@dataclass
class Outcome:
    """The best that a search has certified: an answer, a proof at a lower gain, how long runs are safe."""

    settled: Checked | None = None
    partial: Checked | None = None
    safe_steps: int | None = None
    safe_time: Fraction | None = None
    faults: list[str] = field(default_factory=list)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model: expected a model, as `load` returns, not a {type(model).__name__}")


def require_unsafe_set(model: Model) -> None:
    require_model(model)
    if not model.unsafe:
        raise InputError("unsafe: the model has no unsafe set, so there is nothing to prove; add [[unsafe]]")


class Inquiry:
    """`stopped` says why the call was cut short, if it was."""

    def __init__(self, timeout: float | None, limits: Mapping[str, int] | None, progress: Progress | None):
        if timeout is not None and (
            isinstance(timeout, bool) or not isinstance(timeout, Real) or not timeout > 0
        ):
            raise InputError(f"timeout: expected a positive number of seconds, not {timeout!r}")
        self.limits, self._progress = Limits.of(limits), progress
        self._timeout = math.inf if timeout is None else float(timeout)
        self._started = self._watched = self._shown = time.monotonic()
        self._memory = MemoryWatch(self.limits.memory)
        self.stopped, self.heading = "", ""
        self.check_seconds = 0.0

    @property
    def search_seconds(self) -> float:
        return time.monotonic() - self._started - self.check_seconds

    def poll(self, grace: float = 0.0) -> None:
        """Raise `Stopped` if time or memory has run out."""
        now = time.monotonic()
        if now - self._started > self._timeout + grace:
            self.stopped = self.stopped or f"the time limit of {self._timeout:g} s was reached"
            raise Stopped
        if now - self._watched > 0.04 and not grace:
            self._watched = now
            if limit := self._memory.limit_neared():
                self.stopped = f"the search came near {limit}"
                raise Stopped

    def report(self, text: str) -> None:
        if self._progress is not None and time.monotonic() - self._shown > 0.1:
            self._shown = time.monotonic()
            self._progress(self.heading + text)

    def task(self, model: Model, grace: float = 0.0) -> Task:
        return Task(model, lambda _: self.poll(grace), self.report, self.limits)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """The limits and Ctrl-C end the block quietly, so that what was certified can be returned."""
        try:
            yield
        except Stopped:
            pass
        except KeyboardInterrupt:
            self.stopped = "the search was interrupted"
        except MemoryError:
            self.stopped = "the search ran out of memory"

    def certify(self, model: Model, proof: Proof, gain: Fraction) -> Certificate:
        """Write a certificate and have it checked. Raises `CertificateError` if it is refused.

        Floats choose an enclosure, so a run that is refused with one is replayed exactly, or in continuous time
        with more precision.
        """
        if isinstance(proof, Trace) and proof.enclosure and model.flows:
            return self._checked_run(model, proof, gain)
        if isinstance(proof, Trace) and proof.enclosure:
            with suppress(CertificateError):
                return self._checked(model, proof, gain)
            proof = replace(proof, enclosure=None)
        return self._checked(model, proof, gain)

    def _checked_run(self, model: Model, run: Trace, gain: Fraction) -> Certificate:
        from exactfalsify.search.shared.flow_runs import sharper

        try:
            return self._checked(model, run, gain)
        except CertificateError:
            with suppress(CertificateError):
                return self._checked(model, sharper(run), gain)
            raise

    def _checked(self, model: Model, proof: Proof, gain: Fraction) -> Certificate:
        data = certificate_bytes(model, proof, gain)
        self.report("checking a certificate")
        started = time.monotonic()
        try:
            return accept(data, self.limits, lambda: self.poll(_GRACE_SECONDS))
        except Stopped:
            self.stopped += " while a certificate was being checked"
            raise
        finally:
            self.check_seconds += time.monotonic() - started

    def _certify_finding(self, model: Model, finding: Finding) -> Certificate:
        if isinstance(finding.within, Fraction):
            model = replace(model, duration=finding.within)
        elif finding.within is not None:
            model = replace(model, horizon=finding.within)
        gain = Fraction(1) if isinstance(finding.proof, Trace) else finding.gain
        return self.certify(model, finding.proof, gain)

    def settle(
        self,
        portfolio: Portfolio,
        outcome: Outcome,
        most_work: float = math.inf,
        certify: Callable[[Finding], Certificate] | None = None,
    ) -> None:
        """Record in `outcome` what the checker accepts, until the task is settled. May raise `Stopped`."""
        with closing(portfolio.findings(most_work)) as findings:
            for finding in findings:
                known = outcome.partial.finding.gain if outcome.partial else -1
                if not finding.settles and finding.within is None and finding.gain < known:
                    continue
                try:
                    accepted = (
                        certify(finding) if certify else self._certify_finding(portfolio.task.model, finding)
                    )
                except CertificateError as error:
                    outcome.faults.append(f"the checker refused a proof from {finding.engine}: {error}")
                    continue
                if finding.settles:
                    outcome.settled = Checked(finding, accepted)
                    return
                if finding.within is None:
                    outcome.partial = Checked(finding, accepted)
                elif isinstance(finding.within, Fraction):
                    outcome.safe_time = finding.within
                else:
                    outcome.safe_steps = finding.within
