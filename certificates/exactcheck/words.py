"""An accepted claim and its model, in words. Nothing here decides anything."""

from typing import Any

from .check import Claim


def printable(line: str) -> str:
    """The line with control characters escaped, so that a name cannot rewrite the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def _steps(count: int | None) -> str:
    return "1 step" if count == 1 else f"{count} steps"


def claim_lines(claim: Claim) -> list[str]:
    gain, model = claim.certificate["claim"]["input_gain"], claim.certificate["model"]
    inputs = "inputs as written (gain 1)" if claim.input_gain == 1 else f"inputs scaled by gain {gain}"
    if claim.kind == "unsafe":
        word = "UNSAFE" if claim.input_gain <= 1 else "UNSAFE BEYOND GAIN 1"
        lines = [f"{word}  a run of {_steps(claim.steps)} reaches an unsafe set, with {inputs}"]
    else:
        word = "SAFE" if claim.input_gain >= 1 else "SAFE_UP_TO"
        runs = "of any length" if claim.horizon is None else f"of at most {_steps(claim.horizon)}"
        lines = [f"{word}  no run {runs} reaches an unsafe set, with {inputs}"]
    if sampling := model["sampling"]:
        lines.append(
            "The claim is about the rounded discrete-time model"
            f" (stated sample time {sampling['sample_time']}, stated rounding {sampling['rounding']})."
            " Nothing is claimed between samples."
        )
    return [*lines, f"model SHA-256 {claim.model_sha256}"]


def _name(name: str) -> str:
    return name if name.isidentifier() else repr(name)  # quoted, so that a name cannot pose as mathematics


def _sum(terms: dict[str, str], constant: str = "0") -> str:
    parts = [f"{value}*{_name(name)}" for name, value in terms.items()] + [constant] * (constant != "0")
    signed = [f"- {part[1:]}" if part[0] == "-" else f"+ {part}" for part in parts[1:]]
    return " ".join(parts[:1] + signed) or "0"


def _rows(label: str, rows: list[Any]) -> list[str]:
    return [f"  {label} {_sum(row['terms'])} {row['op']} {row['bound']}" for row in rows]


def _update(update: dict[str, Any]) -> list[str]:
    return [f"  {_name(state)}' = {_sum(new['terms'], new['constant'])}" for state, new in update.items()]


def model_lines(model: dict[str, Any]) -> list[str]:
    lines = [f"model {model['name']!r}", f"states {', '.join(map(_name, model['states']))}"]
    lines += [f"input {_name(u['name'])} in [{u['low']}, {u['high']}]" for u in model["inputs"]]
    lines.append(f"horizon {'none' if model['horizon'] is None else model['horizon']}")
    for mode in model["modes"]:
        lines += [f"mode {_name(mode['name'])}", *_rows("invariant", mode["invariant"])]
    for at, step in enumerate(model["steps"]):
        lines += [f"step {at} in {_name(step['mode'])}", *_rows("when", step["when"]), *_update(step["next"])]
    for at, jump in enumerate(model["jumps"]):
        lines.append(f"jump {at} from {_name(jump['from'])} to {_name(jump['to'])}")
        lines += _rows("guard", jump["guard"]) + _update(jump["reset"])
    for kind in ("initial", "unsafe"):
        for at, entry in enumerate(model[kind]):
            mode = "every mode" if entry["mode"] is None else _name(entry["mode"])
            label = f" {entry['name']!r}" if entry["name"] else ""
            lines += [f"{kind} set {at}{label} in {mode}", *_rows("where", entry["where"])]
    return lines
