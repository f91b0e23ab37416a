"""A second process that takes some engines' turns. It repeats them from the start, so results do not change."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import IO

from exactfalsify.search.portfolio.memory import MemoryWatch, has_address_space_cap
from exactfalsify.search.portfolio.plan import Plan, round_ends
from exactfalsify.search.portfolio.runner import POLL_SECONDS, Runner, Standing
from exactfalsify.search.task import Finding, Stopped, Task

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from exactfalsify.search.portfolio.second_core import serve; serve()"
)


@dataclass(frozen=True)
class _Event:
    """A finding, or the end of a turn, in the round that ends at `time`."""

    time: float
    engine: str
    content: Finding | Standing


def is_available() -> bool:
    """Whether there is a core to spare: a worker of a process pool leaves the cores to its siblings."""
    pools = sys.modules.get("multiprocessing")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    in_pool = pools is not None and pools.parent_process() is not None
    return cores > 1 and bool(sys.executable) and not in_pool and not has_address_space_cap()


class SecondCore:
    """The other process, as the first one sees it."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self.engines = {entry.engine for entry in plan}
        self._inbox: SimpleQueue[_Event | None] = SimpleQueue()
        self._pending: deque[_Event] = deque()
        self._ended = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,  # Ctrl-C is for the first process, which then ends this one
        )
        plain = Task(task.model, limits=task.limits, max_level=task.max_level, order=task.order)
        order = pickle.dumps(sys.path) + pickle.dumps((plain, plan))
        pipes = self._process.stdin, self._process.stdout
        self._listener = threading.Thread(target=self._listen, args=(order, *pipes), daemon=True)
        self._listener.start()

    def _listen(self, order: bytes, requests: IO[bytes], replies: IO[bytes]) -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            requests.write(order)
            requests.flush()
            while True:
                self._inbox.put(pickle.load(replies))
        self._inbox.put(None)

    def _receive(self, seconds: float) -> bool:
        try:
            event = self._inbox.get(timeout=seconds)
        except Empty:
            return False
        if event is None:
            self._ended = True
        else:
            self._pending.append(event)
        return True

    def has_reached(self, time: float) -> bool:
        """Whether it has come to the round that ends at `time`. Earlier rounds are forgotten."""
        while self._receive(0):
            pass
        while self._pending and self._pending[0].time < time:
            self._pending.popleft()
        return bool(self._pending)

    def turn(self, engine: str, time: float, poll: Callable[[], None]) -> Iterator[Finding | Standing]:
        """What an engine found in this round, and lastly how it stands."""
        while self._pending or not self._ended:
            if not self._pending:
                self._receive(POLL_SECONDS)
                poll()
            elif (event := self._pending.popleft()).time == time and event.engine == engine:
                yield event.content
                if isinstance(event.content, Standing):
                    return
        yield Standing(0, "its process ended, probably for want of memory", "gave up")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join(1)
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                if pipe is not None:
                    pipe.close()


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def serve() -> None:
    """The other process: take the turns of the engines in the plan, until they end or the parent does."""
    task, plan = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    memory = MemoryWatch(task.limits.memory // 2)

    def poll() -> None:
        if memory.limit_neared():
            raise Stopped

    runners = {entry: Runner(entry.engine, task) for entry in plan}
    for time in round_ends():
        for entry, runner in list(runners.items()):
            poll()
            for finding in runner.turn(entry.allowance(time), poll):
                pickle.dump(_Event(time, entry.engine, finding), replies)
                replies.flush()
            pickle.dump(_Event(time, entry.engine, runner.standing), replies)
            replies.flush()
            if runner.standing.ending:
                del runners[entry]
        if not runners:
            return
