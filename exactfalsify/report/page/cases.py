"""The report's section on how a proof divides a model with signals into cases."""

from collections.abc import Iterator, Sequence

from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof import kinds
from exactfalsify.report.page import markup
from exactfalsify.report.text.cases import Case, cases_of, labelled_trees, piece_text

_MOST_PARTS = 12
_MOST_CASES = 16

_OUTCOMES = {
    kinds.Keeps: ("covered", "The proof allows for it. It need not occur."),
    kinds.Avoids: (
        "never reached",
        "The proof shows that no run of the claim comes to it. It need not be unsafe.",
    ),
    kinds.Impossible: ("impossible", "Its conditions contradict each other, or those of the part."),
}


def _case_text(case: Case) -> str:
    parts = (
        f"{markup.name(signal.name)} {markup.text(piece_text(signal, piece))}"
        for signal, piece in case.pieces
    )
    return "; ".join(parts) or "all of it"


def _part(label: str, cases: Sequence[Case]) -> str:
    """Of many cases, the impossible ones are the first to be left out."""
    ranked = sorted(cases, key=lambda case: list(_OUTCOMES).index(type(case.leaf)))
    rows = [(_case_text(case), _OUTCOMES[type(case.leaf)][0]) for case in ranked[:_MOST_CASES]]
    counts = ((sum(isinstance(c.leaf, kind) for c in cases), word) for kind, (word, _) in _OUTCOMES.items())
    totals = ", ".join(f"{count:,} {word}" for count, word in counts if count)
    rest = markup.note(f"({counted(len(cases) - len(rows), 'more case')})") if len(rows) < len(cases) else ""
    title = f"<h4><code>{markup.text(label)}</code>: {totals}</h4>"
    return f'<div class="part">{title}{markup.table(("case", "outcome"), rows, "cases")}{rest}</div>'


def _sentences(model: Model, is_divided: bool) -> Iterator[str]:
    yield "The checker turned the model into a plain one, without signals, and the rest of the proof is about that."
    if model.constants:
        yield "There, each constant input is a state that starts anywhere in its interval and never changes."
    if is_divided:
        yield "Each part below was divided into cases, by the pieces of the functions in it."
    yield "The checker confirmed that the plain model is safe only if the model is."


def cases_section(model: Model, trees: kinds.CaseTrees) -> str:
    parts = [
        (label, list(cases_of(model, tree)))
        for label, tree in labelled_trees(model, trees)
        if not all(isinstance(node, kinds.Keeps | kinds.Bounds) for node in tree)
    ]
    used = {type(case.leaf) for _, cases in parts for case in cases}
    rest = len(parts) - _MOST_PARTS
    return markup.section(
        "The cases",
        f"<p>{' '.join(_sentences(model, bool(parts)))}</p>",
        markup.facts(meaning for kind, meaning in _OUTCOMES.items() if kind in used) if parts else "",
        *(_part(*part) for part in parts[:_MOST_PARTS]),
        markup.note(f"({counted(rest, 'more part')})") if rest > 0 else "",
    )
