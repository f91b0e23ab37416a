"""Small random model files with signals, on a coarse lattice of numbers so that ties are common."""

import json

from tests.properties.runs import simulated_peak

COEFFICIENTS = ["1", "1", "1", "-1", "1/2", "1/2", "-1/2", "1/4", "-3/4", "2"]
LATTICE = ["-2", "-1", "-1/2", "0", "1/2", "1", "2"]
RANGES = [["-1", "1"], ["-1", "1"], ["0", "1"], ["-1/2", "1/4"], ["1", "1"]]
OPERATORS = ["<=", "<", ">=", ">"]


def points(random, count):
    return [LATTICE[i] for i in sorted(random.sample(range(len(LATTICE)), count))]


def call(random, names, depth):
    def argument():
        return expression(random, names, depth - 1) if random.random() < 0.85 else random.choice(LATTICE)

    match function := random.choice(["abs", "relu", "min", "max", "sat", "deadzone", "interp", "ifelse"]):
        case "min" | "max":
            arguments = [argument() for _ in range(random.choice([2, 2, 3]))]
        case "sat" | "deadzone":
            arguments = [argument(), *random.choice([points(random, 2)] * 9 + [points(random, 1) * 2])]
        case "interp":
            breaks = points(random, random.choice([2, 3]))
            arguments = [
                argument(),
                *(f"[{', '.join(each)}]" for each in (breaks, random.choices(LATTICE, k=len(breaks)))),
            ]
        case "ifelse":
            condition = " and ".join(constraints(random, names, [1, 1, 2], depth - 1))
            arguments = [condition, argument(), argument()]
        case _:
            arguments = [argument()]
    return f"{function}({', '.join(arguments)})"


def expression(random, names, depth):
    """A sum of a few terms, in which functions nest to at most this depth."""

    def term():
        return call(random, names, depth) if depth and random.random() < 0.3 else random.choice(names)

    terms = [f"({random.choice(COEFFICIENTS)})*{term()}" for _ in range(random.choice([1, 1, 2, 2]))]
    return " + ".join(terms + [f"({random.choice(LATTICE)})"] * (random.random() < 0.3))


def constraints(random, names, counts, depth=1, operators=(*OPERATORS, *OPERATORS, "=="), bounds=LATTICE):
    return [
        f"{expression(random, names, depth)} {random.choice(operators)} {random.choice(bounds)}"
        for _ in range(random.choice(counts))
    ]


def lattice_model(random):
    """The keys of a model file. Outputs named `y` may mention any input, and those named `z` only constant ones."""
    states, modes = ["x", "v"][: random.choice([1, 2])], ["a", "b", "c"][: random.choice([1, 1, 1, 2, 2, 3])]
    inputs = {
        name: {"range": random.choice(RANGES), "constant": random.random() < 0.3}
        for name in ["u", "w"][: random.choice([0, 1, 1, 1, 2, 2])]
    }
    at_rest = states + [name for name in inputs if inputs[name]["constant"]]
    moving, outputs = states * 2 + list(inputs), {}
    for number in range(random.choice([0, 1, 1, 2])):
        name, scope = random.choice([(f"y{number}", moving), (f"z{number}", at_rest)])
        outputs[name] = random.choice([call, call, expression])(random, scope, random.choice([1, 1, 2]))
        moving, at_rest = [*moving, name], at_rest + [name] * (name[0] == "z")

    def update(names):
        return {x: expression(random, moving, random.choice([0, 1, 1, 2])) for x in names}

    def start(x):
        low, high = points(random, 2)
        given = f"{x} == {expression(random, [name for name in at_rest if name != x] or ['1'], 1)}"
        return random.choice(
            [f"{x} == 0", f"{x} == {low}", f"{low} <= {x} <= {high}", f"{low} < {x} < {high}", given]
        )

    def initial():
        return {
            "mode": random.choice(modes[:2]),
            "where": [*map(start, states), *constraints(random, at_rest, [0] * 5 + [1])],
        }

    def unsafe():
        far = constraints(
            random, moving, [1], 2, [">=", ">", ">=", ">", "=="], ["1", "3/2", "2", "2", "3", "4"]
        )
        return {"where": far + constraints(random, moving, [0, 0, 0, 1])} | random.choice(
            [{}, {}, {"mode": random.choice(modes)}]
        )

    def jump():
        ends = {"from": random.choice(modes), "to": random.choice(modes)}
        reset = update(random.sample(states, random.choice([0, 1])))
        return ends | {"guard": constraints(random, moving, [0, 1, 1]), "reset": reset}

    return random.choice([{}, {}, {}, *({"horizon": steps} for steps in (0, 2, 3, 5))]) | {
        "states": states,
        "inputs": inputs,
        "outputs": outputs,
        "modes": {
            m: {"invariant": constraints(random, at_rest, [0, 0, 1], 1, ["<=", "<"], ["1", "2", "3"])}
            for m in modes
        },
        "steps": [
            {"mode": mode, "when": constraints(random, moving, [0, 0, 0, 1]), "next": update(states)}
            for mode in modes + random.sample(modes, random.choice([0, 0, 1]))
        ],
        "jumps": [jump() for _ in range(len(modes) - 1 + random.choice([0, 0, 1]))],
        "initial": [initial() for _ in range(random.choice([1, 1, 1, 2]))],
        "unsafe": [unsafe() for _ in range(random.choice([1, 1, 2]))],
    }


def random_expression(document, random):
    return expression(random, [*document["states"] * 2, *document["inputs"], *document["outputs"]], 2)


def random_model(random):
    """Few of these have no run, and most have an unsafe set that a simulated run touches or just misses."""
    for _ in range(3):
        document = lattice_model(random)
        text = random_expression(document, random)
        if (peak := simulated_peak(document, text, random)) is not None:
            break
    if peak is None or random.random() < 0.3:
        return document
    edge = {"where": [f"{text} {random.choice(['>', '>', '>', '>='])} {peak}"]}
    return document | {"unsafe": [edge, *document["unsafe"][1:]]}


def toml_text(document):
    def written(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {written(entry)}" for key, entry in value.items()) + "}"
        return f"[{', '.join(map(written, value))}]" if isinstance(value, list) else json.dumps(value)

    return "".join(f"{key} = {written(value)}\n" for key, value in document.items())
