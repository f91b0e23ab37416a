"""Is the model safe?"""

from collections.abc import Mapping
from dataclasses import replace

from exactfalsify.api.inquiry import Inquiry, Outcome, Progress, require_unsafe_set
from exactfalsify.api.results import Result
from exactfalsify.api.vacuity import vacuity_warnings
from exactfalsify.errors import InputError
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.replay import unsafe_set_reached
from exactfalsify.proof.signal_runs import last_point
from exactfalsify.search.engines import ALGORITHMS
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Entry, ladders_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import ORDERS


def _require_options(algorithm: str, max_level: int | None, order: str) -> None:
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm: {algorithm!r} is not one of {', '.join(ALGORITHMS)}")
    if order not in ORDERS:
        raise InputError(f"order: {order!r} is not one of {', '.join(ORDERS)}")
    if max_level is not None and (type(max_level) is not int or max_level < 0):
        raise InputError(f"max_level: expected a whole number that is not negative, not {max_level!r}")


def _tried(portfolio: Portfolio) -> tuple[str, ...]:
    lines = []
    for entry in portfolio.plan:
        standing = portfolio.standing(entry.engine)
        if standing.work or standing.ending:
            is_stale = standing.ending == "finished" and entry.engine in ALGORITHMS
            parts = standing.ending or "stopped", "" if is_stale else standing.text
            lines.append(f"{entry.engine}: {'; '.join(filter(None, parts))}")
    return tuple(lines)


def _why_unsettled(inquiry: Inquiry, portfolio: Portfolio, outcome: Outcome, name: str) -> str:
    if inquiry.stopped:
        return inquiry.stopped
    standings = [portfolio.standing(entry.engine) for entry in portfolio.plan[:2]]
    if name == "auto":
        is_unsupported = portfolio.task.model.flows and all(s.ending == "not applicable" for s in standings)
        return standings[-1].text if is_unsupported else "no engine has anything more to try"
    standing = standings[0]
    if standing.ending == "not applicable":
        raise InputError(f"algorithm: {name} does not apply to this model: {standing.text}")
    if standing.ending != "finished":
        return f"{name} {standing.ending}: {standing.text}"
    if outcome.faults:
        return outcome.faults[-1]
    last_level = portfolio.task.max_level
    return f"{name} has nothing more to try" + ("" if last_level is None else f" up to level {last_level}")


def _unsafe_set(model: Model, trace: Trace) -> str:
    if not any(unsafe.name for unsafe in model.unsafe):
        return ""
    if len(model.unsafe) == 1:
        return model.unsafe[0].name
    if model.flows:
        from exactfalsify.search.shared.simulation import depth_in, simulated_end

        end = simulated_end(model, trace)
        return max(model.unsafe, key=lambda unsafe: depth_in(unsafe, end)).name
    reached = unsafe_set_reached(model, last_point(model, trace))
    return reached.name if reached else ""


def verify(
    model: Model,
    *,
    algorithm: str = "auto",
    timeout: float | None = 60.0,
    max_level: int | None = None,
    order: str = "biased",
    limits: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a run into an unsafe set, or prove that there is none. The checker accepts each verdict first.

    After `timeout` seconds, near the memory limit or on Ctrl-C, the best result certified so far is returned.
    `max_level` and `order` steer the engines that fill cells. `progress` is given a line of text now and then.
    """
    require_unsafe_set(model)
    _require_options(algorithm, max_level, order)
    inquiry, outcome = Inquiry(timeout, limits, progress), Outcome()
    task = replace(inquiry.task(model), max_level=max_level, order=order)
    if algorithm == "auto":
        portfolio = portfolio_for(task, ladders=ladders_for(model), both_cores=True)
    else:
        portfolio = portfolio_for(task, lambda _: (Entry(algorithm),))
    with inquiry.until_stopped():
        inquiry.settle(portfolio, outcome)
    reason = "" if outcome.settled else _why_unsettled(inquiry, portfolio, outcome, algorithm)
    best = outcome.settled or outcome.partial
    finding, certificate = (best.finding, best.certificate) if best else (None, None)
    verdict = "unknown" if certificate is None else certificate.kind if outcome.settled else "safe_up_to"
    trace = finding.proof if finding and isinstance(finding.proof, Trace) else None
    proof = outcome.settled.finding.proof if outcome.settled else None
    warnings = vacuity_warnings(inquiry, model, verdict in ("safe", "safe_up_to"), proof, portfolio.work)
    standings = [(entry.engine, portfolio.standing(entry.engine)) for entry in portfolio.plan]
    faults = [f"{name} failed: {s.text}" for name, s in standings if s.ending == "failed"]
    return Result(
        verdict=verdict,
        input_gain=None if certificate is None else certificate.input_gain,
        horizon=model.horizon,
        algorithm=finding.engine if finding else algorithm,
        certificate=certificate,
        warnings=(*warnings, *faults, *outcome.faults[:3]),
        steps=trace.steps if trace and not model.flows else None,
        duration=model.duration,
        time=trace.time if trace and model.flows else None,
        unsafe_set=_unsafe_set(model, trace) if trace else "",
        level=finding.level if finding else None,
        filled_cells=finding.filled_cells if finding else None,
        reason=reason,
        tried=() if outcome.settled else _tried(portfolio),
        safe_steps=None if outcome.settled else outcome.safe_steps,
        safe_time=None if outcome.settled else outcome.safe_time,
        search_seconds=inquiry.search_seconds,
        check_seconds=inquiry.check_seconds,
    )
