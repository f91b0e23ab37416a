"""The evidence about flows as a certificate holds it, and the way back from one that the checker has accepted."""

from collections.abc import Sequence
from fractions import Fraction

from exactfalsify.exact.rational import from_text
from exactfalsify.model.core import Terms
from exactfalsify.proof import flow_kinds as kinds
from exactfalsify.proof.model_json import (
    Json,
    Numbering,
    Spelling,
    affine_from_json,
    as_decimal,
    multipliers_from_json,
    multipliers_to_json,
    numbers_from_json,
    terms_from_json,
)


def _time_to_json(time: Fraction | None) -> Json:
    return None if time is None else as_decimal(time)


def _time_from_json(value: Json) -> Fraction | None:
    return None if value is None else from_text(value)


class FlowWriter:
    """`names` are those of the plain model's states and inputs."""

    def __init__(self, names: Sequence[str]) -> None:
        self.spelt = Spelling(names, as_decimal)

    def _squares(self, squares: kinds.Squares) -> Json:
        return [[as_decimal(weight), self.spelt.terms(terms)] for weight, terms in squares]

    def _norm(self, norm: kinds.Norm) -> Json:
        return {
            "widths": self.spelt.terms(norm.widths),
            "squares": self._squares(norm.squares),
            "rate": as_decimal(norm.rate),
            "less": self._squares(norm.less),
            "scaling": self.spelt.terms(norm.scaling),
        }

    def replay(self, replay: kinds.TaylorReplay) -> Json:
        return {"norm": self._norm(replay.norm), "length": as_decimal(replay.length), "degree": replay.degree}

    def _link(self, link: kinds.TaylorLinks | kinds.GivenLink) -> Json:
        written = {"length": as_decimal(link.length), "halvings": link.halvings}
        if isinstance(link, kinds.TaylorLinks):
            return {"count": link.count, "degree": link.degree, **written}
        return {**written, "coefficients": list(map(self.spelt.terms, link.coefficients))}

    def _bound(self, bound: kinds.ReachBound) -> Json:
        return {
            "last": _time_to_json(bound.last),
            "norm": self._norm(bound.norm),
            "centre": self.spelt.terms(bound.centre),
            "growth": as_decimal(bound.growth),
        }

    def _range(self, span: kinds.FlowRange) -> Json:
        return {
            "last": _time_to_json(span.last),
            "unsafe": multipliers_to_json(span.unsafe),
            "bound": span.bound,
            "denominator": as_decimal(span.denominator),
            "links": list(map(self._link, span.links)),
            "initial": [[test, multipliers_to_json(multipliers)] for test, multipliers in span.initial],
            "tail": {"weight": as_decimal(span.tail_weight), "point": self.spelt.terms(span.tail_point)},
        }

    def polynomials(self, proof: kinds.Polynomials) -> Json:
        starts = [
            {
                "implied": list(map(multipliers_to_json, start.implied)),
                "bounds": list(map(self._bound, start.bounds)),
                "unsafe": [list(map(self._range, ranges)) for ranges in start.unsafe],
            }
            for start in proof.initial
        ]
        return {"kind": "polynomials", "initial": starts}

    def _next(self, state: kinds.NextState) -> Json:
        return {
            "links": list(map(self._link, state.links)),
            "terms": self.spelt.terms(state.terms),
            "kernel": list(map(self.spelt.terms, state.kernel)),
            "error": self.spelt.numbers(state.error),
        }

    def _hull(self, hull: kinds.SetHull) -> Json:
        rows = [{"row": r.row, "hull": [list(map(self.spelt.affine, s)) for s in r.hull]} for r in hull.rows]
        return {"lengths": self.spelt.numbers(hull.lengths), "rows": rows}

    def _tick(self, tick: kinds.Tick) -> Json:
        return {
            "knots": self.spelt.numbers(tick.knots),
            "before": self.spelt.terms(tick.before),
            "during": self.spelt.terms(tick.during),
            "denominator": as_decimal(tick.denominator),
            "next": {self.spelt.names[state]: self._next(new) for state, new in enumerate(tick.next)},
            "unsafe": list(map(self._hull, tick.unsafe)),
        }

    def timetable(self, timetable: kinds.Timetable) -> Json:
        ticks = list(map(self._tick, timetable.ticks))
        return {
            "ticks": ticks,
            "lap": timetable.lap,
            "stations": timetable.stations,
            "clock": timetable.clock,
        }


class FlowReader:
    """`names` numbers the plain model's states and inputs."""

    def __init__(self, names: Numbering) -> None:
        self.names = names

    def _terms(self, value: Json) -> Terms:
        return terms_from_json(value, self.names)

    def _magnitudes(self, value: Json) -> Terms:
        """A magnitude of 0 is not the same as none."""
        return tuple(sorted((self.names[name], from_text(text)) for name, text in value.items()))

    def _squares(self, value: Json) -> kinds.Squares:
        return tuple((from_text(weight), self._terms(terms)) for weight, terms in value)

    def _norm(self, value: Json) -> kinds.Norm:
        widths, scaling = self._terms(value["widths"]), self._terms(value["scaling"])
        squares, less = self._squares(value["squares"]), self._squares(value["less"])
        return kinds.Norm(widths, squares, from_text(value["rate"]), less, scaling)

    def replay(self, value: Json) -> kinds.TaylorReplay:
        return kinds.TaylorReplay(self._norm(value["norm"]), from_text(value["length"]), value["degree"])

    def _link(self, value: Json) -> kinds.TaylorLinks | kinds.GivenLink:
        length = from_text(value["length"])
        if "coefficients" in value:
            return kinds.GivenLink(length, tuple(map(self._terms, value["coefficients"])), value["halvings"])
        return kinds.TaylorLinks(value["count"], length, value["degree"], value["halvings"])

    def _bound(self, value: Json) -> kinds.ReachBound:
        last, growth = _time_from_json(value["last"]), from_text(value["growth"])
        return kinds.ReachBound(last, self._norm(value["norm"]), self._terms(value["centre"]), growth)

    def _range(self, value: Json) -> kinds.FlowRange:
        return kinds.FlowRange(
            last=_time_from_json(value["last"]),
            unsafe=multipliers_from_json(value["unsafe"]),
            bound=value["bound"],
            denominator=int(from_text(value["denominator"])),
            links=tuple(map(self._link, value["links"])),
            initial=tuple((test, multipliers_from_json(given)) for test, given in value["initial"]),
            tail_weight=from_text(value["tail"]["weight"]),
            tail_point=self._terms(value["tail"]["point"]),
        )

    def _start(self, value: Json) -> kinds.FlowStart:
        implied = tuple(map(multipliers_from_json, value["implied"]))
        unsafe = tuple(tuple(map(self._range, ranges)) for ranges in value["unsafe"])
        return kinds.FlowStart(implied, tuple(map(self._bound, value["bounds"])), unsafe)

    def polynomials(self, value: Json) -> kinds.Polynomials:
        return kinds.Polynomials(tuple(map(self._start, value["initial"])))

    def _next(self, value: Json) -> kinds.NextState:
        links, (low, high) = tuple(map(self._link, value["links"])), numbers_from_json(value["error"])
        kernel = tuple(map(self._terms, value["kernel"]))
        return kinds.NextState(links, self._terms(value["terms"]), kernel, (low, high))

    def _row_hull(self, value: Json) -> kinds.RowHull:
        spans = (tuple(affine_from_json(f, self.names) for f in span) for span in value["hull"])
        return kinds.RowHull(value["row"], tuple(spans))

    def _tick(self, value: Json) -> kinds.Tick:
        return kinds.Tick(
            knots=numbers_from_json(value["knots"]),
            before=self._magnitudes(value["before"]),
            during=self._magnitudes(value["during"]),
            denominator=int(from_text(value["denominator"])),
            next=tuple(self._next(value["next"][name]) for name in self.names if name in value["next"]),
            unsafe=tuple(
                kinds.SetHull(numbers_from_json(hull["lengths"]), tuple(map(self._row_hull, hull["rows"])))
                for hull in value["unsafe"]
            ),
        )

    def timetable(self, value: Json) -> kinds.Timetable:
        ticks = tuple(map(self._tick, value["ticks"]))
        return kinds.Timetable(ticks, tuple(value["lap"]), tuple(value["stations"]), value["clock"])
