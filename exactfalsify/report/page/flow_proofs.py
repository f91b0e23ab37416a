"""What the report says of the proofs about flows: the argument, and how often each obligation arose."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof.flow_kinds import GivenLink, Links, Polynomials, TaylorLinks, Timetable
from exactfalsify.proof.kinds import Trace
from exactfalsify.report.text.numbers import number_text

Tally = Iterator[tuple[str, int]]
"""The name of each obligation, and how many times it arose."""

FLOW_MEANINGS = {
    "invariant": "Each state satisfies its mode's invariant, throughout each flow too.",
    "move": "Each move is a flow or a jump of the current mode.",
    "guard": "The guard of each jump holds.",
    "due": "Each periodic jump happens at each multiple of its period, in order, and at no other time.",
    "horizon": "Each flow takes a positive time, and the run keeps within the duration.",
    "shape": "The model has one flow, and no jumps but any periodic ones that the proof allows for.",
    "ranges": "The ranges of times cover the duration, or all time, for each initial and unsafe set.",
    "norm": "A quadratic norm of the state grows along the flow at no more than the stated rate.",
    "bounded": "By that norm, a box contains all states of the range, and so bounds every residual.",
    "link": "No run is in the unsafe set at any instant of this link.",
    "tail": "No run is in the unsafe set at any later instant of the range.",
    "lap": "The ticks fill a common period of the jumps, and none passes over a jump.",
    "tick": "The links and the spans of a tick fill its length.",
    "during": "A run that starts a tick within the stated magnitudes stays within larger ones throughout it.",
    "error": "The tick's affine map, with its error interval, contains the state's true value at the tick's end.",
    "hull": "Functions of the tick's first state bound a row of an unsafe set at each instant of this span.",
}


def _links(lists: Iterable[Links]) -> int:
    return sum(link.count if isinstance(link, TaylorLinks) else 1 for links in lists for link in links)


def run_argument(trace: Trace) -> str:
    how = "in exact arithmetic, since each state is a polynomial in time."
    if trace.enclosure is not None:
        method = "Taylor polynomials" if trace.enclosure.taylor else "matrix exponentials"
        how = f"by {method} in fixed precision, with a rigorous error bound. Each condition holds despite that error."
    return (
        "The proof is a <code>trace</code>: one run, given exactly by its first state and a piecewise-constant"
        f" input. The checker solved the differential equation along it {how}"
    )


def polynomials_argument(proof: Polynomials) -> str:
    lists = [span.links for entry in proof.initial for spans in entry.unsafe for span in spans]
    degrees = (
        len(x.coefficients) - 1 if isinstance(x, GivenLink) else x.degree for links in lists for x in links
    )
    return (
        "The proof is of kind <code>polynomials</code>. It bounds the support function of the reach set at every"
        " instant, in a direction that separates it from the unsafe set. That direction follows the adjoint equation"
        " <i>w</i>′ = <i>A</i><sup>T</sup><i>w</i>, which the proof approximates by polynomials in time:"
        f" {counted(_links(lists), 'link')} of degree at most {max(degrees, default=0)}. The checker bounded each"
        " link by its Bernstein coefficients, with the worst input at each instant. It charged each polynomial's"
        " residual against a crude bound on the state from a quadratic Lyapunov function, which also covers any time"
        " after the last link. It worked in integers, and formed no matrix exponential."
    )


def polynomials_tally(proof: Polynomials) -> Tally:
    lists = [spans for entry in proof.initial for spans in entry.unsafe]
    links = tails = 0
    for spans in lists:
        first = Fraction(0)
        for span in spans:
            time = Fraction(0)
            for link in span.links:
                count = _links([(link,)])
                links += count - min(max((first - time) // link.length, 0), count)
                time += count * link.length
            tails += span.last is None or time < span.last or time <= first
            first = span.last or first
    bounds = sum(len(entry.bounds) for entry in proof.initial)
    yield from (("shape", 1), ("roots", len(proof.initial)), ("norm", bounds), ("bounded", bounds))
    yield from (("ranges", len(lists)), ("link", links), ("tail", tails))


def ticks_argument(model: Model, timetable: Timetable) -> str:
    lap = sum((timetable.ticks[position].length for position in timetable.lap), Fraction(0))
    jumps = ", with the periodic jumps between them," * bool(model.timers)
    return (
        "The proof is of kind <code>ticks</code>: a discrete-time abstraction that contains every run of the"
        f" continuous model. Time is divided into laps of length {number_text(lap)}, each of"
        f" {counted(len(timetable.lap), 'tick')}. The checker enclosed the flow over a tick by an affine map with an"
        " error interval, for every measurable input. It also found the states from which a run might become unsafe"
        f" within a tick. From the ticks{jumps} it derived a discrete model, which is unsafe if the continuous one is."
    )


def ticks_tally(timetable: Timetable) -> Tally:
    ticks = timetable.ticks
    yield from (("shape", 1), ("lap", 1), ("tick", len(ticks)))
    yield "during", sum(len(tick.during) for tick in ticks)
    yield "error", sum(len(tick.next) for tick in ticks)
    yield "hull", sum(len(hull.lengths) * len(hull.rows) for tick in ticks for hull in tick.unsafe)
