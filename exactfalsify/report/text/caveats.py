"""What every view must say beside a claim: the inputs that were used, the sampling, and that a claim is empty."""

from fractions import Fraction

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Model, StateSet
from exactfalsify.model.describe import name_text
from exactfalsify.report.text.numbers import at_least, number_text, short_number
from exactfalsify.search.shared.emptiness import is_empty

_MOST_INPUTS = 4

PIECE_PER_TICK = "the piece is chosen at the start of each tick and followed for all of it"
USE_FLOWS = "for a claim about every instant, write the plant as [[flows]]"


def intervals_text(model: Model, gain: Fraction, most: int = _MOST_INPUTS) -> str:
    """The intervals that the inputs have at this gain, as in `u in [9, 13]`; empty if there are no inputs."""
    inputs = model.at_gain(gain).inputs
    places = [
        f"{'constant ' * u.constant}in [{short_number(u.low)}, {short_number(u.high)}]" for u in inputs[:most]
    ]
    if len(inputs) > 1 and len({(u.low, u.high, u.constant) for u in inputs}) == 1:
        return f"all {len(inputs)} {places[0]}"
    shown = [f"{name_text(u.name)} {place}" for u, place in zip(inputs, places, strict=False)]
    return ", ".join(shown + [f"... ({len(inputs)} in all)"] * (len(inputs) > most))


def inputs_text(model: Model, gain: Fraction) -> str:
    """The intervals that a claim at this gain is about, and how they relate to those in the model."""
    if not model.inputs:
        return "none"
    written = intervals_text(model, Fraction(1))
    if gain == 1:
        return f"as written (gain 1): {written}"
    return f"{intervals_text(model, gain)} at gain {number_text(gain)}; the model as written has {written}"


def sampling_text(model: Model) -> str:
    """What a verdict on a sampled model is about; empty for any other."""
    if model.sampling is None:
        return ""
    tick, rounding = to_readable(model.sampling.sample_time), at_least(model.sampling.rounding, 2)
    return (
        f"this is about the discrete-time model sampled every {tick}, with coefficients rounded by at most"
        f" {rounding}; nothing is claimed between samples"
        + f"; in a piecewise flow, {PIECE_PER_TICK}" * bool(model.divided)
        + f"; {USE_FLOWS}"
    )


def dynamics_text(model: Model, kind: str = "safe") -> str:
    """What a verdict of this kind on a continuous model is about; empty for any other model."""
    if not model.flows:
        return ""
    if all(u.constant for u in model.inputs):
        return "the differential equation as written"
    inputs = "every measurable input in range" if kind == "safe" else "a piecewise-constant input"
    return f"the differential equation as written, under {inputs}"


def _holds_no_state(model: Model, given: StateSet) -> bool:
    modes = model.modes if given.mode is None else (model.modes[given.mode],)
    return all(is_empty(model, given.rows + mode.invariant) for mode in modes)


def empty_claim_text(model: Model, gain: Fraction = Fraction(1)) -> str:
    """Why the model is safe whatever its dynamics are; empty if the rows of its sets show no such reason."""
    model = model if gain == 1 else model.at_gain(gain)  # a set may mention inputs
    for kind, sets in (("initial", model.initial), ("unsafe", model.unsafe)):
        if not sets:
            return f"the claim is empty: the model has no {kind} set"
        if all(_holds_no_state(model, given) for given in sets):
            return f"the claim is empty: each {kind} set is empty or lies outside the invariant"
    return ""


def caveats(model: Model, gain: Fraction = Fraction(1)) -> list[str]:
    """Those that apply to a claim about the model as written, at this gain."""
    inputs = f"the inputs are {inputs_text(model, gain)}" if model.inputs and gain != 1 else ""
    return [text for text in (empty_claim_text(model, gain), inputs, sampling_text(model)) if text]


def caveat_lines(model: Model, gain: Fraction = Fraction(1)) -> list[str]:
    """The same, for a terminal."""
    return [f"note: {text}" for text in caveats(model, gain)]
