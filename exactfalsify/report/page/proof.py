"""The report's sections on the proof: its figures, and the obligations checked."""

from collections import Counter
from itertools import chain
from typing import assert_never

from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.proof.kinds import Branches, CaseTrees, Chain, Impossible, PlainProof, Regions, Ticks, Trace
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.page import flow_proofs, markup
from exactfalsify.report.page.flow_proofs import FLOW_MEANINGS, Tally
from exactfalsify.report.trees import nodes_of

_TRACE_ARGUMENT = (
    "The proof is a <code>trace</code>: one run, which the checker replayed in exact arithmetic."
)
_ENCLOSED_ARGUMENT = (
    "The proof is a <code>trace</code>: one run, given exactly by its first state and its inputs. The checker"
    " replayed it in fixed precision with a rigorous error bound, and each condition holds throughout that error."
)
_QUADRATIC_ARGUMENT = (
    " A quadratic row is an inequality <i>V</i>(<i>x</i>) ≥ 0 of degree two, such as an ellipsoid. The checker"
    " confirmed those by the S-procedure, with an exact test that a matrix is positive semidefinite."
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

_FLOW_CAPTIONS = {
    "run": "The run against time. Its last state is unsafe.",
    "bound": "The bound that the proof gives against time. It need not be the tightest one.",
}

_MEANINGS = {
    "start": "The first state lies in an initial set.",
    "invariant": "Each state satisfies its mode's invariant.",
    "move": "Each move is a step or a jump that leaves the current mode.",
    "input": "Each input lies in its interval at the claimed gain.",
    "guard": "The conditions of each step and the guard of each jump hold.",
    "horizon": "The run keeps within the horizon.",
    "end": "The last state lies in an unsafe set.",
    "cases": "The cases of a transition, a set or an invariant cover all of it.",
    "impossible": "The conditions of a case contradict each other.",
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
    captions = _CAPTIONS | _FLOW_CAPTIONS if plots.model.flows else _CAPTIONS
    caption = captions["plane" if view == "sets" and plots.run else view]
    try:
        drawing = canvas.svg_element(plots.figure(view), view)
    except canvas.CannotDraw as reason:
        return markup.note(f"There is no figure of the {view}: {markup.text(str(reason))}.")
    described = drawing.replace("<svg ", f'<svg role="img" aria-label="{caption}" ', 1)
    return f"<figure>{described}<figcaption>{caption}</figcaption></figure>"


def figures_section(plots: Plots) -> str:
    views = [view for view in plots.views if view == plots.views[0] or len(plots.sets.model.states) > 1]
    caution = markup.note("Figures are drawn in floating point, and are no part of the proof.")
    return markup.section("Figures", *(_figure(plots, view) for view in views), caution)


def _trace_tally(model: Model, proof: Trace) -> Tally:
    moves = len(proof.moves)
    yield from (("start", 1), ("invariant", moves + 1), ("move", moves))
    inputs = len(proof.last_inputs) + sum(len(move.inputs) for move in proof.moves)
    flows = sum(move.transition.kind == "flow" for move in proof.moves)
    yield from (("input", inputs), ("guard", moves - flows), ("due", moves * bool(model.timers)))
    yield from (("horizon", flows or int(model.horizon is not None)), ("end", 1))


def _regions_tally(proof: Regions) -> Tally:
    nodes = list(nodes_of(proof))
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
    quadratic = sum(len(region.quadratic) for region in proof.regions)
    parts += [counted(quadratic, "quadratic row")] * (quadratic > 0)
    sizes = f" ({', '.join(parts)})" if parts else ""
    return (
        f"The proof is of kind <code>regions</code>, with {counted(len(proof.regions), 'region')} of states"
        f"{sizes}. The checker followed every path of moves from each"
        " initial set and each region, in exact arithmetic, and found that none ends in an unsafe state."
    ) + _QUADRATIC_ARGUMENT * (quadratic > 0)


def _argument_and_tally(model: Model, proof: Trace | PlainProof) -> tuple[str, Tally]:
    """Of a `ticks` proof, only the part that derives the discrete model."""
    match proof:
        case Trace() if model.flows:
            return flow_proofs.run_argument(proof), _trace_tally(model, proof)
        case Trace():
            return _ENCLOSED_ARGUMENT if proof.enclosure else _TRACE_ARGUMENT, _trace_tally(model, proof)
        case Regions():
            return _regions_argument(proof), _regions_tally(proof)
        case Chain():
            return _CHAIN_ARGUMENT, _chain_tally(proof)
        case Polynomials():
            return flow_proofs.polynomials_argument(proof), flow_proofs.polynomials_tally(proof)
        case Ticks():
            return flow_proofs.ticks_argument(model, proof.timetable), flow_proofs.ticks_tally(
                proof.timetable
            )
    assert_never(proof)


def _cases_tally(trees: CaseTrees) -> Tally:
    every = [*trees.invariants, *trees.initial, *chain(*trees.unsafe), *trees.steps, *trees.jumps]
    yield "cases", len(every)
    yield "impossible", sum(isinstance(node, Impossible) for node in chain(*every))


def _listing(tally: Tally, meanings: dict[str, str]) -> str:
    rows = [(f"<code>{name}</code>", meanings[name], f"{count:,}") for name, count in tally if count]
    return markup.table(("obligation", "what holds", "times"), rows, "obligations") if rows else ""


def obligations_section(plots: Plots) -> str:
    argument, tally = _argument_and_tally(plots.model, plots.proof)
    if plots.trees:
        argument = argument.replace("The proof is", "After the <code>cases</code>, the proof is", 1)
        argument += (
            " Here the model is the plain one, whose unsafe sets include the cases that are never reached."
        )
        tally = chain(_cases_tally(plots.trees), tally)
    parts = [
        f"<p>{argument}</p>",
        _listing(tally, _MEANINGS | FLOW_MEANINGS if plots.model.flows else _MEANINGS),
    ]
    if isinstance(plots.proof, Ticks):
        argument, tally = _argument_and_tally(plots.model, plots.proof.then)
        argument = argument.replace("The proof is", "The proof that the discrete model is safe is", 1)
        parts += ["<h3>The discrete model</h3>", f"<p>{argument}</p>", _listing(tally, _MEANINGS)]
    source = "The file <code>certificates/FORMAT.md</code> of exactfalsify defines each obligation."
    if plots.model.flows:
        source = source.replace("FORMAT.md</code>", "FORMAT.md</code> or <code>FLOWS.md</code>")
    return markup.section("Obligations checked", *parts, markup.note(source))
