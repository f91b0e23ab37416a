"""The three ways to refuse a certificate, and the limits on what checking may cost."""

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
