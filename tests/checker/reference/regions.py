"""The `regions` proof, with maps carried forwards and every pair of boxes tried."""

from collections import namedtuple
from fractions import Fraction
from itertools import product

from tests.checker.reference.linear import (
    Interval,
    Row,
    box_of,
    combination,
    combined,
    identity,
    item,
    need,
    negation,
    pairs,
    rules_out,
    tied,
)
from tests.checker.reference.quadratic import check_s_procedure, negated, quadratic_at

Region = namedtuple("Region", "mode earliest rows holes quadratic filled unfilled")
Node = namedtuple("Node", "mode state rows moves time cycle")


def unfilled_spans(part, filled):
    meeting = [s for s in filled if all(a < d and c < b for (a, b), (c, d) in pairs(s, part))]
    if not meeting:
        return [part]
    if any(all(a <= c and d <= b for (a, b), (c, d) in pairs(s, part)) for s in meeting):
        return []
    faces = [sorted({end for s in meeting for end in s[i] if a < end < b}) for i, (a, b) in enumerate(part)]
    axis = [bool(found) for found in faces].index(True)
    middle, (low, high) = faces[axis][len(faces[axis]) // 2], part[axis]
    halves = [[*part[:axis], half, *part[axis + 1 :]] for half in ((low, middle), (middle, high))]
    return [gap for half in halves for gap in unfilled_spans(half, meeting)]


def region_of(model, given):
    need(given["mode"] in model.invariants)
    rows, filled, unfilled = model.on_states(given["where"]), None, []
    if cells := given["cells"]:
        origin, width = ([Fraction(value) for value in cells[key]] for key in ("origin", "width"))
        need(len(origin) == len(width) == len(cells["counts"]) == len(model.states))
        axes = list(zip(model.states, origin, width, cells["counts"], strict=True))

        def box(span):
            return {x: Interval(o + a * w, o + b * w, b < n) for (x, o, w, n), (a, b) in pairs(axes, span)}

        for x, o, w, n in axes:
            rows += [Row({x: Fraction(1), 1: -o}, False), Row({x: Fraction(-1), 1: o + n * w}, False)]
        spans = [list(pairs(*corners)) for corners in cells["boxes"]]
        need(all(a < b <= n for span in spans for (a, b), n in pairs(span, cells["counts"])))
        filled = [box(span) for span in spans]
        unfilled = [box(span) for span in unfilled_spans([(0, n) for n in cells["counts"]], spans)]
    holes = [model.on_states(hole) for hole in given["holes"]]
    return Region(given["mode"], given["earliest"], rows, holes, given.get("quadratic", []), filled, unfilled)


def check_tree(model, regions, root, tree, is_initial):
    first_rows = root.rows + model.invariants[root.mode]
    starts, nodes = [box_of(first_rows)] if root.filled is None else root.filled, iter(tree)
    quadratics = [quadratic_at(monomials, identity(model.states)) for monomials in root.quadratic]

    def refute(node, rows, proof, assumed=()):
        inputs = model.inputs_at(range(node.moves))
        if isinstance(proof, list):
            cuts = [combination(cut, rows) for cut in proof]
            need(all(any(rules_out(cut, start | inputs) for cut in cuts) for start in starts))
        elif "hole" in proof:
            for row, case in pairs(item(root.holes, proof["hole"]), proof["cases"]):
                refute(node, [*rows, negation(row)], case, assumed)
        else:
            check_s_procedure(proof, rows, [*quadratics, *assumed], box_of(first_rows) | inputs)

    def refute_each(node, sets, proofs):
        for rows, proof in pairs(sets, proofs):
            refute(node, node.rows + tied(rows, node.state), proof)

    def between_cells(node, cut):
        total = combination(cut["rows"], node.rows)
        direction = [(Fraction(d), x) for d, x in pairs(cut["direction"], model.states)]
        ends = [part for d, x in direction for part in ((d, node.state[x]), (-d, {("end", x, 0): 1}))]
        return Row(combined([(1, total.slack), *ends]), total.strict)

    def land(node, given):
        region = item(regions, given["region"])
        need(region.mode == node.mode and region.earliest <= node.time and (is_initial or node.moves))
        refute_each(node, [[negation(row)] for row in region.rows], given["inside"])
        refute_each(node, region.holes, given["outside"])
        for monomials, proof in pairs(region.quadratic, given.get("within", [])):
            refute(node, node.rows, proof, [negated(quadratic_at(monomials, node.state))])
        cuts = [between_cells(node, cut) for cut in given["cuts"]]
        for start, end in product(starts, region.unfilled):
            box = start | model.inputs_at(range(node.moves)) | {("end", x, 0): end[x] for x in end}
            need(any(rules_out(cut, box) for cut in cuts))

    def child(node, move):
        state, is_step = move.after(node.state, node.moves), move.is_step
        rows = tied(move.rows, move.values(node.state, node.moves)) + tied(
            model.invariants[move.target], state
        )
        cycle = [] if is_step or move.update else [*node.cycle, node.mode]
        return Node(move.target, state, node.rows + rows, node.moves + 1, node.time + is_step, cycle)

    def visit(node):
        need(given := next(nodes, None))
        match given["rule"]:
            case "branches":
                refute_each(node, model.unsafe_in(node.mode), given["clear"])
                for move in model.steps + model.jumps:
                    if move.source == node.mode:
                        visit(child(node, move))
            case "splits":
                (row,) = tied(model.on_states([given["row"]]), node.state)
                for side in (row, negation(row)):
                    visit(node._replace(rows=[*node.rows, side], cycle=[]))
            case "empty":
                refute(node, node.rows, given["by"])
            case "returns":
                need(node.mode in node.cycle)
            case "expires":
                need(model.horizon is not None and node.time > model.horizon)
            case "lands":
                land(node, given)

    visit(Node(root.mode, identity(model.states), first_rows, 0, root.earliest, []))
    need(next(nodes, None) is None)


def check_regions(model, proof):
    regions = [region_of(model, given) for given in proof["regions"]]
    for (mode, rows), tree in pairs(model.initial, proof["initial"]):
        check_tree(model, regions, Region(mode, 0, rows, [], [], None, []), tree, True)
    for region, given in pairs(regions, proof["regions"]):
        check_tree(model, regions, region, given["tree"], False)
