"""The warnings that an invariant ends the runs of a continuous model: at a periodic jump, or by stopping time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from exactfalsify.api.run_questions import Questions
from exactfalsify.exact.rational import ZERO, round_up, to_readable
from exactfalsify.model.core import Row, StateSet, Transition
from exactfalsify.model.legible import quoted_name
from exactfalsify.proof.box import Box
from exactfalsify.proof.rows import row_before
from exactfalsify.search.shared.emptiness import is_empty

Rows = tuple[Row, ...]


class FlowQuestions(Questions):
    """About a plain model. The rows alone say whether a run could end, and a verification whether one does."""

    def _on_states(self, row: Row, for_all: bool) -> Row:
        """The states at which some inputs satisfy a row, or all do."""
        size, sign = len(self.model.states), 1 if for_all else -1
        most = Box.of_inputs(self.model).supremum((v, sign * a) for v, a in row.terms if v >= size) or ZERO
        return Row(tuple(term for term in row.terms if term[0] < size), row.bound - sign * most, row.strict)

    def _breaking(self, jump: Transition) -> Iterator[Rows]:
        """Sets that hold each state from which this piece of a periodic jump can leave the invariant."""
        invariant = self.model.modes[jump.source].invariant
        for row in invariant:
            if not is_empty(self.model, invariant + (rows := (*jump.rows, row_before(row, jump).negated()))):
                yield tuple(self._on_states(own, for_all=False) for own in rows)

    def about_reset(self, label: str, pieces: Sequence[Transition]) -> Iterator[str]:
        sets = tuple(StateSet(jump.source, rows) for jump in pieces for rows in self._breaking(jump))
        if sets and self._verdict(replace(self.model, unsafe=sets)) != "safe":
            yield f"the reset of {label} may break the invariant: a run ends there, and nothing is claimed after that"

    def _leaving(self, flow: Transition) -> Iterator[Rows]:
        """For each row of the invariant at whose edge no input can hold a run back: beyond it, and moving on."""
        closure = tuple(replace(row, strict=False) for row in self.model.modes[flow.source].invariant)
        for row, closed in zip(self.model.modes[flow.source].invariant, closure, strict=True):
            outwards = self._on_states(row_before(Row(row.terms, ZERO), flow).negated(), for_all=True)
            if not is_empty(self.model, (*closure, replace(closed.negated(), strict=False), outwards)):
                yield row.negated(), outwards

    def about_time(self, flow: Transition) -> Iterator[str]:
        """Asked of the model without its invariants, since a run cannot be shown to touch an edge exactly."""
        model, modes = self.model, self.model.modes
        if not (sets := tuple(StateSet(flow.source, rows) for rows in self._leaving(flow))):
            return
        initial = tuple(replace(s, rows=s.rows + modes[s.mode or 0].invariant) for s in model.initial)
        free = replace(model, modes=tuple(replace(mode, invariant=()) for mode in modes), initial=initial)
        answer = self._answer(replace(free, unsafe=sets))
        invariant = "the invariant" + f" of mode {quoted_name(modes[flow.source].name)}" * (len(modes) > 1)
        if answer is None:
            yield f"{invariant} may stop time: a run that comes to its edge ends, and nothing is claimed after that"
        elif answer.time is not None:
            when = to_readable(round_up(answer.time, 3))
            yield f"{invariant} stops time: it ends some run by time {when}, and nothing is claimed after that"
