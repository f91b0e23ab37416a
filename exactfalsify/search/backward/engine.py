"""The `backward` engine: it needs no floats at all, and settles most small models in milliseconds."""

from collections.abc import Iterator

from exactfalsify.model.core import Model
from exactfalsify.search.backward.holes import Holes
from exactfalsify.search.backward.proof import proof_of
from exactfalsify.search.task import Finding, Task, require_at_most
from exactfalsify.search.tuning import MOST_BACKWARD_STATES


def require_small(model: Model) -> None:
    require_at_most(MOST_BACKWARD_STATES, model, "it keeps the vertices of polyhedra")


def search(task: Task) -> Iterator[Finding]:
    """A pre-image that meets an initial set gives a run; running out of pre-images gives a proof."""
    require_small(task.model)
    holes = Holes(task, [()] * len(task.model.modes))
    meeting = holes.grow()
    yield Finding(meeting.run() if meeting else proof_of(holes))
