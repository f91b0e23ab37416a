"""Certificates in continuous time of any proportions, for fuzz/work.py. Their limits and errors are very wide."""

from decimal import MAX_PREC, Context, Decimal
from typing import Any

from fuzz.shapes import Shape
from tests.checker import build, build_flows


def _small(shape: Shape, name: str, sign: str = "") -> str:
    """A number below 1/100 in magnitude."""
    top = shape.whole(name)
    return f"{sign}{top}/{shape.whole(f'{name} denominators')}{'0' * (len(top) + 2)}"


def _terms(shape: Shape, name: str, variables: list[str]) -> dict[str, str]:
    return {v: _small(shape, name, shape.chance.choice(["", "-"])) for v in shape.terms(name, variables)}


def _far(shape: Shape, name: str, zeros: int) -> str:
    return f"{shape.whole(name)}{'0' * zeros}"


def _plant(shape: Shape) -> tuple[dict[str, Any], list[str], list[str]]:
    states, inputs = shape.names("states", 1), shape.names("inputs", 0)
    about = build_flows.plant(dict.fromkeys(states, ""), [], [], inputs=dict.fromkeys(inputs, (0, 1)))
    for at, x in enumerate(states):
        if not at % shape.size("states to a moving one", "few"):
            terms = _terms(shape, "A", states) | _terms(shape, "B", inputs)
            about["flows"][0]["flow"][x] = {"terms": terms, "constant": _small(shape, "c")}
    return about, states, inputs


def _norm(shape: Shape, states: list[str]) -> dict[str, Any]:
    def squares(name: str) -> list[Any]:
        return shape.several(name, lambda: [_small(shape, "weights"), _terms(shape, name, states)])

    def near(name: str, whole: int) -> dict[str, str]:
        return {x: f"{whole}.{shape.whole(name)}" for x in states}

    sizes = {"widths": near("widths", 9), "scaling": near("scaling", 9), "rate": f"2.{shape.whole('rate')}"}
    return sizes | {"squares": squares("squares"), "less": squares("less")}


def _divided(number: str, count: int) -> str:
    """In decimals, since `int` refuses long text."""
    top, bottom = number.split("/")
    return f"{top}/{Context(MAX_PREC).multiply(Decimal(bottom), count)}"


def _links(shape: Shape, length: str, first: str) -> list[Any]:
    """They add up to `length`. A given one stays near the state `first`."""
    entries, count = len(shape.several("entries", str, 1)), shape.size("count")
    halvings = shape.size("halvings", "few") - 1

    def entry() -> dict[str, Any]:
        if shape.size("given links", "few") == 1:
            return build_flows.taylor(
                _divided(length, entries * count), shape.size("degree") - 1, count, halvings
            )
        rest = shape.several("coefficients", lambda: _terms(shape, "coefficients", [first]))
        return build_flows.given(_divided(length, entries), halvings=halvings) | {
            "coefficients": [{first: "1"}, *rest]
        }

    return shape.several("entries", entry, 1)


def polynomials(shape: Shape) -> bytes:
    about, states, _ = _plant(shape)
    start = [
        {"terms": {x: sign}, "op": "<=", "bound": _small(shape, "box")}
        for x in states
        for sign in ("1", "-1")
    ]
    goal = {"terms": {states[0]: "-1"}, "op": "<=", "bound": "-" + _far(shape, "limit", 30)}
    about["initial"], about["unsafe"] = (
        [{"name": "", "mode": "a", "where": where}] for where in (start, [goal])
    )
    about["duration"] = last = _small(shape, "duration")
    bounds = shape.several("bounds", lambda: build_flows.bound(last, _norm(shape, states), growth=9), 1)

    def span() -> dict[str, Any]:
        links = _links(shape, _small(shape, "length"), states[0])
        found = build_flows.until(last, *links, denominator=_far(shape, "denominator", 6))
        return found | {"tail": {"weight": _small(shape, "weight"), "point": _terms(shape, "point", states)}}

    return build.encoded(
        build_flows.claiming(about, build_flows.polynomials(bounds, *shape.several("ranges", span, 1)))
    )


def ticks(shape: Shape) -> bytes:
    about, states, inputs = _plant(shape)
    length = _small(shape, "length")

    def periodic() -> dict[str, Any]:
        reset = {
            x: {"terms": _terms(shape, "reset", states + inputs), "constant": "0"}
            for x in shape.terms("resets", states)
        }
        return {"every": length, "mode": None, "reset": reset}

    def entry(x: str) -> dict[str, Any]:
        kernel = [_terms(shape, "kernel", inputs) for _ in range(2)]
        found = build_flows.becomes(
            "", *_links(shape, length, x), error=(f"-{_far(shape, 'error', 9)}", _far(shape, "error", 9))
        )
        return found | {"terms": _terms(shape, "terms", states), "kernel": kernel}

    def hull() -> dict[str, Any]:
        rises = iter(range(1, 10**9))
        functions = shape.several(
            "functions", lambda: {"terms": _terms(shape, "hull", states), "constant": f"{next(rises)}0000"}, 1
        )
        return {"row": 0, "hull": [functions]}

    about["jumps"] = shape.several("jumps", periodic)
    about["unsafe"] = shape.several(
        "unsafe sets", lambda: {"name": "", "mode": None, "where": build.rows("s0 > 1")}
    )
    hulls = [{"lengths": [length], "rows": shape.several("hulls", hull, kind="few")} for _ in about["unsafe"]]
    tick = build_flows.tick(
        {x: entry(x) for x in states}, *hulls, knots=(0, length), denominator=_far(shape, "denominator", 9)
    )
    tick["before"], tick["during"] = (
        {x: f"{whole}.{shape.whole('magnitudes')}" for x in states} for whole in (0, 99)
    )
    lap = shape.several("lap", int, 1)
    stations = range(0, len(lap), shape.size("events to a station"))
    return build.encoded(build_flows.claiming(about, build_flows.ticks(tick, lap=lap, stations=stations)))


def flow_run(shape: Shape) -> bytes:
    about, states, inputs = _plant(shape)
    about["initial"] = about["unsafe"] = [{"name": "", "mode": "a", "where": []}]
    about["modes"][0]["invariant"] = [
        row | {"bound": _far(shape, "room", 30)} for row in shape.rows("invariant", states)
    ]
    about["duration"] = f"{_far(shape, 'duration', 6)}.{shape.whole('duration')}"
    durations = shape.several("durations", lambda: _small(shape, "durations"), 1)
    moves = shape.several(
        "moves", lambda: build_flows.flows(shape.chance.choice(durations), *["1"] * len(inputs)), 3
    )
    links = _norm(shape, states), f"1/{100 * shape.size('links')}", shape.size("degree") - 1
    run = build_flows.running(
        about,
        "1 " * len(states),
        *moves,
        precision=40 + shape.size("precision", "precision"),
        links=links if shape.seed % 2 else None,
    )
    return build.encoded(run)


FAMILIES = [polynomials, ticks, flow_run]
