"""From the tables of a model file to a frozen model."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Interval, Model, Row, StateSet
from exactfalsify.model.expressions import rounding_cautions
from exactfalsify.model.sampling.block import Progress
from exactfalsify.model.sources import declarations, fields
from exactfalsify.model.sources.context import Context, Table
from exactfalsify.model.sources.declarations import Aliases
from exactfalsify.model.sources.form import in_final_form
from exactfalsify.model.sources.moves import read_flows, read_jumps, read_steps, untimed_cautions
from exactfalsify.model.sources.plant import Plant
from exactfalsify.model.sources.timing import Timing, is_continuous, read_timing


def assemble(
    value: object,
    folder: Path,
    parameters: Mapping[str, object],
    limits: Limits,
    progress: Progress | None = None,
    aliases: Aliases | None = None,
    horizon: int | None = None,
    duration: object = None,
    plant: Plant | None = None,
) -> Model:
    """The model that `value` describes, with matrix files in `folder`. `horizon` and `duration` replace its own.

    With `plant`, the matrices of its flow are those of that part of the model.
    """
    entries = fields.named(value, "the model")
    if entries.get("format") == "exactfalsify-certificate":
        raise InputError("this is a certificate, not a model; use `exactfalsify check` on it")
    # Editors find the JSON Schema through this key.
    document = fields.table({key: entries[key] for key in entries if key != "$schema"}, "", "model")
    _require_parts(document)
    context = Context(document, folder, parameters, limits, aliases or {})
    scope = context.scope
    timing = read_timing(document, scope, horizon, duration)
    model = _as_written(context, timing, plant)
    settings = ("duration",) if model.flows else ("horizon", "sample_time")
    declarations.refuse_stray_settings(document, settings, scope)
    model = in_final_form(replace(model, cautions=model.cautions + untimed_cautions(model)), scope)
    if timing.sample_time is not None:
        from exactfalsify.model.sampling.steps import sampled_model

        return sampled_model(model, timing.sample_time, scope, progress)
    if scope.rounded and model.horizon is None:
        from exactfalsify.model.sampling.stability import growth_cautions

        return replace(model, cautions=model.cautions + growth_cautions(model, scope))
    return model


def _require_parts(document: Table) -> None:
    if "states" not in document:
        advice = 'write states = ["x", "v"], or a count, at the top of the file, above the first [heading]'
        raise InputError(f"states: this key is required; {advice}")
    if "steps" not in document and "jumps" not in document and not is_continuous(document):
        raise InputError(
            "steps: the model has no dynamics; add a [[steps]] table, or [[flows]] for continuous time"
        )
    if not fields.has_entries(document, "initial"):
        raise InputError("initial: the model has no initial set; add an [[initial]] table")


def _as_written(context: Context, timing: Timing, plant: Plant | None) -> Model:
    """The model before its outputs are substituted and its steps are sampled."""
    return Model(
        name=fields.text(context.document.get("name", ""), "name"),
        states=context.states,
        inputs=context.inputs,
        modes=context.modes,
        steps=read_steps(context),
        flows=read_flows(context, plant),
        jumps=read_jumps(context),
        initial=tuple(_initial(context, *entry) for entry in context.tables("initial", "initial")),
        unsafe=tuple(_unsafe(context, *entry) for entry in context.tables("unsafe", "unsafe")),
        horizon=timing.horizon,
        duration=timing.duration,
        outputs=context.outputs,
        parameters=context.parameters,
        grid=_grid(context),
        aliases=tuple((name, context.scope.values[name]) for name in context.aliases),
        cautions=rounding_cautions(context.scope),
    )


def _initial(context: Context, entries: Table, place: str) -> StateSet:
    rows, mentioned = fields.conjunction(entries.get("where", ()), context.scope, f"{place}.where", "region")
    if "others" in entries:
        sides = fields.finite_sides(entries["others"], context.scope, f"{place}.others")
        context.scope.reserve(2 * len(context.states), f"{place}.others")
        mentioned = context.scope.signals.behind(mentioned)
        others = (state for state in range(len(context.states)) if state not in mentioned)
        rows += tuple(Row(((state, sign),), bound) for state in others for sign, bound in sides)
    name = fields.text(entries.get("name", ""), f"{place}.name")
    return StateSet(context.mode(entries, "mode", place), rows, name)


def _unsafe(context: Context, entries: Table, place: str) -> StateSet:
    mode = context.mode(entries, "mode", place) if "mode" in entries else None
    name = fields.text(entries.get("name", ""), f"{place}.name")
    return StateSet(mode, context.rows(entries, "where", place), name)


def _grid(context: Context) -> tuple[Interval, ...] | None:
    if "grid" not in context.document:
        return None
    box = []
    advice = "a grid needs an interval for every state"
    for entry, place in context.by_state(context.document["grid"], "grid", advice).values():
        low, high = fields.interval(entry, context.scope, place)
        if low == high:
            raise InputError(f"{place}: the interval of a grid must have some width")
        box.append((low, high))
    return tuple(box)
