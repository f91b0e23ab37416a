"""The three steps of a job: prepare, search, finish. Only the search can be done on another machine."""

import contextlib
import time
from dataclasses import dataclass, replace

from exactfalsify.api.batch.jobs import Job, JobOutcome, Settings
from exactfalsify.api.certificates import Certificate, check
from exactfalsify.api.results import Result
from exactfalsify.api.vacuity import warnings_for
from exactfalsify.api.verify import verify
from exactfalsify.errors import CertificateError, InputError
from exactfalsify.files import set_aside
from exactfalsify.model.core import Model
from exactfalsify.model.load import load


@dataclass(frozen=True)
class PreparedJob:
    """A job that needs a search. `earlier` is what its present certificate proves, if that is of any use."""

    job: Job
    model: Model
    earlier: JobOutcome | None
    seconds: float


def _certified(job: Job, model: Model, found: Certificate) -> JobOutcome | None:
    """What a checked certificate says of the model as written: nothing, if it is a run beyond gain 1."""
    if found.kind == "unsafe" and found.input_gain > 1:
        return None
    verdict = "safe_up_to" if found.kind == "safe" and found.input_gain < 1 else found.kind
    facts = found.input_gain, found.horizon, found.steps, model.sampling is not None
    return JobOutcome(
        job,
        verdict,
        *facts,
        replay=found.replay,
        continuous=bool(model.flows),
        duration=found.duration,
        time=found.time,
    )


def prepare(job: Job, settings: Settings) -> PreparedJob | JobOutcome:
    """Load the model. The job ends here if its certificate still checks and settles this very model."""
    start = time.perf_counter()
    model = load(
        job.model,
        horizon=settings.horizon,
        duration=settings.duration,
        parameters=job.parameters,
        limits=settings.limits,
    )
    try:
        found = check(job.certificate, model=model, limits=settings.limits)
    except CertificateError:
        found = None
    earlier = None if found is None else _certified(job, model, found)
    if earlier is not None and earlier.settled:
        warnings = warnings_for(model, found) if earlier.verdict == "safe" else ()
        return replace(earlier, reused=True, warnings=warnings, seconds=time.perf_counter() - start)
    return PreparedJob(job, model, earlier, time.perf_counter() - start)


def search(model: Model, settings: Settings) -> Result:
    return verify(
        model,
        algorithm=settings.algorithm,
        timeout=settings.timeout,
        max_level=settings.max_level,
        order=settings.order,
        limits=settings.limits,
    )


def _unsaved(prepared: PreparedJob, found: JobOutcome, error: InputError) -> JobOutcome:
    """A verdict without its certificate is an error, but is still told."""
    if prepared.earlier is None:
        with contextlib.suppress(InputError):
            set_aside(prepared.job.certificate)
    message = f"the verdict is {found.verdict}, but its certificate is not written: {error}"
    return replace(found, verdict="error", input_gain=None, message=message)


def finish(prepared: PreparedJob, result: Result) -> JobOutcome:
    """Keep the better of the new certificate and the earlier one. The verdict is read off the certificate."""
    job, earlier = prepared.job, prepared.earlier
    new = None if result.certificate is None else _certified(job, prepared.model, result.certificate)
    gains = [(entry and entry.input_gain) or 0 for entry in (new, earlier)]
    if new is not None and (new.settled or gains[0] >= gains[1]):
        try:
            result.save(job.certificate)
        except InputError as error:
            return _unsaved(prepared, new, error)
        outcome = replace(new, algorithm=result.algorithm)
    elif earlier is not None:
        outcome = replace(earlier, reused=True)
    else:
        set_aside(job.certificate)
        outcome = JobOutcome(
            job,
            "unknown",
            horizon=result.horizon,
            continuous=bool(prepared.model.flows),
            duration=result.duration,
        )
    seconds = prepared.seconds + result.search_seconds + result.check_seconds
    return replace(outcome, seconds=seconds, message=result.reason, warnings=result.warnings)


def failed(job: Job, error: BaseException) -> JobOutcome:
    """The outcome of a job that raised. Whatever the cause, the other jobs go on."""
    expected = isinstance(error, InputError | CertificateError)
    return JobOutcome(job, "error", message=str(error) if expected else f"{type(error).__name__}: {error}")


def settle(job: Job, settings: Settings) -> JobOutcome:
    """All three steps, in this process."""
    try:
        prepared = prepare(job, settings)
        return (
            prepared
            if isinstance(prepared, JobOutcome)
            else finish(prepared, search(prepared.model, settings))
        )
    except Exception as error:
        return failed(job, error)
