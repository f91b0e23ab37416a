"""Certificates that the checker has accepted."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import exactcheck
from exactfalsify.errors import CertificateError
from exactfalsify.exact.rational import to_text
from exactfalsify.files import write_atomically
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Proof


@dataclass(frozen=True, repr=False)
class Certificate:
    """A certificate that the checker has accepted. Obtain one from `check` or from a result.

    `kind` is "safe" or "unsafe", at `input_gain`. `steps` is the length of the run, if it holds one.
    In continuous time `duration` takes the place of `horizon`, and `time` that of `steps`.
    """

    data: bytes
    kind: str
    input_gain: Fraction
    horizon: int | None
    steps: int | None
    model_sha256: str
    _parsed: dict[str, Any] = field(compare=False)
    duration: Fraction | None = None
    time: Fraction | None = None

    @cached_property
    def model(self) -> Model:
        """The model that the claim is about."""
        from exactfalsify.proof.model_json import model_from_json

        return model_from_json(self._parsed["model"])

    @property
    def replay(self) -> str | None:
        """How the checker followed the run: "exact", or "enclosed" in fixed precision. None if there is no run."""
        if self.kind != "unsafe":
            return None
        return "enclosed" if "enclosure" in self._parsed["proof"] else "exact"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the certificate, whole or not at all."""
        return write_atomically(path, self.data)

    def __repr__(self) -> str:
        about, duration = self._parsed["model"], None if self.duration is None else to_text(self.duration)
        limit = f"duration={duration}" if about.get("flows") else f"horizon={self.horizon}"
        claim = f"{self.kind} at gain {to_text(self.input_gain)}, {limit}"
        if about["sampling"]:
            claim += ", sampled (nothing is claimed between samples)"
        if missing := [kind for kind in ("initial", "unsafe") if not about[kind]]:
            claim += f", empty (the model has no {missing[0]} set)"
        return f"<Certificate: {claim}, model {self.model_sha256[:12]}, {len(self.data)} bytes>"

    def __bool__(self) -> NoReturn:
        raise TypeError("a certificate has no truth value; look at its `kind` and `input_gain`")


def proof_of(certificate: Certificate) -> Proof:
    """The certificate's proof as a value."""
    from exactfalsify.proof.reading import proof_from_json

    return proof_from_json(certificate.model, certificate._parsed["proof"])


def accept(data: bytes, limits: Limits, poll: Callable[[], None] = lambda: None) -> Certificate:
    """Have the standalone checker judge these bytes. It calls `poll` as it goes."""
    own = exactcheck.Limits(
        **{limit.name: getattr(limits, limit.name) for limit in fields(exactcheck.Limits)}
    )
    try:
        claim = exactcheck.check(data, own, poll)
    except exactcheck.Refusal as refusal:
        raise CertificateError(str(refusal), refusal.exit_code) from refusal
    steps = claim.steps if claim.time is None else None
    facts = claim.kind, claim.input_gain, claim.horizon, steps, claim.model_sha256
    return Certificate(data, *facts, claim.certificate, claim.duration, claim.time)


def _read(path: str | os.PathLike[str], limits: Limits) -> bytes:
    data = bytearray()
    try:
        with Path(path).open("rb") as stream:
            while len(data) <= limits.bytes and (chunk := stream.read(1 << 20)):
                data += chunk
    except OSError as error:
        raise CertificateError(f"cannot read it: {error.strerror or error}", 2) from error
    return bytes(data)


def check(
    certificate: str | os.PathLike[str] | bytes | Certificate,
    *,
    model: Model | None = None,
    limits: Mapping[str, int] | None = None,
) -> Certificate:
    """Check a certificate, given as a path or as bytes; with `model`, also that it is about that model.

    Raises `CertificateError` if it is refused.
    """
    from exactfalsify.proof.difference import difference

    allowed = Limits.of(limits)
    source = certificate.data if isinstance(certificate, Certificate) else certificate
    try:
        accepted = accept(source if isinstance(source, bytes) else _read(source, allowed), allowed)
        if model is not None and (differs := difference(accepted.model, model)):
            raise CertificateError(f"the certificate is about another model: {differs}")
    except CertificateError as error:
        place = "" if isinstance(source, bytes) else f"{os.fspath(source)}: "
        raise CertificateError(f"{place}{error}", error.exit_code) from error
    return accepted
