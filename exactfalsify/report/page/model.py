"""The report's section on the model. A big model is abridged, and the section says so."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Row, StateSet, Transition
from exactfalsify.model.describe import Endpoint, Relation, changes, relations
from exactfalsify.model.messages import counted
from exactfalsify.report.page import markup
from exactfalsify.report.page.mathml import Typesetter, math
from exactfalsify.report.text.numbers import number_text

_SMALL = 16
_MOST_PARTS = 40
_MOST_CONSTRAINTS = 30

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
        self.setter = Typesetter(model.variables, 2 * _SMALL if self.is_small else 5)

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

    def _transition(self, transition: Transition) -> str:
        most = _SMALL if self.is_small else 8
        equations = self._some(changes(transition), most, "equation", lambda new: self.setter.equation(*new))
        update = "".join(f'<div class="equation">{equation}</div>' for equation in equations)
        source, target, rows = self._mode(transition.source), self._mode(transition.target), transition.rows
        if transition.is_step:
            title = f"<code>steps[{transition.index}]</code>" + f" in {source}" * (len(self.model.modes) > 1)
            pairs = [("when", self._rows(rows)), ("next", update)]
        else:
            title = f"<code>jumps[{transition.index}]</code> from {source} to {target}"
            pairs = [("guard", self._rows(rows) or "always"), ("reset", update)]
        return f'<div class="part"><h4>{title}</h4>{markup.facts(pairs)}</div>'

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
        return markup.facts([("states", ", ".join(states)), *inputs])

    def _modes(self) -> Iterator[str]:
        def show(mode: int) -> str:
            invariant = markup.facts([("invariant", self._rows(self.model.modes[mode].invariant) or "none")])
            return f'<div class="part"><h4>{self._mode(mode)}</h4>{invariant}</div>'

        if len(self.model.modes) > 1 or any(mode.invariant for mode in self.model.modes):
            yield "<h3>Modes</h3>"
            yield markup.note("Every state of a run satisfies its mode's invariant; others are not examined.")
            yield from self._some(range(len(self.model.modes)), _MOST_PARTS, "mode", show)

    def html(self) -> str:
        model, parts = self.model, [self._variables(), *self._modes()]
        for noun, transitions, meaning in (
            (
                "step",
                model.steps,
                "A step takes one tick, with any inputs in range. A raised + marks a new value.",
            ),
            (
                "jump",
                model.jumps,
                "A jump takes no time. It may be taken when its guard holds, and is never forced.",
            ),
        ):
            if transitions:
                parts += [f"<h3>{noun.capitalize()}s</h3>", markup.note(meaning)]
                parts += self._some(transitions, _MOST_PARTS, noun, self._transition)
        parts += self._sets("initial", model.initial) + self._sets("unsafe", model.unsafe)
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
