"""The cases of a proof in the user's terms: which piece of each function they take, and what became of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Model, Signal
from exactfalsify.model.describe import name_text, set_label, transition_label
from exactfalsify.model.signals import pieces_of
from exactfalsify.proof import kinds

Leaf = kinds.Keeps | kinds.Avoids | kinds.Impossible


def piece_text(signal: Signal, piece: int) -> str:
    """What a signal does in one of its pieces, as in `at its upper limit 24`."""
    breaks = list(map(to_readable, signal.breaks))
    match signal.function:
        case "sat":
            return (
                f"at its lower limit {breaks[0]}",
                "within its limits",
                f"at its upper limit {breaks[1]}",
            )[piece]
        case "deadzone":
            return ("below its dead zone", "in its dead zone", "above its dead zone")[piece]
        case "interp":
            if piece in (0, len(breaks)):
                return "beyond the end of its table" if piece else "before the start of its table"
            return f"in its table from {breaks[piece - 1]} to {breaks[piece]}"
        case "abs":
            return ("with its argument at least 0", "with its argument below 0")[piece]
        case "relu":
            return ("active", "inactive")[piece]
        case "min" | "max":
            return f"equal to argument {piece + 1}"
        case "ifelse":
            which = f"part {piece} of its condition" if len(signal.condition) > 1 else "its condition"
            return f"with {which} false" if piece else "with its condition true"
        case "affine":
            return "as defined"


def pieces_text(pieces: Iterable[tuple[Signal, int]]) -> str:
    return "; ".join(f"{name_text(signal.name)} {piece_text(signal, piece)}" for signal, piece in pieces)


@dataclass(frozen=True)
class Case:
    """A leaf of a case tree, and the piece that it takes of each signal on the way to it."""

    pieces: tuple[tuple[Signal, int], ...]
    leaf: Leaf

    @property
    def text(self) -> str:
        return pieces_text(self.pieces)


def cases_of(model: Model, tree: kinds.CaseTree) -> Iterator[Case]:
    pending: list[tuple[tuple[Signal, int], ...]] = [()]
    for node in tree:
        chosen = pending.pop()
        if isinstance(node, kinds.Divides):
            signal = model.signals[node.signal - len(model.variables)]
            pending += [(*chosen, (signal, piece)) for piece in reversed(range(len(pieces_of(signal))))]
        elif isinstance(node, kinds.Bounds):
            pending.append(chosen)
        else:
            yield Case(chosen, node)


def labelled_trees(model: Model, trees: kinds.CaseTrees) -> Iterator[tuple[str, kinds.CaseTree]]:
    """Each tree with the name of the part that it divides: transitions first, then sets and invariants."""
    labels = (transition_label(model, move) for move in model.transitions)
    yield from zip(labels, trees.steps + trees.jumps, strict=True)
    labels = (set_label("initial", at, entry) for at, entry in enumerate(model.initial))
    yield from zip(labels, trees.initial, strict=True)
    for at, mode in enumerate(model.modes):
        place = f" in {name_text(mode.name)}" * (len(model.modes) > 1)
        own = (set_label("unsafe", *pair) for pair in enumerate(model.unsafe) if pair[1].mode in (None, at))
        yield from zip((label + place for label in own), trees.unsafe[at], strict=True)
        yield f"the invariant{place}", trees.invariants[at]
