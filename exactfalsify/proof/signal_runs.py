"""Runs of a model with signals, in which each move is given the affine transition that it really makes."""

from collections.abc import Callable
from dataclasses import replace

from exactfalsify.exact.rational import Vector, clear_denominators
from exactfalsify.model.core import Model, Transition
from exactfalsify.model.signals import Selection, with_signals
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.replay import State, _IntegerMap, end_of


def inputs_of(trace: Trace, move: Move) -> Vector:
    """A jump that lists no inputs may still use the constant ones."""
    return move.inputs or trace.last_inputs


def plain_run(model: Model, trace: Trace) -> Trace:
    """The same run without signals. Each transition keeps its `index`, and takes on the rows of its pieces."""
    if model.is_plain:
        return trace
    root, moves = Selection(model), []
    needed = {
        move: root.needed_by([*(row.terms for row in move.rows), *(new.terms for new in move.update)])
        for move in model.transitions
    }
    maps: dict[tuple[Transition, Selection], _IntegerMap] = {}
    state = State(trace.mode, 0, *clear_denominators(trace.state))
    for move in trace.moves:
        given, inputs = move.transition, inputs_of(trace, move)
        selection = root.where(needed[given], state.extended(inputs).satisfies)
        if (given, selection) not in maps:
            rows = selection.all_rows + tuple(map(selection.row, given.rows))
            update = tuple(map(selection.expression, given.update))
            maps[given, selection] = _IntegerMap(replace(given, rows=rows, update=update))
        moves.append(Move(maps[given, selection].transition, inputs))
        state = maps[given, selection].apply(state, inputs)
    return replace(trace, moves=tuple(moves))


def last_point(model: Model, trace: Trace, poll: Callable[[], None] = lambda: None) -> State:
    """The last state of a run. Unless the model is plain, the last inputs and the signals' values follow it."""
    end = end_of(plain_run(model, trace), poll)
    if model.is_plain:
        return end
    return State(end.mode, end.time, *clear_denominators(with_signals(model, end.exact + trace.last_inputs)))
