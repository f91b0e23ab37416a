"""Float proposals for `bound` and `margin`. They decide nothing."""

from exactfalsify.model.core import Affine
from exactfalsify.search.task import Task


def supremum(task: Task, expression: Affine) -> float | None:
    """The supremum of an expression over all runs: `math.inf` if it has none, None if floats cannot tell."""
    return None


def critical_gain(task: Task) -> float | None:
    """The gain from which on the model is unsafe: `math.inf` if it never is, None if floats cannot tell."""
    return None
