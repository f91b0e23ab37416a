"""A batch on local processes. Each has one job at a time, so that its death costs no other job."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from exactfalsify.api.batch.jobs import Job, Outcome, Settings

_COMMAND = (sys.executable, "-P", "-m", "exactfalsify.api.batch.worker")
_ATTEMPTS = 2
# Loading the model and checking an earlier certificate come on top of the search's own time.
_GRACE_SECONDS = 120


class _Worker:
    """A process that is started when it is needed, and again whenever it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise OSError("the batch has ended")
            # In a session of its own it does not see Ctrl-C, which is the batch's to handle.
            self._process = self._process or subprocess.Popen(
                _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()

    def close(self) -> None:
        self._closed = True
        self._stop()

    def settle(self, job: Job, settings: Settings) -> Outcome:
        allowed = min(2 * settings.timeout + _GRACE_SECONDS, threading.TIMEOUT_MAX)
        for _ in range(_ATTEMPTS):
            try:
                process = self._started()
            except OSError as error:
                return Outcome(job, "error", message=f"cannot start a worker: {error}")
            assert process.stdin is not None and process.stdout is not None
            watchdog = threading.Timer(allowed, process.kill)
            watchdog.start()
            try:
                pickle.dump((job, settings), process.stdin)
                process.stdin.flush()
                outcome: Outcome = pickle.load(process.stdout)
                return outcome
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self._stop()
                if watchdog.finished.is_set():
                    return Outcome(job, "error", message=f"its worker was stopped after {allowed:g} s")
            finally:
                watchdog.cancel()
        status = f"exit status {process.returncode}"
        return Outcome(
            job, "error", message=f"its worker died {_ATTEMPTS} times ({status}); is memory short?"
        )


def run_locally(jobs: Sequence[Job], settings: Settings, processes: int) -> Generator[Outcome, None, None]:
    """The outcomes, as they come. Closing the generator ends the workers."""
    workers = [_Worker() for _ in range(min(processes, len(jobs)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def settle(job: Job) -> Outcome:
        worker = idle.get()
        try:
            return worker.settle(job, settings)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(len(workers)) as threads:
        try:
            for done in as_completed([threads.submit(settle, job) for job in jobs]):
                yield done.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.close()
