"""Noticing that the samples are too far apart to show a flow's fastest oscillation."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Affine
from exactfalsify.model.spectrum import eigenvalues, fastest_oscillation, frequency_bound, groups

# With six samples to a period, the largest of them may lie 13 % below the peak. With two, it may be zero.
_FEWEST_SAMPLES = 6
# Beyond this many states that all affect each other, the eigenvalues would take longer than the sampling.
_LARGEST_GROUP = 1_000


def coarseness_caution(flow: Sequence[Affine], tick: Fraction, place: str) -> str:
    """What to say if the flow oscillates too fast for its tick, and else nothing."""
    fastest = 0.0
    with suppress(OverflowError):
        allowed = 2 * math.pi / _FEWEST_SAMPLES * float(1 / tick)
        for group in groups(flow):
            if 1 < len(group) <= _LARGEST_GROUP and frequency_bound(flow, group) > max(allowed, fastest):
                found = fastest_oscillation(eigenvalues(flow, group))
                fastest = max(fastest, found) if found > allowed else fastest
    if not fastest:
        return ""
    return (
        f"{place}: the sample time {to_readable(tick)} is coarse: the flow oscillates with a period of "
        f"{2 * math.pi / fastest:.3g}, so it may peak far higher between samples than at them. "
        "Write it as [[flows]] for a verdict about every instant"
    )
