"""An accepted claim and its model, in words. Nothing here decides anything."""

from typing import Any

from .check import Claim
from .names import quoted, shown


def printable(line: str) -> str:
    """The line with control characters escaped, so that a name cannot rewrite the terminal."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def _steps(count: int | None) -> str:
    return "1 step" if count == 1 else f"{count} steps"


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


def _interval(name: str, low: str, high: str) -> str:
    return f"{shown(name)} in [{low}, {high}]"


def claim_lines(claim: Claim) -> list[str]:
    gain = claim.certificate["claim"]["input_gain"]
    inputs = "inputs as written (gain 1)" if claim.input_gain == 1 else f"inputs scaled by gain {gain}"
    if claim.kind == "unsafe":
        word = "UNSAFE" if claim.input_gain <= 1 else "UNSAFE BEYOND GAIN 1"
        lines = [f"{word}  a run of {_steps(claim.steps)} reaches an unsafe set, with {inputs}"]
    else:
        word = "SAFE" if claim.input_gain >= 1 else "SAFE_UP_TO"
        runs = "of any length" if claim.horizon is None else f"of at most {_steps(claim.horizon)}"
        empty = "an empty claim: " if claim.why_empty else ""
        lines = [f"{word}  {empty}no run {runs} reaches an unsafe set, with {inputs}"]
    if claim.input_gain != 1 and claim.input_intervals:
        used = ", ".join(_interval(name, *ends) for name, ends in claim.input_intervals.items())
        lines.append(f"The gain scales each interval about its centre, so the claim is for {used}.")
    return [*lines, *warnings(claim), f"model SHA-256 {claim.model_sha256}"]


def _sum(terms: dict[str, str], constant: str = "0") -> str:
    parts = [f"{value}*{shown(name)}" for name, value in terms.items()] + [constant] * (constant != "0")
    signed = [f"- {part[1:]}" if part[0] == "-" else f"+ {part}" for part in parts[1:]]
    return " ".join(parts[:1] + signed) or "0"


def _rows(label: str, rows: list[Any]) -> list[str]:
    return [f"  {label} {_sum(row['terms'])} {row['op']} {row['bound']}" for row in rows]


def _update(update: dict[str, Any]) -> list[str]:
    return [f"  {shown(state)}' = {_sum(new['terms'], new['constant'])}" for state, new in update.items()]


def model_lines(model: dict[str, Any], used: dict[str, tuple[str, str]] | None = None) -> list[str]:
    """The model. `used` gives the inputs' intervals at the claimed gain, if that is not 1."""
    lines = [f"model {quoted(model['name'])}", f"states {', '.join(map(shown, model['states']))}"]
    for entry in model["inputs"]:
        name, low, high = entry["name"], entry["low"], entry["high"]
        if used:
            lines.append(
                f"input {_interval(name, *used[name])} at the claimed gain; written as [{low}, {high}]"
            )
        else:
            lines.append(f"input {_interval(name, low, high)}")
    lines.append(f"horizon {'none' if model['horizon'] is None else model['horizon']}")
    for mode in model["modes"]:
        lines += [f"mode {shown(mode['name'])}", *_rows("invariant", mode["invariant"])]
    for at, step in enumerate(model["steps"]):
        lines += [f"step {at} in {shown(step['mode'])}", *_rows("when", step["when"]), *_update(step["next"])]
    for at, jump in enumerate(model["jumps"]):
        lines.append(f"jump {at} from {shown(jump['from'])} to {shown(jump['to'])}")
        lines += _rows("guard", jump["guard"]) + _update(jump["reset"])
    for kind in ("initial", "unsafe"):
        for at, entry in enumerate(model[kind]):
            mode = "every mode" if entry["mode"] is None else shown(entry["mode"])
            label = f" {quoted(entry['name'])}" if entry["name"] else ""
            lines += [f"{kind} set {at}{label} in {mode}", *_rows("where", entry["where"])]
    return lines
