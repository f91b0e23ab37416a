"""Whether a `safe` claim is empty, that is, true whatever the dynamics are. This never refuses a claim."""

from typing import Any

from .linear import CONSTANT, IntegerRow, all_hold, bounding_box
from .model import IntegerModel


def _contradict(rows: list[IntegerRow]) -> bool:
    """Whether two bounds on one state cross, or a row that mentions no state is false."""
    box = bounding_box(rows)
    crossed = any(box.low[state] > box.high[state] for state in box.low.keys() & box.high.keys())
    return crossed or not all_hold([row for row in rows if row.form.keys() == {CONSTANT}], {CONSTANT: 1})


def why_empty(model: IntegerModel, plain: IntegerModel, proof: Any) -> str | None:
    """The reason, if the model or the accepted proof about its `plain` form shows one without a linear program."""
    if not model.initial:
        return "the model has no initial set"
    if not any(model.unsafe):
        return "the model has no unsafe set"
    for (mode, rows), evidence in zip(plain.initial, proof["initial"], strict=True):
        refuted = proof["kind"] == "regions" and evidence[0]["rule"] == "empty"
        if not refuted and not _contradict(rows + plain.invariants[mode]):
            return None
    return "no state satisfies an initial set and its mode's invariant"
