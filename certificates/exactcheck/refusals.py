"""The three ways to refuse a certificate, and the limits on what checking may cost."""

from collections.abc import Callable
from dataclasses import dataclass


class Refusal(Exception):
    """The certificate is not accepted."""

    exit_code: int


class Malformed(Refusal):
    """The file is not a certificate."""

    exit_code = 2


class Failed(Refusal):
    """An obligation does not hold."""

    exit_code = 3

    def __init__(self, obligation: str, detail: str) -> None:
        super().__init__(f"obligation `{obligation}` fails: {detail}")
        self.obligation = obligation


class OverLimit(Refusal):
    """Checking would exceed a limit. This says nothing about the claim."""

    exit_code = 4


def require(holds: bool, obligation: str, detail: str) -> None:
    if not holds:
        raise Failed(obligation, detail)


@dataclass(frozen=True)
class Limits:
    """What the checker is willing to spend. FORMAT.md defines each limit."""

    bytes: int = 200_000_000
    digits: int = 100_000
    nesting: int = 50
    dimension: int = 100_000
    cells: int = 1_000_000
    work: int = 3_000_000_000
    memory: int = 4_000


class Meter:
    """Counts work before it is done, and memory before it is filled. It can refuse, and never accepts.

    `poll` is called as the work goes on, and may raise to stop the check.
    """

    def __init__(self, limits: Limits, poll: Callable[[], None]) -> None:
        self.limits, self.poll = limits, poll
        self.work = self.next_poll = self.bytes_held = 0

    def within(self, limit: str, amount: int) -> None:
        allowed = getattr(self.limits, limit)
        if amount > allowed:
            raise OverLimit(f"the `{limit}` limit of {allowed} is exceeded; raise it with --limit {limit}=N")

    def spend(self, operations: int, bits: int = 0, other_bits: int = 0) -> None:
        """Charge for multiplications of integers of these sizes. One unit is about one on small integers."""
        self.work += operations * (1 + ((bits + 64) * (other_bits + 64) >> 16))
        if self.work >= self.next_poll:
            self.within("work", self.work)
            self.poll()
            self.next_poll = min(self.work + 10_000, self.limits.work + 1)

    def room(self, count: int, bits: int = 0) -> None:
        """Require room for a short-lived table of integers of this size."""
        self.within("memory", (self.bytes_held + count * (64 + bits // 7)) // 1_000_000)

    def hold(self, size: int) -> None:
        """Count bytes that stay in use, or give them back if `size` is negative."""
        self.bytes_held += size
        self.room(0)
