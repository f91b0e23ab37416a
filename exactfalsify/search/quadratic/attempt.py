"""One attempt at a proof: with one choice of fences, a ladder for each unsafe set and each open fence."""

from collections.abc import Generator

from exactfalsify.proof.kinds import Multipliers, Regions
from exactfalsify.search.quadratic.blocks import Block
from exactfalsify.search.quadratic.climb import Climb
from exactfalsify.search.quadratic.fences import Fences
from exactfalsify.search.quadratic.ladder import Ladder
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.quadratic.places import Edge
from exactfalsify.search.quadratic.proof import Writer
from exactfalsify.search.task import FAMILY
from exactfalsify.search.tuning import PRODUCTS_COST


class Attempt:
    def __init__(self, fences: Fences) -> None:
        self._fences, self._setting, self._graph = fences, fences.setting, fences.setting.graph
        self._edges = fences.edges()
        self._hazards = [edge for edge in self._graph.hazards if not fences.rules_out(edge)]
        self._crossing = fences.breaches()

    def _obligations(self) -> list[list[list[Passage]]]:
        """The hazards of each ladder, by unsafe set. A family of unsafe sets first tries to share one."""
        families: dict[int | str, dict[int, list[Passage]]] = {}
        for edge in self._hazards:
            name = self._graph.model.unsafe[goal := edge.goal or 0].name
            family = families.setdefault(name if name.startswith(FAMILY) else goal, {})
            family.setdefault(goal, []).append(self._fences.passage(edge))
        fences = ([list(breaches.values())] for breaches in self._crossing if breaches)
        return [*(list(family.values()) for family in families.values()), *fences]

    def _written(self, ladders: list[Ladder]) -> Regions | None:
        """None if some linear refutation that floats saw is not there."""
        fences, graph = self._fences, self._graph
        possible = {*self._edges, *self._hazards}
        linear = [edge for edge in graph.starts + graph.edges + graph.hazards if edge not in possible]
        breaches: dict[Edge, list[Edge]] = {edge: [] for edge in self._edges}
        for edge, found in breaches.items():
            for d in fences.kept(edge.target):
                crossing = self._crossing[d].get(edge)
                found.append(crossing.edge if crossing else fences.breach(edge, d))
                linear += () if crossing else found[-1:]
        cuts: dict[Edge, Multipliers] = {}
        for edge in linear:
            if (cut := fences.cut(edge)) is None:
                return None
            cuts[edge] = cut
        return Writer(
            graph, ladders, [fences.rows(p) for p in range(len(graph.places))], breaches, cuts
        ).proof()

    def run(self) -> Generator[float, None, Regions | None]:
        """It yields the prices of `Climb.run`, lowered by each ladder that it has found."""
        blocks, ladders = list[Block](), list[Ladder]()
        for edge in self._edges:
            blocks.append(Block(self._fences.passage(edge)))
            self._setting.task.spend(PRODUCTS_COST(entries=blocks[-1].size ** 4))
        pending = self._obligations()
        while pending:
            family = pending.pop(0)
            hazards = [hazard for own in family for hazard in own]
            hint = ladders[-1].shape if ladders else None
            climb = Climb(self._setting, blocks, hazards)
            prices = climb.run(hint)
            try:
                while True:
                    yield next(prices) / (1 + len(ladders))
            except StopIteration as ended:
                if ended.value is not None:
                    ladders.append(ended.value)
                elif len(family) > 1 and climb.has_some_ladder:
                    pending[:0] = [[own] for own in family]
                else:
                    return None
        return self._written(ladders)
