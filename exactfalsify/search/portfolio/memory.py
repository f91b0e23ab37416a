"""Noticing that a search is near its memory limit, while there is still room to report a result."""

import contextlib
import math
import mmap
import sys
from functools import cache
from pathlib import Path

from exactfalsify.search.tuning import NEAR_MEMORY_LIMIT


def _used() -> tuple[int, int]:
    """The bytes of address space and of resident memory; 0 where the system does not tell."""
    with contextlib.suppress(OSError, ValueError):
        space, resident = Path("/proc/self/statm").read_bytes().split()[:2]
        return int(space) * mmap.PAGESIZE, int(resident) * mmap.PAGESIZE
    if sys.platform == "darwin":
        import resource

        return 0, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 0, 0


def _address_space_cap() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def has_address_space_cap() -> bool:
    return _address_space_cap() is not None


@cache
def _container_cap() -> int | None:
    with contextlib.suppress(OSError, ValueError):
        return int(Path("/sys/fs/cgroup/memory.max").read_bytes())
    return None


class MemoryWatch:
    """Counts what the process gains from now on against `megabytes`, and all of it against the system's caps."""

    def __init__(self, megabytes: int) -> None:
        self._megabytes, self._most_resident = megabytes, _used()[1] + NEAR_MEMORY_LIMIT * megabytes * 2**20
        self._container, self._most_space = _container_cap() or math.inf, _address_space_cap() or math.inf

    def limit_neared(self) -> str:
        """The limit that the process is near, in words; empty if there is none."""
        space, resident = _used()
        if resident > NEAR_MEMORY_LIMIT * self._container or space > 0.95 * self._most_space:
            return "all the space that the system allows it"
        return f"its memory limit of {self._megabytes} MB" if resident > self._most_resident else ""
