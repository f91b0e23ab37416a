"""From the bytes of a certificate to the claim that they prove, or a refusal.

A rule's module is imported where it is needed, so that a check loads only the files that it relies on.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from .arithmetic import lowest_terms
from .meter import Meter
from .model import IntegerModel
from .names import quoted
from .reading import fields, mapping, natural, number, parse_json, text
from .refusals import Limits, Malformed, OverLimit, require
from .vacuity import why_empty


@dataclass(frozen=True)
class Claim:
    """What an accepted certificate proves. `steps` is the length of the run of an `unsafe` claim.

    `input_intervals` gives the ends of each input's interval at the gain, written as a certificate would.
    `why_empty` says why a `safe` claim holds whatever the dynamics are, if the checker sees that it does.
    `replay` says how a run was followed: "exact", or "enclosed" in fixed precision with a bound on the error.
    In continuous time there are no steps: a claim has the model's `duration`, and a run takes a `time`.
    """

    kind: str
    input_gain: Fraction
    horizon: int | None
    steps: int | None
    model_sha256: str
    certificate: dict[str, Any] = field(repr=False)
    input_intervals: dict[str, tuple[str, str]] = field(default_factory=dict, repr=False)
    why_empty: str | None = None
    replay: str | None = None
    duration: Fraction | None = None
    time: Fraction | None = None


def _kind_of(model: IntegerModel, proof: Any, *allowed: str) -> str:
    kind = text(mapping(proof, "the proof").get("kind"), "the proof's kind")
    later = ("cases", "polynomials", "ticks") if model.version > 1 else ()
    if kind not in ("trace", "regions", "chain", *later):
        raise Malformed(f"unknown kind of proof {quoted(kind[:40])}")
    require(kind in allowed, "claim", f"a `{kind}` proof cannot show this claim about this model")
    return kind


def _check_run(model: IntegerModel, proof: Any) -> tuple[int, Fraction | None]:
    from .trace import check_trace

    _kind_of(model, proof, "trace")
    return check_trace(model, proof)


def _check_safety(model: IntegerModel, proof: Any) -> str | None:
    """Returns why the claim is empty, if it is."""
    plain, discrete = model, ("regions", "chain")
    kinds = ("polynomials", "ticks") if model.flows else discrete
    if _kind_of(model, proof, "cases", *(kinds if model.is_plain else ())) == "cases":
        from .cases import divide_into_cases

        plain, proof = divide_into_cases(model, proof)
    if _kind_of(plain, proof, *kinds) == "ticks":
        from .laps import sample_by_ticks

        (plain, proof), kinds = sample_by_ticks(plain, proof), discrete
    if (kind := _kind_of(plain, proof, *kinds)) == "polynomials":
        from .polynomials import check_polynomials

        check_polynomials(plain, proof)
    elif kind == "regions":
        from .regions import check_regions

        check_regions(plain, proof)
    else:
        from .chain import check_chain

        check_chain(plain, proof)
    return why_empty(model, plain, proof)


def judge(data: bytes) -> Claim:
    """The check itself. It must run under a meter."""
    certificate = parse_json(data)
    if mapping(certificate, "a certificate").get("format") != "exactfalsify-certificate":
        raise Malformed('its "format" is not "exactfalsify-certificate"')
    if (version := natural(certificate.get("version"), "the version")) not in (1, 2):
        raise Malformed(f"this checker reads versions 1 and 2, not {version}")
    _, _, given, claim, proof = fields(
        certificate, "a certificate", "format", "version", "model", "claim", "proof"
    )
    kind, gain_text = fields(claim, "the claim", "kind", "input_gain")
    gain = lowest_terms(*number(gain_text))
    if kind not in ("safe", "unsafe") or gain[0] < 0:
        raise Malformed('a claim is "safe" or "unsafe", at a gain that is not negative')
    model = IntegerModel(given, gain, version)
    steps, time = _check_run(model, proof) if kind == "unsafe" else (None, None)
    empty = _check_safety(model, proof) if kind == "safe" else None
    digest = hashlib.sha256(json.dumps(given, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    replay = "enclosed" if "enclosure" in proof else "exact"
    facts = model.horizon, steps, digest, certificate, model.intervals, empty
    return Claim(kind, Fraction(*gain), *facts, None if steps is None else replay, model.duration, time)


def check(data: bytes, limits: Limits | None = None, poll: Callable[[], None] = lambda: None) -> Claim:
    """Return the claim if every obligation holds; raise a `Refusal` otherwise.

    `poll` is called often while checking, and may raise to abandon the check.
    """
    try:
        return Meter(limits or Limits(), poll).run(lambda: judge(data))
    except RecursionError as error:
        raise OverLimit("the `nesting` that Python can follow is exceeded") from error
    except (MemoryError, OverflowError) as error:
        raise OverLimit("the machine's memory is exhausted") from error
