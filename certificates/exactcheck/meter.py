"""The count of work and memory. It can refuse a certificate, and has no way to accept one.

Only the readers and the operations, such as those of `arithmetic`, charge it. The rules are written in these
operations, so a rule counts nothing itself and cannot forget to.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

from .refusals import Limits, OverLimit

T = TypeVar("T")

_MEGABYTE = 1_000_000
_WORK_BETWEEN_POLLS = 10_000


class Meter:
    """What one check has used. `poll` is called as the work goes on, and may raise to stop the check."""

    def __init__(self, limits: Limits, poll: Callable[[], None] = lambda: None) -> None:
        self.limits, self.poll = limits, poll
        self.work = self.next_poll = self.bytes_held = 0

    def run(self, task: Callable[[], T]) -> T:
        """Do the task at this meter's cost. Other threads and nested checks keep their own meters."""
        token = _METER.set(self)
        try:
            return task()
        finally:
            _METER.reset(token)


_METER: ContextVar[Meter] = ContextVar("meter")


def within(limit: str, amount: int) -> None:
    allowed = getattr(_METER.get().limits, limit)
    if amount > allowed:
        raise OverLimit(f"the `{limit}` limit of {allowed} is exceeded; raise it with --limit {limit}=N")


def charge(units: int, products: int = 0, bits: int = 0, other_bits: int = 0, results: int = 0) -> None:
    """Pay in advance for `units` of plain work, and for `products` of integers of these two sizes.

    There must also be room for `results` such products at once.
    """
    meter = _METER.get()
    meter.work += units + products * (1 + ((bits + 64) * (other_bits + 64) >> 16))
    if meter.work >= meter.next_poll:
        within("work", meter.work)
        meter.poll()
        meter.next_poll = min(meter.work + _WORK_BETWEEN_POLLS, meter.limits.work + 1)
    if results and (size := results * (64 + (bits + other_bits) // 7)) >= _MEGABYTE:
        within("memory", (meter.bytes_held + size) // _MEGABYTE)


def hold(size: int) -> None:
    """Count bytes that stay in use, or give them back if `size` is negative."""
    meter = _METER.get()
    meter.bytes_held += size
    if meter.bytes_held >= _MEGABYTE:
        within("memory", meter.bytes_held // _MEGABYTE)


def held(entries: list[T]) -> list[T]:
    """The same list of small records, counted as memory that stays in use."""
    hold(100 * len(entries))
    return entries


@contextmanager
def released() -> Iterator[None]:
    """What is held within the block is given back at its end."""
    before = _METER.get().bytes_held
    yield
    _METER.get().bytes_held = before


def rounds(count: int) -> range:
    """`range(count)`, for a loop of long rounds. One that could not finish is refused before it starts."""
    within("work", _METER.get().work + 50 * count)
    return range(count)


class CountedStack(Generic[T]):
    """The pending entries of a depth-first search. `size` says about how many bytes an entry takes."""

    def __init__(self, first: T, size: Callable[[T], int]) -> None:
        self._entries: list[tuple[T, int]] = []
        self._size = size
        self.push(first)

    def __bool__(self) -> bool:
        return bool(self._entries)

    def push(self, entry: T) -> None:
        size = self._size(entry)
        charge(20 + size // 256)
        hold(size)
        self._entries.append((entry, size))

    def pop(self) -> T:
        entry, size = self._entries.pop()
        hold(-size)
        return entry
