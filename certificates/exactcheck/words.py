"""An accepted claim in words. Nothing here decides anything."""

from decimal import Decimal
from fractions import Fraction

from .check import Claim
from .names import shown

_REPLAYS: dict[str | None, str] = {
    "exact": "in exact arithmetic",
    "enclosed": "in fixed precision, with a rigorous bound on the error",
}


def printable(line: str) -> str:
    """The line with control characters escaped, so that a name cannot rewrite the terminal."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def _steps(count: int | None) -> str:
    return "1 step" if count == 1 else f"{count} steps"


def time_text(value: Fraction) -> str:
    """A decimal if there is a short one, and otherwise a ratio."""
    units, rest = divmod(value.numerator * 10**30, value.denominator)
    if rest:
        return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"
    digits = f"{Decimal(units)}".zfill(31)
    return f"{digits[:-30]}.{digits[-30:]}".rstrip("0").rstrip(".")


def warnings(claim: Claim) -> list[str]:
    """What the claim does not say, though a reader might take it to."""
    found = []
    if claim.why_empty:
        found.append(f"The claim is empty: {claim.why_empty}.")
    if sampling := claim.certificate["model"]["sampling"]:
        found.append(
            "The claim is about the rounded discrete-time model"
            f" (stated sample time {sampling['sample_time']}, stated rounding {sampling['rounding']})."
            " Nothing is claimed between samples."
        )
    return found


def interval(name: str, low: str, high: str) -> str:
    return f"{shown(name)} in [{low}, {high}]"


def claim_lines(claim: Claim) -> list[str]:
    gain = claim.certificate["claim"]["input_gain"]
    inputs = "inputs as written (gain 1)" if claim.input_gain == 1 else f"inputs scaled by gain {gain}"
    if claim.kind == "unsafe":
        word = "UNSAFE" if claim.input_gain <= 1 else "UNSAFE BEYOND GAIN 1"
        run = f"a run of {_steps(claim.steps)} reaches an unsafe set"
        if claim.time is not None:
            run = f"a run reaches an unsafe set at time {time_text(claim.time)}"
        lines = [f"{word}  {run}, with {inputs}"]
        lines.append(f"The run was replayed {_REPLAYS[claim.replay]}.")
    else:
        word = "SAFE" if claim.input_gain >= 1 else "SAFE_UP_TO"
        runs = "of any length" if claim.horizon is None else f"of at most {_steps(claim.horizon)}"
        empty = "an empty claim: " if claim.why_empty else ""
        never = f"no run {runs} reaches an unsafe set"
        if "flows" in claim.certificate["model"]:
            until = "for all time" if claim.duration is None else f"up to time {time_text(claim.duration)}"
            never = f"no run is in an unsafe set at any instant, {until}"
        lines = [f"{word}  {empty}{never}, with {inputs}"]
    if claim.input_gain != 1 and claim.input_intervals:
        used = ", ".join(interval(name, *ends) for name, ends in claim.input_intervals.items())
        lines.append(f"The gain scales each interval about its centre, so the claim is for {used}.")
    return [*lines, *warnings(claim), f"model SHA-256 {claim.model_sha256}"]
