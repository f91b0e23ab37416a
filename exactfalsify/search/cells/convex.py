"""Co-RC: from an equilibrium the reach set is convex, so the hull of the filled cells is expanded as one set."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector, clear_denominators, to_float
from exactfalsify.model.core import Model, dot
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.cells.boxes import Boxes
from exactfalsify.search.cells.dynamics import controllability, is_stable
from exactfalsify.search.cells.fill import Fill, Hit, Place
from exactfalsify.search.cells.hull import Hull
from exactfalsify.search.cells.kernel import PairBound, Table, passing
from exactfalsify.search.cells.parents import Route, route_to
from exactfalsify.search.cells.schedules import breadth_first, orders_of
from exactfalsify.search.cells.strides import input_matrix
from exactfalsify.search.shared.exact_programs import decide_path
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.task import NotApplicable, Task, ignore
from exactfalsify.search.tuning import FLOAT_HULL_COST, JOINING_COST, NORMAL_BITS


def _only_state(model: Model) -> Vector | None:
    if len(model.initial) != 1:
        return None
    path = Path.from_root(model, 0, model.initial[0].rows)
    box = Polytope.boxed(ignore, path.rows, len(model.states)).box
    point = tuple(low for state, low in box.low.items() if low == box.high.get(state))
    return point if len(point) == len(model.states) and all(row.holds(point) for row in path.rows) else None


def require_convex(model: Model) -> None:
    """Refuse a model outside Co-RC's assumptions, by naming the first that fails."""
    if len(model.modes) != 1:
        raise NotApplicable(f"it needs one mode, and the model has {len(model.modes)}")
    if len(model.steps) != 1 or model.jumps:
        raise NotApplicable("it needs one step and no jumps")
    step = model.steps[0]
    if step.rows:
        raise NotApplicable("it needs a step with no `when` rows")
    if (point := _only_state(model)) is None:
        raise NotApplicable("it needs the initial set to be one point, the equilibrium")
    at_rest = (*point, *(u.centre for u in model.inputs))
    if tuple(new.at(at_rest) for new in step.update) != point:
        raise NotApplicable(
            "it needs the initial state to be the equilibrium, with the inputs at their centres"
        )
    if not is_stable(model, step):
        raise NotApplicable("it needs a stable step")
    if controllability(model, step)[0] < len(model.states):
        raise NotApplicable("it needs inputs that can steer every state")


def _proposed_normals(task: Task, points: Array, generators: Array) -> Boxes:
    """Whole-number normals of the sum of a hull, a zonotope and a cell, from floats. Any directions are sound."""
    from scipy.spatial import ConvexHull, QhullError

    states = points.shape[1]
    axes = np.vstack([np.eye(states), -np.eye(states)])
    aligned = (generators != 0).sum(axis=1) <= 1
    box = np.array(list(product((-1, 1), repeat=states))) * (0.5 + np.abs(generators[aligned]).sum(axis=0))
    found = axes
    if states > 1 and np.isfinite(points).all() and np.isfinite(generators).all():
        try:
            for offsets in (box, *(np.array([g, -g]) for g in generators[~aligned])):
                task.spend(FLOAT_HULL_COST(corners=len(points) * len(offsets) * 2**states))
                hull = ConvexHull((points[:, None] + offsets).reshape(-1, states))
                points = hull.points[hull.vertices]
            found = np.vstack([axes, hull.equations[:, :-1]])
        except QhullError:
            pass
    whole = np.unique(np.rint(found * 2**NORMAL_BITS).astype(np.int64), axis=0)
    return whole // np.gcd.reduce(whole, axis=1, keepdims=True)  # type: ignore[no-any-return]


class _Image:
    """One stride in units of cells: `scale · t = map @ s + generators @ v + offset`, with `|v| <= 1`."""

    def __init__(self, fill: Fill, path: Path) -> None:
        self.task = fill.task
        model = fill.resolution.model
        grid = fill.plan.grids[0]
        level = fill.resolution.level
        program, width, states = PathProgram(model, Path(0, path.moves)), grid.width(level), len(model.states)
        centre = (*grid.origin, *[u.centre for u in model.inputs] * path.steps)
        values = []
        for form, inputs, origin, size in zip(
            program.end, input_matrix(program), grid.origin, width, strict=True
        ):
            offset = form[-1] + sum((form.get(j, ZERO) * x for j, x in enumerate(centre)), -origin)
            values += [
                v / size for v in (*(form.get(j, ZERO) * width[j] for j in range(states)), *inputs, offset)
            ]
        flat, self.scale = clear_denominators(values)
        self.exact = np.array(flat, dtype=object).reshape(states, -1)
        self.floats = np.array(list(map(to_float, values))).reshape(states, -1)
        self.reach, self.closed = grid.reach(level), grid.whole(level)[1]
        self.invariant = []
        for row in model.modes[0].invariant:
            weights = [dict(row.terms).get(axis, ZERO) * size for axis, size in enumerate(width)]
            whole, factor = clear_denominators(weights)
            constant = (row.bound - dot(row.terms, grid.origin)) * factor
            self.invariant.append(PairBound(tuple(whole), (0,) * states, constant, row.strict))

    def touched(self, hull: Hull, ends: Boxes) -> Boxes:
        """Those cells of `ends` that the image of the hull touches: its support is exact in each direction."""
        task, states = self.task, len(self.exact)
        with np.errstate(all="ignore"):
            points = np.array(hull.points, dtype=np.float64) @ self.floats[:, :states].T
            normals = _proposed_normals(task, points, self.floats[:, states:-1].T)
        vertices, bounds = np.array(hull.points, dtype=object).T, list(self.invariant)
        for normal in normals.tolist():
            task.spend(JOINING_COST(entries=vertices.size))
            pulled = np.array(normal, dtype=object) @ self.exact
            support = (pulled[:states] @ vertices).max() + np.abs(pulled[states:-1]).sum() + pulled[-1]
            bounds.append(PairBound(tuple(normal), (0,) * states, Fraction(support, self.scale)))
        table = Table(bounds, states, self.reach, (self.closed, self.closed))
        return passing(task, table, table.scores(np.zeros((1, 2, states), dtype=np.int64)), ends)


class ConvexSearch:
    """The schedule and the routes of Co-RC. A fill that keeps cells by time goes breadth first instead."""

    def __init__(self) -> None:
        self._hulls: WeakKeyDictionary[Fill, Hull] = WeakKeyDictionary()

    def schedule(self, fill: Fill) -> Iterator[Hit]:
        place = fill.place(0, 0)
        leaf = place.root.nodes[-1]
        if fill.timed or not leaf.landing or fill.expired(place, leaf):
            yield from breadth_first(fill)
            return
        image, (order,), states = _Image(fill, leaf.path), orders_of(fill), len(fill.task.model.states)
        hull = Hull.empty(states)
        if fill.coarser in self._hulls and fill.coarser:
            hull = self._hulls[fill.coarser].refined(fill.resolution.level - fill.coarser.resolution.level)
        while len(new := place.take(np.arange(len(place.waiting)))):
            self._hulls[fill] = hull = hull.joined(fill.task, new[order(new)])
            fill.round += 1
            if len(hits := image.touched(hull, place.cells.rest)):
                yield from fill.add(place, hits)
        if hull.points and fill.resolution.gain < 1:
            yield from self._unsafe_in(fill, place, hull)

    def _unsafe_in(self, fill: Fill, place: Place, hull: Hull) -> Iterator[Hit]:
        """The hull is reachable between the filled cells too."""
        task = replace(fill.task, model=fill.resolution.model)
        rows = hull.rows(fill.plan.grids[0], fill.resolution.level)
        for avoided in place.root.nodes[0].avoids:
            if isinstance(
                run := decide_path(task, Path.from_root(task.model, 0, (*rows, *avoided.goal))), Trace
            ):
                yield Hit(place, avoided, run.state)

    def route(self, fill: Fill, hit: Hit) -> Route | None:
        """A stride for each round so far: a run can rest at the equilibrium, so more steps never reach less."""
        if fill.timed or hit.place.root.initial:
            return route_to(fill, hit)
        moves, stride = hit.avoided.path.moves, hit.place.root.nodes[-1].path.moves
        earlier: Fill | None = fill
        while earlier:
            moves, earlier = moves + stride * earlier.round, earlier.coarser
        return Route(fill.task.model.initial[0], moves)
