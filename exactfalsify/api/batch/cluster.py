"""A batch on Dask.

Models are read, and certificates checked and written, on this machine. So the workers need none of its files,
and no verdict depends on trusting them.

Dask's own ways to wait never return if the scheduler goes at the wrong moment, so every wait here has a limit.
"""

import asyncio
import contextlib
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Any

from exactfalsify.api.batch.jobs import Job, JobOutcome, Settings
from exactfalsify.api.batch.steps import PreparedJob, failed, finish, prepare, search
from exactfalsify.api.certificates import check
from exactfalsify.api.results import Result
from exactfalsify.errors import InputError

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_WORKERLESS_SECONDS = 120
_POLL_SECONDS = 0.5
_CLOSE_SECONDS = 2


def _connect(address: str) -> Any:
    if not address.strip():
        raise InputError("--scheduler: the address is empty; give one such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler: cannot reach a Dask scheduler at {address}: {error}") from error


def _collect(future: Future[Result], prepared: PreparedJob, settings: Settings) -> JobOutcome:
    try:
        result = future.result()
        if result.certificate is not None:
            checked = check(result.certificate.data, model=prepared.model, limits=settings.limits)
            result = replace(result, certificate=checked)
        return finish(prepared, result)
    except Exception as error:
        return failed(prepared.job, error)


class _Cluster:
    """The searches that are handed over. `loss` says why the cluster can take no more, once that is so."""

    def __init__(self, address: str, settings: Settings) -> None:
        self.address, self.settings, self.client = address, settings, _connect(address)
        self.running: dict[Future[Result], PreparedJob] = {}
        self.threads, self.loss = 0, ""
        self._last_had_workers = time.monotonic()

    def probe(self) -> None:
        """Count the workers' threads. A scheduler whose machine has gone closes no connection: it is silent."""
        had_workers, self.threads = self.threads > 0, 0
        try:
            if self.client.status != "running":
                raise ConnectionError
            self.threads = sum(self.client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        except Exception:  # a client that is closing itself raises errors of many types
            self.loss = f"the scheduler at {self.address} was lost"
            return
        if had_workers or self.threads:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > _WORKERLESS_SECONDS:
            self.loss = f"the scheduler at {self.address} had no worker for {_WORKERLESS_SECONDS} s"

    def wait_for_a_worker(self) -> None:
        self.probe()
        while not self.threads:
            if self.loss:
                raise InputError(f"--scheduler: {self.loss}")
            time.sleep(_POLL_SECONDS)
            self.probe()

    def submit(self, prepared: PreparedJob) -> None:
        """The result is fetched as soon as it exists, so that losing the scheduler later cannot cost it."""

        async def fetch(remote: Any) -> Any:
            return await remote

        remote = self.client.submit(search, prepared.model, self.settings, pure=False)
        self.running[asyncio.run_coroutine_threadsafe(fetch(remote), self.client.loop.asyncio_loop)] = (
            prepared
        )

    def lost(self, job: Job) -> JobOutcome:
        return JobOutcome(job, "error", message=f"{self.loss}; a rerun takes this job up")

    def outcomes(self, seconds: float) -> Iterator[JobOutcome]:
        """Those of the searches that end within this time, and of all others too if the cluster is lost."""
        wait(self.running, seconds, FIRST_COMPLETED)
        if not self.loss:
            self.probe()
        for future in list(self.running):
            if self.loss and (not future.done() or future.cancelled() or future.exception()):
                future.cancel()
                yield self.lost(self.running.pop(future).job)
            elif future.done():
                yield _collect(future, self.running.pop(future), self.settings)

    def close(self) -> None:
        for future in self.running:
            future.cancel()
        with contextlib.suppress(Exception):  # every outcome is known, and a lost scheduler takes no leave
            self.client.close(timeout=_CLOSE_SECONDS)


def _start(cluster: _Cluster, job: Job) -> JobOutcome | None:
    """Hand a job over, unless it ends here. Without a cluster, only an earlier certificate can settle it."""
    try:
        if cluster.loss and not job.certificate.exists():
            return cluster.lost(job)
        prepared = prepare(job, cluster.settings)
        if isinstance(prepared, JobOutcome):
            return prepared
        if cluster.loss:
            return cluster.lost(job)
        cluster.submit(prepared)
    except Exception as error:
        return failed(job, error)
    return None


def run_on_dask(
    jobs: Sequence[Job], settings: Settings, address: str, at_once: int | None
) -> Generator[JobOutcome, None, None]:
    """The outcomes, as they come. Dask gives a dead worker's jobs to another.

    At most `at_once` jobs are handed over at a time; by default, twice as many as the cluster can run.
    If the scheduler or its last worker is lost, each job that still needs a search ends as an error.
    """
    with contextlib.closing(_Cluster(address, settings)) as cluster:
        cluster.wait_for_a_worker()
        for job in jobs:
            if (outcome := _start(cluster, job)) is not None:
                yield outcome
            yield from cluster.outcomes(0)
            while len(cluster.running) >= (at_once or 2 * max(1, cluster.threads)):
                yield from cluster.outcomes(_POLL_SECONDS)
        while cluster.running:
            yield from cluster.outcomes(_POLL_SECONDS)
