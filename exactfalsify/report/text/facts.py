"""Results as the objects that `--json` prints. Rationals are strings."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.results import Bound, Margin, Result
from exactfalsify.exact.rational import to_text
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Cells
from exactfalsify.report.text.caveats import empty_claim_text, sampling_text

if TYPE_CHECKING:
    from exactfalsify.api.reach import Reach

Facts = dict[str, object]


def rational(value: Fraction | None) -> str | None:
    return None if value is None else to_text(value)


def _time(certificate: Certificate | None) -> str | None:
    return None if certificate is None else rational(certificate.time)


def sampling_facts(model: Model) -> Facts | None:
    if model.sampling is None:
        return None
    tick, rounding = to_text(model.sampling.sample_time), to_text(model.sampling.rounding)
    return {"sample_time": tick, "rounding": rounding, "note": sampling_text(model)}


def _input_intervals(model: Model, gain: Fraction) -> Facts:
    return {u.name: [to_text(u.low), to_text(u.high)] for u in model.at_gain(gain).inputs}


def _shared(result: Result | Margin | Bound, model: Model) -> Facts:
    return {
        "horizon": result.horizon,
        "duration": rational(model.duration),
        "sampling": sampling_facts(model),
        "warnings": list(result.warnings),
        "seconds": {"search": round(result.search_seconds, 6), "check": round(result.check_seconds, 6)},
    }


def result_facts(result: Result, model: Model, path: Path | None) -> Facts:
    where_known = {
        "model_sha256": None if result.certificate is None else result.certificate.model_sha256,
        "input_intervals": None if result.input_gain is None else _input_intervals(model, result.input_gain),
        "steps": result.steps,
        "time": _time(result.certificate),
        "replay": None if result.certificate is None else result.certificate.replay,
        "unsafe_set": result.unsafe_set or None,
        "level": result.level,
        "filled_cells": result.filled_cells,
        "reason": result.reason or None,
        "tried": list(result.tried) or None,
        "safe_steps": result.safe_steps,
        "safe_time": rational(result.safe_time),
    }
    return {
        "verdict": result.verdict,
        "input_gain": rational(result.input_gain),
        "algorithm": result.algorithm,
        "certificate": None if path is None else str(path),
        **{key: value for key, value in where_known.items() if value is not None},
        **_shared(result, model),
    }


def _bracket_facts(result: Margin | Bound, model: Model, paths: Mapping[str, Path]) -> Facts:
    files = {side: str(paths[side]) if side in paths else None for side in ("safe", "unsafe")}
    ending: Facts = {"closed": result.closed, "reason": result.reason or None, "certificates": files}
    run: Facts = {
        "replay": None if result.unsafe is None else result.unsafe.replay,
        "time": _time(result.unsafe),
    }
    return ending | run | _shared(result, model)


def margin_facts(margin: Margin, model: Model, paths: Mapping[str, Path]) -> Facts:
    gains: Facts = {"safe_gain": rational(margin.safe_gain), "unsafe_gain": rational(margin.unsafe_gain)}
    return gains | _bracket_facts(margin, model, paths)


def bound_facts(bound: Bound, model: Model, paths: Mapping[str, Path]) -> Facts:
    ends = {"reached": rational(bound.reached), "never_exceeded": rational(bound.never_exceeded)}
    return {"expression": bound.expression, **ends, **_bracket_facts(bound, model, paths)}


def _cells_facts(cells: Cells | None) -> Facts | None:
    if cells is None:
        return None
    origin, width = ([to_text(value) for value in vector] for vector in (cells.origin, cells.width))
    return {"origin": origin, "width": width, "counts": cells.counts, "boxes": cells.boxes}


def reach_facts(reach: "Reach", certificate: Path | None, plot: Path | None) -> Facts:
    return {
        "level": reach.level,
        "inner_volume": rational(reach.inner_volume),
        "outer_volume": rational(reach.outer_volume),
        "horizon": reach.model.horizon,
        "duration": None,
        "sampling": sampling_facts(reach.model),
        "reason": reach.reason or None,
        "certificate": None if certificate is None else str(certificate),
        "plot": None if plot is None else str(plot),
        "modes": [mode.name for mode in reach.model.modes],
        "inner": [_cells_facts(cells) for cells in reach.inner],
        "outer": [_cells_facts(cells) for cells in reach.outer],
    }


def check_facts(certificate: Certificate) -> Facts:
    """An accepted certificate. `input_intervals` are those at the claimed gain."""
    model = certificate.model
    empty = empty_claim_text(model, certificate.input_gain) if certificate.kind == "safe" else ""
    return {
        "accepted": True,
        "kind": certificate.kind,
        "input_gain": to_text(certificate.input_gain),
        "horizon": certificate.horizon,
        "duration": rational(model.duration),
        "steps": certificate.steps,
        "time": _time(certificate),
        "replay": certificate.replay,
        "model_sha256": certificate.model_sha256,
        "input_intervals": _input_intervals(model, certificate.input_gain),
        "sampling": sampling_facts(model),
        "warnings": [empty] if empty else [],
    }
