"""Forms, rows, boxes and the model. A form maps variables to coefficients; the key `1` is its constant."""

from collections import namedtuple
from fractions import Fraction

Row = namedtuple("Row", "slack strict")
Periodic = namedtuple("Periodic", "every mode alternatives")
Interval = namedtuple("Interval", "low high open_above", defaults=[False])


class Refused(Exception):
    pass


def need(condition):
    if not condition:
        raise Refused


def pairs(first, second):
    need(len(first) == len(second))
    return zip(first, second, strict=True)


def item(entries, position):
    need(position < len(entries))
    return entries[position]


def combined(parts):
    total = {}
    for factor, form in parts:
        for variable, value in form.items():
            total[variable] = total.get(variable, 0) + factor * value
    return {variable: value for variable, value in total.items() if value}


def substituted(form, values):
    return combined((value, values.get(variable, {variable: 1})) for variable, value in form.items())


def value(form, point):
    return sum(a * point[variable] for variable, a in form.items())


def identity(states):
    return {state: {state: 1} for state in states}


def form_of(terms, constant):
    return combined(
        [(1, {**{name: Fraction(value) for name, value in terms.items()}, 1: Fraction(constant)})]
    )


def update_of(given):
    return {state: form_of(new["terms"], new["constant"]) for state, new in given.items()}


def rows_of(given):
    slacks = [combined([(-1, form_of(row["terms"], -Fraction(row["bound"])))]) for row in given]
    return [Row(slack, row["op"] == "<") for slack, row in zip(slacks, given, strict=True)]


def negation(row):
    return Row(combined([(-1, row.slack)]), not row.strict)


def tied(rows, values):
    return [Row(substituted(row.slack, values), row.strict) for row in rows]


def combination(multipliers, rows):
    named = [(Fraction(value), item(rows, position)) for position, value in multipliers]
    need(all(value > 0 for value, _ in named))
    return Row(combined((value, row.slack) for value, row in named), any(row.strict for _, row in named))


def box_of(rows):
    box = {}
    for row in rows:
        if len(variables := row.slack.keys() - {1}) == 1:
            (variable,) = variables
            low, high, _ = box.get(variable, Interval(None, None))
            end = -row.slack.get(1, 0) / row.slack[variable]
            if row.slack[variable] > 0:
                box[variable] = Interval(end if low is None else max(low, end), high)
            else:
                box[variable] = Interval(low, end if high is None else min(high, end))
    return box


def supremum(form, box):
    box = {**box, 1: Interval(1, 1)}
    ends = {v: box.get(v, Interval(None, None))[value > 0] for v, value in form.items() if value}
    return None if None in ends.values() else sum(form[v] * end for v, end in ends.items())


def rules_out(row, box):
    top = supremum(row.slack, box)
    unattained = any(value > 0 and v in box and box[v].open_above for v, value in row.slack.items())
    return top is not None and (top < 0 or (top == 0 and (row.strict or unattained)))


def pieces_of(step):
    return step.get("pieces", [step])


class Transition:
    def __init__(self, source, target, rows, update, inputs, is_step):
        self.source, self.target, self.rows = source, target, rows_of(rows)
        self.inputs, self.is_step = inputs, is_step
        self.update = update_of(update)

    def values(self, state, time):
        """The states, and a fresh variable for each input of this move."""
        return {**state, **{name: {(name, time): 1} for name in self.inputs}}

    def after(self, state, time):
        return {
            **state,
            **{x: substituted(form, self.values(state, time)) for x, form in self.update.items()},
        }


class Model:
    def __init__(self, document):
        given, gain = document["model"], Fraction(document["claim"]["input_gain"])
        self.written, self.states, self.horizon, self.inputs = given, given["states"], given["horizon"], {}
        for entry in given["inputs"]:
            low, high = Fraction(entry["low"]), Fraction(entry["high"])
            centre, radius = (low + high) / 2, gain * (high - low) / 2
            self.inputs[entry["name"]] = Interval(centre - radius, centre + radius)
        self.invariants = {mode["name"]: rows_of(mode["invariant"]) for mode in given["modes"]}
        self.constants = [entry["name"] for entry in given["inputs"] if "constant" in entry]
        self.varying = [name for name in self.inputs if name not in self.constants]
        self.steps = [
            Transition(s["mode"], s.get("to", s["mode"]), p["when"], p["next"], self.varying, True)
            for s in given["steps"]
            for p in pieces_of(s)
        ]
        self.all_jumps = [found for j in given["jumps"] for found in self.jumps_of(j)]
        self.jumps = [j for j in self.all_jumps if not isinstance(j, Periodic)]
        self.periodic = [j for j in self.all_jumps if isinstance(j, Periodic)]
        self.flows = {f["mode"]: update_of(f["flow"]) for f in given.get("flows", [])}
        self.duration = Fraction(given["duration"]) if "duration" in given else None
        self.initial = [(entry["mode"], rows_of(entry["where"])) for entry in given["initial"]]
        self.unsafe = [(entry["mode"], rows_of(entry["where"])) for entry in given["unsafe"]]

    def jumps_of(self, given):
        """A periodic jump counts once for each of its modes. Only a derived model has `alternatives`."""
        if "every" not in given:
            return [
                Transition(given["from"], given["to"], given["guard"], given["reset"], self.varying, False)
            ]
        ways = given.get("alternatives", [{"guard": [], **given}])
        return [
            Periodic(
                Fraction(given["every"]),
                mode,
                [Transition(mode, mode, way["guard"], way["reset"], self.varying, False) for way in ways],
            )
            for mode in self.invariants
            if given["mode"] in (None, mode)
        ]

    def inputs_at(self, times):
        return {(name, time): interval for name, interval in self.inputs.items() for time in times}

    def on_states(self, given):
        need(all(row["terms"].keys() <= set(self.states) for row in given))
        return rows_of(given)

    def unsafe_in(self, mode):
        return [rows for applies, rows in self.unsafe if applies in (None, mode)]
