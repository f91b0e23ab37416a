"""The model of an accepted certificate, in words. Nothing here decides anything."""

from typing import Any

from .names import quoted, shown
from .words import interval


def _sum(terms: dict[str, str], constant: str = "0") -> str:
    parts = [f"{value}*{shown(name)}" for name, value in terms.items()] + [constant] * (constant != "0")
    signed = [f"- {part[1:]}" if part[0] == "-" else f"+ {part}" for part in parts[1:]]
    return " ".join(parts[:1] + signed) or "0"


def _row(row: dict[str, Any]) -> str:
    return f"{_sum(row['terms'])} {row['op']} {row['bound']}"


def _rows(label: str, rows: list[Any]) -> list[str]:
    return [f"  {label} {_row(row)}" for row in rows]


def _update(update: dict[str, Any], left: str = "  {}'") -> list[str]:
    return [f"{left.format(shown(state))} = {_sum(**new)}" for state, new in update.items()]


def _mode(name: str | None) -> str:
    return "every mode" if name is None else shown(name)


def _signal(signal: dict[str, Any]) -> str:
    function, parts = signal["function"], [_sum(**argument) for argument in signal["of"]]
    if function == "ifelse":
        parts.insert(0, " and ".join(map(_row, signal["if"])) or "true")
    elif function == "interp":
        parts += [f"[{', '.join(signal[key])}]" for key in ("breaks", "values")]
    else:
        parts += signal.get("breaks", [])
    return f"signal {shown(signal['name'])} = " + (
        parts[0] if function == "affine" else f"{function}({', '.join(parts)})"
    )


def _step(at: int, step: dict[str, Any]) -> list[str]:
    lines = [f"step {at} in {shown(step['mode'])}", *_update(step.get("flow", {}), "  stated flow d {}/dt")]
    for number, piece in enumerate(step.get("pieces", [step])):
        lines += (
            [f" piece {number}"] * ("pieces" in step) + _rows("when", piece["when"]) + _update(piece["next"])
        )
    return lines


def model_lines(model: dict[str, Any], used: dict[str, tuple[str, str]] | None = None) -> list[str]:
    """The model. `used` gives the inputs' intervals at the claimed gain, if that is not 1."""
    lines = [f"model {quoted(model['name'])}", f"states {', '.join(map(shown, model['states']))}"]
    for entry in model["inputs"]:
        name, low, high = entry["name"], entry["low"], entry["high"]
        kind = "constant input" if "constant" in entry else "input"
        note = f" at the claimed gain; written as [{low}, {high}]" if used else ""
        lines.append(f"{kind} {interval(name, *(used[name] if used else (low, high)))}{note}")
    lines += map(_signal, model.get("signals", []))
    horizon = f"horizon {'none' if model['horizon'] is None else model['horizon']}"
    lines.append(f"duration {model.get('duration', 'none')}" if "flows" in model else horizon)
    for mode in model["modes"]:
        lines += [f"mode {shown(mode['name'])}", *_rows("invariant", mode["invariant"])]
    for at, step in enumerate(model["steps"]):
        lines += _step(at, step)
    for at, flow in enumerate(model.get("flows", [])):
        lines += [f"flow {at} in {shown(flow['mode'])}", *_update(flow["flow"], "  d {}/dt")]
    for at, jump in enumerate(model["jumps"]):
        if "every" in jump:
            lines.append(f"jump {at} every {jump['every']} in {_mode(jump['mode'])}")
        else:
            lines.append(f"jump {at} from {shown(jump['from'])} to {shown(jump['to'])}")
        lines += _rows("guard", jump.get("guard", [])) + _update(jump["reset"])
    for kind in ("initial", "unsafe"):
        for at, entry in enumerate(model[kind]):
            mode = _mode(entry["mode"])
            label = f" {quoted(entry['name'])}" if entry["name"] else ""
            lines += [f"{kind} set {at}{label} in {mode}", *_rows("where", entry["where"])]
    return lines
