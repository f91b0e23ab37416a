"""Warnings that a model may be safe only because it is mis-written."""

from collections.abc import Iterator

from exactfalsify.api.certificates import Certificate, proof_of
from exactfalsify.api.inquiry import Inquiry
from exactfalsify.api.plain_view import PlainView, plain_view
from exactfalsify.model.core import Model, Transition
from exactfalsify.model.describe import set_label, transition_label, written_jump_label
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


def _lost_sets(model: Model, view: PlainView) -> Iterator[str]:
    for kind, sets in (("initial", model.initial), ("unsafe", model.unsafe)):
        for position in (at for at, given in enumerate(sets) if given in view.lost):
            label = set_label(kind, position, sets[position])
            yield f"{label} is empty or lies outside the invariant, so no run is ever in it"


def _about_flows(
    inquiry: Inquiry,
    model: Model,
    view: PlainView,
    moves: dict[Transition, list[Transition]],
    entered: set[int],
    follow_runs: bool,
) -> Iterator[str]:
    """`moves` has the pieces that are not blocked. Where a guard may end a flow, it is no fault that time stops."""
    if not entered or not any(mode.invariant for mode in model.modes):
        return
    from exactfalsify.api.flow_questions import FlowQuestions

    plain = view.plain
    is_affine = all(v < len(plain.variables) for f in plain.flows for rate in f.update for v, _ in rate.terms)
    questions = FlowQuestions(inquiry, plain, may_ask=is_affine)
    for jumps in (jumps for jumps in model.written_jumps if jumps[0].timer):
        label = written_jump_label(model, jumps)
        if not moves[jumps[0]]:
            yield f"the reset of {label} always breaks the invariant, so every run ends when it is due"
        else:
            yield from questions.about_reset(label, (view.moves or {})[jumps[0]])
    guarded = {jump.source for jump in model.jumps if not jump.timer}
    for flow in plain.flows if follow_runs and is_affine else ():
        if flow.source in entered - guarded:
            yield from questions.about_time(flow)
    if follow_runs and not view.has_invariants:
        yield "the invariant is not convex, so it is not known whether it ends runs early"


def _about_moves(
    inquiry: Inquiry, model: Model, view: PlainView, follow_runs: bool, search_work: float
) -> Iterator[str]:
    plain = view.plain
    moves = {m: [p for p in pieces if not _is_blocked(plain, p)] for m, pieces in (view.moves or {}).items()}
    for move in (move for move, pieces in moves.items() if not pieces):
        if move.timer:
            continue
        verb, rows = ("be taken", "`when` rows") if move.is_step else ("fire", "guard")
        label = transition_label(model, move, with_piece=False)
        yield f"{label} can never {verb}: no state meets both its {rows} and the invariants"
    entered = _connected(plain, [piece for pieces in moves.values() for piece in pieces])
    questions = None
    if model.flows:
        yield from _about_flows(inquiry, model, view, moves, entered, follow_runs)
    elif follow_runs and entered:
        from exactfalsify.api.run_questions import RunQuestions

        questions = RunQuestions(inquiry, plain, view.proof)
        yield from questions.about_stuck_runs(search_work) if view.has_invariants else ()
        entered &= _connected(plain, [jump for jump in plain.jumps if jump not in questions.unused])
        entered = {mode for mode in sorted(entered) if not questions.is_never_entered(mode)}
    if len(model.modes) > 1:
        yield from (
            f"mode {quoted_name(m.name)} is never entered"
            for i, m in enumerate(model.modes)
            if i not in entered
        )
    for jump in model.jumps:
        if questions and jump.source in entered and moves[jump]:
            yield from questions.about_jump(transition_label(model, jump), moves[jump])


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
    warnings = [*model.cautions, *(_empty_sets(model) if model.is_plain else ())]
    with inquiry.until_stopped():
        if (view := plain_view(inquiry.task(model, grace=0.5), proof)) is not None:
            warnings += _lost_sets(model, view)
            for warning in (
                _about_moves(inquiry, model, view, follow_runs, search_work) if view.moves is not None else ()
            ):
                warnings.append(warning)
    return tuple(warnings)


def warnings_for(model: Model, certificate: Certificate | None = None) -> tuple[str, ...]:
    """All the warnings that a second or so of work finds, with the help of a certificate about the model."""
    proof = proof_of(certificate) if certificate is not None and certificate.input_gain >= 1 else None
    return vacuity_warnings(Inquiry(10.0, None, None), model, proof=proof)
