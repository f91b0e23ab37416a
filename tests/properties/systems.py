"""Small random hybrid systems as plain data, on a coarse lattice of numbers so that sets often just touch."""

from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from exactfalsify import from_dict

COEFFICIENTS = [Fraction(quarters, 4) for quarters in (0, 0, 0, 4, 4, -4, 2, 2, -2, 1, -3, 8)]
CONSTANTS = [Fraction(halves, 2) for halves in (0, 0, 2, -2, 1, 4, -4, 6)]


@dataclass(frozen=True)
class Move:
    """A row is (coefficients, operator, bound), and a new value is (coefficients, constant)."""

    is_step: bool
    source: int
    target: int
    rows: tuple
    update: tuple


@dataclass(frozen=True)
class System:
    """A set is (mode, rows). The coefficients of a step are on the states, then on the inputs."""

    size: int
    inputs: tuple
    invariants: tuple
    moves: tuple
    initial: tuple
    unsafe: tuple
    horizon: int | None


def unit(position, size):
    return tuple(Fraction(i == position) for i in range(size))


def random_system(random):
    size, modes = random.choice([1, 2, 2, 3]), random.choice([1, 1, 2, 3])
    ends = [(-1, 1), (0, 1), (Fraction(-1, 2), Fraction(1, 4)), (1, 1)]
    inputs = tuple(random.choice(ends) for _ in range(random.choice([0, 1, 1, 2])))

    def vector(width):
        return tuple(random.choice(COEFFICIENTS) for _ in range(width))

    def rows(width, counts, operators=("<=", "<", ">=", ">", "=="), reach=1):
        def left():
            return vector(width) if random.random() < 0.4 else unit(random.randrange(width), width)

        count = random.choice(counts)
        return tuple(
            (left(), random.choice(operators), reach * random.choice(CONSTANTS)) for _ in range(count)
        )

    def update(width, kept):
        return tuple(
            (unit(i, width), 0) if random.random() < kept else (vector(width), random.choice([0, *CONSTANTS]))
            for i in range(size)
        )

    def start():
        box = []
        for i in range(size):
            low, width = random.choice(CONSTANTS[:5]), random.choice([0, 0, 0, 1, Fraction(1, 2), None])
            box.append((unit(i, size), ">=", low))
            if width is not None:
                box.append((unit(i, size), random.choice(["<=", "<"]) if width else "<=", low + width))
        return random.randrange(modes), (*box, *rows(size, [0, 0, 0, 0, 0, 1]))

    def invariant():
        return tuple(
            (left, op, abs(bound) + 1) for left, op, bound in rows(size, [0, 0, 1, 2], ("<=", "<"), 2)
        )

    def unsafe():
        far = tuple((left, op, abs(bound) + 2) for left, op, bound in rows(size, [1], (">=", ">", "=="), 2))
        return random.choice([None, random.randrange(modes)]), far + rows(size, [0, 0, 1])

    wide = size + len(inputs)
    steps = [
        Move(True, mode, mode, rows(wide, [0, 0, 1]), update(wide, 0.1))
        for mode in range(modes)
        for _ in range(random.choice([1, 1, 2]))
    ]
    jumps = [
        Move(
            False, random.randrange(modes), random.randrange(modes), rows(size, [0, 1, 1]), update(size, 0.7)
        )
        for _ in range(random.randrange(2 * modes))
    ]
    return System(
        size,
        inputs,
        tuple(invariant() for _ in range(modes)),
        (*steps, *jumps),
        tuple(start() for _ in range(random.choice([1, 1, 2]))),
        tuple(unsafe() for _ in range(random.choice([1, 1, 2]))),
        random.choice([None, None, None, 0, 1, 3, 6]),
    )


def resting_system(random):
    """A stable, controllable plant in companion form that starts at its equilibrium, as `co-rc` needs."""
    size, small = random.choice([1, 2]), [Fraction(quarters, 4) for quarters in (0, 1, -1)]
    last = (*(random.choice(small) for _ in range(size - 1)), random.choice(small) * 2, 1)
    update = (*((unit(i + 1, size + 1), 0) for i in range(size - 1)), (last, 0))
    start = tuple((unit(i, size), op, 0) for i in range(size) for op in (">=", "<="))
    left = (1, *(random.choice(COEFFICIENTS) for _ in range(size - 1)))
    unsafe = ((left, random.choice([">=", ">"]), random.choice([Fraction(3, 4), 2, 5, 9])),)
    return System(
        size, ((-1, 1),), ((),), (Move(True, 0, 0, (), update),), ((0, start),), ((0, unsafe),), None
    )


systems = st.randoms(use_true_random=False).map(random_system)


def try_on(family, check):
    """Call `check(system, random)` on systems that `family(random)` makes.

    Even seeded, Hypothesis draws from the constants of whichever modules are loaded. The share of 30 such
    systems that an engine decides would vary with the order of the tests, so a quick run uses plain seeds.
    """
    if settings.default.derandomize:
        for random in map(Random, range(settings.default.max_examples)):
            check(family(random), random)
    else:
        given(st.randoms(use_true_random=False).map(family), st.randoms(use_true_random=True))(check)()


def in_other_units(system, order, scales):
    """The same system in which new state i is `scales[i]` times old state `order[i]`."""

    def left(old):
        return (*(old[j] / scale for j, scale in zip(order, scales, strict=True)), *old[system.size :])

    def rows(listed):
        return tuple((left(old), op, bound) for old, op, bound in listed)

    def move(old):
        pairs = [(old.update[j], scale) for j, scale in zip(order, scales, strict=True)]
        update = tuple((tuple(scale * a for a in left(new)), scale * c) for (new, c), scale in pairs)
        return replace(old, rows=rows(old.rows), update=update)

    return replace(
        system,
        invariants=tuple(map(rows, system.invariants)),
        moves=tuple(map(move, system.moves)),
        initial=tuple((mode, rows(listed)) for mode, listed in system.initial),
        unsafe=tuple((mode, rows(listed)) for mode, listed in system.unsafe),
    )


def document(system):
    states, inputs = [f"x{i}" for i in range(system.size)], [f"u{i}" for i in range(len(system.inputs))]

    def sum_of(coefficients):
        return " + ".join(f"({a})*{name}" for a, name in zip(coefficients, states + inputs, strict=False))

    def rows(listed):
        return [f"{sum_of(left)} {op} {bound}" for left, op, bound in listed]

    def table(move):
        new = {name: f"{sum_of(a)} + ({c})" for name, (a, c) in zip(states, move.update, strict=True)}
        if move.is_step:
            return {"mode": f"m{move.source}", "when": rows(move.rows), "next": new}
        return {"from": f"m{move.source}", "to": f"m{move.target}", "guard": rows(move.rows), "reset": new}

    def sets(listed):
        return [{"where": rows(r)} | ({} if mode is None else {"mode": f"m{mode}"}) for mode, r in listed]

    return {
        "states": states,
        "inputs": {name: list(map(str, ends)) for name, ends in zip(inputs, system.inputs, strict=True)},
        "modes": {f"m{i}": {"invariant": rows(listed)} for i, listed in enumerate(system.invariants)},
        "steps": [table(move) for move in system.moves if move.is_step],
        "jumps": [table(move) for move in system.moves if not move.is_step],
        "initial": sets(system.initial),
        "unsafe": sets(system.unsafe),
    } | ({} if system.horizon is None else {"horizon": system.horizon})


def model_of(system):
    return from_dict(document(system))
