"""The models that ticks apply to."""

from exactfalsify.model.core import Model
from exactfalsify.search.task import NotApplicable


def require_shape(model: Model) -> None:
    """Raises `NotApplicable` unless there is one mode with a flow, and every jump is periodic."""
    if len(model.modes) != 1 or len(model.flows) != 1:
        raise NotApplicable("continuous time is supported for one mode only")
    if any(jump.timer is None for jump in model.jumps):
        raise NotApplicable("in continuous time, only jumps with `every` are supported")
