"""Warnings that a model may be safe only because it is mis-written."""

from collections.abc import Iterator

from exactfalsify.api.certificates import Certificate, proof_of
from exactfalsify.api.inquiry import Inquiry
from exactfalsify.model.core import Model, Transition
from exactfalsify.model.describe import set_label, transition_label
from exactfalsify.model.legible import quoted_name
from exactfalsify.proof.kinds import Proof
from exactfalsify.search.shared.emptiness import enabling_rows, is_empty


def _empty_sets(model: Model) -> Iterator[str]:
    for kind, sets in (("initial", model.initial), ("unsafe", model.unsafe)):
        for position, given in enumerate(sets):
            modes = model.modes if given.mode is None else (model.modes[given.mode],)
            if is_empty(model, given.rows):
                yield f"{set_label(kind, position, given)} is empty: its rows contradict each other"
            elif all(mode.invariant and is_empty(model, given.rows + mode.invariant) for mode in modes):
                yield f"{set_label(kind, position, given)} lies outside the invariant, so no run is ever in it"


def _is_blocked(model: Model, move: Transition) -> bool:
    return is_empty(model, enabling_rows(model, move))


def _connected(model: Model, moves: list[Transition]) -> set[int]:
    """The modes to which these transitions lead from an initial set that is not empty."""
    starts = [(s.mode or 0, s.rows) for s in model.initial]
    modes = {mode for mode, rows in starts if not is_empty(model, rows + model.modes[mode].invariant)}
    while new := {move.target for move in moves if move.source in modes} - modes:
        modes |= new
    return modes


def _about_moves(
    inquiry: Inquiry, model: Model, follow_runs: bool, proof: Proof | None, search_work: float
) -> Iterator[str]:
    blocked = [move for move in model.transitions if _is_blocked(model, move)]
    for move in blocked:
        verb, rows = ("be taken", "`when` rows") if move.is_step else ("fire", "guard")
        yield f"{transition_label(model, move)} can never {verb}: no state meets both its {rows} and the invariants"
    entered = _connected(model, [move for move in model.transitions if move not in blocked])
    questions = None
    if follow_runs and entered:
        from exactfalsify.api.run_questions import RunQuestions

        questions = RunQuestions(inquiry, model, proof)
        yield from questions.about_stuck_runs(search_work)
        entered &= _connected(model, [jump for jump in model.jumps if jump not in questions.unused])
        entered = {mode for mode in sorted(entered) if not questions.is_never_entered(mode)}
    if len(model.modes) > 1:
        yield from (
            f"mode {quoted_name(m.name)} is never entered"
            for i, m in enumerate(model.modes)
            if i not in entered
        )
    for jump in model.jumps:
        if questions and jump.source in entered and jump not in blocked:
            yield from questions.about_jump(jump)


def vacuity_warnings(
    inquiry: Inquiry,
    model: Model,
    follow_runs: bool = True,
    proof: Proof | None = None,
    search_work: float = 0,
) -> tuple[str, ...]:
    """Those that the rows alone show and, with `follow_runs`, those that depend on where runs can go.

    An accepted `proof` that the model is safe at gain 1 saves asking what it has already shown.
    """
    if not model.is_plain:
        return model.cautions
    warnings = [*model.cautions, *_empty_sets(model)]
    with inquiry.until_stopped():
        for warning in _about_moves(inquiry, model, follow_runs, proof, search_work):
            warnings.append(warning)
    return tuple(warnings)


def warnings_for(model: Model, certificate: Certificate | None = None) -> tuple[str, ...]:
    """All the warnings that a second or so of work finds, with the help of a certificate about the model."""
    proof = proof_of(certificate) if certificate is not None and certificate.input_gain >= 1 else None
    return vacuity_warnings(Inquiry(10.0, None, None), model, proof=proof)
