"""Small certificates that ask for much work or memory through flows, links, ticks and laps."""

from tests.checker.build import by_cases, divides, keeps, signal, with_signals
from tests.checker.build_flows import (
    UNIT,
    at,
    becomes,
    bound,
    claiming,
    every,
    flow,
    flows,
    given,
    jumps,
    norm,
    plant,
    polynomials,
    running,
    spans,
    taylor,
    tick,
    ticks,
    until,
)
from tests.checker.costly import LONG, names, ring

NEAR_ONE = f"{LONG[:8000]}/{LONG[:7999]}9"
TINY = f"{LONG[:7993]}/{LONG[:8000]}1"


def along(*links, derivative="u", **more):
    about = plant({"x": derivative}, at(x=0), f"x > {10**40}", 1, inputs=UNIT)
    return claiming(about, polynomials(bound(1, norm("x"), growth=1), until(1, *links, **more)))


def many_links():
    return along(taylor(1, 0, count=50_000))


def link_of_a_high_degree():
    return along(taylor(1, 20_000))


def given_link_of_a_high_degree():
    return along(given(1, *["x"] * 20_000))


def many_pieces():
    return along(taylor(1, 3, halvings=16))


def endless_halvings():
    return along(taylor(1, 0, halvings=10**12))


def growing_direction():
    about = plant({"x": "-x"}, at(x=0), "x > 1", 1)
    return claiming(
        about, polynomials(bound(None, norm("x")), until(10**40), until(None, taylor(10**30, 9, count=1000)))
    )


def links_of_coprime_lengths():
    return along(*(taylor(f"1/{10**20 + k}", 0) for k in range(15_000)))


def after_a_long_start(link):
    """Each link's time is compared with the range's start, and both are long."""
    about = plant({"x": ""}, at(x=0), "x > 1", 1)
    later = until(1, taylor(TINY, 0), link)
    return claiming(about, polynomials(bound(), until(NEAR_ONE), later))


def links_after_a_long_start():
    return after_a_long_start(taylor(1, 0, count=50_000))


def pieces_after_a_long_start():
    return after_a_long_start(taylor(1, 0, halvings=16))


def huge_growth():
    about = plant({"x": ""}, at(x=0), [], 1)
    return claiming(about, polynomials([bound(1, norm("x"), growth=190_000)] * 5000))


def dense_norm():
    states = names(3000)
    about = plant(dict.fromkeys(states, ""), "", [], 1)
    return claiming(about, polynomials(bound(1, norm(" + ".join(states), squares=[(1, " + ".join(states))]))))


def many_bounds_of_a_wide_plant():
    states = names(1000)
    about = plant(dict.fromkeys(states, ""), at(**dict.fromkeys(states, 0)), [], 1)
    return claiming(about, polynomials([bound()] * 5000))


def many_flows_of_a_wide_plant():
    modes = dict.fromkeys(["a", *names(5000)], "")
    about = plant(dict.fromkeys(names(5000), ""), "", "", modes=modes)
    return running(about | {"flows": list(map(flow, modes))}, "0 " * 5000)


def ticking(entry=None, resets=(), unsafe=(), hulls=(), lap=(0,), **more):
    about = plant({"x": ""}, [], list(unsafe), inputs=UNIT, jumps=resets)
    return claiming(about, ticks(tick({"x": entry or becomes("x")}, *hulls, **more), lap=lap))


def many_pieces_of_a_tick():
    return ticking(becomes("x", taylor(1, 0, halvings=22)))


def links_under_a_long_magnitude():
    entry = becomes("x", taylor("1/50000", 0, count=50_000))
    return ticking(entry, before=f"{TINY} x", during=f"{NEAR_ONE} x")


def many_knots_and_inputs():
    about = plant({"x": ""}, [], [], inputs=dict.fromkeys(names(3000)[1:], (0, 1)))
    return claiming(about, ticks(tick({"x": becomes("x")}, knots=range(3000))))


def many_sets_of_a_span():
    return ticking(unsafe=["x > 1"], hulls=[spans(*[(0, "x")] * 40)])


def many_events():
    return ticking(resets=[every(1)] * 5000, lap=[0] * 5000)


def long_passage():
    return ticking(becomes("x", error=(-1, 1)), lap=[0] * 100_000)


def many_empty_sets_along_a_lap():
    return ticking(unsafe=[""] * 3000, hulls=[spans()] * 3000, lap=[0] * 3000)


def many_passages():
    about = with_signals(plant({"x": ""}, [], [], jumps=[every(1, x="s")]), signal("s", "abs", "x"))
    proof = ticks(tick({"x": becomes("x")}), lap=[0] * 60)
    return claiming(about, by_cases(proof, initial=[], unsafe=[], jumps=[[divides("s"), keeps(0), keeps(0)]]))


def wide_ring(count):
    states = names(count)
    return plant({x: ring(states, k) for k, x in enumerate(states)}, "", ""), "1 " * count


def dense_exponential():
    return running(*wide_ring(1000), flows(1), precision=2000)


def long_exponential():
    return running(plant({"x": "-x"}, "", ""), "1", flows(LONG), precision=10_000)


def many_exponentials():
    return running(*wide_ring(20), *(flows(f"1/{k}") for k in range(1, 5000)), precision=40)


def long_chain_of_integrators():
    states = names(1500)
    about = plant(dict(zip(states, [*states[1:], "1"], strict=True)), "", "")
    return running(about, "0 " * 1500, flows("1/3"))


def many_periods_along_a_run():
    resets = [every(10**6 + k) for k in range(3000)]
    return running(plant({"x": ""}, "", "", jumps=resets), "0", *map(jumps, range(3000)), *[flows(1)] * 3000)


def moves_under_a_long_duration():
    return running(plant({"x": ""}, "", "", NEAR_ONE), "0", flows(TINY), *[flows("1/100000")] * 20_000)


def run_of_many_links():
    about = plant({"x": "-x"}, "", "")
    return running(about, "1", flows(1), precision=30, links=(norm("x"), "1/60000", 3))


def run_of_a_high_degree():
    about = plant({"x": "-x"}, "", "")
    return running(about, "1", flows(10**30), precision=30, links=(norm("x"), 10**30, 70_000))


COSTLY = [
    many_links,
    link_of_a_high_degree,
    given_link_of_a_high_degree,
    many_pieces,
    endless_halvings,
    growing_direction,
    links_of_coprime_lengths,
    links_after_a_long_start,
    pieces_after_a_long_start,
    huge_growth,
    dense_norm,
    many_bounds_of_a_wide_plant,
    many_flows_of_a_wide_plant,
    many_pieces_of_a_tick,
    links_under_a_long_magnitude,
    many_knots_and_inputs,
    many_sets_of_a_span,
    many_events,
    long_passage,
    many_empty_sets_along_a_lap,
    many_passages,
    dense_exponential,
    long_exponential,
    many_exponentials,
    long_chain_of_integrators,
    many_periods_along_a_run,
    moves_under_a_long_duration,
    run_of_many_links,
    run_of_a_high_degree,
]
LARGE = [huge_growth, dense_norm, many_flows_of_a_wide_plant, many_sets_of_a_span, many_events]
