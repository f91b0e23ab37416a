from exactfalsify.search.portfolio import runner
from exactfalsify.search.portfolio.ladders import shorter_horizons
from exactfalsify.search.task import Task
from tests.support import line, model


def test_cheap_horizons_climb_to_thousands_of_steps_on_little_work():
    rotation = model("""
        states = ["x", "y"]
        steps = [{next = {x = "0.6*x - 0.8*y", y = "0.8*x + 0.6*y"}}]
        initial = [{where = ["x == 0", "y == 1"]}]
        unsafe = [{where = ["x > 1.001"]}]
    """)
    spent = []
    assert any(found.within > 8000 for found in shorter_horizons(Task(rotation, spent.append)))
    assert sum(spent) < 1_000_000


def test_a_horizon_that_is_too_hard_is_approached_by_bisection(monkeypatch):
    chain = runner.engine_named("chain")
    monkeypatch.setattr(
        runner, "engine_named", lambda _: lambda task: chain(task) if task.model.horizon <= 700 else iter(())
    )
    proved = [found.within for found in shorter_horizons(Task(line("x/2 + u")))]
    assert proved == sorted(proved) and 600 < proved[-1] <= 700
