"""The `forward` engine: it unrolls the model, and suits long horizons and many states."""

from collections.abc import Iterator

import numpy as np

from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.proof import proof_of
from exactfalsify.search.forward.sweep import Sweep
from exactfalsify.search.task import Finding, Task


def search(task: Task) -> Iterator[Finding]:
    """A node that meets an unsafe set gives a run; running out of nodes gives a proof."""
    with np.errstate(all="ignore"):
        dynamics = Dynamics(task)
        sweep = Sweep(dynamics)
        proof = sweep.run() or proof_of(dynamics, sweep.initial, list(sweep.regions))
    yield Finding(proof)
