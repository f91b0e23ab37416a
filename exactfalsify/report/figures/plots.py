"""The figures of a checked certificate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import assert_never

from matplotlib.figure import Figure

from exactfalsify.api.certificates import Certificate, proof_of
from exactfalsify.errors import InputError
from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.proof.cases import plain_model
from exactfalsify.proof.flow_kinds import Polynomials
from exactfalsify.proof.kinds import Cases, Chain, PlainProof, Region, Regions, Ticks, Trace
from exactfalsify.report.figures import canvas
from exactfalsify.report.figures.bound_plot import chain_figure, regions_figure
from exactfalsify.report.figures.float_run import FloatRun
from exactfalsify.report.figures.flow_bound_plot import flow_bound_figure
from exactfalsify.report.figures.model_sets import DrawnSets, drawn_sets
from exactfalsify.report.figures.polynomial_bounds import polynomial_stretches
from exactfalsify.report.figures.run_plot import run_figure
from exactfalsify.report.figures.scene import Scene
from exactfalsify.report.figures.set_plot import set_figure
from exactfalsify.report.figures.stations import BOUNDS_AT_STATIONS, REGIONS_AT_STATIONS, Stations
from exactfalsify.report.figures.targets import targets_of
from exactfalsify.report.names import positions
from exactfalsify.report.text.caveats import empty_claim_text, intervals_text
from exactfalsify.report.text.numbers import number_text
from exactfalsify.report.text.run_table import run_in
from exactfalsify.report.text.times import arrival_text, instants_text


class Plots:
    """`model` is at the claimed gain. Of a proof by cases, `trees` are the cases and `proof` is the rest.

    `inner` is the same, or of a `ticks` proof the part that is about its discrete model.
    """

    def __init__(self, certificate: Certificate) -> None:
        self.certificate, whole = certificate, proof_of(certificate)
        self.trees = whole.trees if isinstance(whole, Cases) else None
        self.proof: Trace | PlainProof = whole.then if isinstance(whole, Cases) else whole
        self.inner = self.proof.then if isinstance(self.proof, Ticks) else self.proof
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
    def stations(self) -> Stations | None:
        return Stations(self.plain, self.proof.timetable) if isinstance(self.proof, Ticks) else None

    @cached_property
    def sets(self) -> DrawnSets:
        return drawn_sets(self.model)

    @cached_property
    def run(self) -> FloatRun | None:
        return None if self.trace is None else FloatRun.of(self.model, self.trace)

    @property
    def views(self) -> tuple[str, ...]:
        """The views that suit the proof, the most informative first."""
        match self.inner:
            case Trace():
                return ("run", "sets")
            case Regions():
                return self._views_of_regions(self.inner.regions)
            case Chain() | Polynomials():
                return ("bound",)
        assert_never(self.inner)

    def _views_of_regions(self, regions: Sequence[Region]) -> tuple[str, ...]:
        if not regions:
            return ("bound",)
        is_timed = (
            self.model.flows or self.model.horizon is not None or any(region.earliest for region in regions)
        )
        return ("bound", "sets") if is_timed and not any(r.holes or r.cells for r in regions) else ("sets",)

    def _title(self) -> str:
        certificate, gain = self.certificate, self.certificate.input_gain
        if certificate.kind == "unsafe":
            claim = f"unsafe {arrival_text(certificate)}"
        elif self.model.flows:
            claim = f"safe {instants_text(self.model.duration, 'every')}"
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
        notes = self.sets.notes
        match self.inner:
            case Regions(regions=regions):
                if self.stations:
                    regions, notes = (
                        tuple(replace(region, mode=0) for region in regions),
                        (*notes, REGIONS_AT_STATIONS),
                    )
                cells = [("filled cells", region.mode, region.cells) for region in regions if region.cells]
                # Some holes of a `ticks` proof lie far out, where its ticks cease to hold.
                rest = [region for region in regions if not region.cells]
                return Scene(cells, rest, notes=notes, frames_holes=self.stations is None)
            case Trace() | Chain() | Polynomials():
                columns = [self.model.variables.index(name) for name in self.sets.model.states]
                return Scene(run=self.run, columns=columns, notes=notes)
        assert_never(self.inner)

    def _bound_figure(
        self, proof: Regions | Chain | Polynomials, states: Sequence[int], title: str
    ) -> Figure:
        plain, stations = self.plain, self.stations
        title += f"\n{BOUNDS_AT_STATIONS}" * (stations is not None)
        if isinstance(proof, Regions):
            if stations:
                return regions_figure(stations.model, proof, self.sets, states, title, stations.time)
            return regions_figure(plain, proof, self.sets, states, title)
        if states:
            raise InputError("a chain bounds only the rows of the unsafe sets, so no variables can be chosen")
        targets, title = (
            targets_of(self.model, self.trees, plain, self.sets.model),
            "\n".join([title, *self.sets.notes]),
        )
        if isinstance(proof, Polynomials):
            return flow_bound_figure(plain, partial(polynomial_stretches, plain, proof), targets, title)
        if stations:
            return flow_bound_figure(plain, partial(stations.stretches, proof), targets, title, ".")
        return chain_figure(plain, proof, targets, title)

    def figure(self, view: str | None = None, variables: Sequence[str] | None = None) -> Figure:
        """The view "sets", "run" or "bound", of the states named, if any."""
        view, model, title = view or self.views[0], self.model, self._title()
        if view == "run" and self.run:
            known, noun = (model.states, "state") if model.is_plain else (model.names, "variable")
            return run_figure(model, self.run, positions(known, variables or (), noun), title)
        states = positions(self.sets.model.states, variables or ())
        if view == "sets":
            drawn = self.sets.model
            if self.stations:
                drawn = replace(drawn, states=self.stations.model.states)
            return set_figure(drawn, self._scene(), states, title)
        if view == "bound" and not isinstance(self.inner, Trace):
            return self._bound_figure(self.inner, states, title)
        kind = self.certificate.kind
        raise canvas.CannotDraw(f"a certificate of kind `{kind}` holds no {view}; try --view {self.views[0]}")
