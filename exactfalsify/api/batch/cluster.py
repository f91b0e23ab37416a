"""A batch on Dask.

Models are read, and certificates checked and written, on this machine. So the workers need none of its files,
and no verdict depends on trusting them.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from exactfalsify.api.batch.jobs import Job, JobOutcome, Settings
from exactfalsify.api.batch.steps import PreparedJob, failed, finish, prepare, search
from exactfalsify.api.certificates import check
from exactfalsify.errors import InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120


def _connect(address: str) -> Any:
    if not address.strip():
        raise InputError("--scheduler: the address is empty; give one such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler: cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise InputError(f"--scheduler: no worker joined {address} in {_FIRST_WORKER_SECONDS} s") from error
    return client


def _collect(future: Any, prepared: PreparedJob, settings: Settings) -> JobOutcome:
    try:
        result = future.result()
        if result.certificate is not None:
            checked = check(result.certificate.data, model=prepared.model, limits=settings.limits)
            result = replace(result, certificate=checked)
        return finish(prepared, result)
    except Exception as error:
        return failed(prepared.job, error)


def run_on_dask(
    jobs: Sequence[Job], settings: Settings, address: str, at_once: int | None
) -> Generator[JobOutcome, None, None]:
    """The outcomes, as they come. Dask gives a dead worker's jobs to another.

    At most `at_once` jobs are handed over at a time; by default, twice as many as the cluster can run.
    """
    with _connect(address) as client:
        from distributed import as_completed

        running = as_completed(loop=client.loop)
        waiting: dict[str, PreparedJob] = {}

        def collect_one() -> JobOutcome:
            future = next(running)
            return _collect(future, waiting.pop(future.key), settings)

        for job in jobs:
            try:
                prepared = prepare(job, settings)
                if isinstance(prepared, PreparedJob):
                    future = client.submit(search, prepared.model, settings, pure=False)
                    waiting[future.key] = prepared
                    running.add(future)
                    room = at_once or 2 * max(1, sum(client.nthreads().values()))
            except Exception as error:
                prepared = failed(job, error)
            if isinstance(prepared, JobOutcome):
                yield prepared
            elif len(waiting) >= room or running.has_ready():
                yield collect_one()
        while waiting:
            yield collect_one()
