"""Random control loops as model files, for which an ellipsoid is the natural invariant. None has an unsafe set yet."""

from fractions import Fraction

TURNS = [(3, 4, 5), (4, 3, 5), (-3, 4, 5), (12, 5, 13), (24, 7, 25), (0, 1, 1)]
"""Pythagorean triples, for rotations with rational entries."""


def _turn(random, radius, shear):
    """A damped rotation of `(x + shear·v, v)`, as new values of `x` and `v`."""
    a, b, c = random.choice(TURNS)
    cos, sin = radius * Fraction(a, c), radius * Fraction(b, c)
    return {
        "x": f"({cos - shear * sin})*x + ({-sin * (1 + shear**2)})*v",
        "v": f"({sin})*x + ({cos + shear * sin})*v",
    }


def _shear(random):
    return Fraction(random.choice([0, 0, 1, -1, 2]), 2)


def _damped(random, shear, push="u"):
    new = _turn(random, Fraction(random.choice([5, 7, 8, 9]), 10), shear)
    return new | {"v": f"{new['v']} + ({push})/{random.choice([1, 2, 10])}"}


def _step(new, *when, mode="a"):
    return {"mode": mode, "when": list(when), "next": new}


def _loop(random, steps, **changes):
    starts = [
        ["x == 0", "v == 0"],
        ["x == 1", "v == 0"],
        ["-1 <= x <= 1", "0 <= v < 1/2"],
        ["abs(x) + abs(v) <= 1"],
    ]
    return {
        "states": ["x", "v"],
        "inputs": {
            "u": {"range": random.choice([["-1", "1"], ["0", "1"]]), "constant": random.random() < 0.2}
        },
        "outputs": {},
        "modes": {"a": {"invariant": []}},
        "steps": steps,
        "jumps": [],
        "initial": [{"mode": "a", "where": random.choice(starts)}],
    } | changes


def stable_loop(random):
    new = _damped(random, _shear(random))
    if random.random() < 0.5:
        return _loop(random, [_step(new)])
    start = [{"mode": "a", "where": ["0 <= x <= 1", "v == 0", "lag == 0"]}]
    return _loop(random, [_step(new | {"lag": "lag/2 + x/2"})], states=["x", "v", "lag"], initial=start)


def switched_loop(random):
    """Between two steps: freely, by the sign of a state, or by jumps between modes."""
    shear = _shear(random)
    first, second = _damped(random, shear), _damped(random, shear + random.choice([0, 0, Fraction(1, 4)]))
    if (kind := random.choice(["free", "sign", "modes"])) != "modes":
        when = [["x >= 0"], ["x < 0"]] if kind == "sign" else [[], []]
        return _loop(random, [_step(first, *when[0]), _step(second, *when[1])])
    jumps = [
        {"from": "a", "to": "b", "guard": random.choice([[], ["x >= 0"]]), "reset": {}},
        {"from": "b", "to": "a", "guard": [], "reset": random.choice([{}, {"v": "v/2"}, {"v": "u"}])},
    ]
    modes = {"a": {"invariant": []}, "b": {"invariant": []}}
    return _loop(random, [_step(first), _step(second, mode="b")], modes=modes, jumps=jumps)


def saturating_loop(random):
    feedback = f"({random.choice(['-1/4', '1/10', '0'])})*x - v/{random.choice([2, 4])}"
    limit = random.choice(
        ["sat({}, -1/4, 1/4)", "sat({}, -1, 1/2)", "deadzone({}, -1/4, 1/4)", "min({}, 1/2)"]
    )
    new = _damped(random, _shear(random), "u + force")
    return _loop(random, [_step(new)], outputs={"force": limit.format(feedback)})


def undamped_loop(random):
    """It turns for ever, about the origin or about a point that a constant load sets."""
    new = _turn(random, 1, _shear(random))
    if random.random() < 0.6:
        return _loop(random, [_step(new)], inputs={})
    load = {"u": {"range": ["0", "1/2"], "constant": True}}
    return _loop(random, [_step(new | {"v": f"{new['v']} + u"})], inputs=load)
