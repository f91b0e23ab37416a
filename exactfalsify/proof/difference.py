"""What differs between a certificate's model and the user's. The names of models and sets are only labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Affine, Input, Model, Signal, StateSet, Transition
from exactfalsify.model.describe import duration_text, name_text
from exactfalsify.model.legible import quoted_name


@dataclass(frozen=True)
class _WrittenStep:
    """A step of the model file. One with a piecewise `flow` has been divided into several pieces."""

    flow: tuple[Affine, ...] | None
    pieces: tuple[Transition, ...]


def _written_steps(model: Model) -> list[_WrittenStep]:
    divided = {step.pieces.start: step for step in model.divided}
    written = []
    for step in model.steps:
        if model.as_written(step)[1] in (None, 0):
            whole = divided.get(step.index)
            pieces = (replace(model.steps[at], index=0) for at in (whole.pieces if whole else [step.index]))
            written.append(_WrittenStep(whole.flow if whole else None, tuple(pieces)))
    return written


@dataclass(frozen=True)
class _WrittenJump:
    """A jump of the model file, with its `first` transition. A periodic one may have several `modes`."""

    every: Fraction | None
    modes: tuple[int, ...]
    first: Transition


def _written_jumps(model: Model) -> list[_WrittenJump]:
    return [
        _WrittenJump(
            jumps[0].timer.every if jumps[0].timer else None,
            tuple(jump.source for jump in jumps),
            replace(jumps[0], index=0, timer=None),
        )
        for jumps in model.written_jumps
    ]


def _both(given: object, own: object) -> str:
    return f"{given} in the certificate and {own} in the model"


def _unlabelled(part: object) -> object:
    return replace(part, name="") if isinstance(part, StateSet) else part


def _of_transition(given: Transition, own: Transition, model: Model) -> str:
    if (given.source, given.target) != (own.source, own.target):
        return "its mode" if given.kind == "flow" else "its modes"
    if given.rows != own.rows:
        return "its `when` rows" if given.is_step else "its guard"
    states = zip(model.states, given.update, own.update, strict=True)
    name = name_text(next(name for name, a, b in states if a != b))
    return f"the derivative of {name}" if given.kind == "flow" else f"the new value of {name}"


def _detail(given: object, own: object, model: Model) -> str:
    match given, own:
        case Transition(), Transition():
            return f" in {_of_transition(given, own, model)}"
        case _WrittenStep(), _WrittenStep():
            if given.flow != own.flow:
                return " in its piecewise flow"
            if len(given.pieces) != len(own.pieces):
                return " in the number of its pieces"
            pairs = zip(given.pieces, own.pieces, strict=True)
            return next(_detail(a, b, model) for a, b in pairs if a != b)
        case _WrittenJump(), _WrittenJump():
            if given.every != own.every:
                periods = ("none" if jump.every is None else to_readable(jump.every) for jump in (given, own))
                return f": its period is {_both(*periods)}"
            return " in its modes" if given.modes != own.modes else _detail(given.first, own.first, model)
        case Input(), Input() if given.constant != own.constant:
            return f": it is constant only in the {'certificate' if given.constant else 'model'}"
        case Signal(), Signal():
            parts = ("name", "function", "arguments", "breaks", "values", "condition")
            return f" in its {next(part for part in parts if getattr(given, part) != getattr(own, part))}"
    return ""


def _of_lists(what: str, given: Sequence[object], own: Sequence[object], model: Model) -> list[str]:
    if len(given) != len(own):
        return [f"the number of {what}s is {_both(len(given), len(own))}"]
    found = []
    for position, (a, b) in enumerate(zip(given, own, strict=True)):
        if _unlabelled(a) != _unlabelled(b):
            name = getattr(b, "name", "")
            found.append(f"{what} {quoted_name(name) if name else position} differs{_detail(a, b, model)}")
    return found


def difference(given: Model, own: Model) -> str:
    """The differences in words; empty if the two are the same model."""
    if given.variables != own.variables or len(given.states) != len(own.states):
        return "the states or inputs differ in name, number or order"
    if bool(given.flows) != bool(own.flows):
        return f"time is {_both(*('continuous' if m.flows else 'discrete' for m in (given, own)))}"
    found = []
    if given.duration != own.duration:
        found.append(f"the duration is {_both(duration_text(given.duration), duration_text(own.duration))}")
    if given.horizon != own.horizon:
        first, second = ("none" if m.horizon is None else m.horizon for m in (given, own))
        found.append(f"the horizon is {_both(first, second)}")
    if given.sampling != own.sampling:
        found.append("the sample time or the rounding differs")
    found += _of_lists("input", given.inputs, own.inputs, own)
    found += _of_lists("signal", given.signals, own.signals, own)
    found += _of_lists("mode", given.modes, own.modes, own)
    found += _of_lists("step", _written_steps(given), _written_steps(own), own)
    found += _of_lists("flow", given.flows, own.flows, own)
    found += _of_lists("jump", _written_jumps(given), _written_jumps(own), own)
    found += _of_lists("initial set", given.initial, own.initial, own)
    found += _of_lists("unsafe set", given.unsafe, own.unsafe, own)
    return "; ".join(found[:6]) + (f"; and {len(found) - 6} more" if len(found) > 6 else "")
