"""The `cases` proof: divide a model with signals into a plain one that has all its runs, or else is unsafe."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from .arithmetic import times
from .linear import CONSTANT, IntegerRow, all_hold
from .meter import CountedStack
from .model import IntegerModel, IntegerTransition
from .multipliers import read_multipliers
from .reading import array, fields, lookup, mapping, one_each
from .refusals import Malformed, require
from .signals import Case
from .substitution import constant, substituted, weighted_sum

_EVIDENCE = {"divides": "signal", "bounds": "signal", "keeps": "rows", "avoids": "rows", "impossible": "by"}


def _implied(case: Case, multipliers: Any, with_inputs: bool, place: str) -> IntegerRow:
    """A combination of the case's rows, with no signal left. Without inputs, it holds if any input makes it hold."""
    weights, inputs = read_multipliers(multipliers, case.rows), case.model.inputs
    parts = (((times(y, case.rows[at].scale), weights.scale), case.rows[at]) for at, y in weights.pairs)
    row = case.expanded(weighted_sum(parts, weights.strict))
    require(case.model.signals.keys().isdisjoint(row.form), "cases", f"{place}: a row keeps a signal")
    ends = ((v, (inputs.high if a > 0 else inputs.low)[v]) for v, a in row.form.items() if v in inputs.low)
    return row if with_inputs else substituted(row, {v: constant((end, inputs.scale)) for v, end in ends})


def _leaves(
    model: IntegerModel, mode: int, rows: list[IntegerRow], tree: Any, name: str, is_move: bool = False
) -> Iterator[tuple[str, Case, list[IntegerRow]]]:
    """The cases, each with its rule and rows, that hold between them each point of the mode at which `rows` hold."""
    whole = Case.whole(model, rows + model.invariants[mode] + model.constant_bounds)
    pending = CountedStack(whole, lambda case: case.size)
    for position, node in enumerate(array(tree, "a case tree")):
        place, rule = f"{name}, case node {position}", mapping(node, "a case node").get("rule")
        if type(rule) is not str or rule not in _EVIDENCE:
            raise Malformed(f"{place}: unknown rule")
        require(bool(pending), "cases", f"{place} belongs to no case")
        case, (_, given) = pending.pop(), fields(node, "a case node", "rule", _EVIDENCE[rule])
        if rule in ("divides", "bounds"):
            signal = lookup(model.variables, given, "signal")
            require(signal in model.signals, "cases", f"{place}: that is not a signal")
            if rule == "bounds":
                pending.push(case._replace(rows=case.rows + model.signals[signal].bounds))
            for piece in reversed(model.signals[signal].pieces) if rule == "divides" else ():
                pending.push(case.within(signal, piece))
        elif rule == "impossible":
            row = _implied(case, given, False, place)
            is_false = row.form.keys() == {CONSTANT} and not all_hold([row], {CONSTANT: 1})
            require(is_false, "impossible", f"{place}: the rows add up to no contradiction")
        else:
            require(is_move or rule == "keeps", "cases", f"{place}: only a transition's case can be avoided")
            with_inputs = is_move and rule == "keeps"
            yield rule, case, [_implied(case, entry, with_inputs, place) for entry in array(given, "rows")]
    require(not pending, "cases", f"{name}: a case has no node")


def _affine(case: Case, move: IntegerTransition, rows: list[IntegerRow]) -> IntegerTransition:
    kept = case.restricted(move, rows)
    is_affine = all(case.model.signals.keys().isdisjoint(new) for new in kept.update.rows.values())
    require(is_affine, "cases", f"{move.name}: a new value keeps a signal")
    return kept


def _moves(
    model: IntegerModel, moves: list[IntegerTransition], trees: Any, unsafe: list[list[list[IntegerRow]]]
) -> Iterator[IntegerTransition]:
    """The cases that are kept. Those that are avoided join `unsafe`."""
    for move, tree in zip(moves, one_each(trees, len(moves), "cases", "trees of transitions"), strict=True):
        for rule, case, rows in _leaves(model, move.source, move.rows, tree, move.name, is_move=True):
            if rule == "avoids":
                unsafe[move.source].append(rows)
            else:
                yield _affine(case, move, rows)


def divide_into_cases(model: IntegerModel, proof: Any) -> tuple[IntegerModel, Any]:
    """The plain model, and the proof that must show it safe."""
    keys = ("kind", "invariants", "initial", "unsafe", "steps", "jumps", "then")
    _, invariants, initial, unsafe, steps, jumps, then = fields(proof, "the proof", *keys)
    plain = copy(model)
    plain.invariants, plain.initial, plain.unsafe = [], [], []
    for mode, tree in enumerate(one_each(invariants, len(model.modes), "cases", "trees of invariants")):
        kept = [rows for _, _, rows in _leaves(model, mode, [], tree, f"invariant {mode}")]
        require(len(kept) == 1, "cases", f"invariant {mode} must keep exactly one case")
        plain.invariants += kept
    for at, tree in enumerate(one_each(initial, len(model.initial), "cases", "trees of initial sets")):
        mode, where = model.initial[at]
        plain.initial += [
            (mode, rows) for _, _, rows in _leaves(model, mode, where, tree, f"initial set {at}")
        ]
    for mode, given in enumerate(one_each(unsafe, len(model.modes), "cases", "lists of unsafe sets")):
        plain.unsafe.append([])
        for at, tree in enumerate(one_each(given, len(model.unsafe[mode]), "cases", "trees of unsafe sets")):
            leaves = _leaves(model, mode, model.unsafe[mode][at], tree, f"mode {mode}: unsafe set {at}")
            plain.unsafe[mode] += [rows for _, _, rows in leaves]
    plain.connect(
        list(_moves(model, model.steps, steps, plain.unsafe)),
        list(_moves(model, model.jumps, jumps, plain.unsafe)),
    )
    plain.flows = [_affine(Case.whole(model, []), flow, []) for flow in model.flows]
    return plain, then
