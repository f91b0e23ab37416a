"""Alterations aimed at what version 2 adds. Each keeps a value's shape, so that most get past the syntax."""

from tests.checker.build import affine, by, keeps, row

FUNCTIONS = {
    "affine": (1, {}),
    "abs": (1, {}),
    "relu": (1, {}),
    "min": (2, {}),
    "max": (2, {}),
    "sat": (1, {"breaks": ["-1", "1"]}),
    "deadzone": (1, {"breaks": ["-1", "1"]}),
    "interp": (1, {"breaks": ["-1", "1"], "values": ["-1", "1"]}),
    "ifelse": (2, {"if": []}),
}


def toggled(value, key, default):
    return {k: v for k, v in value.items() if k != key} if key in value else {**value, key: default}


def with_entry(entries, position, new):
    return [*entries[:position], new, *entries[position + 1 :]]


def _signal(value, names, chance):
    function = chance.choice(list(FUNCTIONS))
    count, defaults = FUNCTIONS[function]
    further = {key: value.get(key, default) for key, default in defaults.items()}
    if function == "ifelse":
        further["if"] = [row(f"x {chance.choice(['<', '<='])} 0") | {"terms": {chance.choice(names): "1"}}]
    of = [*value["of"], affine("0"), affine("1")][:count]
    return {"name": value["name"], "function": function, "of": chance.sample(of, count), **further}


def _terms(value, names, chance):
    """A variable is added, perhaps with coefficient 0, or takes another's place."""
    terms = dict(value)
    replaces = terms and chance.random() < 0.5
    number = terms.pop(chance.choice(list(terms))) if replaces else chance.choice(["0", "1", "-1/2"])
    return terms | {chance.choice(names): number}


def _case_node(value, names, chance):
    rows, name = value.get("rows", [value.get("by", [])]), value.get("signal", chance.choice(names))
    return chance.choice(
        [
            *({"rule": rule, "rows": rows} for rule in ("keeps", "avoids")),
            *({"rule": rule, "signal": name} for rule in ("divides", "bounds")),
            {"rule": "impossible", "by": chance.choice(rows or [[]])},
            keeps(),
        ]
    )


def _factor(names, chance):
    end = [chance.choice([0, 0, 1]), chance.choice(names), chance.choice(["low", "high"])]
    return chance.choice([None, chance.randrange(4), end])


def _s_procedure(cut, chance):
    """A cut's multipliers as products, with 1 or with themselves."""
    products = [[pair[0], chance.choice([None, None, pair[0]]), pair[-1]] for pair in cut if pair]
    return {"products": products, "quadratic": chance.choice([[], [], [[0, "1"]]])}


def _divided(step, chance):
    piece = {"when": step["when"], "next": step["next"]}
    return {"mode": step["mode"], "flow": step["next"], "pieces": [piece] * chance.choice([0, 1, 1, 1, 2])}


def _enclosure(chance):
    sizes = {"precision": chance.choice([0, 1, 2, 3, 5, 8, 30]), "depth": chance.randrange(4)}
    return sizes | {"denominator": chance.choice(["1", "3", "10", "6/2", "1000"])}


def aimed(keys, value, model, chance):
    """Another value for the place with these keys, or the same if nothing is aimed at it."""
    names = [*model["states"], *(entry["name"] for entry in model["inputs"] + model.get("signals", []))]
    names, inputs = names or ["x"], [chance.choice([u["low"], u["high"]]) for u in model["inputs"]]
    match keys, value:
        case ["version"], 1 | 2:
            return 3 - value
        case _, {"function": _}:
            return _signal(value, names, chance)
        case _, {"low": _, "high": _, "name": _}:
            return toggled(value, "constant", True)
        case [*_, "terms"], dict():
            return _terms(value, names, chance)
        case _, {"mode": _, "next": _}:
            return _divided(value, chance)
        case _, {"rule": "divides" | "bounds" | "keeps" | "avoids" | "impossible"}:
            return _case_node(value, names, chance)
        case [*_, "signal"], str():
            return chance.choice(names)
        case [*_, "products", _], [_, _, _]:
            return with_entry(value, chance.randrange(2), _factor(names, chance))
        case [*_, "products"], list():
            return [*value, [_factor(names, chance), _factor(names, chance), chance.choice(["1", "1/100"])]]
        case [*_, "quadratic", _, _], [_, _, _]:
            return with_entry(value, chance.randrange(2), chance.choice([None, *names]))
        case [*_, "clear" | "inside" | "outside" | "within" | "cases", _], [[[int(), str()], *_] as cut]:
            return _s_procedure(cut, chance)
        case _, {"products": _}:
            return by(chance.randrange(3))
        case _, {"rule": "lands"}:
            return toggled(value, "within", [{"products": [], "quadratic": [[0, "1"]]}])
        case _, {"earliest": _}:
            return toggled(value, "quadratic", [[[chance.choice([None, *names]), None, "-1"]]])
        case _, {"flows": _}:
            return toggled(value, "duration", chance.choice(["0", "1", "3"]))
        case _, {"every": _, "mode": mode}:
            return value | {"mode": None if mode else model["modes"][0]["name"]}
        case _, {"clock": clock}:
            return value | {"clock": chance.choice([None, "clock", "#0", *names]) if clock else "clock"}
        case [*_, "flow" | "reset"], dict() if model["states"]:
            return toggled(value, chance.choice(model["states"]), affine("1"))
        case [*_, "before" | "during" | "centre" | "point" | "widths"], dict():
            return toggled(value, chance.choice(names), chance.choice(["0", "1", "9"]))
        case [*_, "kernel" | "coefficients", _], dict():
            return _terms(value, names, chance)
        case _, {"jump": _}:
            return toggled(value, "input", inputs)
        case _, {"step": _}:
            return toggled(value, "piece", chance.randrange(2))
        case _, {"kind": "trace"}:
            return toggled(
                value, *chance.choice([("input", inputs), *[("enclosure", _enclosure(chance))] * 3])
            )
    return value
