"""`python -m benchmarks.peak FILE ARGUMENTS...` runs `exactfalsify`, and writes its peak memory to FILE.

The figure is in megabytes, and adds the peak of the process that the search may start for the second core.
"""

import resource
import sys
from pathlib import Path

from exactfalsify.cli.main import main


def _peak_kilobytes() -> int:
    own, children = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    if sys.platform == "darwin":
        return (own + children) // 1024
    # On Linux the first figure starts from the size of the process that started this one.
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) + children


if __name__ == "__main__":
    status = main(sys.argv[2:])
    Path(sys.argv[1]).write_text(str(_peak_kilobytes() // 1024))
    raise SystemExit(status)
