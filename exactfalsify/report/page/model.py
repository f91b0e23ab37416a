"""The report's section on the model. A big model is abridged, and the section says so."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Affine, DividedStep, Model, Row, StateSet, Timer, Transition
from exactfalsify.model.describe import Endpoint, Relation, changes, relations
from exactfalsify.model.messages import counted
from exactfalsify.report.dependencies import forms_of, has_varying_inputs
from exactfalsify.report.page import markup
from exactfalsify.report.page.mathml import Typesetter, math
from exactfalsify.report.text.numbers import number_text

_SMALL = 16
_MOST_PARTS = 40
_MOST_PIECES = 9
_MOST_CONSTRAINTS = 30

_FUNCTIONS = {
    "relu": "relu(<i>e</i>) is max(<i>e</i>, 0).",
    "sat": "sat(<i>e</i>, <i>a</i>, <i>b</i>) is <i>e</i> clipped to [<i>a</i>, <i>b</i>].",
    "deadzone": "deadzone(<i>e</i>, <i>a</i>, <i>b</i>) is <i>e</i> less its value clipped to [<i>a</i>, <i>b</i>].",
    "interp": "interp is linear between the points of its table, and constant beyond the ends.",
    "ifelse": "ifelse(<i>c</i>, <i>a</i>, <i>b</i>) is <i>a</i> where <i>c</i> holds, and <i>b</i> elsewhere.",
}

_FLOWS = "Time is in the model's own unit. An input may change at any instant, and a held state changes only in jumps."
_PERIODIC = (
    "Each must happen at time 0 and at every multiple of its period, and takes no time. Those that are due together"
    " happen in this order, and each draws inputs of its own. A raised + marks a new value."
)

Part = TypeVar("Part")


def _grouped(found: Sequence[Relation]) -> list[tuple[Relation, int | None]]:
    """The relations, with four or more consecutive states in one interval as the first and the last."""
    groups: list[list[Relation]] = []
    for relation in found:
        before = groups[-1][-1] if groups else Relation(())
        is_state = len(before.terms) == 1 and before.terms[0][1] == 1
        if is_state and relation == Relation(((before.terms[0][0] + 1, ONE),), before.low, before.high):
            groups[-1].append(relation)
        else:
            groups.append([relation])
    shown: list[tuple[Relation, int | None]] = []
    for group in groups:
        shown += [(group[0], group[-1].terms[0][0])] if len(group) >= 4 else [(r, None) for r in group]
    return shown


class _ModelSection:
    def __init__(self, model: Model, gain: Fraction) -> None:
        self.model, self.gain, self.is_small = model, gain, len(model.states) <= _SMALL
        self.setter = Typesetter(model.names, 2 * _SMALL if self.is_small else 5)

    def _some(self, parts: Sequence[Part], most: int, noun: str, show: Callable[[Part], str]) -> list[str]:
        shown = [show(part) for part in parts[:most]]
        if len(parts) > most:
            self.setter.has_abridged = True
            shown.append(f'<span class="omitted">({counted(len(parts) - most, f"more {noun}")})</span>')
        return shown

    def _constraints(self, found: Sequence[Relation]) -> str:
        shown = self._some(
            _grouped(found), _MOST_CONSTRAINTS, "constraint", lambda pair: self.setter.relation(*pair)
        )
        return "".join(f'<span class="constraint">{part}</span>' for part in shown)

    def _rows(self, rows: Iterable[Row]) -> str:
        return self._constraints(relations(rows))

    def _mode(self, mode: int | None) -> str:
        return "every mode" if mode is None else markup.name(self.model.modes[mode].name)

    def _equations(self, updates: Sequence[tuple[int, Affine]], show: Callable[[int, Affine], str]) -> str:
        equations = self._some(updates, _SMALL if self.is_small else 8, "equation", lambda new: show(*new))
        return "".join(f'<div class="equation">{equation}</div>' for equation in equations)

    def _step_title(self, step: Transition) -> str:
        place = f" in {self._mode(step.source)}" * (len(self.model.modes) > 1)
        return f"<code>steps[{self.model.as_written(step)[0]}]</code>{place}"

    def _divided(self, step: DividedStep) -> str:
        """The flow as it was written, and the pieces that the claim is about."""
        pieces = self.model.steps[step.pieces.start : step.pieces.stop]
        sampled = (
            f"in {counted(len(pieces), 'piece')}; the checker does not confirm that they come from the flow"
        )
        pairs = [
            ("flow", self._equations(list(enumerate(step.flow)), self.setter.derivative)),
            ("sampled", sampled),
        ]
        whole = f'<div class="part"><h4>{self._step_title(pieces[0])}</h4>{markup.facts(pairs)}</div>'
        return "\n".join([whole, *self._some(pieces, _MOST_PIECES, "piece", self._transition)])

    def _as_written(self, transition: Transition) -> str:
        whole = (s for s in self.model.divided if transition.is_step and s.pieces.start == transition.index)
        return next(map(self._divided, whole), None) or self._transition(transition)

    def _signals(self) -> Iterator[str]:
        signals = list(enumerate(self.model.signals, len(self.model.variables)))
        if signals:
            yield "<h3>Signals</h3>"
            used = {signal.function for _, signal in signals}
            meanings = (meaning for function, meaning in _FUNCTIONS.items() if function in used)
            yield markup.note(" ".join(["Each is computed from the current state and inputs.", *meanings]))
            shown = self._some(signals, _MOST_PARTS, "signal", lambda pair: self.setter.definition(*pair))
            yield from (f'<div class="equation">{definition}</div>' for definition in shown)

    def _transition(self, transition: Transition) -> str:
        update = self._equations(changes(transition), self.setter.equation)
        source, target, rows = self._mode(transition.source), self._mode(transition.target), transition.rows
        if transition.is_step:
            piece = self.model.as_written(transition)[1]
            title = self._step_title(transition) + ("" if piece is None else f", piece {piece}")
            pairs = [("when", self._rows(rows)), ("next", update)]
        else:
            title = f"<code>jumps[{self.model.as_written(transition)[0]}]</code> from {source} to {target}"
            pairs = [("guard", self._rows(rows) or "always"), ("reset", update)]
        return f'<div class="part"><h4>{title}</h4>{markup.facts(pairs)}</div>'

    def _flow(self, flow: Transition) -> str:
        place = f" in {self._mode(flow.source)}" * (len(self.model.modes) > 1)
        still = [math(self.setter.variable(at)) for at, rate in enumerate(flow.update) if rate == Affine(())]
        pairs = [
            ("flow", self._equations(changes(flow), self.setter.derivative)),
            ("held", ", ".join(self._some(still, _SMALL, "state", str))),
        ]
        return (
            f'<div class="part"><h4><code>flows[{flow.index}]</code>{place}</h4>{markup.facts(pairs)}</div>'
        )

    def _periodic(self, timer: Timer) -> str:
        jumps = [jump for jump in self.model.jumps if jump.timer == timer]
        title = f"<code>jumps[{timer.position}]</code> every {math(self.setter.number(timer.every))}"
        if len(self.model.modes) > 1:
            title += f" in {self._mode(jumps[0].source if len(jumps) == 1 else None)}"
        reset = self._equations(changes(jumps[0]), self.setter.equation) or "none"
        return f'<div class="part"><h4>{title}</h4>{markup.facts([("reset", reset)])}</div>'

    def _continuous(self) -> Iterator[str]:
        if self.model.flows:
            yield "<h3>Flows</h3>"
            yield markup.note(
                _FLOWS
                + " No time passes in a mode without a flow."
                * (len(self.model.modes) > len(self.model.flows))
            )
            yield from self._some(self.model.flows, _MOST_PARTS, "flow", self._flow)
        if self.model.timers:
            yield from ("<h3>Periodic jumps</h3>", markup.note(_PERIODIC))
            yield from self._some(self.model.timers, _MOST_PARTS, "periodic jump", self._periodic)

    def _sets(self, kind: str, sets: Sequence[StateSet]) -> list[str]:
        def show(numbered: tuple[int, StateSet]) -> str:
            index, entry = numbered
            title = f"<code>{kind}[{index}]</code> {markup.name(entry.name) if entry.name else ''}"
            title += f" in {self._mode(entry.mode)}" * (len(self.model.modes) > 1)
            where = markup.facts([("where", self._rows(entry.rows) or "every state")])
            return f'<div class="part"><h4>{title}</h4>{where}</div>'

        shown = self._some(list(enumerate(sets)), _MOST_PARTS, "set", show)
        return [f"<h3>{kind.capitalize()} sets</h3>", *(shown or ["<p>There are none.</p>"])]

    def _inputs(self, gain: Fraction) -> str:
        intervals = [
            Relation(((position, ONE),), Endpoint(u.low, False), Endpoint(u.high, False))
            for position, u in enumerate(self.model.at_gain(gain).inputs, len(self.model.states))
        ]
        return self._constraints(intervals)

    def _variables(self) -> str:
        model, size = self.model, len(self.model.states)
        states = [math(self.setter.variable(state)) for state in range(min(size, _SMALL))]
        if not self.is_small:
            states[4:] = ["…", f"{math(self.setter.variable(size - 1))} ({size} in all)"]
        inputs = [("inputs", self._inputs(ONE) or "none")]
        if model.inputs and self.gain != 1:
            inputs = [
                ("inputs used", f"{self._inputs(self.gain)}at gain {number_text(self.gain)}"),
                ("as written", f"{self._inputs(ONE)}at gain 1"),
            ]
        held = [math(self.setter.variable(at)) for at, u in enumerate(model.inputs, size) if u.constant]
        constant = ", ".join(self._some(held, _SMALL, "input", str)) + ": the same throughout a run" * bool(
            held
        )
        duration = "all time" if model.duration is None else math(self.setter.number(model.duration))
        pairs = [*inputs, ("constant", constant), ("duration", duration if model.flows else "")]
        return markup.facts([("states", ", ".join(states)), *pairs])

    def _modes(self) -> Iterator[str]:
        def show(mode: int) -> str:
            invariant = markup.facts([("invariant", self._rows(self.model.modes[mode].invariant) or "none")])
            return f'<div class="part"><h4>{self._mode(mode)}</h4>{invariant}</div>'

        if len(self.model.modes) > 1 or any(mode.invariant for mode in self.model.modes):
            yield "<h3>Modes</h3>"
            yield markup.note("Every state of a run satisfies its mode's invariant; others are not examined.")
            yield from self._some(range(len(self.model.modes)), _MOST_PARTS, "mode", show)

    def html(self) -> str:
        model, parts = self.model, [self._variables(), *self._signals(), *self._modes(), *self._continuous()]
        jumps = tuple(jump for jump in model.jumps if jump.timer is None)
        steps = tuple(step for step in model.steps if not model.as_written(step)[1])
        draws = " It draws inputs of its own." * any(
            has_varying_inputs(model, forms_of(jump)) for jump in jumps
        )
        for noun, transitions, meaning in (
            (
                "step",
                steps,
                "A step takes one tick, with any inputs in range. A raised + marks a new value.",
            ),
            (
                "jump",
                jumps,
                "A jump takes no time. It may be taken when its guard holds, and is never forced." + draws,
            ),
        ):
            if transitions:
                parts += [f"<h3>{noun.capitalize()}s</h3>", markup.note(meaning)]
                parts += self._some(transitions, _MOST_PARTS, noun, self._as_written)
        parts += self._sets("initial", model.initial) + self._sets("unsafe", model.unsafe)
        if has_varying_inputs(model, (row.terms for unsafe in model.unsafe for row in unsafe.rows)):
            parts.append(markup.note("A state is unsafe if some inputs in range put it into an unsafe set."))
        notes = []
        if self.setter.has_rounded:
            notes.append('Numbers <span class="rounded">underlined with dots</span> are rounded for display.')
        if self.setter.has_abridged or not self.is_small:
            notes.append("The model is abridged here.")
        if notes:
            notes.append(
                "The certificate holds all of it exactly, and <code>exactcheck --show</code> prints it."
            )
        return markup.section("The model", markup.note(" ".join(notes)) if notes else "", *parts)


def model_section(model: Model, gain: Fraction) -> str:
    """The model as written, with the inputs that a claim at this gain is about."""
    return _ModelSection(model, gain).html()
