"""Certificates of any proportions, for fuzz/work.py.

A shape is a set of sizes: how many states, how long the digits of A's denominators are, and so on. All numbers
are positive and each refutation ends in a cut on a false row, so most obligations hold and the check goes on.
"""

import json
import random
from collections.abc import Callable
from typing import Any

from tests.checker import build

LARGEST_FILE = 700_000
"""About how many bytes a certificate may have."""

_LARGEST_SIZE = {"digits": 45_000, "precision": 300_000, "places": 29, "few": 60, "many": 20_000}
_TO_DIGITS = (b"0123456789" * 26)[:256]
_FALSE = {"terms": {}, "op": "<", "bound": "0"}


class TooLarge(Exception):
    pass


class Shape:
    """Sizes by name. One that is asked for the first time is drawn at random, and is usually 1."""

    def __init__(self, seed: int, sizes: dict[tuple[str, str], int]) -> None:
        self.seed, self.sizes, self.chance = seed, dict(sizes), random.Random(seed)
        self.bytes_left = LARGEST_FILE

    def _drawn(self, kind: str, chance: random.Random) -> int:
        return 1 if chance.random() < 0.7 else round(_LARGEST_SIZE[kind] ** chance.random() ** 1.3)

    def size(self, name: str, kind: str = "many") -> int:
        if (name, kind) not in self.sizes:
            self.sizes[name, kind] = self._drawn(kind, random.Random(f"{self.seed} {name}"))
        return self.sizes[name, kind]

    def changed(self, chance: random.Random) -> "Shape":
        """A shape with one to three sizes drawn again, or multiplied."""
        sizes = dict(self.sizes)
        for key in chance.sample(sorted(sizes), min(len(sizes), chance.randint(1, 3))):
            grown = min(sizes[key] * chance.choice([2, 5, 30]), _LARGEST_SIZE[key[1]])
            sizes[key] = chance.choice([grown, self._drawn(key[1], chance)])
        return Shape(self.seed, sizes)

    def __str__(self) -> str:
        return ", ".join(f"{name} {size}" for (name, _), size in self.sizes.items() if size > 1)

    def _use(self, size: int) -> None:
        self.bytes_left -= size
        if self.bytes_left < 0:
            raise TooLarge

    def several(self, name: str, make: Callable[[], Any], least: int = 0, kind: str = "many") -> list[Any]:
        count = self.size(name, kind) - 1 + least
        self._use(10 * count)
        return [make() for _ in range(count)]

    def whole(self, name: str) -> str:
        """A positive integer. With `rarity` above 1, only some of this name are long."""
        length = self.size(f"digits of {name}", "digits")
        if self.chance.randrange(self.size(f"rarity of long {name}", "few") ** 2):
            length = 1
        self._use(length + 15)
        return (
            self.chance.choice("123456789") + self.chance.randbytes(length).translate(_TO_DIGITS)[1:].decode()
        )

    def number(self, name: str) -> str:
        return f"{self.whole(name)}/{self.whole(f'{name} denominators')}"

    def terms(self, name: str, variables: list[str], sign: str = "") -> dict[str, str]:
        chosen = self.chance.sample(variables, min(len(variables), self.size(f"terms in {name}")))
        return {variable: sign + self.number(name) for variable in chosen}

    def rows(self, name: str, variables: list[str], least: int = 0) -> list[Any]:
        """Rows that hold wherever no variable is negative."""

        def row() -> dict[str, Any]:
            return {
                "terms": self.terms(name, variables, "-"),
                "op": "<=",
                "bound": self.number(f"{name} bounds"),
            }

        return self.several(f"{name} rows", row, least)

    def multipliers(self, name: str, rows: int, least: int = 0) -> list[Any]:
        return self.several(name, lambda: [self.chance.randrange(rows), self.number(name)], least)

    def names(self, name: str, least: int) -> list[str]:
        return [f"{name[0]}{at}" for at, _ in enumerate(self.several(name, str, least))]


def _model(shape: Shape) -> dict[str, Any]:
    states, inputs = shape.names("states", 1), shape.names("inputs", 0)

    def new_value(at: int, state: str) -> dict[str, Any]:
        own = {state: "1"} if at % shape.size("states to a moving one", "few") else shape.terms("A", states)
        return {"terms": own | shape.terms("B", inputs), "constant": shape.number("c")}

    about = build.model([], [""], [""], states=" ".join(states))
    about["inputs"] = [{"name": u, "low": "0", "high": shape.number("inputs")} for u in inputs]
    update = {state: new_value(at, state) for at, state in enumerate(states)}
    about["steps"] = [{"mode": "a", "when": shape.rows("when", states + inputs), "next": update}]
    about["modes"][0]["invariant"] = shape.rows("invariant", states)
    return about


def _certificate(shape: Shape, about: dict[str, Any], proof: dict[str, Any]) -> bytes:
    nines = shape.size("digits of the gain", "digits") - 1
    return build.encoded(build.certificate(about, proof, f"0.{'9' * nines}" if nines else "1"))


def _box(shape: Shape, states: list[str]) -> list[Any]:
    above = [{"terms": {x: shape.number("box")}, "op": "<=", "bound": shape.number("box")} for x in states]
    return above + [{"terms": {x: "-1"}, "op": "<=", "bound": "0"} for x in states]


def _jump(shape: Shape, states: list[str]) -> dict[str, Any]:
    reset = shape.chance.sample(states, min(len(states), shape.size("resets") - 1))
    new = {x: {"terms": shape.terms("reset", states), "constant": "0"} for x in reset}
    return {"from": "a", "to": "a", "guard": shape.rows("guard", states), "reset": new}


def _run(shape: Shape) -> tuple[dict[str, Any], dict[str, Any]]:
    about = _model(shape)
    about["jumps"] = shape.several("jumps", lambda: _jump(shape, about["states"]))
    about["unsafe"][:0] = shape.several("unsafe sets", lambda: {"name": "", "mode": None, "where": [_FALSE]})
    for entry in about["inputs"]:
        entry["high"] = "1"

    def move() -> dict[str, Any]:
        if about["jumps"] and shape.chance.randrange(shape.size("moves to a step", "few")):
            return {"jump": shape.chance.randrange(len(about["jumps"]))}
        return build.take(0, *(f"0.4{shape.whole('u')}" for _ in about["inputs"]))

    start = " ".join(shape.number("start") for _ in about["states"])
    return about, build.trace(start, *shape.several("moves", move, 10))


def trace(shape: Shape) -> bytes:
    return _certificate(shape, *_run(shape))


def enclosure(shape: Shape) -> bytes:
    """A run from whole numbers, on a grid that holds its decimal inputs."""
    about, run = _run(shape)
    run["start"]["state"] = [shape.whole("start") for _ in about["states"]]
    places = max((len(u) for move in run["moves"] for u in move.get("input", ())), default=0)
    sizes = 60 + shape.size("precision", "precision"), shape.size("depth", "few") - 1
    return build.encoded(build.enclosed(about, run, *sizes, "1" + "0" * places))


def chain(shape: Shape) -> bytes:
    about = _model(shape)
    states = about["states"]
    rows = about["initial"][0]["where"] = _box(shape, states) + shape.rows("initial", states)
    far = "1" + "0" * shape.size("digits of the threshold", "digits")
    about["unsafe"][0]["where"] = [{"terms": shape.terms("goal", states), "op": "<=", "bound": f"-{far}"}]
    spans, last = [], -1
    for _ in shape.several("ranges", lambda: shape.several("keys", str, 10, "few"), 1):
        last += shape.size("times in a range")
        times = iter(range(last, -(10**6), -1))
        extra = shape.several(
            "extras", lambda t=times: [abs(next(t)), shape.multipliers("extra", len(rows), 1)]
        )
        guess = shape.terms("envelope", states) if shape.size("guessing", "few") > 1 else {}
        sizes = shape.size("precision", "precision") - 1, shape.size("squarings", "few") - 1
        span = build.span(last + 1, last, (), *sizes, guess, extra)
        spans.append(span | {"unsafe": shape.multipliers("goal multipliers", 1, 1)})
    about["horizon"] = last
    implied = shape.several("implied", lambda: shape.multipliers("implying", len(rows), 1))
    return _certificate(shape, about, build.chain(*spans, implied=implied))


def _refutation(shape: Shape, rows: int) -> list[Any]:
    return [*shape.several("cuts", lambda: shape.multipliers("multipliers", rows)), build.multipliers(0)]


def tree(shape: Shape) -> bytes:
    """One long path under each initial set, with short branches for splits and jumps."""
    about = _model(shape)
    states, (step,) = about["states"], about["steps"]
    about["jumps"] = shape.several("jumps", lambda: _jump(shape, states), kind="few")
    about["unsafe"] *= shape.size("unsafe sets", "few")
    about["initial"] *= shape.size("initial sets")
    about["initial"][0]["where"] = [_FALSE]
    invariant = about["modes"][0]["invariant"] = about["modes"][0]["invariant"] + _box(shape, states)

    def nodes() -> list[Any]:
        found, rows, open_branches = [], 1 + len(invariant), 1
        for _ in shape.several("depth", str, 1):
            splits = shape.rows("split", states)
            rows += len(splits)
            found += [{"rule": "splits", "row": row} for row in splits]
            found.append(build.branches(*(_refutation(shape, rows) for _ in about["unsafe"])))
            rows += len(step["when"]) + len(invariant)
            open_branches += len(splits) + len(about["jumps"])
            shape.several(
                "keys", str, 5 * (1 + len(splits) + len(about["jumps"]) + len(about["unsafe"])), "few"
            )
        return found + [build.empty(build.by(0))] * open_branches

    return _certificate(shape, about, build.regions([nodes() for _ in about["initial"]]))


def cells(shape: Shape) -> bytes:
    """A region that lands in itself after one step."""
    about = _model(shape)
    about["initial"], states, count = [], about["states"], 10 ** shape.size("places of the counts", "places")

    def box() -> list[Any]:
        shape.several("keys", str, len(states), "few")
        first = [shape.chance.randrange(count) for _ in states]
        return [first, [min(count, i + 1 + count // shape.size("thinness")) for i in first]]

    def cut() -> dict[str, Any]:
        direction = [shape.chance.choice(["", "-"]) + shape.whole("direction") for _ in states]
        return {"direction": direction, "rows": shape.multipliers("multipliers", 1 + 2 * len(states))}

    origin, width = (" ".join(shape.number(name) for _ in states) for name in ("origin", "width"))
    grid = build.grid(origin, width, [count] * len(states), *shape.several("boxes", box, 1))
    inside = [_refutation(shape, 1 + 2 * len(states)) for _ in range(1 + 2 * len(states))]
    lands = build.lands(0, *inside, cuts=shape.several("cuts between cells", cut, 1))
    region = build.region("0 < 0", build.branches(build.by(0)), lands, cells=grid)
    return _certificate(shape, about, build.regions([], region))


def text(shape: Shape) -> bytes:
    """Many small JSON values in place of a certificate, or a long name in one."""
    pieces = ["0", "[]", "{}", '""', "[[[[0]]]]", '{"a":{}}', "9" * 30, "\t" * 50 + "0"]
    letters = ["x", "\x00", "\u0445", "\u3164 ", "x ", "'", "一", "\U0001d431"]
    count, choice = 10 * shape.size("length"), shape.size("choice", "few") % (len(pieces) + len(letters))
    if choice < len(pieces):
        return f"[{','.join([pieces[choice]] * count)}]".encode()
    about = build.model([], [""], [""]) | {"states": [letters[choice - len(pieces)] * count]}
    return json.dumps(build.certificate(about, build.trace("0")), ensure_ascii=False).encode()


FAMILIES = [trace, enclosure, chain, tree, cells, text]
