"""The figures of a checked certificate."""

from collections.abc import Sequence
from functools import cached_property
from typing import assert_never

from matplotlib.figure import Figure

from exactfalsify.api.certificates import Certificate, proof_of
from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof.cases import plain_model
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.proof.kinds import Cases, Chain, Region, Regions, Ticks, Trace
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bound_plot import chain_figure, regions_figure
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.report.figures.model_sets import DrawnSets, drawn_sets
from exactfalsify.report.figures.run_plot import run_figure
from exactfalsify.report.figures.scene import Scene
from exactfalsify.report.figures.set_plot import set_figure
from exactfalsify.report.figures.targets import targets_of
from exactfalsify.report.text.caveats import empty_claim_text, intervals_text
from exactfalsify.report.text.numbers import number_text
from exactfalsify.report.text.run_table import run_in


class Plots:
    """`model` is at the claimed gain. Of a proof by cases, `trees` are the cases and `proof` is the rest."""

    def __init__(self, certificate: Certificate) -> None:
        self.certificate, whole = certificate, proof_of(certificate)
        self.trees = whole.trees if isinstance(whole, Cases) else None
        inner = whole.then if isinstance(whole, Cases) else whole
        if isinstance(inner, Polynomials | Ticks):
            raise canvas.CannotDraw("there is no figure of a proof about flows")
        self.proof: Trace | Regions | Chain = inner
        self.model = certificate.model.at_gain(certificate.input_gain)
        self.trace = run_in(self.proof)

    @cached_property
    def plain(self) -> Model:
        """The model that `proof` is about. Its unsafe sets need not be the user's."""
        if self.trees is None:
            return self.model
        gain = self.certificate.input_gain
        return plain_model(self.certificate.model, self.trees, gain).at_gain(gain)

    @cached_property
    def sets(self) -> DrawnSets:
        return drawn_sets(self.model)

    @cached_property
    def run(self) -> FloatRun | None:
        return None if self.trace is None else FloatRun.of(self.model, self.trace)

    @property
    def views(self) -> tuple[str, ...]:
        """The views that suit the proof, the most informative first."""
        match self.proof:
            case Trace():
                return ("run", "sets")
            case Regions():
                return self._views_of_regions(self.proof.regions)
            case Chain():
                return ("bound",)
        assert_never(self.proof)

    def _views_of_regions(self, regions: Sequence[Region]) -> tuple[str, ...]:
        if not regions:
            return ("bound",)
        is_timed = self.model.horizon is not None or any(region.earliest for region in regions)
        return ("bound", "sets") if is_timed and not any(r.holes or r.cells for r in regions) else ("sets",)

    def _title(self) -> str:
        certificate, gain = self.certificate, self.certificate.input_gain
        if certificate.steps is not None:
            claim = f"unsafe after {counted(certificate.steps, 'step')}"
        else:
            horizon = certificate.horizon
            claim = f"safe for {'all time' if horizon is None else counted(horizon, 'step')}"
        inputs = ""
        if gain != 1:
            claim += f" at input gain {number_text(gain)}"
        if gain != 1 and self.model.inputs:
            inputs = f"inputs at this gain: {intervals_text(certificate.model, gain, 2)}"
        empty = empty_claim_text(self.model) if self.trace is None else ""
        return canvas.heading(self.model, claim, empty, inputs)

    def _scene(self) -> Scene:
        match self.proof:
            case Regions(regions=regions):
                cells = [("filled cells", region.mode, region.cells) for region in regions if region.cells]
                return Scene(cells, [region for region in regions if not region.cells], notes=self.sets.notes)
            case Trace() | Chain():
                columns = [self.model.variables.index(name) for name in self.sets.model.states]
                return Scene(run=self.run, columns=columns, notes=self.sets.notes)
        assert_never(self.proof)

    def figure(self, view: str | None = None, variables: Sequence[str] | None = None) -> Figure:
        """The view "sets", "run" or "bound", of the states named, if any."""
        view, model, proof, title = view or self.views[0], self.model, self.proof, self._title()
        if view == "run" and self.run:
            known, noun = (model.states, "state") if model.is_plain else (model.names, "variable")
            return run_figure(model, self.run, canvas.state_numbers(known, variables or (), noun), title)
        states = canvas.state_numbers(self.sets.model.states, variables or ())
        if view == "sets":
            return set_figure(self.sets.model, self._scene(), states, title)
        match proof:
            case Trace():
                pass
            case Regions():
                if view == "bound":
                    return regions_figure(self.plain, proof, self.sets, states, title)
            case Chain():
                if view == "bound":
                    targets = targets_of(model, self.trees, self.plain, self.sets.model)
                    return chain_figure(
                        self.plain, proof, targets, states, "\n".join([title, *self.sets.notes])
                    )
            case _:
                assert_never(proof)
        kind = self.certificate.kind
        raise canvas.CannotDraw(f"a certificate of kind `{kind}` holds no {view}; try --view {self.views[0]}")
