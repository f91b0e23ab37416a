"""A rigorous enclosure of the exponential of a block, by the method that suits it."""

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.sampling.block import Block, Enclosure, Progress
from exactfalsify.model.sampling.series import by_series
from exactfalsify.model.sampling.squaring import by_squaring

# The `work` that is counted for a product in the series, and for each of the n³ in scaling and squaring.
_SERIES_WORK = 10
_SQUARING_WORK = 20
# A product in the series takes about as long as this many of those n³.
_SERIES_SLOWNESS = 2
# Up to this many states, the series is not worth a try.
_SMALL = 40


def enclose(block: Block, places: int, place: str, limits: Limits, progress: Progress) -> Enclosure:
    """The exponential to `places` decimal places, by whichever method is quicker."""
    size = len(block.rows)
    work = _SQUARING_WORK * size**3
    budget = size**3 // _SERIES_SLOWNESS if work <= limits.work else limits.work // _SERIES_WORK
    if size > _SMALL and (rows := by_series(block, places, budget, progress)) is not None:
        return rows
    limits.require("work", work, f"{place}: sampling {size} coupled states")
    if (rows := by_squaring(block, places, 10**limits.exponent, progress)) is not None:
        return rows
    cause = "the flow grows past the `exponent` limit in one tick, or is too stiff to sample"
    raise InputError(f"{place}: {cause}; check its signs and units, or shorten sample_time")
