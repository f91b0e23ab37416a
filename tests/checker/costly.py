"""Small certificates that ask for far more work or memory than their size suggests."""

from tests.checker.build import (
    branches,
    by,
    cases,
    certificate,
    chain,
    cut,
    empty,
    enclosed,
    expires,
    grid,
    jump,
    lands,
    model,
    multipliers,
    region,
    regions,
    returns,
    span,
    splits,
    step,
    take,
    trace,
)
from tests.checker.examples import ORIGIN, counter, halving

LONG = "7" * 20_000
NO_RUN = "0 x < 0"


def names(count):
    return ["x", *(f"x{i}" for i in range(1, count))]


def wide(count, new_value, unsafe="x > 2", **more):
    """A model of many states, all starting at 0."""
    states = names(count)
    update = {state: new_value(states, at) for at, state in enumerate(states)}
    start = ", ".join(f"{state} >= 0, {state} <= 0" for state in states)
    return model([step(**update)], [start], [unsafe], states=" ".join(states), **more)


def ring(states, at):
    return f"1/3 {states[at - 1]} + 1/3 {states[(7 * at + 1) % len(states)]}"


def line(about, depth, *refutations):
    return certificate(
        {**about, "horizon": depth - 1}, regions([[branches(*refutations)] * depth + [expires()]])
    )


def growing_run():
    return certificate(model([step(x=f"{LONG} x")], [""], [""]), trace("1", *[take(0)] * 3000))


def copied_run():
    about = wide(2000, lambda _, at: "x" if at else f"{LONG} x + 1")
    return certificate(about, trace("0 " * 2000, *[take(0)] * 500))


def run_under_many_rows():
    about = counter("", modes={"a": ", ".join(["x >= 0"] * 5000)})
    return certificate(about, trace("0", *[take(0)] * 10_000))


def growing_enclosure():
    return enclosed(model([step(x=f"{LONG}/3 x")], [""], [""]), trace("1", *[take(0)] * 3000), depth=0)


def fine_enclosure():
    return enclosed(wide(2000, ring), trace("0 " * 2000, *[take(0)] * 500), precision=290_000)


def filling_blocks():
    return enclosed(wide(2000, ring), trace("0 " * 2000, *[take(0)] * 500), precision=3000, depth=9)


def ever_new_blocks():
    """Each product is of a sequence of jumps that has not come before."""
    about = wide(300, ring, jumps=[jump("a", "a", x=f"1/{at + 2} x") for at in range(100)])
    moves = ({"jump": at * at * at // 7 % 100} for at in range(20_000))
    return enclosed(about, trace("0 " * 300, *moves), depth=20)


def coprime_denominators():
    about = wide(1, lambda *_: "x")
    about["inputs"] = [{"name": f"u{i}", "low": "0", "high": f"1/{10**40 + i}"} for i in range(9000)]
    return certificate(about, trace("0"))


def long_gain():
    about = model([], [""], [""], inputs={f"u{i}": (0, 1) for i in range(20_000)})
    return certificate(about, trace("0"), LONG * 4)


def unsafe_sets_in_every_mode():
    return certificate(model([], [], [""] * 8000, modes={f"m{i}": "" for i in range(8000)}), regions([]))


def deep_tree():
    return line(counter("x < 0"), 10_000, by(2))


def deep_tree_of_long_numbers():
    return line(model([step(x=f"{LONG} x")], [ORIGIN], ["x < 0"]), 3000, by(2))


def deep_tree_of_dense_steps():
    return line(wide(30, lambda states, _: " + ".join(f"1/31 {x}" for x in states)), 3000, by(60))


def wide_tree():
    about = model([], [""], [], modes={"a": ", ".join(["x >= 0"] * 3000)}, jumps=[jump("a", "a")] * 3000)
    return certificate(about, regions([[branches()] * 100 + [returns()]]))


def many_splits():
    return certificate(model([], [""], []), regions([[splits("x < 0")] * 15_000]))


def many_multipliers_on_a_long_row():
    about = model([], [f"x <= 1/{LONG * 4}"], [])
    return certificate(about, regions([[empty([multipliers(*[0] * 50_000)])]]))


def many_roots_under_a_long_invariant():
    invariant = ", ".join([NO_RUN, f"x <= 1/{LONG}", *["x <= 1/3"] * 3000])
    return certificate(model([], [""] * 3000, [], modes={"a": invariant}), regions([[empty(by(0))]] * 3000))


def nested_cases():
    refutation = by(0)
    for _ in range(13):
        refutation = cases(0, refutation, refutation)
    root = region(", ".join([NO_RUN] * 12_000), empty(refutation), holes=["x < 0, x < 1"])
    return certificate(model([], [], []), regions([], root))


def gridded(size, count, boxes, *tree):
    cells = grid("0 " * size, "1 " * size, [count] * size, *boxes)
    about = model([], [], [], states=" ".join(names(size)), jumps=[jump("a", "a")])
    return certificate(about, regions([], region(NO_RUN, *tree, cells=cells)))


def crossing_slabs():
    """Fifty slabs on each of six axes leave 50^6 gaps."""
    slabs = [(axis, at) for axis in range(6) for at in range(0, 100, 2)]
    boxes = [
        [[at * (i == axis) for i in range(6)], [at + 1 if i == axis else 100 for i in range(6)]]
        for axis, at in slabs
    ]
    return gridded(6, 100, boxes, empty(by(0)))


def box_in_many_dimensions():
    return gridded(5000, 3, [[[1] * 5000, [2] * 5000]], empty(by(0)))


def many_cuts_between_many_boxes():
    boxes = [[[at], [at + 1]] for at in range(0, 16_000, 2)]
    return gridded(1, 16_000, boxes, branches(), lands(0, *[by(0)] * 3, cuts=[cut("1")] * 8000))


def many_pairs_of_boxes():
    boxes = [[[at], [at + 1]] for at in range(0, 60_000, 2)]
    return gridded(1, 60_000, boxes, branches(), lands(0, *[by(0)] * 3, cuts=[cut("1"), cut("-1")]))


def endless_chain():
    return certificate(halving("x > 3"), chain(span(10**25, envelope={"x": "3"})))


def long_chain():
    return certificate(halving("x > 3"), chain(span(200_000, precision=60, envelope={"x": "3"})))


def endless_squaring():
    return certificate(halving("x > 3"), chain(span(1, squarings=10**25)))


def long_squaring():
    return certificate(halving("x > 3"), chain(span(1, squarings=290_000)))


def endless_envelope():
    about = model([step(x="-x + 1")], [ORIGIN], ["x > 2"], horizon=10**25)
    return certificate(about, chain(span(1, last=10**25, precision=200)))


def exploding_envelope():
    return certificate(model([step(x="2 x")], [ORIGIN], ["x > 2"]), chain(span(1, squarings=100)))


def exploding_links():
    about = model([step(x=f"{LONG} x")], [ORIGIN], ["x > 2"], horizon=0)
    return certificate(about, chain(span(50_000, last=0)))


def filling_matrix():
    return certificate(wide(2000, ring), chain(span(1, precision=3000, squarings=8)))


def fine_precision():
    return certificate(wide(2000, ring), chain(span(1, precision=290_000, squarings=8)))


def long_divisions():
    """Each state's rounding divides by a long denominator."""
    about = wide(100, lambda _, at: "0" if at else f"1/{LONG} x", " + ".join(names(100)) + " > 2", horizon=1)
    return certificate(about, chain(span(2, last=1, precision=300_000)))


def long_intervals():
    about = model([], [""], [""], inputs={f"u{i}": (0, 1) for i in range(300)})
    return certificate(about, trace("0"), LONG)


def many_values():
    return [[[]]] * 330_000


def many_jumps():
    return certificate(model([], [""], [""], jumps=[jump("a", "a")] * 30_000), trace("0"))


def name_of_many_words():
    return certificate({**model([], [""], [""]), "states": ["x " * 500_000]}, trace("0"))


COSTLY = [
    growing_run,
    copied_run,
    run_under_many_rows,
    growing_enclosure,
    fine_enclosure,
    filling_blocks,
    ever_new_blocks,
    coprime_denominators,
    long_gain,
    unsafe_sets_in_every_mode,
    deep_tree,
    deep_tree_of_long_numbers,
    deep_tree_of_dense_steps,
    wide_tree,
    many_splits,
    many_multipliers_on_a_long_row,
    many_roots_under_a_long_invariant,
    nested_cases,
    crossing_slabs,
    box_in_many_dimensions,
    many_cuts_between_many_boxes,
    many_pairs_of_boxes,
    endless_chain,
    long_chain,
    endless_squaring,
    long_squaring,
    endless_envelope,
    exploding_envelope,
    exploding_links,
    filling_matrix,
    fine_precision,
    long_divisions,
    long_intervals,
    many_values,
    many_jumps,
    name_of_many_words,
]

LARGE = [
    copied_run,
    fine_enclosure,
    ever_new_blocks,
    coprime_denominators,
    long_gain,
    unsafe_sets_in_every_mode,
    wide_tree,
    many_splits,
    many_multipliers_on_a_long_row,
    box_in_many_dimensions,
    many_cuts_between_many_boxes,
    filling_matrix,
    fine_precision,
]
"""Those that would fill the memory."""
