"""The search: all branches advance in order of time, are merged when that pays, and split when it misleads."""

from collections import defaultdict, deque
from dataclasses import dataclass, field, replace

import numpy as np

from exactfalsify.model.messages import counted
from exactfalsify.proof.kinds import Empty, Trace
from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.growth import Outcome, branch, outcomes_of
from exactfalsify.search.forward.merging import fit, merge, widen
from exactfalsify.search.forward.programs import without_redundant
from exactfalsify.search.forward.refinement import Candidate, Refiner
from exactfalsify.search.forward.roots import initial_root
from exactfalsify.search.forward.stars import Star
from exactfalsify.search.forward.survey import Open, Survey
from exactfalsify.search.forward.tree import Node, Root
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import (
    BATCHED_NODE_COST,
    DEFERRED_NODES,
    HUGE,
    LEAST_STEPS_LEFT,
    MOST_BRANCHES,
    MOST_CONSTRAINTS,
    MOST_NODES,
    MOST_NODES_WITHOUT_HORIZON,
    MOST_ROWS_FOR_EACH_STATE,
    NARROWEST_WINDOW,
    NODE_COST,
    SPARE_CONSTRAINTS,
    SPLIT_COST,
    TIE_PAUSE,
    WIDENED_BELOW,
    WIDEST_WINDOW,
)

Slot = tuple[int, int]
"""A step, and the first time of a window."""

_SPENT = Star(np.zeros(0), np.zeros((0, 0)), np.zeros(0))


@dataclass
class _Record:
    """Why a region was made, and the slots of the regions that it descends from.

    `trusted` gives, for a condition that members can pass, when to doubt it again and the pause after that.
    """

    is_window: bool
    slots: dict[int, int] = field(default_factory=dict)
    trusted: dict[Condition, tuple[int, int]] = field(default_factory=dict)


class Sweep:
    """Nodes wait on an agenda by time. They are merged for three reasons.

    - Runs that switch to the same step at consecutive times wait in a slot until no more come.
    - When a time has too many nodes, those with the same latest steps are merged.
    - A node with too many constraints, or too many jumps in a row, starts afresh in a region of its own.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.task, self.horizon = dynamics, dynamics.task, dynamics.model.horizon
        starts = zip(dynamics.model.initial, dynamics.clocks.initial, strict=True)
        self.initial: list[Root | Empty] = [initial_root(dynamics, *start) for start in starts]
        self.regions: dict[Root, _Record] = {}
        self.agenda: dict[int, list[Node]] = defaultdict(list)
        self.agenda[0] = [root.node for root in self.initial if isinstance(root, Root)]
        self.slots: dict[Slot, list[Node]] = defaultdict(list)
        self.window = int(min(dynamics.time_constant(), WIDEST_WINDOW))
        self.learnt: dict[int, deque[Array]] = defaultdict(lambda: deque(maxlen=4 * dynamics.size + 8))
        self.refiner = Refiner(dynamics, self._sharpened)
        self.deferred: list[Node] = []
        self.resumed: set[Node] = set()
        self.resumed_at = 0
        self.splits = 0
        self.nodes = 0
        self.doubts: list[int] = []

    def run(self) -> Trace | None:
        """An unsafe run; or None, when the trees prove that there is none."""
        while self.agenda or self.slots or self.deferred:
            if self.deferred and (not self.agenda or self.nodes > 2 * self.resumed_at + DEFERRED_NODES):
                self._schedule(self.deferred)
                self.resumed.update(self.deferred)
                self.deferred, self.resumed_at = [], self.nodes
            time = min(self.agenda, default=None)
            for slot in [s for s, nodes in self.slots.items() if time is None or _latest(nodes) + 1 < time]:
                self._close(slot)
            if time is not None and time == min(self.agenda) and (trace := self._advance(time)):
                return trace
        if self.doubts:
            raise GaveUp(f"floats cannot tell whether a run of {min(self.doubts)} steps is unsafe")
        return None

    def _schedule(self, nodes: list[Node]) -> None:
        for node in nodes:
            node.landing = None
            self.agenda[node.time].append(node)

    def _is_worth_merging(self, node: Node, steps: int) -> bool:
        return node.root.free is None and (self.horizon is None or node.time + steps < self.horizon)

    def _advance(self, time: int) -> Trace | None:
        if time % 64 == 0 or len(self.agenda[time]) > 8:
            branches = counted(len(self.agenda[time]), "branch", "branches")
            self.task.report(f"step {time}, {branches}, {counted(len(self.regions), 'region')}")
        nodes = []
        for node in self.agenda.pop(time):
            if (
                node.has_switched
                and self.window >= NARROWEST_WINDOW
                and self._is_worth_merging(node, NARROWEST_WINDOW)
            ):
                self.slots[self._slot(node.history[0], time)].append(node)
            else:
                nodes.append(node)
        queue = deque(self._thinned(nodes))
        while queue:
            node = queue.popleft()
            if self._ends_jumps(node) if node.jumps else self._starts_afresh(node):
                continue
            survey, node.clear = Survey(self.dynamics, node), []
            self._count(node, survey.largest)
            for condition in survey.conditions.unsafe:
                outcome = self._examine(survey, condition)
                if isinstance(outcome, Trace):
                    return outcome
                if isinstance(outcome, Root):
                    self._schedule([node, *queue])
                    self._split(outcome)
                    return None
            for child in branch(survey, self._outcomes(survey)):
                (queue if child.time == time else self.agenda[child.time]).append(child)
            if node.parent:
                node.star, node.batch = _SPENT, None
        return None

    def _slot(self, step: int, time: int) -> Slot:
        return next((s for s in self.slots if s[0] == step and abs(time - s[1]) < self.window), (step, time))

    def _count(self, node: Node, largest: float) -> None:
        self.nodes += 1
        conditions, generators = self.dynamics.modes[node.mode], node.star.generators
        self.task.spend(
            BATCHED_NODE_COST(conditions=len(conditions.spans))
            if node.batch
            else NODE_COST(
                conditions=len(conditions.spans),
                entries=generators.size,
                products=generators.size * len(generators),
            )
        )
        if self.nodes > (MOST_NODES_WITHOUT_HORIZON if self.horizon is None else MOST_NODES):
            raise GaveUp(f"runs go on after {node.time} steps and {self.nodes - 1} nodes")
        if not largest < HUGE:
            raise GaveUp(f"after {node.time} steps the states are too large for floats")

    def _examine(self, survey: Survey, unsafe: Condition) -> Trace | Root | None:
        """A run into an unsafe set, or a region to split. Otherwise the node's `clear` gains its cut."""
        node = survey.node
        outcome = survey.examine(unsafe)
        if isinstance(outcome, Open):
            cause = self.refiner.trace_back(node, unsafe)
            if isinstance(cause, Candidate):
                return self._try(cause, unsafe)
            node.point = None
            if cause or isinstance(outcome := survey.examine(unsafe), Open):
                return cause or node.root
        node.clear.append(outcome)
        return None

    def _outcomes(self, survey: Survey) -> list[Outcome]:
        """A branch that only a window's merge has opened would breed more, so it is closed by sharpening."""
        node, outcomes = survey.node, outcomes_of(survey)
        record = self.regions.get(node.root)
        if record is None or not record.is_window or sum(isinstance(o, Open) for o in outcomes) < 2:
            return outcomes
        for i, (condition, outcome) in enumerate(zip(survey.conditions.leaving, outcomes, strict=True)):
            until, pause = record.trusted.get(condition, (0, 1))
            has_room = len(node.root.where) < MOST_ROWS_FOR_EACH_STATE * (self.dynamics.size + 3)
            if isinstance(outcome, Open) and outcome.binding and node.time >= until and has_room:
                if self.refiner.closes(node, condition):
                    node.point = None
                    outcomes[i] = survey.examine(condition)
                else:
                    record.trusted[condition] = (node.time + pause, min(2 * pause, TIE_PAUSE))
        return outcomes

    def _try(self, candidate: Candidate, unsafe: Condition) -> Trace | Root | None:
        # A doubt tends to recur at each step, so ever fewer are followed up.
        doubts = len(self.doubts)
        if doubts < 4 * TIE_PAUSE or doubts % (doubts // TIE_PAUSE) == 0:
            trace = run_along(self.task, candidate.start, candidate.moves, unsafe.rows)
            if trace is not None:
                return trace
        if candidate.regions and not self.doubts:
            return candidate.regions[0]
        self.doubts.append(sum(move.is_step for move in candidate.moves))
        return None

    def _ends_jumps(self, node: Node) -> bool:
        """Land a node that keeps jumping, if it has gone on long enough. Says whether the node is dealt with."""
        root, is_cycling = node.root, _is_cycling(node)
        if is_cycling and self._fit([node], root):
            return True
        if node.jumps % ((len(self.dynamics.modes) + 2) * 2**self.splits):
            return False
        # Jumps that never end must not keep time from passing on the other branches.
        if (is_cycling or root.free is not None) and node not in self.resumed:
            self.deferred.append(node)
            return True
        if root.free is None:
            self._merge([node], is_window=False)
        return root.free is None

    def _starts_afresh(self, node: Node) -> bool:
        """Give a node a region of its own if its constraints are too many, and say whether it has one."""
        patience, root = 2**self.splits, node.root
        if node.parent is None or not self._is_worth_merging(node, LEAST_STEPS_LEFT):
            return False
        if len(node.star.constraints) > 2 * node.needed + SPARE_CONSTRAINTS:
            kept = without_redundant(self.task, root.constraints, node.star.constraints)
            node.star, node.needed = replace(node.star, constraints=kept), len(kept)
        # An initial set that fills little of its box needs an LP at each step. A region along its own axes does
        # not, and is made once those LPs have cost as much as it would: one for each of its rows.
        has_paid = root.start is not None and root.programs > 4 * self.dynamics.size * patience
        if has_paid or node.needed > MOST_CONSTRAINTS * patience:
            self._merge([node], is_window=False)
        return node.landing is not None

    def _thinned(self, nodes: list[Node]) -> list[Node]:
        """Merge a crowd, and give the nodes that are left. Each split has doubled the crowd that is allowed."""
        if sum(node.parent is not None for node in nodes) <= MOST_BRANCHES * 2**self.splits:
            return nodes
        groups: dict[tuple[int, ...], list[Node]] = defaultdict(list)
        left = []
        for node in nodes:
            if node.parent and not node.jumps and self._is_worth_merging(node, 2):
                groups[node.mode, *node.history[: self.splits + 1]].append(node)
            else:
                left.append(node)
        for group in groups.values():
            if len(group) == 1:
                left += group
            else:
                self._merge(group, is_window=False)
        return left

    def _close(self, slot: Slot) -> None:
        members = self.slots.pop(slot)
        step, first = slot
        # Runs that come back within one window would be merged with ever earlier times, over and over.
        records = [self.regions[member.root] for member in members if member.root in self.regions]
        if any(step in record.slots and first < record.slots[step] + self.window for record in records):
            self.window //= 2
        if region := self._gather(members):
            self.regions[region].slots[step] = first

    def _gather(self, members: list[Node]) -> Root | None:
        for member in members:
            member.has_switched = False
        if len(members) > 2:
            return self._merge(members, is_window=True)
        self._schedule(members)
        return None

    def _fit(self, nodes: list[Node], region: Root) -> bool:
        """Land all the nodes in a region, or none."""
        landings = []
        for node in nodes:
            if (landing := fit(self.dynamics, node, region)) is None:
                return False
            landings.append(landing)
        for node, landing in zip(nodes, landings, strict=True):
            node.landing = landing
        region.other_branches += nodes
        return True

    def _merge(self, nodes: list[Node], is_window: bool) -> Root | None:
        """Land the nodes in an earlier region if they fit, and else in a new one."""
        first = nodes[0]
        self.task.spend(len(self.regions))
        depth = 1 if is_window else self.splits + 1
        earlier = [
            region
            for region in self.regions
            if region.node.mode == first.mode and region.node.history[:depth] == first.history[:depth]
        ]
        if any(self._fit(nodes, region) for region in reversed(earlier[-2:])):
            return None
        region = None
        if _is_cycling(first):
            region = widen(self.dynamics, nodes, first.root, np.inf)
        elif len(earlier) > 2 and earlier[-1].node.readings == first.readings:
            region = widen(self.dynamics, nodes, earlier[-1], WIDENED_BELOW / 4**self.splits)
        if region is None:
            learnt = np.array(self.learnt[first.mode]).reshape(-1, self.dynamics.size)
            region = merge(self.dynamics, nodes, None if first.jumps else learnt)
        self.regions[region] = record = _Record(is_window)
        for root in dict.fromkeys(node.root for node in nodes):
            record.slots |= self.regions[root].slots if root in self.regions else {}
        self._schedule([region.node])
        return region

    def _sharpened(self, region: Root, direction: Array) -> None:
        self.learnt[region.node.mode].append(direction)
        self._schedule(region.other_branches)
        region.other_branches = []

    def _split(self, blamed: Root) -> None:
        """Dissolve a region and all that descend from it, and merge each half of its members instead."""
        is_window, gone = self.regions[blamed].is_window, {blamed: None}
        for region in self.regions:
            if any(member.root in gone for member in region.members):
                gone[region] = None
        self.task.spend(SPLIT_COST(regions=len(self.regions)))
        waiting = [
            node for nodes in (*self.agenda.values(), *self.slots.values(), self.deferred) for node in nodes
        ]
        for region in gone:
            del self.regions[region]
            waiting += region.other_branches + (region.members if region is not blamed else [])
        for region in self.regions:
            region.other_branches = [other for other in region.other_branches if other.root not in gone]
        self.agenda.clear()
        self.slots.clear()
        self.deferred.clear()
        self._schedule([node for node in waiting if node.root not in gone])
        if is_window:
            members = sorted(blamed.members, key=lambda member: member.time)
            self._gather(members[: len(members) // 2])
            self._gather(members[len(members) // 2 :])
        else:
            self.splits += 1
            self._schedule(blamed.members)


def _is_cycling(node: Node) -> bool:
    """Whether only jumps lead to the node from a region that was made to end a row of jumps."""
    return node.time == node.root.node.time and any(member.jumps for member in node.root.members[:1])


def _latest(nodes: list[Node]) -> int:
    return max(node.time for node in nodes)
