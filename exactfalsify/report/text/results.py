"""Results in words. The verdict comes first, then what was proved, for which inputs and for how long."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.results import Bound, Margin, Result
from exactfalsify.exact.rational import round_down, round_up, to_readable
from exactfalsify.model.core import Model
from exactfalsify.model.legible import quoted_name
from exactfalsify.model.messages import counted
from exactfalsify.report.text.caveats import (
    dynamics_text,
    empty_claim_text,
    inputs_text,
    intervals_text,
    sampling_text,
)
from exactfalsify.report.text.numbers import at_least, at_most, number_text
from exactfalsify.report.text.times import arrival_text, instants_text, no_run_text, runs_text, steps_text

if TYPE_CHECKING:
    from exactfalsify.api.reach import Reach

_UNWRITTEN = "NOT WRITTEN"

REPLAYS = {
    "exact": "replayed in exact arithmetic",
    "enclosed": "replayed in fixed precision, with a rigorous error bound",
}


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells, in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def detail_lines(pairs: Sequence[tuple[str, str]]) -> list[str]:
    return [f"  {label:<12} {text}" for label, text in pairs if text]


def verdict_word(certificate: Certificate) -> str:
    """The first word of a claim. Only `SAFE` and `UNSAFE` settle the model as written."""
    if certificate.kind == "safe":
        return "SAFE" if certificate.input_gain >= 1 else "SAFE_UP_TO"
    return "UNSAFE" if certificate.input_gain <= 1 else "UNSAFE_AT_GAIN"


def _claim(certificate: Certificate, model: Model, unsafe_set: str = "") -> str:
    word, gain = verdict_word(certificate), certificate.input_gain
    if certificate.kind == "safe":
        claim = f"no {no_run_text(model)}"
    else:
        target = quoted_name(unsafe_set) if unsafe_set else "an unsafe set"
        when = arrival_text(certificate)
        if model.sampling:
            when += f" (t = {number_text((certificate.steps or 0) * model.sampling.sample_time)})"
        claim = f"reaches {target} {when}; the run was {REPLAYS[certificate.replay or 'exact']}"
    if word not in ("SAFE", "UNSAFE"):
        word += f" {number_text(gain)}"
        claim += " at this gain; the model as written (gain 1) is not settled"
    if certificate.kind == "safe" and (empty := empty_claim_text(model, gain)):
        claim += f", but {empty}"
    return f"{word}  {claim}"


def check_lines(certificate: Certificate, path: str, model_path: str | None) -> list[str]:
    """An accepted certificate, which is about the model file at `model_path` if one is given."""
    model = certificate.model
    about = f"the one in {model_path}" if model_path else "not compared with a model file; see --model"
    details = [
        ("inputs", inputs_text(model, certificate.input_gain)),
        ("dynamics", dynamics_text(model, certificate.kind)),
        ("sampling", sampling_text(model)),
        ("certificate", f"{path}; every obligation holds"),
        ("model", about),
        ("SHA-256", certificate.model_sha256),
    ]
    return [_claim(certificate, model), *detail_lines(details)]


def _seconds(result: Result | Margin | Bound) -> str:
    return f"{result.search_seconds:.2f} s to search, {result.check_seconds:.2f} s to check"


def _advice(result: Result, model: Model, algorithm: str, max_level: int | None) -> str:
    options = ["--algorithm auto"] * (algorithm != "auto")
    options += ["a higher --max-level"] * (max_level is not None)
    options += ["a longer --timeout"] * ("time limit" in result.reason)
    options += ["a higher --limit memory=N"] * ("memory" in result.reason)
    if model.flows:
        options.append(
            "--duration T, to ask about times up to T only"
            if model.duration is None
            else "a shorter --duration"
        )
    elif model.horizon is None:
        options.append("--horizon N, to ask about N steps only")
    elif result.certificate is None:
        options.append("a shorter --horizon")
    if any(u.radius for u in model.inputs):
        options.append("`exactfalsify margin`, to find the largest safe gain")
    return "; ".join(options or ["`exactfalsify bound`, to see how near the runs come"])


def result_lines(
    result: Result, model: Model, path: Path | None, algorithm: str, max_level: int | None
) -> list[str]:
    """The outcome of `verify`, which was asked for `algorithm` and `max_level` and wrote to `path`."""
    found, details = result.certificate, []
    if found is None:
        first = f"UNKNOWN  nothing is certified: {result.reason}"
    else:
        first, method = _claim(found, model, result.unsafe_set), result.algorithm
        if result.filled_cells is not None:
            method += f", {counted(result.filled_cells, 'filled cell')} at level {result.level}"
        details = [
            ("inputs", inputs_text(model, found.input_gain)),
            ("dynamics", dynamics_text(model, found.kind)),
            ("sampling", sampling_text(model)),
            ("found by", method),
            ("certificate", f"{path or _UNWRITTEN}, accepted by the checker"),
        ]
    if result.verdict not in ("safe", "unsafe"):
        details.append(("stopped", "" if found is None else result.reason))
        if (steps := result.safe_steps) is not None:
            details.append(
                ("so far", f"no run {steps_text(steps)} is unsafe; --horizon {steps} certifies it")
            )
        if (time := result.safe_time) is not None:
            so_far = f"no run is unsafe {instants_text(time)}; --duration {to_readable(time)} certifies it"
            details.append(("so far", so_far))
        details += [("" if at else "tried", attempt) for at, attempt in enumerate(result.tried)]
        details.append(("try", _advice(result, model, algorithm, max_level)))
    return [first, *detail_lines([*details, ("time", _seconds(result))])]


def _digits_apart(low: Fraction | None, high: Fraction | None) -> int:
    """Enough digits that rounding outwards does not hide how narrow a bracket is."""
    digits = 6
    if low is not None and high is not None:
        while digits < 30 and round_up(high, digits) - round_down(low, digits) > (high - low) * Fraction(
            5, 4
        ):
            digits += 1
    return digits


def _bracket_details(
    result: Margin | Bound, model: Model, paths: Mapping[str, Path], safe: str, unsafe: str
) -> list[str]:
    details = [
        ("runs", runs_text(model)),
        ("dynamics", dynamics_text(model)),
        ("sampling", sampling_text(model)),
    ]
    if result.safe is not None:
        details.append(("certificate", f"{paths.get('safe', _UNWRITTEN)}: {safe}"))
    if result.unsafe is not None:
        if result.unsafe.time is None:
            run = f"a run of {counted(result.unsafe.steps or 0, 'step')} {unsafe}"
        else:
            run = f"a run {unsafe} {arrival_text(result.unsafe)}"
        details.append(("certificate", f"{paths.get('unsafe', _UNWRITTEN)}: {run}"))
        details.append(("", f"it was {REPLAYS['enclosed']}" * (result.unsafe.replay == "enclosed")))
    details.append(("note" if result.closed else "not closed", result.reason))
    return detail_lines([*details, ("time", _seconds(result))])


def margin_lines(margin: Margin, model: Model, paths: Mapping[str, Path]) -> list[str]:
    """The outcome of `margin`, with the path of each side that was written."""
    low, high = margin.safe_gain, margin.unsafe_gain
    digits = _digits_apart(low, high)
    safe = "" if low is None else f"safe at gain {at_most(low, digits)}"
    unsafe = "" if high is None else f"unsafe at gain {at_least(high, digits)}"
    if high == 0:
        first = "MARGIN  none: unsafe at gain 0, with every input held at the centre of its interval"
    elif safe and unsafe:
        first = f"MARGIN  {safe}, {unsafe}"
    elif safe:
        first = f"MARGIN  {safe}; no gain that was tried is shown to be unsafe"
    elif unsafe:
        first = f"MARGIN  {unsafe}; no gain that was tried is shown to be safe"
    else:
        first = "UNKNOWN  no gain is certified as safe or as unsafe"
    as_written = "safe" if low is not None and low >= 1 else "not settled by this bracket"
    if high is not None and high <= 1:
        as_written = "unsafe"
    details = [
        ("gain", "scales each input interval about its centre"),
        ("safe with", "" if low is None else intervals_text(model, low)),
        ("unsafe with", "" if high is None else intervals_text(model, high)),
        ("at gain 1", as_written),
        ("note", empty_claim_text(model, max(low or Fraction(1), high or Fraction(1)))),
    ]
    return [first, *detail_lines(details), *_bracket_details(margin, model, paths, safe, f"is {unsafe}")]


def bound_lines(bound: Bound, model: Model, paths: Mapping[str, Path]) -> list[str]:
    """The outcome of `bound`, with the path of each side that was written."""
    low, high = bound.reached, bound.never_exceeded
    digits = _digits_apart(low, high)
    reaches = "" if low is None else f"reaches {at_most(low, digits)}"
    stays = "" if high is None else f"never exceeds {at_least(high, digits)}"
    if reaches and stays:
        first = f"BOUND  {bound.expression} {reaches} and {stays}"
    elif reaches or stays:
        missing = "no upper bound is certified" if reaches else "no run is certified"
        first = f"BOUND  {bound.expression} {reaches or stays}; {missing}"
    else:
        first = f"UNKNOWN  nothing is certified about {bound.expression}"
    inputs = detail_lines([("inputs", inputs_text(model, Fraction(1)))])
    return [first, *inputs, *_bracket_details(bound, model, paths, f"it {stays}", reaches)]


def reach_lines(reach: "Reach", certificate: Path | None, plot: Path | None) -> list[str]:
    """The outcome of `reach`, with the files that were written."""
    if reach.outer_volume is None:
        return [f"UNKNOWN  no cells are shown to contain every run: {reach.reason}"]
    inner, outer = (sum(cells.filled for cells in side if cells) for side in (reach.inner, reach.outer))
    volumes = f"between {at_most(reach.inner_volume)} and {at_least(reach.outer_volume)}"
    modes = ", summed over the modes" if len(reach.model.modes) > 1 else ""
    details = [
        ("inner", f"{counted(inner, 'cell')} at level {reach.level}, all of whose points are reachable"),
        ("outer", f"{counted(outer, 'cell')}, which no run leaves; accepted by the checker"),
        ("inputs", inputs_text(reach.model, Fraction(1))),
        ("runs", runs_text(reach.model)),
        ("sampling", sampling_text(reach.model)),
        ("stopped", reach.reason),
        ("certificate", str(certificate or "")),
        ("plot", str(plot or "")),
    ]
    return [f"REACH  the reach set's volume is {volumes}{modes}", *detail_lines(details)]
