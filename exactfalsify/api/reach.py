"""Which states can be reached? Cells inside the reach set, and cells that cover it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Inquiry, Progress, require_model
from exactfalsify.api.results import _Shown
from exactfalsify.errors import CertificateError, InputError
from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Cases, CaseTrees, Cells, Regions
from exactfalsify.search.task import GaveUp, NotApplicable, Task
from exactfalsify.search.tuning import FEW_CASES

_DEFAULT_WORK = 3_000_000
"""Without `max_level`, refinement ends where the next level is expected to pass this work, or has doubled it."""

_DEFAULT_LEVEL = 12

PerMode = tuple[Cells | None, ...]


@dataclass(frozen=True, repr=False)
class Reach(_Shown):
    """Every point of an `inner` cell is reachable, and no point outside the `outer` cells is.

    Each has an entry for each mode, which is None where no cell is filled; the volumes add up the modes.
    `certificate` is for the model without its unsafe sets, and shows that all runs stay in the outer cells.
    If no level was finished there are no cells, and `level` and `outer_volume` are None. `reason` says why
    the refinement ended early, if it did.
    """

    model: Model
    level: int | None
    inner: PerMode
    outer: PerMode
    inner_volume: Fraction
    outer_volume: Fraction | None
    certificate: Certificate | None
    reason: str = ""

    def _facts(self) -> Iterator[tuple[str, str]]:
        return (fact for fact in super()._facts() if fact[0] not in ("model", "inner", "outer"))


def _volume(modes: PerMode) -> Fraction:
    return sum((cells.filled * prod(cells.width, start=ONE) for cells in modes if cells), ZERO)


def _in_plain_form(task: Task) -> tuple[Model, CaseTrees | None]:
    """Inner cells need a plain model with no run that the model lacks. Constant inputs become further axes."""
    if task.model.is_plain:
        return task.model, None
    from exactfalsify.search.cases.lowering import with_every_case

    if (found := with_every_case(task)) is None:
        raise NotApplicable(f"its signals have more than {FEW_CASES} combinations of pieces")
    if not found.built.is_convex:
        raise NotApplicable("an invariant is not convex")
    return found.plain, found.built.trees


def _refinements(inquiry: Inquiry, model: Model, max_level: int | None) -> Iterator[Reach]:
    """Ever better results, each of them complete."""
    from exactfalsify.search.cells.enclosure import enclosures

    work, before, bare = 0.0, 0.0, replace(model, unsafe=())

    def spend(amount: float) -> None:
        nonlocal work
        work += amount
        inquiry.poll()
        if max_level is None and work > 2 * _DEFAULT_WORK:
            raise GaveUp("" if before else "no level was finished with the default effort; give --max-level")

    task = replace(inquiry.task(bare), spend=spend, max_level=max_level)
    plain, trees = _in_plain_form(task)
    for enclosure in enclosures(replace(task, model=plain)):
        proof = (
            Cases(trees, enclosure.proof)
            if trees and isinstance(enclosure.proof, Regions)
            else enclosure.proof
        )
        certificate = inquiry.certify(bare, proof, ONE)
        inner, outer = enclosure.inner, enclosure.outer
        yield Reach(model, enclosure.level, inner, outer, _volume(inner), _volume(outer), certificate)
        expected, before = work * (work / before if before else 2 ** len(plain.states)), work
        if max_level is None and (expected > _DEFAULT_WORK or enclosure.level >= _DEFAULT_LEVEL):
            return


def reach(
    model: Model,
    *,
    max_level: int | None = None,
    timeout: float | None = 60.0,
    limits: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> Reach:
    """Enclose the reach set between cells, refining up to `max_level`, or for a few seconds' worth of work.

    After `timeout` seconds, near the memory limit or on Ctrl-C, the last finished level is returned.
    """
    require_model(model)
    if model.flows:
        raise InputError("cells need discrete time; `flow_reach` bounds the states of a model with [[flows]]")
    if max_level is not None and (type(max_level) is not int or max_level < 0):
        raise InputError(f"max_level: expected a whole number that is not negative, not {max_level!r}")
    inquiry, nothing = Inquiry(timeout, limits, progress), (None,) * len(model.modes)
    best, reason = Reach(model, None, nothing, nothing, ZERO, None, None), ""
    try:
        with inquiry.until_stopped():
            for result in _refinements(inquiry, model, max_level):
                best = result
    except NotApplicable as refusal:
        raise InputError(f"reach does not apply to this model: {refusal}") from None
    except GaveUp as ending:
        reason = str(ending)
    except NumbersTooLong:
        reason = "the numbers grow too long for an exact LP"
    except CertificateError as error:
        reason = f"the checker refused the outer cells: {error}"
    return replace(best, reason=reason or inquiry.stopped)
