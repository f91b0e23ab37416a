"""When only the gain or the unsafe set has changed, the last run's path is the first thing to try."""

from collections.abc import Iterator

from exactfalsify.proof.kinds import Trace
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.task import Finding, Task


def search(task: Task) -> Iterator[Finding]:
    """Looks for the earlier run in `task.kept["run"]`."""
    earlier: Trace = task.kept["run"]
    moves = [move.transition for move in earlier.moves]
    for start in task.model.initial:
        if start.mode == earlier.mode and all(row.holds(earlier.state) for row in start.rows):
            for unsafe in task.model.unsafe_in(moves[-1].target if moves else earlier.mode):
                if (run := run_along(task, start, moves, unsafe.rows)) is not None:
                    yield Finding(run)
