"""Noticing that rounding has moved an eigenvalue out of the unit circle.

It is decided exactly, by Routh's criterion on characteristic polynomials, for each small group of states that
all affect each other. Nothing is said about larger groups.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest

from exactfalsify.exact.rational import ONE, ZERO, clear_denominators
from exactfalsify.model.core import Affine, Model
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.messages import listed
from exactfalsify.model.spectrum import Polynomial, characteristic

_LARGEST_GROUP = 12
# A group of n states costs n⁴, and all of them together about a hundredth of a second.
_BUDGET = 30_000
_BARELY_OUTSIDE = 1 + Fraction(1, 10**25)
_ADVICE = "Runs may grow without bound, however slowly, so give a horizon or add some damping"


class Growth:
    """The search for one step that rounding has made unstable. `cautions` says which, once it is found."""

    def __init__(self, states: Sequence[str]) -> None:
        self.states = states
        self.cautions: tuple[str, ...] = ()
        self._budget = _BUDGET

    def compare(self, flow: Sequence[Affine], update: Sequence[Affine], place: str) -> None:
        """Note it if a part of the flow has no eigenvalue right of the axis, yet its rounded step grows."""
        for group in self._affordable(flow):
            exact, rounded = characteristic(flow, group), characteristic(update, group)
            if exact and rounded and has_root_beyond(rounded, ONE) and not has_root_on_the_right(exact):
                effect = "an eigenvalue lies just outside the unit circle, though the flow's have no positive real part"
                self._note(f"{place}: rounding has made the sampled step unstable", group, effect)

    def inspect(self, update: Sequence[Affine], place: str) -> None:
        """Note it if a step that was written with rounded numbers grows by no more than they could cause."""
        for group in self._affordable(update):
            given = characteristic(update, group)
            if given and has_root_beyond(given, ONE) and not has_root_beyond(given, _BARELY_OUTSIDE):
                effect = "an eigenvalue lies outside the unit circle, by at most 1e-25"
                self._note(f"{place}: rounding may have made the step unstable", group, effect)

    def _note(self, cause: str, group: list[int], effect: str) -> None:
        names = listed([self.states[state] for state in group])
        self.cautions = (f"{cause} in {names}: {effect}. {_ADVICE}",)

    def _affordable(self, matrix: Sequence[Affine]) -> Iterator[list[int]]:
        for group in _small_groups(matrix):
            if self.cautions or self._budget <= 0:
                return
            self._budget -= len(group) ** 4 + 100
            yield group


def growth_cautions(model: Model, scope: Scope) -> tuple[str, ...]:
    """For a discrete-time model that was written with rounded numbers, such as a rotation's sine and cosine."""
    growth, first = Growth(model.states), len(model.variables)
    for step in model.steps:
        place = f"steps[{step.index}]"
        update = [scope.expanded(new, place) for new in step.update] if model.signals else step.update
        if not any(new.terms and new.terms[-1][0] >= first for new in update):
            growth.inspect(update, place)
    return growth.cautions


def _small_groups(matrix: Sequence[Affine]) -> Iterator[list[int]]:
    """Strongly connected components, whose eigenvalues are among the matrix's, if few states affect them."""
    size = len(matrix)

    def upstream(state: int) -> set[int]:
        found = [state]
        for reached in found:
            found += (
                j for j, _ in matrix[reached].terms[: _LARGEST_GROUP + 1] if j < size and j not in found
            )
            if len(found) > _LARGEST_GROUP:
                return set()
        return set(found)

    seen: set[int] = set()
    for state in range(size):
        if state not in seen and (group := sorted(j for j in upstream(state) if state in upstream(j))):
            seen.update(group)
            yield group


def has_root_beyond(polynomial: Polynomial, radius: Fraction) -> bool:
    """Whether a root has a modulus above `radius`. `z = radius (1 + s) / (1 - s)` takes those to the right."""
    top, bottom = radius.as_integer_ratio()
    first, *rest = clear_denominators(polynomial)[0]
    image, power = [first], [1]
    for coefficient in rest:
        power = [bottom * (b - a) for a, b in zip([*power, 0], [0, *power], strict=True)]
        image = [
            top * (a + b) + coefficient * c for a, b, c in zip([*image, 0], [0, *image], power, strict=True)
        ]
    while not image[0]:
        del image[0]
    return has_root_on_the_right(list(map(Fraction, image)))


def has_root_on_the_right(polynomial: Polynomial) -> bool:
    """Whether a root has a positive real part. A row of zeros gives way to the derivative of the row above."""
    monic = [coefficient / polynomial[0] for coefficient in polynomial]
    upper, lower = monic[::2], monic[1::2]
    for degree in range(len(monic) - 1, 0, -1):
        if not any(lower):
            lower = [(degree - 2 * at) * value for at, value in enumerate(upper)]
        if lower[0] <= 0:
            return True
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=ZERO)]
    return False
