"""Growing a path tree by one node."""

from collections.abc import Iterator

from exactfalsify.proof.kinds import Expires, Returns
from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.ranges import Batch
from exactfalsify.search.forward.survey import Open, Survey
from exactfalsify.search.forward.tree import FloatCut, Node, Spread
from exactfalsify.search.shared.floats import FloatMap
from exactfalsify.search.tuning import (
    BREAK_WORTH,
    EXACT_CUT_SHARE,
    HISTORY,
    LEAP_SHARE,
    LEAST_BATCH,
    MOST_BATCH,
    MOST_LEAPING_STATES,
)

Outcome = Open | FloatCut | Returns | Expires


def _batch(dynamics: Dynamics, node: Node, update: FloatMap) -> tuple[Batch | None, int]:
    """Where to find the star after one more repeat. Batches double, so that at most half of the work is in vain."""
    if node.batch and node.in_batch + 1 < len(node.batch.ranges):
        return node.batch, node.in_batch + 1
    if node.history.count(node.history[0]) < len(node.history) or len(node.history) < LEAST_BATCH:
        return None, 0
    count = min(2 * len(node.batch.ranges), MOST_BATCH) if node.batch else LEAST_BATCH
    return Batch.after(node.star, update, dynamics.modes[node.mode].slacks, node.time, count), 0


def _child(dynamics: Dynamics, node: Node, condition: Condition, opened: Open, cuts: float) -> Node:
    move, update = condition.transition, condition.update
    if move is None or update is None:
        raise ValueError("an unsafe set leads nowhere")
    # The checker takes the repeats of a small step without inputs in one leap.
    leaps = condition is node.condition and not update.inputs.size and dynamics.size <= MOST_LEAPING_STATES
    batch, at = _batch(dynamics, node, update) if leaps and move.is_step else (None, 0)
    child = Node(
        node.root,
        node,
        condition,
        move.target,
        node.time + move.is_step,
        node.count + len(condition.rows),
        dynamics.clocks.after(node.readings, move),
        batch.star(at, node.star.constraints + opened.binding)
        if batch
        else node.star.after(update, opened.binding, node.time),
        opened.point,
        needed=node.needed,
        batch=batch,
        in_batch=at,
        depth=node.depth + (LEAP_SHARE if leaps else 1),
        checking_work=node.checking_work + cuts * node.depth,
    )
    if not move.is_step:
        child.history, child.jumps = node.history, node.jumps + 1
        child.cycle = node.cycle | {node.mode} if move.keeps_state else frozenset()
        return child
    child.history = (move.index, *node.history[:HISTORY])
    child.has_switched = node.jumps > 0 or node.history[:1] not in ((), (move.index,))
    if child.checking_work > BREAK_WORTH * dynamics.size and node.root.free is None:
        child.box = Spread.of(child.star)
        child.depth, child.checking_work = 0, 0
    return child


def outcomes_of(survey: Survey) -> list[Outcome]:
    """What becomes of the node's runs under each transition."""
    node, outcomes = survey.node, list[Outcome]()
    for condition in survey.conditions.leaving:
        move = condition.transition
        if move and move.is_step and node.time == survey.dynamics.model.horizon:
            outcomes.append(Expires())
        elif move and move.keeps_state and (move.target == node.mode or move.target in node.cycle):
            outcomes.append(Returns())
        else:
            outcomes.append(survey.examine(condition))
    return outcomes


def branch(survey: Survey, outcomes: list[Outcome]) -> Iterator[Node]:
    """Give a node a child for each transition, and yield those that are no leaves."""
    dynamics, node = survey.dynamics, survey.node
    cuts = sum(
        EXACT_CUT_SHARE if cut.slack is None else 1
        for cut in (*node.clear, *outcomes)
        if isinstance(cut, FloatCut)
    )
    # A second branch is likely to land soon, with a cut for each row of a region.
    cuts += 2 * dynamics.size * max(sum(isinstance(outcome, Open) for outcome in outcomes) - 1, 0)
    node.children = []
    for condition, outcome in zip(survey.conditions.leaving, outcomes, strict=True):
        if isinstance(outcome, Open):
            node.children.append(child := _child(dynamics, node, condition, outcome, cuts))
            yield child
        else:
            node.children.append(outcome)
