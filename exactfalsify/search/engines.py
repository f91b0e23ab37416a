"""The engines by name. Each is imported when it is first run, since start-up time counts."""

from importlib import import_module
from typing import cast

from exactfalsify.search.task import Engine

_PUBLIC = {
    "bfs-bb": ("cells.engines", "bfs_bb"),
    "dfs-bb": ("cells.engines", "dfs_bb"),
    "co-rc": ("cells.engines", "co_rc"),
    "mixed": ("cells.engines", "mixed"),
    "backward": ("backward.engine", "search"),
    "fenced": ("backward.fenced", "search"),
    "templates": ("templates.engine", "search"),
    "quadratic": ("quadratic.engine", "search"),
    "chain": ("chain.engine", "search"),
    "forward": ("forward.engine", "search"),
    "swarm": ("falsify.swarm", "search"),
    "bang-bang": ("falsify.bang_bang", "search"),
}

_FOR_FLOWS = {
    "polynomials": ("polynomials.engine", "search"),
    "ticks": ("portfolio.by_ticks", "proofs"),
}

_HELPING = {
    "tick runs": ("portfolio.by_ticks", "runs"),
    "same path": ("falsify.same_path", "search"),
    "lower gains": ("portfolio.ladders", "lower_gains"),
    "shorter horizons": ("portfolio.ladders", "shorter_horizons"),
    "shorter durations": ("portfolio.ladders", "shorter_durations"),
}

FOR_FLOWS = tuple(_FOR_FLOWS)
"""The algorithms that take models in continuous time, and no others."""

ALGORITHMS = ("auto", *_PUBLIC, *FOR_FLOWS)
"""The values of `--algorithm`."""


def engine_named(name: str) -> Engine:
    module, function = (_PUBLIC | _FOR_FLOWS | _HELPING)[name]
    return cast(Engine, getattr(import_module(f"exactfalsify.search.{module}"), function))
