"""Random paths through the random systems. No run need take them."""

import random
from fractions import Fraction

from exactfalsify.proof.path import Path
from tests.properties.systems import model_of, random_system


def random_path(seed):
    """A model, a path, and values for the path's unknowns with the inputs in their intervals."""
    chance = random.Random(seed)
    model = model_of(random_system(chance))
    path = Path.from_root(model, model.initial[0].mode, model.initial[0].rows)
    for _ in range(chance.randrange(6)):
        path = path.then(model, chance.choice(model.leaving(path.mode)))
    state = [Fraction(chance.randint(-9, 9), 3) for _ in model.states]
    inputs = [u.centre + u.radius * Fraction(chance.randint(-5, 5), 5) for u in model.inputs * path.steps]
    return model, path.assuming(model.unsafe[0].rows), (*state, *inputs)
