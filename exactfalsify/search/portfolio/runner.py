"""An engine that can be paused. It has a thread for its stack, but only one thread runs at a time."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import NamedTuple

from exactfalsify.search.engines import engine_named
from exactfalsify.search.task import Engine, Finding, GaveUp, NotApplicable, Stopped, Task

POLL_SECONDS = 0.05


class Standing(NamedTuple):
    """How far an engine has come. `ending` is "", "finished", "gave up", "not applicable" or "failed"."""

    work: float = 0
    text: str = ""
    ending: str = ""


def _quiet_floats() -> contextlib.AbstractContextManager[object]:
    """Floats only propose, so an overflow is no news. The setting belongs to the current thread."""
    numpy = sys.modules.get("numpy")
    return numpy.errstate(all="ignore") if numpy else contextlib.nullcontext()


class Runner:
    """Runs one engine on one task, a turn at a time."""

    def __init__(self, name: str, task: Task, engine: Engine | None = None) -> None:
        self.name, self._task, self._engine = name, task, engine
        self._work, self._allowance, self._text, self._ending = 0.0, 0.0, "", ""
        self._stopping = False
        self._orders: SimpleQueue[None] = SimpleQueue()
        self._events: SimpleQueue[Finding | None] = SimpleQueue()
        self._thread: threading.Thread | None = None

    @property
    def standing(self) -> Standing:
        return Standing(self._work, self._text, self._ending)

    def _report(self, text: str) -> None:
        self._text = text

    def _pause(self, event: Finding | None) -> None:
        if not self._stopping:
            self._events.put(event)
            self._orders.get()
        if self._stopping:
            raise Stopped

    def _spend(self, work: float) -> None:
        self._work += work
        while self._work > self._allowance or self._stopping:
            self._pause(None)

    def _run(self) -> None:
        try:
            engine = self._engine or engine_named(self.name)
            with _quiet_floats():
                for finding in engine(replace(self._task, spend=self._spend, report=self._report)):
                    self._pause(replace(finding, engine=finding.engine or self.name))
            self._ending = "finished"
        except Stopped:
            pass
        except NotApplicable as error:
            self._text, self._ending = str(error), "not applicable"
        except GaveUp as error:
            self._text, self._ending = str(error), "gave up"
        except MemoryError:
            self._text, self._ending = "it ran out of memory", "gave up"
        except Exception as error:  # one engine's fault must not cost the answer that another can give
            self._text, self._ending = f"{type(error).__name__}: {str(error)[:200]}", "failed"
        finally:
            self._events.put(None)

    def turn(self, allowance: float, poll: Callable[[], None]) -> Iterator[Finding]:
        """Run until the work in all exceeds `allowance`. `poll` is called while waiting, and may raise."""
        self._allowance = allowance
        while not self._ending and self._work <= allowance:
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)
                try:
                    self._thread.start()
                except RuntimeError:
                    self._thread, self._text, self._ending = None, "no thread could be started", "gave up"
                    return
            else:
                self._orders.put(None)
            if (event := self._next_event(poll)) is not None:
                yield event

    def _next_event(self, poll: Callable[[], None]) -> Finding | None:
        while True:
            try:
                return self._events.get(timeout=POLL_SECONDS)
            except Empty:
                poll()

    def stop(self) -> None:
        """End the engine at its next call of `spend`. One that is deep in a library call is not waited for."""
        self._stopping = True
        self._orders.put(None)
        if self._thread is not None and self._thread.ident is not None:
            self._thread.join(0.3)
