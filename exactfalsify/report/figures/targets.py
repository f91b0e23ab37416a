"""What each unsafe set of a plain model is to the user: an unsafe set, or a case that no run comes to."""

from exactfalsify.model.core import Model, StateSet
from exactfalsify.model.describe import set_label, transition_label
from exactfalsify.proof import kinds
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bound_plot import Target
from exactfalsify.report.text.cases import cases_of
from exactfalsify.search.shared.emptiness import is_empty


def _is_unsafe_throughout(plain: Model, case: StateSet, drawn: Model) -> bool:
    """A proof may keep a case with fewer rows, which then holds states that are not unsafe."""
    return any(
        all(is_empty(plain, (*case.rows, row.negated())) for row in unsafe.rows)
        for unsafe in drawn.unsafe_in(case.mode or 0)
    )


def targets_of(model: Model, trees: kinds.CaseTrees | None, plain: Model, drawn: Model) -> list[Target]:
    """One for each unsafe set of `plain`, in its order. `drawn` has the model's own unsafe sets as polyhedra."""
    if trees is None:
        return [Target(at, set_label("unsafe", at, unsafe)) for at, unsafe in enumerate(model.unsafe)]
    found: list[Target] = []
    for mode, own in enumerate(trees.unsafe):
        sets = [pair for pair in enumerate(model.unsafe) if pair[1].mode in (None, mode)]
        for numbered, tree in zip(sets, own, strict=True):
            for case in (case for case in cases_of(model, tree) if isinstance(case.leaf, kinds.Keeps)):
                title = ": ".join(filter(None, [set_label("unsafe", *numbered), case.text]))
                is_exact = _is_unsafe_throughout(plain, plain.unsafe[len(found)], drawn)
                found.append(Target(len(found), title, "unsafe" if is_exact else "may be unsafe"))
    for move, tree in zip(model.transitions, trees.steps + trees.jumps, strict=True):
        for case in (case for case in cases_of(model, tree) if isinstance(case.leaf, kinds.Avoids)):
            title = ": ".join(filter(None, [transition_label(model, move), case.text]))
            found.append(Target(len(found), title, "a case that no run comes to", canvas.GREY))
    return found
