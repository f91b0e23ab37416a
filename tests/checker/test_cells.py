"""Landing in cells: many boxes at once, against trying one pair at a time."""

import importlib
import random
from itertools import product

import pytest

import exactcheck
from tests.checker.build import (
    branches,
    by,
    certificate,
    cut,
    expires,
    grid,
    judged,
    lands,
    model,
    region,
    regions,
    step,
)
from tests.checker.forgery import compared
from tests.checker.reference.regions import unfilled_spans

DIRECTIONS = ["1 0", "-1 0", "0 1", "0 -1", "1 1", "-1 -1", "1 -1", "-1 1"]


def random_boxes(chance, size, count, longest):
    firsts = [[chance.randrange(size) for _ in "xy"] for _ in range(count)]
    return [[first, [min(size, i + chance.randint(1, longest)) for i in first]] for first in firsts]


def random_landing(chance):
    """A few boxes step into a grid with a few gaps. Coarse numbers make faces touch often."""

    def new_value():
        x, y = chance.choice(
            [("1", "0"), ("0", "1"), ("-1", "0"), ("1/2", "1/2"), ("1/2", "-1/2"), ("0", "0")]
        )
        return f"{x} x + {y} y + {chance.choice(['0', '0', '1/2'])} u + {chance.choice(['0', '1', '-1/2'])}"

    when = chance.choice(["x + y < 1", "x + y <= 1", "x - u < 0"])
    steps = [step(when=when, x=new_value(), y=new_value())]
    about = model(steps, [], [], states="x y", inputs={"u": (0, 1)}, horizon=0)
    gaps = chance.sample(list(product(range(6), repeat=2)), chance.randint(1, 3))
    filled = [[[i, j], [i + 1, j + 1]] for i, j in product(range(6), repeat=2) if (i, j) not in gaps]
    filled += random_boxes(chance, 6, 2, 3)
    cuts = [cut(d, *chance.choice([[], [], [(4, "1/2")], [4]])) for d in chance.choices(DIRECTIONS, k=12)]
    starts = grid("-3/2 -1", "1/2 2/3", [4, 4], *random_boxes(chance, 4, chance.randint(1, 5), 2))
    source = region("", branches(), lands(1, *[by(5)] * 4, cuts=cuts), cells=starts)
    target = region("", expires(), earliest=1, cells=grid("-3 -3", "1 1", [6, 6], *filled))
    return certificate(about, regions([], source, target))


@pytest.mark.parametrize("seed", range(6))
def test_random_landings_are_judged_as_by_trying_every_pair(seed):
    chance = random.Random(seed)
    assert {compared(random_landing(chance)) for _ in range(30)} == {"accepted", "lands"}


@pytest.mark.parametrize(
    ("cell", "expected"),
    [(0, "lands"), (4094, "lands"), (4096, "lands"), (4097, "accepted"), (4198, "lands")],
)
def test_none_of_thousands_of_unfilled_boxes_is_passed_over(cell, expected):
    odd_cells = grid("0", "1", [4200], *([[at], [at + 1]] for at in range(1, 4200, 2)))
    tree = [lands(0, by(2), by(2), cuts=[cut("1"), cut("-1")])]
    proof = regions([tree], region("", branches(), cells=odd_cells))
    assert judged(model([], [f"x >= {cell}, x <= {cell}"], []), proof) == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_unfilled_boxes_are_the_specified_ones(seed):
    boxes = random_boxes(random.Random(seed), 20, 12, 6)
    meter = importlib.import_module("exactcheck.meter").Meter(exactcheck.Limits())
    read_cells = importlib.import_module("exactcheck.cells").read_cells
    cells = meter.run(lambda: read_cells(grid("0 0", "1 1", [20, 20], *boxes), 2))
    found = [[(box.low[axis], box.high[axis]) for axis in (0, 1)] for box in cells.unfilled]
    specified = unfilled_spans([(0, 20)] * 2, [list(zip(*box, strict=True)) for box in boxes])
    assert sorted(found) == sorted(specified)
