"""Small certificates in continuous time. Terms are written as in `build.affine`, and `""` has none."""

from tests.checker import reference
from tests.checker.build import (
    affine,
    branches,
    by,
    certificate,
    expires,
    model,
    multipliers,
    regions,
    trace,
)
from tests.checker.reference.laps import discrete_model
from tests.checker.reference.linear import Model, Refused

UNIT = {"u": (-1, 1)}


def terms(text):
    return affine(text)["terms"] if text else {}


def at(**point):
    """The rows that hold only at this point."""
    return ", ".join(f"{name} >= {value}, {name} <= {value}" for name, value in point.items())


def every(period, mode=None, **reset):
    return {"every": str(period), "mode": mode, "reset": {x: affine(new) for x, new in reset.items()}}


def flow(mode="a", **derivatives):
    return {"mode": mode, "flow": {x: affine(text) for x, text in derivatives.items()}}


def plant(derivatives, initial, unsafe, duration=None, **more):
    """`derivatives` maps each state to its derivative, or to `""` to leave it out."""
    sets = [[given] if isinstance(given, str) else given for given in (initial, unsafe)]
    about = model([], *sets, states=" ".join(derivatives), **more)
    about["flows"] = [flow(**{x: text for x, text in derivatives.items() if text})]
    return about | ({} if duration is None else {"duration": str(duration)})


def claiming(about, proof, gain="1"):
    return certificate(about, proof, gain, version=2)


def taylor(length, degree, count=1, halvings=0):
    return {"count": count, "length": str(length), "degree": degree, "halvings": halvings}


def given(length, *coefficients, halvings=0):
    return {"length": str(length), "coefficients": list(map(terms, coefficients)), "halvings": halvings}


def norm(widths="", rate=0, squares=(), less=(), scaling=None):
    return {
        "widths": terms(widths),
        "squares": [[str(y), terms(text)] for y, text in squares],
        "rate": str(rate),
        "less": [[str(y), terms(text)] for y, text in less],
        "scaling": dict.fromkeys(terms(widths), "1") if scaling is None else terms(scaling),
    }


def _time(value):
    return None if value is None else str(value)


def bound(last=None, of=None, centre="", growth=0):
    return {"last": _time(last), "norm": of or norm(), "centre": terms(centre), "growth": str(growth)}


def until(last, *links, unsafe=(0,), bound=0, denominator=1000, initial=(), weight=0, point=""):
    """A range of a `polynomials` proof."""
    return {
        "last": _time(last),
        "unsafe": multipliers(*unsafe),
        "bound": bound,
        "denominator": str(denominator),
        "links": list(links),
        "initial": [[number, multipliers(*entries)] for number, *entries in initial],
        "tail": {"weight": str(weight), "point": terms(point)},
    }


def polynomials(bounds, *ranges, implied=()):
    """For one initial set and one unsafe set."""
    bounds = bounds if isinstance(bounds, list) else [bounds]
    start = {"implied": list(implied), "bounds": bounds, "unsafe": [list(ranges)]}
    return {"kind": "polynomials", "initial": [start]}


def becomes(text, *links, kernel=("", ""), error=(0, 0)):
    """A state's entry in `next`. Without links it has one, of length 1 and degree 0."""
    return {
        "links": list(links or [taylor(1, 0)]),
        "terms": terms(text),
        "kernel": list(map(terms, kernel)),
        "error": list(map(str, error)),
    }


def spans(*hulls, lengths=(1,)):
    """A hull is a row's number, and then for each span its functions, separated by commas."""
    rows = [{"row": row, "hull": [list(map(affine, s.split(", "))) for s in hull]} for row, *hull in hulls]
    return {"lengths": list(map(str, lengths)), "rows": rows}


def tick(states, *unsafe, knots=(0, 1), before="", during="", denominator=1000):
    sizes = {"before": terms(before), "during": terms(during), "denominator": str(denominator)}
    return {"knots": list(map(str, knots)), **sizes, "next": states, "unsafe": list(unsafe)}


def ticks(*listed, lap=(0,), stations=(0,), clock=None, then=None):
    order = {"lap": list(lap), "stations": list(stations), "clock": clock}
    return {"kind": "ticks", "ticks": list(listed), **order, "then": then or regions([])}


def unrolled(discrete):
    """Every path up to the horizon. Each unsafe set is refuted by any one of its rows."""
    invariant = len(discrete["modes"][0]["invariant"])

    def nodes(mode, time, rows):
        if time > discrete["horizon"]:
            return [expires()]
        sets = [len(entry["where"]) for entry in discrete["unsafe"] if entry["mode"] == mode]
        found = [branches(*([cut for k in range(rows, rows + own) for cut in by(k)] for own in sets))]
        for step in discrete["steps"]:
            if step["mode"] == mode:
                found += nodes(step["to"], time + 1, rows + len(step["when"]) + invariant)
        return found

    return regions([nodes("0", 0, len(entry["where"]) + invariant) for entry in discrete["initial"]])


def completed(document):
    """With `then` of its `ticks` proof unrolled, if the second checker derives a discrete model."""
    about, proof = Model(document), document["proof"]
    try:
        if proof["kind"] == "cases":
            about, proof = Model(document | {"model": reference.plain_model(about, proof)}), proof["then"]
        proof["then"] = unrolled(discrete_model(about, proof))
    except Refused:
        pass
    return document


def by_ticks(about, *listed, gain="1", **order):
    return completed(claiming(about, ticks(*listed, **order), gain))


def flows(duration, *inputs, position=0):
    return {"flow": position, "duration": str(duration), "input": list(inputs)}


def jumps(position=0, *inputs):
    return {"jump": position} | ({"input": list(inputs)} if inputs else {})


def running(about, state, *moves, precision=None, depth=0, links=None, **more):
    """`links` is a norm, a length and a degree."""
    proof = trace(state, *moves) | more
    if precision is not None:
        proof["enclosure"] = {"precision": precision, "depth": depth, "denominator": "1"}
    if links:
        proof["enclosure"]["taylor"] = {"norm": links[0], "length": str(links[1]), "degree": links[2]}
    return claiming(about, proof)
