"""The report's sections on the proof: its figures, its run, and the obligations checked."""

from collections import Counter
from collections.abc import Iterator
from typing import assert_never

from exactfalsify.exact.rational import to_decimal
from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof.kinds import Branches, Chain, Proof, Regions, Trace
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.page import markup
from exactfalsify.report.text.run_table import move_name

Tally = Iterator[tuple[str, int]]
"""The name of each obligation, and how many times it arose."""

_MOST_COLUMNS = 6

_TRACE_ARGUMENT = (
    "The proof is a <code>trace</code>: one run, which the checker replayed in exact arithmetic."
)
_CHAIN_ARGUMENT = (
    "The proof is a <code>chain</code>: the support function of the reach set, computed along the directions"
    " <i>d</i>, <i>dA</i>, <i>dA</i>², … for a direction <i>d</i> that separates it from the unsafe set. The"
    " checker computed one link for each time, with the worst inputs, and bounded its own rounding error."
)

_CAPTIONS = {
    "run": "The run, step by step. Its last state is unsafe.",
    "plane": "The run on the plane of two states.",
    "sets": "The sets that the proof rests on. It follows each run from one of these sets to the next.",
    "bound": "The bound that the proof gives at each time. It need not be the tightest one.",
}

_MEANINGS = {
    "start": "The first state lies in an initial set.",
    "invariant": "Each state satisfies its mode's invariant.",
    "move": "Each move is a step or a jump that leaves the current mode.",
    "input": "Each input lies in its interval at the claimed gain.",
    "guard": "The conditions of each step and the guard of each jump hold.",
    "horizon": "The run keeps within the horizon.",
    "end": "The last state lies in an unsafe set.",
    "roots": "The proof treats each initial set.",
    "branches": "Each transition that leaves a mode is followed.",
    "clear": "No run along the path ends in the unsafe set.",
    "empty": "No run takes the path.",
    "lands": "Each run along the path ends in a region.",
    "returns": "The path ends in a cycle of jumps that change nothing.",
    "expires": "The path is longer than the horizon.",
    "shape": "The model has one mode, one step and no jumps.",
    "ranges": "The ranges of times cover the horizon, or all time, for each initial and unsafe set.",
    "envelope": "A box contains all states of the range, and so bounds every rounding error.",
    "link": "No run is in the unsafe set at this time.",
    "tail": "No run is in the unsafe set at any later time of the range.",
}


def _figure(plots: Plots, view: str) -> str:
    caption = _CAPTIONS["plane" if view == "sets" and plots.run else view]
    try:
        drawing = canvas.svg_element(plots.figure(view), view)
    except canvas.CannotDraw as reason:
        return markup.note(f"There is no figure of the {view}: {markup.text(str(reason))}.")
    described = drawing.replace("<svg ", f'<svg role="img" aria-label="{caption}" ', 1)
    return f"<figure>{described}<figcaption>{caption}</figcaption></figure>"


def figures_section(plots: Plots) -> str:
    views = [view for view in plots.views if view == plots.views[0] or len(plots.model.states) > 1]
    caution = markup.note("Figures are drawn in floating point, and are no part of the proof.")
    return markup.section("Figures", *(_figure(plots, view) for view in views), caution)


def run_section(model: Model, trace: Trace, run: FloatRun) -> str:
    """The ends of the run; of a big model, the states that the unsafe set mentions."""
    mentioned = [state for row in run.unsafe.rows for state, _ in row.terms]
    states = sorted(list(dict.fromkeys([*mentioned, *range(len(model.states))]))[:_MOST_COLUMNS])
    inputs = model.inputs[: max(1, _MOST_COLUMNS + 1 - len(states))]
    has_modes, count = len(model.modes) > 1, len(run.times)
    head = ["step", *["mode"] * has_modes, *(markup.name(model.states[state]) for state in states), "move"]
    head += [markup.name(entry.name) for entry in inputs]

    def line(at: int) -> list[str]:
        mode = [markup.name(model.modes[run.modes[at]].name)] * has_modes
        values = [to_decimal(run.ends[at][state]) for state in states]
        move = trace.moves[at] if at < len(trace.moves) else None
        given = [to_decimal(value) for value in move.inputs[: len(inputs)]] if move else []
        ending = [move_name(move) if move else "<strong>unsafe</strong>", *(given or [""] * len(inputs))]
        return [str(run.times[at]), *mode, *values, *ending]

    rows = [line(at) for at in run.ends]
    if len(rows) < count:
        rows.insert(len(rows) // 2, ["⋮"] * len(head))
    is_whole = len(run.ends) == count and len(states) + len(inputs) == len(model.variables)
    advice = (
        f"Each line holds a state and the move that leaves it, rounded{'' if is_whole else ' and abridged'}."
        " <code>exactfalsify replay --exact</code> gives the whole run exactly."
    )
    return markup.section("The run", markup.note(advice), markup.table(head, rows, "numbers"))


def _trace_tally(model: Model, proof: Trace) -> Tally:
    moves = len(proof.moves)
    yield from (("start", 1), ("invariant", moves + 1), ("move", moves))
    yield from (("input", proof.steps * len(model.inputs)), ("guard", moves))
    yield from (("horizon", int(model.horizon is not None)), ("end", 1))


def _regions_tally(proof: Regions) -> Tally:
    nodes = [node for tree in (*proof.initial, *(r.tree for r in proof.regions)) for node in tree]
    rules = Counter(type(node).__name__.lower() for node in nodes)
    rules["clear"] = sum(len(node.clear) for node in nodes if isinstance(node, Branches))
    yield "roots", len(proof.initial)
    yield from ((rule, rules[rule]) for rule in ("branches", "clear", "empty", "lands", "returns", "expires"))


def _chain_tally(proof: Chain) -> Tally:
    lists = [spans for entry in proof.initial for spans in entry.unsafe]
    links = tails = 0
    for spans in lists:
        first = 0
        for span in spans:
            links += max(0, span.length - first)
            tails += span.has_tail
            first = (span.last or 0) + 1
    yield from (("shape", 1), ("roots", len(proof.initial)), ("ranges", len(lists)))
    yield from (("envelope", sum(map(len, lists))), ("link", links), ("tail", tails))


def _regions_argument(proof: Regions) -> str:
    boxes = sum(len(region.cells.boxes) for region in proof.regions if region.cells)
    holes = sum(len(region.holes) for region in proof.regions)
    parts = [counted(boxes, "box of filled cells", "boxes of filled cells")] * (boxes > 0)
    parts += [counted(holes, "hole")] * (holes > 0)
    sizes = f" ({', '.join(parts)})" if parts else ""
    return (
        f"The proof is of kind <code>regions</code>, with {counted(len(proof.regions), 'region')} of states"
        f"{sizes}. The checker followed every path of moves from each"
        " initial set and each region, in exact arithmetic, and found that none ends in an unsafe state."
    )


def _argument_and_tally(model: Model, proof: Proof) -> tuple[str, Tally]:
    match proof:
        case Trace():
            return _TRACE_ARGUMENT, _trace_tally(model, proof)
        case Regions():
            return _regions_argument(proof), _regions_tally(proof)
        case Chain():
            return _CHAIN_ARGUMENT, _chain_tally(proof)
    assert_never(proof)


def obligations_section(model: Model, proof: Proof) -> str:
    argument, tally = _argument_and_tally(model, proof)
    rows = [(f"<code>{name}</code>", _MEANINGS[name], f"{count:,}") for name, count in tally if count]
    listing = markup.table(("obligation", "what holds", "times"), rows, "obligations") if rows else ""
    source = markup.note(
        "The file <code>certificates/FORMAT.md</code> of exactfalsify defines each obligation."
    )
    return markup.section("Obligations checked", f"<p>{argument}</p>", listing, source)
