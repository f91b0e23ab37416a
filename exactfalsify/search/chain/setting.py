"""A task as the chain sees it: the plant, the initial sets, the inputs, and the states that matter to a goal."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model
from exactfalsify.proof.chain.step import LinearStep
from exactfalsify.search.chain.plant import Plant
from exactfalsify.search.chain.powers import Powers
from exactfalsify.search.shared.boxes import FloatBox
from exactfalsify.search.shared.floats import vector_of
from exactfalsify.search.shared.supports import Start
from exactfalsify.search.task import NotApplicable, Task
from exactfalsify.search.tuning import CONVERSION_COST, MOST_LINKS


@dataclass(frozen=True)
class _Kept:
    """What serves every gain and every unsafe set."""

    model: Model
    plant: Plant
    starts: list[Start]
    powers: dict[tuple[int, ...], Powers] = field(default_factory=dict)


class Setting:
    """`inputs` bounds the inputs, followed by the constant 1. `has_rows` says that rows limit the runs."""

    def __init__(self, task: Task) -> None:
        self.task, model = task, task.model
        if len(model.modes) != 1 or len(model.steps) != 1 or model.jumps:
            raise NotApplicable("it needs one mode, one step and no jumps")
        kept = task.kept.get("chain")
        if kept is None or (kept.model.steps, kept.model.initial) != (model.steps, model.initial):
            task.spend(CONVERSION_COST(entries=sum(len(new.terms) + 2 for new in model.steps[0].update)))
            kept = _Kept(model, Plant(model), [Start(task, initial) for initial in model.initial])
            task.kept["chain"] = kept
        self._kept: _Kept = kept
        self.plant, self.starts = self._kept.plant, self._kept.starts
        for start in self.starts:
            start.spend = task.spend
        self.step = LinearStep(model)
        ends = [u.low for u in model.inputs], [u.high for u in model.inputs]
        self.inputs = FloatBox(*(vector_of([*side, ONE]) for side in ends))
        self.has_rows = bool(model.modes[0].invariant or model.steps[0].rows)

    def windows(self) -> Iterator[int]:
        """Growing ends of time, up to the horizon or until the pullbacks fill a third of the memory limit."""
        horizon, until = self.task.model.horizon, 64
        link = 16 * self.plant.width * max(len(self.plant.pullbacks), 1)
        most = max(min(MOST_LINKS, self.task.limits.memory * 1_000_000 // (3 * link)), 1)
        most = most if horizon is None else min(most, horizon + 1)
        while until < 0.8 * most:
            yield until
            until = until * 2 if until < 4096 else until * 3 // 2
        yield most

    def has_room(self, rows: int) -> bool:
        """Whether this many dense rows, as linear programs keep them, are well within the memory limit."""
        return 50 * rows * self.plant.width < self.task.limits.memory * 1_000_000

    def powers(self, moving: tuple[int, ...]) -> Powers:
        if moving not in self._kept.powers:
            self._kept.powers[moving] = Powers(self.plant, moving)
        return self._kept.powers[moving]
