"""The affine equalities that hold in each mode, whatever the guards: Karr's analysis."""

from dataclasses import replace

from exactfalsify.exact.matrices import echelon, null_space
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Model, StateSet, Terms, Transition, dense, dot, terms_of
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import SPAN_COST


def _initial_span(initial: StateSet, size: int) -> list[Vector]:
    """Vectors that span all (x, 1) for x in the set."""
    rows = set(initial.rows)
    equations = [row for row in initial.rows if replace(row.negated(), strict=False) in rows]
    return null_space([[*dense(row.terms, range(size)), -row.bound] for row in equations], size + 1)


def _image(model: Model, move: Transition, span: list[Vector]) -> list[Vector]:
    size, centres = len(model.states), [u.centre for u in model.inputs]
    vectors = [(*v[:-1], *(c * v[-1] for c in centres), v[-1]) for v in span]
    for position, entry in enumerate(model.inputs):
        if entry.radius and span:
            vectors.append(
                tuple(ONE if i == size + position else ZERO for i in range(size + len(centres) + 1))
            )
    return [(*(dot(new.terms, v) + new.constant * v[-1] for new in move.update), v[-1]) for v in vectors]


def constant_directions(task: Task) -> list[Terms]:
    """Directions in which the states of some mode do not vary."""
    model, size = task.model, len(task.model.states)
    spans: list[list[Vector]] = [[] for _ in model.modes]
    pending = [(initial.mode or 0, _initial_span(initial, size)) for initial in model.initial]
    for mode, vectors in pending:
        task.spend(SPAN_COST(products=size**3))
        if len(span := echelon(spans[mode] + vectors)) > len(spans[mode]):
            spans[mode] = span
            pending += [(move.target, _image(model, move, span)) for move in model.leaving(mode)]
    return [terms_of(form[:-1]) for span in spans if span for form in null_space(span, size + 1)]
