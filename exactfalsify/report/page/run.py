"""The report's table of a counterexample."""

from collections.abc import Iterator

from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Move
from exactfalsify.report.figures.float_run import KEPT_AT_EACH_END, FloatRun
from exactfalsify.report.flow_values import flow_lines
from exactfalsify.report.page import markup
from exactfalsify.report.text.flow_table import float_text, time_text
from exactfalsify.report.text.run_table import move_name, value_text

_MOST_COLUMNS = 6
_MOST_SIGNALS = 2


def _columns(model: Model, run: FloatRun) -> tuple[list[int], list[int]]:
    """The variables before the move and after it: of a big model, those that the unsafe set mentions."""
    size, first = len(model.states), len(model.variables)
    mentioned = [variable for row in run.unsafe.rows for variable, _ in row.terms]
    piecewise = [at for at, signal in enumerate(model.signals, first) if signal.function != "affine"]
    ranked = list(dict.fromkeys([*mentioned, *piecewise, *range(first + len(model.signals))]))
    signals = sorted([v for v in ranked if v >= first][: max(_MOST_SIGNALS, _MOST_COLUMNS + 1 - first)])
    states = sorted([v for v in ranked if v < size][: _MOST_COLUMNS - min(len(signals), _MOST_SIGNALS)])
    inputs = [v for v in ranked if size <= v < first][
        : max(1, _MOST_COLUMNS + 1 - len(states) - len(signals))
    ]
    return states, sorted(inputs) + signals


def _ends(model: Model, run: FloatRun, shown: list[int]) -> Iterator[tuple[str, int, Move | None, list[str]]]:
    """The time, the mode, the move and these values, for the first and the last few states."""
    if not model.flows:
        for line in run.ends.values():
            yield str(line.time), line.mode, line.move, [value_text(line.values[v]) for v in shown]
        return
    for position, own in enumerate(flow_lines(model, run.trace)):
        if min(position, len(run.trace.moves) - position) < KEPT_AT_EACH_END:
            yield (
                time_text(own.time),
                own.mode,
                own.move,
                [float_text(own.values[v], own.errors[v]) for v in shown],
            )


def run_section(model: Model, run: FloatRun) -> str:
    (states, later), has_modes, count = _columns(model, run), len(model.modes) > 1, len(run.trace.moves) + 1
    before, after = ([markup.name(model.names[v]) for v in group] for group in (states, later))
    head = ["time" if model.flows else "step", *["mode"] * has_modes, *before, "move", *after]

    rows = []
    for time, mode, move, values in _ends(model, run, states + later):
        place = [markup.name(model.modes[mode].name)] * has_modes
        name = move_name(model, move.transition) if move else "<strong>unsafe</strong>"
        rows.append([time, *place, *values[: len(states)], name, *values[len(states) :]])
    is_whole = len(rows) == count and len(states + later) == len(model.variables) + len(model.signals)
    if len(rows) < count:
        rows.insert(len(rows) // 2, ["⋮"] * len(head))
    advice = (
        f"Each line holds a state and the move that leaves it, rounded{'' if is_whole else ' and abridged'}."
    )
    if model.signals:
        advice += " Signals have the values that the move sees."
    if model.flows:
        advice += (
            " A flow holds its inputs until the next line. The values were computed in floats, and a ~ marks"
        )
        advice += " one with digits in doubt. <code>exactfalsify replay --every DT</code> gives the run at any rate."
    elif run.trace.enclosure is None:
        advice += " <code>exactfalsify replay --exact</code> gives the whole run exactly."
    else:
        advice += " A ~ marks a value of which rounding leaves fewer digits."
        advice += " <code>exactfalsify replay</code> gives the whole run."
    return markup.section("The run", markup.note(advice), markup.table(head, rows, "numbers"))
