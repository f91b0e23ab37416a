"""A batch on local processes. Each has one job at a time, so that its death costs no other job.

A `ProcessPoolExecutor` would not do: when one of its workers dies, it fails every job.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection, wait

from exactfalsify.api.batch.jobs import Job, JobOutcome, Settings
from exactfalsify.api.batch.steps import settle
from exactfalsify.errors import InputError

# Loading the model and checking an earlier certificate come on top of the search's own time.
_GRACE_SECONDS = 120


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(0)


def _serve(pipe: Connection, settings: Settings) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(settle(pipe.recv(), settings))


class _Worker:
    """A process, and the job that it was given last."""

    def __init__(self, job: Job, settings: Settings) -> None:
        context = multiprocessing.get_context("spawn")
        self.allowed = 2 * settings.timeout + _GRACE_SECONDS
        # Ctrl-C is the batch's to handle. A process inherits that it is ignored, from its very first instant.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.pipe, far_end = context.Pipe()
            self.process = context.Process(target=_serve, args=(far_end, settings), daemon=True)
            self.process.start()
        except OSError as error:
            raise InputError(f"cannot start a worker: {error.strerror or error}; try fewer --jobs") from error
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()
        self.give(job)

    def give(self, job: Job) -> None:
        self.job, self.deadline = job, time.monotonic() + self.allowed
        with contextlib.suppress(OSError):  # a death shows when the outcome is read
            self.pipe.send(job)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_locally(jobs: Sequence[Job], settings: Settings, processes: int) -> Generator[JobOutcome, None, None]:
    """The outcomes, as they come. A job whose worker dies gets one more try. Closing ends the workers."""
    pending, retried = deque(jobs), set()
    workers: list[_Worker] = []
    try:
        while pending or workers:
            while pending and len(workers) < processes:
                workers.append(_Worker(pending.popleft(), settings))
            ready = wait([worker.pipe for worker in workers], timeout=1)
            for worker in [w for w in workers if w.pipe in ready or time.monotonic() > w.deadline]:
                job, outcome = worker.job, None
                with contextlib.suppress(EOFError, OSError):
                    outcome = worker.pipe.recv() if worker.pipe in ready else None
                if outcome is not None:
                    yield outcome  # before the next job starts, so that Ctrl-C during that job cannot lose it
                if outcome is not None and pending:
                    worker.give(pending.popleft())
                    continue
                worker.stop()
                workers.remove(worker)
                if outcome is not None:
                    continue
                if worker.pipe not in ready:
                    yield JobOutcome(
                        job, "error", message=f"its worker was stopped after {worker.allowed:g} s"
                    )
                elif job.certificate in retried:
                    status = f"exit status {worker.process.exitcode}"
                    yield JobOutcome(
                        job, "error", message=f"its worker died twice ({status}); is memory short?"
                    )
                else:
                    retried.add(job.certificate)
                    pending.append(job)
    finally:
        for worker in workers:
            worker.stop()
