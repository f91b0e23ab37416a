"""From the bytes of a certificate to the claim that they prove, or a refusal."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from .arithmetic import lowest_terms
from .chain import check_chain
from .meter import Meter
from .model import IntegerModel
from .names import quoted
from .reading import fields, mapping, natural, number, parse_json, text
from .refusals import Limits, Malformed, OverLimit, require
from .regions import check_regions
from .trace import check_trace
from .vacuity import why_empty

_PROOFS: dict[str, tuple[str, Callable[[IntegerModel, Any], int | None]]] = {
    "trace": ("unsafe", check_trace),
    "regions": ("safe", check_regions),
    "chain": ("safe", check_chain),
}


@dataclass(frozen=True)
class Claim:
    """What an accepted certificate proves. `steps` is the length of the run of an `unsafe` claim.

    `input_intervals` gives the ends of each input's interval at the gain, written as a certificate would.
    `why_empty` says why a `safe` claim holds whatever the dynamics are, if the checker sees that it does.
    """

    kind: str
    input_gain: Fraction
    horizon: int | None
    steps: int | None
    model_sha256: str
    certificate: dict[str, Any] = field(repr=False)
    input_intervals: dict[str, tuple[str, str]] = field(default_factory=dict, repr=False)
    why_empty: str | None = None


def judge(data: bytes) -> Claim:
    """The check itself. It must run under a meter."""
    certificate = parse_json(data)
    if mapping(certificate, "a certificate").get("format") != "exactfalsify-certificate":
        raise Malformed('its "format" is not "exactfalsify-certificate"')
    if natural(certificate.get("version"), "the version") != 1:
        raise Malformed(f"this checker reads version 1, not {certificate['version']}")
    _, _, given, claim, proof = fields(
        certificate, "a certificate", "format", "version", "model", "claim", "proof"
    )
    kind, gain_text = fields(claim, "the claim", "kind", "input_gain")
    gain = lowest_terms(*number(gain_text))
    if kind not in ("safe", "unsafe") or gain[0] < 0:
        raise Malformed('a claim is "safe" or "unsafe", at a gain that is not negative')
    model = IntegerModel(given, gain)
    proof_kind = text(mapping(proof, "the proof").get("kind"), "the proof's kind")
    if proof_kind not in _PROOFS:
        raise Malformed(f"unknown kind of proof {quoted(proof_kind[:40])}")
    proves, check_proof = _PROOFS[proof_kind]
    require(kind == proves, "claim", f"a `{proof_kind}` proof cannot show that a model is {kind}")
    steps = check_proof(model, proof)
    empty = why_empty(model, proof) if kind == "safe" else None
    digest = hashlib.sha256(json.dumps(given, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    return Claim(kind, Fraction(*gain), model.horizon, steps, digest, certificate, model.intervals, empty)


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
