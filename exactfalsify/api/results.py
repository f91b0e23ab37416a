"""What `verify`, `margin` and `bound` return. None has a truth value, so `if verify(model):` cannot mislead."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path
from typing import NoReturn

from exactfalsify.api.certificates import Certificate
from exactfalsify.errors import InputError
from exactfalsify.exact.rational import to_readable
from exactfalsify.model.legible import is_legible


class _Shown:
    """A result that shows its fields, as text and in a notebook."""

    def _facts(self) -> Iterator[tuple[str, str]]:
        for entry in fields(self):  # type: ignore[arg-type]
            value = getattr(self, entry.name)
            if isinstance(value, Fraction):
                yield entry.name, to_readable(value)
            elif isinstance(value, float):
                yield entry.name, f"{value:.3f}"
            elif not isinstance(value, Certificate) and value not in (None, "", ()):
                yield (
                    entry.name,
                    repr(value) if not isinstance(value, str) or is_legible(value) else ascii(value),
                )
        held = (getattr(self, entry.name) for entry in fields(self))  # type: ignore[arg-type]
        if any(isinstance(value, Certificate) and value._parsed["model"]["sampling"] for value in held):
            yield "sampled", "nothing is claimed between samples"

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={value}" for name, value in self._facts() if "seconds" not in name)
        return f"<{type(self).__name__}: {facts}>"

    def _repr_html_(self) -> str:
        import html

        rows = "".join(
            f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in self._facts()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

    def __bool__(self) -> NoReturn:
        raise TypeError('a result has no truth value; compare a field, as in `result.verdict == "safe"`')


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(_Shown):
    """The outcome of `verify`: `verdict` is "safe", "unsafe", "safe_up_to" or "unknown".

    `steps` and `unsafe_set` describe a run; `level` and `filled_cells` a proof by cells. If the model is not
    settled, `reason` says why, `tried` says how far each engine came, and no run of at most `safe_steps`
    steps is unsafe. In continuous time `duration`, `time` and `safe_time` take the places of `horizon`,
    `steps` and `safe_steps`.
    """

    verdict: str
    input_gain: Fraction | None
    horizon: int | None
    algorithm: str
    certificate: Certificate | None
    warnings: tuple[str, ...] = ()
    steps: int | None = None
    unsafe_set: str = ""
    level: int | None = None
    filled_cells: int | None = None
    reason: str = ""
    tried: tuple[str, ...] = ()
    safe_steps: int | None = None
    duration: Fraction | None = None
    time: Fraction | None = None
    safe_time: Fraction | None = None
    search_seconds: float
    check_seconds: float

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the certificate, whole or not at all."""
        if self.certificate is None:
            raise InputError(f"{path}: the verdict is unknown, so there is no certificate to save")
        return self.certificate.save(path)


@dataclass(frozen=True, repr=False, kw_only=True)
class _TwoSided(_Shown):
    """A number between two certificates. `closed` says that they are within the tolerance; else see `reason`.

    In continuous time `duration` takes the place of `horizon`, and the `unsafe` run takes this `time`.
    """

    safe: Certificate | None
    unsafe: Certificate | None
    closed: bool
    horizon: int | None
    duration: Fraction | None = None
    time: Fraction | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()
    search_seconds: float
    check_seconds: float

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `safe.json` and `unsafe.json`, those that exist, into a folder."""
        sides = {"safe.json": self.safe, "unsafe.json": self.unsafe}
        return [found.save(Path(folder, name)) for name, found in sides.items() if found is not None]


@dataclass(frozen=True, repr=False, kw_only=True)
class Margin(_TwoSided):
    """The model is safe at `safe_gain` and unsafe at `unsafe_gain`."""

    safe_gain: Fraction | None
    unsafe_gain: Fraction | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Bound(_TwoSided):
    """Some run takes the expression to `reached` or above; none takes it above `never_exceeded`."""

    expression: str
    reached: Fraction | None
    never_exceeded: Fraction | None
