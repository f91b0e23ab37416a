"""Sampling each step of a model."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ZERO
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model, Sampling
from exactfalsify.model.sampling.block import Progress
from exactfalsify.model.sampling.discretisation import sample
from exactfalsify.model.signals import Selection


def sampled_model(model: Model, sample_time: Fraction, limits: Limits, progress: Progress | None) -> Model:
    """`model`, whose steps hold derivatives, with each step sampled."""

    def show(place: str, stage: str) -> None:
        if progress is not None:
            progress(f"sampling {place}: {stage}")

    sampled, root = [], Selection(model)
    for step in model.steps:
        place = f"steps[{step.index}]"
        if root.open_in(new.terms for new in step.update):
            raise InputError(f"{place}.flow: a sampled flow must be affine")
        flow = tuple(map(root.expression, step.update))
        sampled.append(sample(flow, sample_time, place, limits, partial(show, place)))
    steps = tuple(replace(step, update=new) for step, (new, _) in zip(model.steps, sampled, strict=True))
    rounding = max((error for _, error in sampled), default=ZERO)
    return replace(model, steps=steps, sampling=Sampling(sample_time, rounding))
