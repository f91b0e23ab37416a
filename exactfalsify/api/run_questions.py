"""The warnings that depend on where runs can go: dead ends, and modes and jumps that no run uses."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Checked, Inquiry, Outcome
from exactfalsify.exact.rational import ONE, to_decimal, to_readable
from exactfalsify.model.core import Affine, Model, Row, StateSet, Transition
from exactfalsify.model.describe import name_text
from exactfalsify.model.messages import counted
from exactfalsify.proof.kinds import Proof, Regions, Trace
from exactfalsify.proof.replay import State, end_of, unsafe_set_reached
from exactfalsify.proof.usage import never_taken
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.shared.dead_ends import dead_ends
from exactfalsify.search.shared.emptiness import enabling_rows
from exactfalsify.search.shared.wander import wander
from exactfalsify.search.tuning import CHECK_COST, DEAD_END_SHARE, QUESTION_WORK, WARNINGS_WORK

_MOST_STATES_SHOWN = 8


def _has_equality(rows: tuple[Row, ...]) -> bool:
    return any(row.terms and replace(row.negated(), strict=False) in rows for row in rows if not row.strict)


def _with_step_counter(model: Model, steps: int) -> Model:
    """A model that is safe exactly if no run of the given one makes this many steps."""
    size, name = len(model.states), "#" * (1 + max(map(len, model.variables)))

    def widened(move: Transition) -> Transition:
        def shifted(terms: tuple[tuple[int, Fraction], ...]) -> tuple[tuple[int, Fraction], ...]:
            return tuple((variable + (variable >= size), value) for variable, value in terms)

        update = [replace(new, terms=shifted(new.terms)) for new in move.update]
        update.append(Affine(((size, ONE),), Fraction(move.is_step)))
        return replace(
            move, rows=tuple(replace(r, terms=shifted(r.terms)) for r in move.rows), update=tuple(update)
        )

    at_zero = Row(((size, ONE),), Fraction(0)), Row(((size, -ONE),), Fraction(0))
    return replace(
        model,
        states=(*model.states, name),
        steps=tuple(map(widened, model.steps)),
        jumps=tuple(map(widened, model.jumps)),
        initial=tuple(replace(initial, rows=initial.rows + at_zero) for initial in model.initial),
        unsafe=(StateSet(None, (Row(((size, -ONE),), Fraction(-steps)),)),),
        horizon=steps,
        grid=None,
    )


def _state_text(model: Model, state: State, rows: tuple[Row, ...]) -> str:
    """As in `x = 0.5, y ≈ 0.333333 in mode on`. The states that these rows mention come first."""
    mentioned, values = {variable for row in rows for variable, _ in row.terms}, []
    for i in sorted(range(len(model.states)), key=lambda i: i not in mentioned)[:_MOST_STATES_SHOWN]:
        about = to_decimal(value := Fraction(state.numerators[i], state.scale), 9)
        values.append(f"{name_text(model.states[i])} = {'' if about == to_readable(value) else '~'}{about}")
    values += ["..."] * (len(model.states) > _MOST_STATES_SHOWN)
    return ", ".join(values) + f" in mode {name_text(model.modes[state.mode].name)}" * (len(model.modes) > 1)


class Questions:
    """Small verifications, on a fixed amount of work."""

    def __init__(self, inquiry: Inquiry, model: Model, may_ask: bool = True) -> None:
        self.inquiry, self.model, self._work_left = inquiry, model, WARNINGS_WORK * may_ask

    def _settled(self, model: Model, most_work: float) -> tuple[Checked | None, float]:
        portfolio, outcome = portfolio_for(self.inquiry.task(model, grace=0.5)), Outcome()
        self.inquiry.settle(portfolio, outcome, most_work)
        return outcome.settled, portfolio.work

    def _answer(self, model: Model) -> Certificate | None:
        if self._work_left <= 0:
            return None
        settled, work = self._settled(model, QUESTION_WORK)
        self._work_left -= work + CHECK_COST()
        return settled.certificate if settled else None

    def _verdict(self, model: Model) -> str:
        return "unknown" if (answer := self._answer(model)) is None else answer.kind


class RunQuestions(Questions):
    """Those about what the simulated runs of a discrete model never did."""

    def __init__(self, inquiry: Inquiry, model: Model, proof: Proof | None) -> None:
        super().__init__(inquiry, model)
        self.seen = wander(model)
        self.unused = never_taken(model, proof) if isinstance(proof, Regions) else set()

    def _dead_end(self, search_work: float) -> str:
        """Where and when some run can make no move before the horizon, if one is found."""
        horizon = self.model.horizon
        if horizon == 0 or not (stuck := dead_ends(self.model)):
            return ""
        question = replace(self.model, unsafe=tuple(stuck), horizon=horizon and horizon - 1)
        found, _ = self._settled(question, max(QUESTION_WORK, search_work * DEAD_END_SHARE))
        if found is None or not isinstance(run := found.finding.proof, Trace):
            return ""
        reached = unsafe_set_reached(question, end := end_of(run))
        return f"{_state_text(self.model, end, reached.rows if reached else ())} after {counted(run.steps, 'step')}"

    def is_never_entered(self, mode: int) -> bool:
        if mode in self.seen.modes:
            return False
        return self._verdict(replace(self.model, unsafe=(StateSet(mode, ()),))) == "safe"

    def about_jump(self, label: str, pieces: list[Transition]) -> Iterator[str]:
        if self.seen.moves.isdisjoint(pieces):
            unsure = (jump for jump in pieces if jump not in self.unused)
            enabled = tuple(StateSet(jump.source, enabling_rows(self.model, jump)) for jump in unsure)
            verdict = self._verdict(replace(self.model, unsafe=enabled)) if enabled else "safe"
            is_narrow = all(_has_equality(jump.rows) for jump in pieces)
            if verdict == "safe":
                yield f"{label} can never fire: no run meets its guard"
            elif is_narrow and (verdict == "unknown" or self.model.sampling):
                yield (
                    f"{label} may never fire: its guard is an equality, "
                    "which a run in discrete time steps over unless it lands on it exactly"
                )

    def about_stuck_runs(self, search_work: float) -> Iterator[str]:
        example = self._dead_end(search_work)
        if when := self._when_all_are_stuck():
            yield (
                f"every run gets stuck {when}: no move is left that keeps to the invariant"
                + f"; one is at {example}" * bool(example)
            )
        elif example:
            yield f"no move is possible from a reachable state, so a case may be missing: a run is at {example}"

    def _when_all_are_stuck(self) -> str:
        if self.seen.endless:
            return ""
        for steps in (
            self.seen.most_steps + 1,
            2 * self.seen.most_steps + 10,
            10 * self.seen.most_steps + 50,
        ):
            steps = steps if self.model.horizon is None else min(steps, self.model.horizon)
            verdict = self._verdict(_with_step_counter(self.model, steps))
            if verdict == "safe":
                return f"after at most {counted(steps - 1, 'step')}" if steps > 1 else "at its start"
            if verdict != "unsafe" or steps == self.model.horizon:
                break
        return ""
