"""The runs of a model file, by z3, by simulation and by replay. None of this uses the product's code."""

from collections import namedtuple
from fractions import Fraction

import z3

from tests.properties.meaning import SYMBOLIC, Point

Move = namedtuple("Move", "source target rows update ticks")


def steps_of(document):
    return [Move(s["mode"], s["mode"], s["when"], s["next"], 1) for s in document["steps"]]


def jumps_of(document):
    return [Move(j["from"], j["to"], j["guard"], j["reset"], 0) for j in document["jumps"]]


def intervals(document, gain):
    ends = {name: [Fraction(end) for end in u["range"]] for name, u in document["inputs"].items()}
    return {u: ((a + b - gain * (b - a)) / 2, (a + b + gain * (b - a)) / 2) for u, (a, b) in ends.items()}


def constants(document):
    return [name for name, u in document["inputs"].items() if u["constant"]]


def within(sets, mode, point):
    return any(s.get("mode", mode) == mode and point.satisfies(s["where"]) for s in sets)


def after(move, state, point):
    return state | {x: point.value(text) for x, text in move.update.items()}


class Unrolling:
    """z3's view of the runs with a growing number of moves. The last point's inputs are drawn, and not yet used."""

    def __init__(self, document, gain):
        self.document, self.intervals, self.solver = document, intervals(document, gain), z3.SimpleSolver()
        self.constants = {name: z3.FreshReal() for name in constants(document)}
        self._add_point()
        self.solver.add(self.among(document["initial"]), self.time == 0)

    def _add_point(self):
        document = self.document
        self.state, self.mode, self.time = (
            {x: z3.FreshReal() for x in document["states"]},
            z3.FreshReal(),
            z3.FreshReal(),
        )
        inputs = {name: z3.FreshReal() for name in self.intervals} | self.constants
        self.point = Point(document, self.state | inputs, SYMBOLIC)
        for name, (low, high) in self.intervals.items():
            self.solver.add(z3.RealVal(low) <= inputs[name], inputs[name] <= z3.RealVal(high))
        self.solver.add(
            self.among([{"mode": m, "where": v["invariant"]} for m, v in document["modes"].items()])
        )
        self.solver.add("horizon" not in document or self.time <= document["horizon"])

    def _is_in(self, mode):
        return self.mode == list(self.document["modes"]).index(mode)

    def among(self, sets):
        return z3.Or(
            [
                z3.And("mode" not in s or self._is_in(s["mode"]), self.point.satisfies(s["where"]))
                for s in sets
            ]
        )

    def allows(self, condition):
        answer = self.solver.check(condition)
        assert answer != z3.unknown
        return answer == z3.sat

    def extend(self):
        moves = steps_of(self.document) + jumps_of(self.document)
        state, point, time, sources = (
            self.state,
            self.point,
            self.time,
            [self._is_in(m.source) for m in moves],
        )
        self._add_point()
        options = []
        for move, source in zip(moves, sources, strict=True):
            new = [self.state[x] == value for x, value in after(move, state, point).items()]
            control = source, self._is_in(move.target), self.time == time + move.ticks
            options.append(z3.And(point.satisfies(move.rows), *control, *new))
        self.solver.add(z3.Or(options))


def has_unsafe_run(document, moves, gain=1):
    """Whether a run of at most this many moves is unsafe."""
    runs = Unrolling(document, gain)
    for _ in range(moves):
        if runs.allows(runs.among(document["unsafe"])):
            return True
        runs.extend()
    return runs.allows(runs.among(document["unsafe"]))


def some_starts(document, random, count, gain=1):
    """Modes with values of the states and constant inputs. z3 finds them, on a lattice where it can."""
    runs = Unrolling(document, gain)
    unknowns, lattice = runs.state | runs.constants, [z3.Q(halves, 2) for halves in range(-2, 3)]
    for _ in range(count):
        granted = []
        for unknown in random.sample(list(unknowns.values()), len(unknowns)):
            wishes = (unknown == value for value in random.sample(lattice, len(lattice)))
            granted.append(next((wish for wish in wishes if runs.allows(z3.And(wish, *granted))), True))
        if runs.allows(z3.And(granted)):
            found = runs.solver.model()
            mode, *values = (found.eval(v, True).as_fraction() for v in (runs.mode, *unknowns.values()))
            yield list(document["modes"])[int(mode)], dict(zip(unknowns, values, strict=True))


def random_run(document, start, random, length, gain=1):
    """The modes and points of one run. Inputs keep to the ends and centres of their intervals, often for a while."""
    (mode, state), time, inputs = start, 0, {}
    moves, ranges, change = (
        steps_of(document) + jumps_of(document),
        intervals(document, gain),
        random.choice([1, 0.2]),
    )
    for _ in range(length):
        if not inputs or random.random() < change:
            inputs = {u: random.choice([a, a, b, b, (a + b) / 2]) for u, (a, b) in ranges.items()}
        point = Point(document, inputs | state)
        if not point.satisfies(document["modes"][mode]["invariant"]) or time > document.get("horizon", time):
            return
        yield mode, point
        if enabled := [move for move in moves if move.source == mode and point.satisfies(move.rows)]:
            move = random.choice(enabled)
            mode, state, time = move.target, after(move, state, point), time + move.ticks


def simulation_is_unsafe(document, random, gain=1, count=4, length=25):
    runs = (random_run(document, s, random, length, gain) for s in some_starts(document, random, count, gain))
    return any(within(document["unsafe"], mode, point) for run in runs for mode, point in run)


def simulated_peak(document, text, random, count=4, length=12):
    """The largest value of an expression on a few runs, or None if the model has no run."""
    runs = (random_run(document, start, random, length) for start in some_starts(document, random, count))
    return max((point.value(text) for run in runs for _, point in run), default=None)


def replays(document, proof, gain=1):
    """Whether a counterexample is an unsafe run. Its moves count in the file's order, and list every input."""
    ranges = intervals(document, gain)

    def inputs_of(given, otherwise):
        return (
            dict(zip(ranges, map(Fraction, given["input"]), strict=True)) if "input" in given else otherwise
        )

    last = inputs_of(proof, {u: (low + high) / 2 for u, (low, high) in ranges.items()})

    def is_allowed(mode, point):
        return (
            all(low <= point.values[u] <= high for u, (low, high) in ranges.items())
            and all(point.values[u] == last[u] for u in constants(document))
            and point.satisfies(document["modes"][mode]["invariant"])
        )

    mode, time = proof["start"]["mode"], 0
    state = dict(zip(document["states"], map(Fraction, proof["start"]["state"]), strict=True))
    if not within(document["initial"], mode, Point(document, state | last)):
        return False
    for given in proof["moves"]:
        move = steps_of(document)[given["step"]] if "step" in given else jumps_of(document)[given["jump"]]
        point = Point(document, state | inputs_of(given, last))
        if not (is_allowed(mode, point) and move.source == mode and point.satisfies(move.rows)):
            return False
        mode, state, time = move.target, after(move, state, point), time + move.ticks
    end = Point(document, state | last)
    return (
        is_allowed(mode, end)
        and time <= document.get("horizon", time)
        and within(document["unsafe"], mode, end)
    )
