"""The links of the states that are not polynomial: choosing them, and writing them for the checker."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from exactfalsify.exact.rational import Vector
from exactfalsify.model.core import terms_of
from exactfalsify.proof.flow_kinds import GivenLink, Links, TaylorLinks
from exactfalsify.proof.rows import IntegerUpdate
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.adjoint import Adjoint, Link
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.tuning import (
    FEW_TAYLOR_LINKS,
    FITTED_DEGREES,
    FRACTIONS_COST,
    HUGE,
    LINK_GROWTH,
    MOST_TICK_LINKS,
    ROUNDING_COST,
    TAYLOR_REACH,
)


def _given(adjoint: Adjoint, length: Fraction, first: Array, tolerance: Array) -> Link | None:
    for degree in filter(adjoint.can_fit, FITTED_DEGREES):
        link = adjoint.given(length, adjoint.fitted(length, first, degree))
        if (link.charge <= tolerance + link.noise).all():
            return link
    return None


def walk(adjoint: Adjoint, length: Fraction, gaps: int, tolerance: Array) -> list[Link]:
    """Taylor's links. In a stiff plant they give way to ever longer given ones, as the fast motions die."""
    plant, gap, links = adjoint.plant, length / gaps, list[Link]()
    units = max(1, math.ceil(float(gap) * plant.radius / TAYLOR_REACH))
    is_stiff = units * gaps > FEW_TAYLOR_LINKS + 2 * plant.size  # a given link is dense
    share = tolerance[plant.rounded] / (gaps * min(units, FEW_TAYLOR_LINKS))
    first, stride = np.eye(plant.size)[plant.rounded], 1
    for _ in range(gaps):
        left = units
        while left:
            link, stride = None, min(stride * LINK_GROWTH**2, units) if is_stiff else 1
            while stride > 1 and not (link := _given(adjoint, gap * min(stride, left) / units, first, share)):
                stride = max(stride // LINK_GROWTH, 1)
            links.append(link or adjoint.taylor(gap / units, first, share))
            first, left = links[-1].W[-1], left - min(stride, left)
            if len(links) > MOST_TICK_LINKS:
                raise GaveUp(f"the plant is so fast that a tick needs more than {MOST_TICK_LINKS} links")
            if not np.abs(first).max() < HUGE:
                raise GaveUp("the plant leaves the range of floats between two jumps")
    return links


def precise_ends(plant: Plant, links: Sequence[Link], bits: int) -> list[Vector]:
    """The last directions of Taylor's links, on a grid of so many binary places. An unstable loop needs more than
    floats have, since it multiplies each early error."""
    flow, ends = IntegerUpdate(plant.derivative, range(len(plant.model.variables))), []
    for state in plant.rounded:
        w = [(i == state) << bits for i in range(plant.size)]
        for link in links:
            plant.task.spend(FRACTIONS_COST(products=link.degree * (plant.size + plant.flow.A.nnz / 10) / 4))
            top, bottom, term = link.length.numerator, link.length.denominator * flow.scale, w
            for k in range(1, link.degree + 1):
                term = [top * a // (bottom * k) for a in flow.pulled_back(term)[: plant.size]]
                w = [a + b for a, b in zip(w, term, strict=True)]
        ends.append(tuple(Fraction(a, 1 << bits) for a in w))
    return ends


def _in_powers(W: Array, length: Fraction, bits: int) -> GivenLink:
    """Powers of θ come from differences of Bernstein's coefficients, which only whole numbers can bear."""
    whole, powers = np.vectorize(int, [object])(np.ldexp(W, bits)), []
    for k in range(len(W)):
        powers.append(terms_of([Fraction(math.comb(len(W) - 1, k) * a, 1 << bits) for a in whole[0]]))
        whole = np.diff(whole, axis=0)
    return GivenLink(length, tuple(powers))


def written(plant: Plant, links: Sequence[Link], direction: int, bits: int) -> Links:
    """Those of one direction, on a grid of so many binary places."""
    plant.task.spend(ROUNDING_COST(values=sum(x.W[:, direction].size for x in links if not x.is_taylor) / 2))
    each = (
        TaylorLinks(1, x.length, x.degree) if x.is_taylor else _in_powers(x.W[:, direction], x.length, bits)
        for x in links
    )
    merged: list[TaylorLinks | GivenLink] = []
    for link, group in groupby(each):
        same = list(group)
        merged += [replace(link, count=len(same))] if isinstance(link, TaylorLinks) else same
    return tuple(merged)
