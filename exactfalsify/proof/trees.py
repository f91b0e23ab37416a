"""Putting a `regions` proof together: its nodes in preorder, its rows and its regions by their numbers.

While an engine searches, it does not know how many rows a root will have in the end. So it gives row i of a root
the *position* `root_row(i)`, which is negative, and counts the other rows of a path from 0.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

from exactfalsify.exact.rational import ONE
from exactfalsify.proof.kinds import Node, Refutation, Region, Regions, Tree

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def root_row(index: int) -> int:
    """The position of a root's row with this index; and the index of the row at a negative position."""
    return -1 - index


def refutation(weights: Iterable[tuple[int, Fraction | float]], first: int = 0) -> Refutation:
    """One cut, given by positions. A certificate gives the row at position 0 the number `first`."""
    pairs = ((root_row(at) if at < 0 else first + at, ONE if y == 1 else Fraction(y)) for at, y in weights)
    return (tuple(sorted(pairs)),)


def preorder(top: Item, expand: Callable[[Item], tuple[Node, Sequence[Item]]]) -> Tree:
    """A tree from an engine's own kind of node. `expand` gives the certificate's node for one, and its children."""
    nodes, pending = [], [top]
    while pending:
        node, children = expand(pending.pop())
        nodes.append(node)
        pending += reversed(children)
    return tuple(nodes)


class ProofBuilder(Generic[Key]):
    """Numbers regions as paths first land in them, so that a proof holds only those that it needs."""

    def __init__(self) -> None:
        self._numbers: dict[Key, int] = {}
        self._keys: list[Key] = []

    def number(self, key: Key) -> int:
        """The number of the region that an engine knows by this key."""
        if key not in self._numbers:
            self._numbers[key] = len(self._keys)
            self._keys.append(key)
        return self._numbers[key]

    def proof(self, initial: Iterable[Tree], region: Callable[[Key], Region]) -> Regions:
        """The proof with these trees for the initial sets. Writing a region may call for further ones."""
        trees = tuple(initial)
        return Regions(trees, tuple(region(key) for key in self._keys))
