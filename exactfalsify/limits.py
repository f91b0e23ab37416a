"""The limits on what reading, searching and checking may cost."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from exactfalsify.errors import InputError


@dataclass(frozen=True)
class Limits:
    """Each is far above real use, and `--limit NAME=N` changes it. `memory` is in megabytes."""

    bytes: int = 200_000_000
    digits: int = 100_000
    exponent: int = 1_000
    nesting: int = 50
    dimension: int = 100_000
    cells: int = 1_000_000
    work: int = 3_000_000_000
    memory: int = 4_000

    @classmethod
    def of(cls, changes: Mapping[str, int] | None) -> "Limits":
        """The default limits, with some changed."""
        names = [entry.name for entry in fields(cls)]
        for name, value in (changes or {}).items():
            if name not in names:
                raise InputError(f"there is no limit {name!r}; the limits are {', '.join(names)}")
            if type(value) is not int or value < 1:
                raise InputError(f"the limit {name!r} must be a positive whole number, not {value!r}")
        return cls(**(changes or {}))

    def require(self, name: str, amount: int, place: str) -> None:
        """Refuse an amount that is past a limit."""
        if amount > (allowed := getattr(self, name)):
            advice = f"raise it with --limit {name}=N"
            raise InputError(f"{place}: the `{name}` limit of {allowed} is exceeded; {advice}")
