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

_HELPING = {
    "same path": ("falsify.same_path", "search"),
    "lower gains": ("portfolio.ladders", "lower_gains"),
    "shorter horizons": ("portfolio.ladders", "shorter_horizons"),
}

ALGORITHMS = ("auto", *_PUBLIC)
"""The values of `--algorithm`."""


def engine_named(name: str) -> Engine:
    module, function = (_PUBLIC | _HELPING)[name]
    return cast(Engine, getattr(import_module(f"exactfalsify.search.{module}"), function))
