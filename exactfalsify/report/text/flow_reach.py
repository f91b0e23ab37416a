"""The ranges that `reach` finds for a continuous model, in words and for `--json`."""

from fractions import Fraction
from math import prod
from pathlib import Path

from exactfalsify.api.flow_reach import Extent, FlowReach
from exactfalsify.exact.rational import ONE
from exactfalsify.model.describe import name_text
from exactfalsify.report.text.caveats import dynamics_text, inputs_text
from exactfalsify.report.text.facts import Facts, rational
from exactfalsify.report.text.numbers import at_least, at_most
from exactfalsify.report.text.results import detail_lines, table
from exactfalsify.report.text.times import instants_text

_DIGITS = 6


def _row(extent: Extent, digits: int) -> list[str]:
    """Each number is rounded the way that keeps it true."""
    values = extent.low.limit, extent.low.reached, extent.high.reached, extent.high.limit
    pairs = zip((at_most, at_least, at_most, at_least), values, strict=True)
    return ["unknown" if value is None else rounded(value, digits) for rounded, value in pairs]


def flow_reach_lines(reach: FlowReach, certificate: Path | None, plot: Path | None) -> list[str]:
    """With the files that were written."""
    if reach.level is None:
        return [f"UNKNOWN  no box is shown to contain every run: {reach.reason}"]
    model, digits = reach.model, max(_DIGITS, reach.level // 3 + 2)
    rows = [["state", "never below", "falls to", "rises to", "never above"]]
    rows += [[name_text(model.states[extent.state]), *_row(extent, digits)] for extent in reach.extents]
    some = f"{len(reach.extents)} of {len(model.states)}; --variables chooses others"
    details = [
        ("level", f"{reach.level}; the checker accepted the limits, and a run to each value reached"),
        ("states", some if len(reach.extents) < len(model.states) else ""),
        ("inputs", inputs_text(model, ONE)),
        ("dynamics", dynamics_text(model)),
        ("stopped", reach.reason),
        ("certificate", str(certificate or "")),
        ("plot", str(plot or "")),
    ]
    first = f"REACH  no run passes these limits {instants_text(model.duration)}"
    return [first, *(f"  {line}" for line in table(rows)), *detail_lines(details)]


def _volume(reach: FlowReach) -> Fraction | None:
    ends = [(extent.low.limit, extent.high.limit) for extent in reach.extents]
    widths = [max(high - low, Fraction(0)) for low, high in ends if low is not None and high is not None]
    return prod(widths, start=ONE) if len(widths) == len(reach.model.states) else None


def flow_reach_facts(reach: FlowReach, certificate: Path | None, plot: Path | None) -> Facts:
    ranges = {
        reach.model.states[extent.state]: {
            "reached": [rational(end.reached) for end in (extent.low, extent.high)],
            "limits": [rational(end.limit) for end in (extent.low, extent.high)],
        }
        for extent in reach.extents
    }
    return {
        "level": reach.level,
        "ranges": ranges,
        "outer_volume": rational(_volume(reach)),
        "horizon": None,
        "duration": rational(reach.model.duration),
        "sampling": None,
        "reason": reach.reason or None,
        "certificate": None if certificate is None else str(certificate),
        "plot": None if plot is None else str(plot),
    }
