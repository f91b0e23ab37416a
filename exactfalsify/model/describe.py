"""A model and its parts as text for people. Numbers are exact, and `...` marks whatever is left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.exact.rational import ONE, round_up, to_decimal, to_readable
from exactfalsify.model.core import Affine, Model, Row, Signal, StateSet, Terms, Transition
from exactfalsify.model.legible import is_legible, quoted_name
from exactfalsify.model.messages import counted

_MOST_TERMS = 12
_MOST_LINES = 12
_MOST_PARTS = 40
_MOST_PIECES = 9


@dataclass(frozen=True)
class Endpoint:
    """One end of an interval."""

    value: Fraction
    strict: bool

    @property
    def sign(self) -> str:
        return "<" if self.strict else "<="


@dataclass(frozen=True)
class Relation:
    """`low <= terms · v <= high`: one row, or two that bound the same terms from opposite sides."""

    terms: Terms
    low: Endpoint | None = None
    high: Endpoint | None = None

    @property
    def is_equality(self) -> bool:
        return self.low is not None and self.low == self.high and not self.low.strict


def relations(rows: Iterable[Row]) -> list[Relation]:
    """The rows with opposite pairs joined, each turned so that its first coefficient is positive."""
    found: list[Relation] = []
    unpaired: dict[tuple[Terms, bool], int] = {}
    for row in rows:
        is_low = bool(row.terms) and row.terms[0][1] < 0
        turned = row.negated() if is_low else row
        end = Endpoint(turned.bound, row.strict)
        at = unpaired.pop((turned.terms, not is_low), len(found))
        if at == len(found):
            unpaired[turned.terms, is_low] = at
            found.append(Relation(turned.terms))
        found[at] = replace(found[at], low=end) if is_low else replace(found[at], high=end)
    return found


def name_text(name: str) -> str:
    """A name, quoted unless it is a plain word, so that it cannot pose as mathematics or as another name."""
    return name if name.isidentifier() and is_legible(name) else quoted_name(name)


def affine_text(affine: Affine, names: Sequence[str], most: int | None = None) -> str:
    """As in `0.5*x - u + 1`, with at most `most` terms."""
    parts = []
    for variable, value in affine.terms[:most]:
        factor = "" if abs(value) == 1 else f"{to_readable(abs(value))}*"
        parts.append(f"{'-' if value < 0 else '+'} {factor}{name_text(names[variable])}")
    if len(parts) < len(affine.terms):
        parts.append(f"+ ... ({len(affine.terms)} terms in all)")
    if affine.constant or not parts:
        parts.append(f"{'-' if affine.constant < 0 else '+'} {to_readable(abs(affine.constant))}")
    text = " ".join(parts)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def relation_text(relation: Relation, names: Sequence[str], most: int | None = None) -> str:
    middle, low, high = affine_text(Affine(relation.terms), names, most), relation.low, relation.high
    if high is None:
        return middle if low is None else f"{middle} {low.sign.replace('<', '>')} {to_readable(low.value)}"
    if relation.is_equality:
        return f"{middle} == {to_readable(high.value)}"
    start = "" if low is None else f"{to_readable(low.value)} {low.sign} "
    return f"{start}{middle} {high.sign} {to_readable(high.value)}"


def rows_text(rows: Iterable[Row], names: Sequence[str], most: int | None = None) -> str:
    """As in `-1 <= x <= 1 and y == 0`, with at most `most` relations of at most `most` terms."""
    found = relations(rows)
    parts = [relation_text(relation, names, most) for relation in found[:most]]
    if len(parts) < len(found):
        parts.append(f"... ({len(found)} constraints in all)")
    return " and ".join(parts) or "true"


def signal_text(signal: Signal, names: Sequence[str], most: int | None = None) -> str:
    """What a signal equals, as in `sat(2*x + u, -1, 1)`, with at most `most` entries in each list or sum."""

    def joined(texts: Sequence[str]) -> str:
        rest = [] if most is None else _rest(len(texts), most, "value")
        return ", ".join([*texts[:most], *rest])

    parts = [joined([affine_text(argument, names, most) for argument in signal.arguments])]
    if signal.function == "affine":
        return parts[0]
    if signal.function == "ifelse":
        parts.insert(0, rows_text(signal.condition, names, most))
    elif signal.function == "interp":
        parts += (f"[{joined(list(map(to_readable, table)))}]" for table in (signal.breaks, signal.values))
    else:
        parts += map(to_readable, signal.breaks)
    return f"{signal.function}({', '.join(parts)})"


def set_label(kind: str, index: int, state_set: StateSet) -> str:
    """How to refer to an "initial" or "unsafe" set: by its name, or else by its place in the model file."""
    return f"{kind} set {quoted_name(state_set.name)}" if state_set.name else f"{kind}[{index}]"


def transition_label(model: Model, transition: Transition, with_piece: bool = True) -> str:
    """As in `steps[1] (piece 2)`, `flows[0] in on`, `jumps[1] from on to off` or `jumps[0] every 0.1`."""
    source, target = (name_text(model.modes[mode].name) for mode in (transition.source, transition.target))
    position, piece = model.as_written(transition)
    label = f"{transition.kind}s[{position}]"
    if transition.timer:
        label += f" every {to_readable(transition.timer.every)}"
    elif transition.kind == "jump":
        return f"{label} from {source} to {target}"
    elif piece is not None and with_piece:
        label += f" (piece {piece})"
    return f"{label} in {source}" if len(model.modes) > 1 else label


def written_jump_label(model: Model, jumps: Sequence[Transition]) -> str:
    """That of one of the model's `written_jumps`, which may apply in every mode."""
    if (timer := jumps[0].timer) and len({jump.source for jump in jumps}) > 1:
        return f"jumps[{timer.position}] every {to_readable(timer.every)} in every mode"
    return transition_label(model, jumps[0])


def duration_text(duration: Fraction | None) -> str:
    """What follows the word "duration"."""
    return "none" if duration is None else to_readable(duration)


def changes(transition: Transition) -> list[tuple[int, Affine]]:
    """The right sides worth showing: all of a step's, a jump's resets, and a flow's that are not zero."""
    updates = enumerate(transition.update)
    if transition.kind == "flow":
        return [(i, rate) for i, rate in updates if rate.terms or rate.constant]
    return [(i, new) for i, new in updates if transition.is_step or new != Affine(((i, ONE),))]


def held_states(model: Model, flow: Transition) -> list[str]:
    """The names of the states whose derivative is zero."""
    return [name for name, rate in zip(model.states, flow.update, strict=True) if rate == Affine(())]


def _rest(total: int, most: int, noun: str) -> list[str]:
    return [f"... ({counted(total, noun)} in all)"] if total > most else []


def _equation_lines(model: Model, left: str, updates: Sequence[tuple[int, Affine]]) -> Iterator[str]:
    """`left` is the form of a left side, with {} for the state."""
    names = model.names
    # Sampled coefficients are long, so only the first terms of a big model's first equations are shown.
    lines, terms = (_MOST_LINES, _MOST_TERMS) if len(model.states) <= _MOST_LINES else (4, 3)
    for state, new in updates[:lines]:
        yield f"  {left.format(name_text(names[state]))} = {affine_text(new, names, terms)}"
    yield from (f"  {line}" for line in _rest(len(updates), lines, "equation"))


def _names_text(names: Sequence[str]) -> str:
    return ", ".join([*map(name_text, names[:_MOST_LINES]), *_rest(len(names), _MOST_LINES, "state")])


def _flow_lines(model: Model) -> Iterator[str]:
    for flow in model.flows[:_MOST_PARTS]:
        yield transition_label(model, flow)
        yield from _equation_lines(model, "d{}/dt", changes(flow))
        if held := held_states(model, flow):
            yield f"  {_names_text(held)} {'stays' if len(held) == 1 else 'stay'} constant"
    yield from _rest(len(model.flows), _MOST_PARTS, "flow")
    flowing = {flow.source for flow in model.flows}
    instant = [mode.name for at, mode in enumerate(model.modes) if flowing and at not in flowing]
    yield from (
        f"mode {name_text(name)} has no flow, so no time passes in it" for name in instant[:_MOST_PARTS]
    )
    yield from _rest(len(instant), _MOST_PARTS, "such mode")


def _transition_lines(model: Model, transition: Transition, label: str = "") -> Iterator[str]:
    yield label or transition_label(model, transition)
    if transition.rows:
        key = "when" if transition.is_step else "guard"
        yield f"  {key} {rows_text(transition.rows, model.names, _MOST_TERMS)}"
    yield from _equation_lines(model, "{}'", changes(transition))


def _step_lines(model: Model) -> Iterator[str]:
    """A divided step is shown by its flow, and then by its first pieces."""
    divided = {step.pieces.start: step for step in model.divided}
    later = {index for step in model.divided for index in step.pieces[1:]}
    written = [step for step in model.steps if step.index not in later]
    for position, step in enumerate(written[:_MOST_PARTS]):
        if (whole := divided.get(step.index)) is None:
            yield from _transition_lines(model, step)
            continue
        yield f"steps[{position}] is sampled in {counted(len(whole.pieces), 'piece')}, from the flow"
        yield from _equation_lines(model, "d{}/dt", list(enumerate(whole.flow)))
        for index in whole.pieces[:_MOST_PIECES]:
            yield from _transition_lines(model, model.steps[index])
        yield from _rest(len(whole.pieces), _MOST_PIECES, "piece")
    yield from _rest(len(written), _MOST_PARTS, "step")


def _set_lines(model: Model, kind: str, sets: Sequence[StateSet]) -> Iterator[str]:
    if not sets:
        yield f"no {kind} set, so a claim of safety is empty"
    for index, entry in enumerate(sets[:_MOST_PARTS]):
        mode = "every mode" if entry.mode is None else name_text(model.modes[entry.mode].name)
        place = f" in {mode}" if len(model.modes) > 1 else ""
        where = rows_text(entry.rows, model.names, _MOST_TERMS) if entry.rows else "every state"
        yield f"{set_label(kind, index, entry)}{place}: {where}"
    yield from _rest(len(sets), _MOST_PARTS, f"{kind} set")


def _time_lines(model: Model) -> Iterator[str]:
    if model.flows:
        yield f"duration {duration_text(model.duration)}"
        yield "time is continuous; a claim covers every instant"
        return
    yield f"horizon {'none' if model.horizon is None else counted(model.horizon, 'step')}"
    if sampling := model.sampling:
        rounding = f"coefficients rounded by at most {to_decimal(round_up(sampling.rounding, 6))}"
        yield f"sampled every {to_readable(sampling.sample_time)}, {rounding}; nothing is claimed between samples"
        yield "for a claim about every instant, write [[flows]] in place of [[steps]] and sample_time"


def model_lines(model: Model) -> list[str]:
    """The model as understood, abridged where it is big."""
    lines = [f"model {quoted_name(model.name)}", f"states {_names_text(model.states)}"]
    for u in model.inputs[:_MOST_LINES]:
        kind = "constant input" if u.constant else "input"
        lines.append(f"{kind} {name_text(u.name)} in [{to_readable(u.low)}, {to_readable(u.high)}]")
    lines += _rest(len(model.inputs), _MOST_LINES, "input")
    for signal in model.all_signals[:_MOST_PARTS]:
        lines.append(f"signal {name_text(signal.name)} = {signal_text(signal, model.names, _MOST_TERMS)}")
    lines += _rest(len(model.all_signals), _MOST_PARTS, "signal")
    lines += _time_lines(model)
    for mode in model.modes[:_MOST_PARTS]:
        if mode.invariant or len(model.modes) > 1:
            invariant = f": {rows_text(mode.invariant, model.names, _MOST_TERMS)}" if mode.invariant else ""
            lines.append(f"mode {name_text(mode.name)}{invariant}")
    lines += _rest(len(model.modes), _MOST_PARTS, "mode")
    lines += _step_lines(model)
    lines += _flow_lines(model)
    for jumps in (written := model.written_jumps)[:_MOST_PARTS]:
        lines += _transition_lines(model, jumps[0], written_jump_label(model, jumps))
    lines += _rest(len(written), _MOST_PARTS, "jump")
    return [*lines, *_set_lines(model, "initial", model.initial), *_set_lines(model, "unsafe", model.unsafe)]
