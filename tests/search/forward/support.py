"""Nodes of the forward engine, grown by hand."""

import numpy as np

from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.growth import branch, outcomes_of
from exactfalsify.search.forward.roots import initial_root
from exactfalsify.search.forward.stars import Constraints
from exactfalsify.search.forward.survey import Survey
from exactfalsify.search.task import Task


def start(given):
    """The dynamics, and the root of the first initial set."""
    dynamics = Dynamics(Task(given))
    return dynamics, initial_root(dynamics, given.initial[0], dynamics.clocks.initial[0])


def children(dynamics, node):
    survey = Survey(dynamics, node)
    return list(branch(survey, outcomes_of(survey)))


def descendants(dynamics, node, steps):
    """The node and those below it, on a path that never forks."""
    nodes = [node]
    for _ in range(steps):
        (child,) = children(dynamics, nodes[-1])
        nodes.append(child)
    return nodes


def constraints(matrix, bounds):
    matrix = np.array(matrix, dtype=float)
    return Constraints(
        matrix, np.array(bounds, dtype=float), np.full(len(matrix), 1e-12), (*range(len(matrix)),)
    )
