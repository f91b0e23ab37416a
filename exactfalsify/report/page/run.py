"""The report's table of a counterexample."""

from exactfalsify.model.core import Model
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.report.page import markup
from exactfalsify.report.text.run_table import move_name, value_text

_MOST_COLUMNS = 6
_MOST_SIGNALS = 2


def run_section(model: Model, run: FloatRun) -> str:
    """The ends of the run; of a big model, the variables that the unsafe set mentions."""
    size, first = len(model.states), len(model.variables)
    mentioned = [variable for row in run.unsafe.rows for variable, _ in row.terms]
    piecewise = [at for at, signal in enumerate(model.signals, first) if signal.function != "affine"]
    ranked = list(dict.fromkeys([*mentioned, *piecewise, *range(first + len(model.signals))]))
    signals = sorted([v for v in ranked if v >= first][: max(_MOST_SIGNALS, _MOST_COLUMNS + 1 - first)])
    states = sorted([v for v in ranked if v < size][: _MOST_COLUMNS - min(len(signals), _MOST_SIGNALS)])
    inputs = [v for v in ranked if size <= v < first][
        : max(1, _MOST_COLUMNS + 1 - len(states) - len(signals))
    ]
    later, has_modes, count = sorted(inputs) + signals, len(model.modes) > 1, len(run.times)
    before, after = ([markup.name(model.names[v]) for v in group] for group in (states, later))
    head = ["step", *["mode"] * has_modes, *before, "move", *after]

    rows = []
    for line in run.ends.values():
        mode = [markup.name(model.modes[line.mode].name)] * has_modes
        before, after = ([value_text(line.values[v]) for v in group] for group in (states, later))
        move = move_name(model, line.move.transition) if line.move else "<strong>unsafe</strong>"
        rows.append([str(line.time), *mode, *before, move, *after])
    if len(rows) < count:
        rows.insert(len(rows) // 2, ["⋮"] * len(head))
    is_whole = len(run.ends) == count and len(states + later) == len(ranked)
    advice = (
        f"Each line holds a state and the move that leaves it, rounded{'' if is_whole else ' and abridged'}."
    )
    if model.signals:
        advice += " Signals have the values that the move sees."
    if run.trace.enclosure is None:
        advice += " <code>exactfalsify replay --exact</code> gives the whole run exactly."
    else:
        advice += " A ~ marks a value of which rounding leaves fewer digits."
        advice += " <code>exactfalsify replay</code> gives the whole run."
    return markup.section("The run", markup.note(advice), markup.table(head, rows, "numbers"))
