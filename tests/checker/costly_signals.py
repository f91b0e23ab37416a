"""Small certificates that ask for much work or memory through signals, cases and quadratic rows."""

from tests.checker.build import (
    bounds,
    branches,
    by,
    by_cases,
    certificate,
    divides,
    empty,
    impossible,
    keeps,
    lands,
    model,
    region,
    regions,
    signal,
    splits,
    squares,
    step,
    take,
    trace,
    with_signals,
)
from tests.checker.costly import LONG, NO_RUN, names, ring, wide


def proving(about, proof):
    return certificate(about, proof, version=2)


def from_nowhere(where, tree, *signals):
    about = with_signals(model([], [f"{NO_RUN}, {where}"], []), *signals)
    return proving(about, by_cases(regions([]), initial=[tree], unsafe=[]))


def nested(count, function, argument, **more):
    """Signals s0, s1, ..., each in terms of the one before."""
    return [
        signal(f"s{i}", function, argument.format(f"s{i - 1}" if i else "x"), **more) for i in range(count)
    ]


def maximum_of_many():
    return from_nowhere("s < 0", [keeps()], signal("s", "max", *(f"{i} x" for i in range(5000))))


def long_condition():
    return from_nowhere(
        "s < 0", [keeps()], signal("s", "ifelse", "0", "1", when=", ".join(["x < 1"] * 20_000))
    )


def table_of_coprime_breaks():
    breaks = " ".join(f"{i * (2 * i + 1) + 1}/{2 * i + 1}" for i in range(1, 10_000))
    return from_nowhere("s < 0", [keeps()], signal("s", "interp", "x", breaks=breaks, values=breaks))


def growing_signals():
    return from_nowhere("s499 < 0", [keeps(*[1] * 100)], *nested(500, "affine", LONG[:1000] + " {}"))


def many_rows_through_many_signals():
    return from_nowhere("s1999 < 0", [keeps(*[1] * 50_000)], *nested(2000, "affine", "{}"))


def deep_cases():
    tree = [divides("s")] * 20_000 + [impossible(0)] * 20_001
    return from_nowhere("s < 0", tree, signal("s", "relu", "x"))


def repeated_bounds():
    return from_nowhere("s < 0", [bounds("s")] * 50_000, signal("s", "max", *["x"] * 30))


def many_pieces_of_a_wide_step():
    about = with_signals(wide(1000, ring), signal("s", "relu", "x"))
    tree = [divides("s"), keeps()] * 10_000 + [keeps()]
    return proving(about, by_cases(regions([]), initial=[[keeps()]], unsafe=[[keeps()]], steps=[tree]))


def many_trees_under_many_signals():
    about = with_signals(model([], [""] * 20_000, []), *nested(5000, "affine", "{}"))
    return proving(about, by_cases(regions([]), initial=[[keeps()]] * 20_000, unsafe=[]))


def ever_new_pieces():
    signals = [signal(f"s{i}", "relu", f"x - {i}") for i in range(1000)]
    about = with_signals(
        model([step(x="x + 1", when=" + ".join(s["name"] for s in signals) + " >= 0")], [""], [""]), *signals
    )
    return proving(about, trace("0", *[take(0)] * 1000))


def run_through_many_signals():
    about = with_signals(model([step(x="s1999")], [""], [""]), *nested(2000, "abs", "{}"))
    return proving(about, trace("0", *[take(0)] * 50_000))


def many_sets_over_many_signals():
    about = with_signals(model([], [""], [NO_RUN] * 15_000), *nested(5000, "affine", "{}"))
    return proving(about, trace("0"))


def many_constants():
    inputs = {f"c{i}": (0, 1) for i in range(5000)}
    about = with_signals(model([], [""] * 20_000, [], inputs=inputs), constant=" ".join(inputs))
    return proving(about, by_cases(regions([]), initial=[[keeps()]] * 20_000, unsafe=[]))


def square_of_a_wide_row():
    states = names(20_000)
    about = model([], [" + ".join(states) + " < 0"], [], states=" ".join(states))
    return proving(about, regions([[empty(squares((0, 0)))]]))


def large_elimination():
    states, held = names(150), region("", branches())
    held["quadratic"] = [
        [
            [a, b, str(10**30 if a == b else (i * j) % 97)]
            for i, a in enumerate(states)
            for j, b in enumerate(states)
        ]
    ]
    proof = regions([[lands(0, within=[squares(quadratic=[0])])]], held)
    return proving(model([], [""], [], states=" ".join(states)), proof)


def many_rows_along_a_dense_path():
    about = wide(30, lambda states, at: " + ".join(f"1/{at + i + 2} {x}" for i, x in enumerate(states)))
    held = region("", branches(), quadratic=["1"] * 1000)
    landing = lands(0, within=[squares(quadratic=[0])] * 1000)
    about |= {"unsafe": [], "initial": [{"name": "", "mode": "a", "where": []}]}
    return proving(about, regions([[*[branches()] * 30, landing]], held))


def many_inputs_along_a_path():
    about = model([step(x="x")], [""], [], inputs={f"u{i}": (0, 1) for i in range(5000)})
    return proving(about, regions([[*[branches()] * 2000, empty(squares())]]))


def implied_by_a_wide_row(count, weights):
    states = names(count)
    about = model([], [" + ".join(states) + " <= 0"], [], states=" ".join(states))
    return proving(about, by_cases(regions([]), initial=[[keeps([(0, y) for y in weights])]], unsafe=[]))


def many_multipliers_in_a_case():
    return implied_by_a_wide_row(10_000, ["1"] * 20_000)


def short_multipliers_after_a_long_one():
    return implied_by_a_wide_row(1000, [LONG, *["1"] * 1500])


def many_refutations_from_a_point():
    about = wide(1500, ring) | {"steps": []}
    about["unsafe"] *= 1500
    return proving(about, regions([[branches(*[squares((3000, None))] * 1500)]]))


def repeats_of_a_long_denominator():
    about = model([step(x=f"1/{LONG} x")], ["x <= 0"], [])
    return proving(about, regions([[*[branches()] * 128, splits("x <= 0"), empty(by(1)), empty(by(1))]]))


COSTLY = [
    many_multipliers_in_a_case,
    short_multipliers_after_a_long_one,
    many_refutations_from_a_point,
    repeats_of_a_long_denominator,
    maximum_of_many,
    long_condition,
    table_of_coprime_breaks,
    growing_signals,
    many_rows_through_many_signals,
    deep_cases,
    repeated_bounds,
    many_pieces_of_a_wide_step,
    many_trees_under_many_signals,
    ever_new_pieces,
    run_through_many_signals,
    many_sets_over_many_signals,
    many_constants,
    square_of_a_wide_row,
    large_elimination,
    many_rows_along_a_dense_path,
    many_inputs_along_a_path,
]
LARGE = [
    maximum_of_many,
    long_condition,
    deep_cases,
    many_pieces_of_a_wide_step,
    ever_new_pieces,
    square_of_a_wide_row,
    many_inputs_along_a_path,
]
