"""A task as the chain sees it: the plant, the initial sets, the inputs, and the states that matter to a goal."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Interval, Model
from exactfalsify.search.chain.box import Box
from exactfalsify.search.chain.plant import Plant
from exactfalsify.search.chain.polytope import Start
from exactfalsify.search.chain.powers import Powers
from exactfalsify.search.runs.floats import vector_of
from exactfalsify.search.task import NotApplicable, Task

_MOST_LINKS = 1 << 21


@dataclass(frozen=True)
class _Kept:
    """What serves every gain and every unsafe set."""

    model: Model
    plant: Plant
    starts: list[Start]
    powers: dict[tuple[int, ...], Powers] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """The states that can affect a goal. `held` are clocks and `parameters`; only the latter are read."""

    moving: tuple[int, ...]
    held: tuple[int, ...]
    parameters: tuple[int, ...]
    entries: int

    @property
    def states(self) -> tuple[int, ...]:
        return self.moving + self.held


class Setting:
    """`inputs` bounds the inputs, followed by the constant 1. `has_rows` says that rows limit the runs."""

    def __init__(self, task: Task) -> None:
        self.task, model = task, task.model
        if len(model.modes) != 1 or len(model.steps) != 1 or model.jumps:
            raise NotApplicable("it needs one mode, one step and no jumps")
        kept = task.kept.get("chain")
        if kept is None or (kept.model.steps, kept.model.initial) != (model.steps, model.initial):
            task.spend(200 + 2 * sum(len(new.terms) + 2 for new in model.steps[0].update))
            kept = _Kept(model, Plant(model), [Start(task, i) for i in range(len(model.initial))])
            task.kept["chain"] = kept
        self._kept: _Kept = kept
        self.plant, self.starts = self._kept.plant, self._kept.starts
        ends = [u.low for u in model.inputs], [u.high for u in model.inputs]
        self.inputs = Box(*(vector_of([*side, ONE]) for side in ends))
        self.has_rows = bool(model.modes[0].invariant or model.steps[0].rows)
        self._parts: dict[tuple[int, ...], Part] = {}
        self._increments: dict[int, Interval] = {}

    def windows(self) -> Iterator[int]:
        """Growing ends of time, up to the horizon or until the pullbacks fill a third of the memory limit."""
        horizon, until = self.task.model.horizon, 64
        link = 16 * self.plant.width * max(len(self.plant.pullbacks), 1)
        most = max(min(_MOST_LINKS, self.task.limits.memory * 1_000_000 // (3 * link)), 1)
        most = most if horizon is None else min(most, horizon + 1)
        while until < 0.8 * most:
            yield until
            until = until * 2 if until < 4096 else until * 3 // 2
        yield most

    def has_room(self, rows: int) -> bool:
        """Whether this many dense rows, as linear programs keep them, are well within the memory limit."""
        return 50 * rows * self.plant.width < self.task.limits.memory * 1_000_000

    def increments(self, state: int) -> Interval:
        """The least and the greatest `Bu + c` of a state."""
        if state not in self._increments:
            new, size = self.plant.update[state], self.plant.size
            least = most = new.constant
            for variable, value in reversed(new.terms):
                if variable < size:
                    break
                u = self.task.model.inputs[variable - size]
                ends = (value * u.low, value * u.high)
                least, most = least + ends[value < 0], most + ends[value > 0]
            self._increments[state] = least, most
        return self._increments[state]

    def part(self, mentioned: tuple[int, ...]) -> Part:
        """The states that matter to a goal that mentions these, as certificates/FORMAT.md defines them."""
        if mentioned not in self._parts:
            states, seen, read = list(mentioned), set(mentioned), set[int]()
            for state in states:
                read.update(self.plant.reads[state])
                states += [other for other in self.plant.reads[state] if other not in seen]
                seen.update(self.plant.reads[state])
            entries = sum(len(self.plant.update[state].terms) for state in states)
            self.task.spend(20 + entries / 4 + 2 * len(states))
            held = {state for state in states if self._is_held(state, state in read)}
            groups = (tuple(sorted(group)) for group in (seen - held, held, held & read))
            self._parts[mentioned] = Part(next(groups), next(groups), next(groups), entries)
        return self._parts[mentioned]

    def _is_held(self, state: int, is_read: bool) -> bool:
        keeps = not self.plant.reads[state] and (state, ONE) in self.plant.update[state].terms[:1]
        return keeps and (not is_read or not any(self.increments(state)))

    def lasting(self, start: Start, state: int) -> tuple[Fraction | None, Fraction | None]:
        """The initial bounds that a held state never crosses."""
        least, most = self.increments(state)
        low, high = start.low.get(state), start.high.get(state)
        return low.value if low and least >= 0 else None, high.value if high and most <= 0 else None

    def powers(self, moving: tuple[int, ...]) -> Powers:
        if moving not in self._kept.powers:
            self._kept.powers[moving] = Powers(self.plant, moving)
        return self._kept.powers[moving]
