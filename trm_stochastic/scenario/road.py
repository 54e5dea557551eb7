"""A road: its cells, its fundamental diagram, its first state and its ends."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self, get_args

from pydantic import Field, PlainValidator, ValidationInfo, WrapValidator, model_validator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

from trm_stochastic.common.arguments import read_choice
from trm_stochastic.common.errors import BadKey, InputError, below, shown
from trm_stochastic.scenario import fields, units
from trm_stochastic.scenario.diagram_table import DiagramTable, read_diagram_table
from trm_stochastic.scenario.fields import choice
from trm_stochastic.scenario.own_flux import FluxFunction, OwnFlux, survey
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.varying import VaryingDemand, VaryingDensity

Diagram = Literal["greenshields", "triangular", "trapezoidal"]
Flux = Literal["mass-action", "product", "godunov", "capacity"]
Initial = Literal["rounded", "binomial"]

DIAGRAM_KEYS = {
    "greenshields": (),
    "triangular": ("capacity",),
    "trapezoidal": ("capacity", "wave_speed"),
}
# How a saved scenario marks a function, which it cannot hold.
FUNCTION_MARK = "python:"
# Room for the rounding in a change of units.
SLACK = 1 + 1e-9
_MASS_ACTION_ONLY = 'mass action needs the greenshields diagram; "product" extends it to others'


def nearest_whole(number: float) -> int:
    """Round, with a tie decided by the decimal value and not by binary noise."""
    return round(round(number, 9))


class Boundary(Part):
    """What lies beyond a road's end: arrivals at `demand`, or a cell held at `density`."""

    demand: VaryingDemand | None = None
    density: VaryingDensity | None = None
    dispersion: fields.Scale | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._require_one("demand", "density")
        self._require_with("dispersion", "demand")
        return self


class Stretch(Part):
    """A part of a road that starts at one density."""

    from_: fields.Position = Field(alias="from")
    to: fields.Position
    density: fields.Density


def _end(*words: str) -> PlainValidator:
    def read(value: object, info: ValidationInfo) -> Boundary | str:
        if isinstance(value, Mapping | Boundary):
            return Boundary.model_validate(value, context=info.context)
        try:
            return read_choice(value, *words)
        except InputError as error:
            table = '{ density = "20 veh/km" }' if "free" in words else '{ demand = "900 veh/h" }'
            raise InputError(f"{error} (or a table such as {table})") from None

    return PlainValidator(read)


def _read_initial(
    value: object, read_stretches: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> object:
    if isinstance(value, Mapping | Stretch):
        return read_stretches([value])
    if isinstance(value, Iterable) and not isinstance(value, str):
        return read_stretches(value)
    return fields.read_amount(value, units.DENSITY, info)


def _read_diagram(value: object, info: ValidationInfo) -> object:
    if isinstance(value, DiagramTable):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return read_diagram_table(value.items() if isinstance(value, Mapping) else value, info)
    return read_choice(value, *get_args(Diagram))


def _read_flux(value: object) -> object:
    if isinstance(value, str) and value.startswith(FUNCTION_MARK):
        raise InputError(
            f"this was the Python function {shown(value.removeprefix(FUNCTION_MARK))}, which a "
            'file cannot hold; give it again, as in trm.loads(text, {"road.NAME.flux": g})'
        )
    return value if callable(value) else read_choice(value, *get_args(Flux))


Entry = Annotated[Boundary | Literal["closed", "copy"], _end("closed", "copy")]
Exit = Annotated[Boundary | Literal["free", "closed", "copy"], _end("free", "closed", "copy")]
if TYPE_CHECKING:
    InitialDensity = float | tuple[Stretch, ...]
else:
    # Pydantic sees the list alone, so that its errors do not name the branches of a union.
    InitialDensity = Annotated[tuple[Stretch, ...], WrapValidator(_read_initial)]


class Road(Part):
    """One direction of a road, cut into equal cells. Densities and capacity are per lane."""

    name: fields.Name
    length: fields.Length
    free_speed: fields.Speed | None = None
    jam_density: fields.JamDensity
    lanes: fields.Count = 1
    cell_length: fields.Length | None = None
    cells: fields.Count | None = None
    diagram: Annotated[Diagram | DiagramTable, PlainValidator(_read_diagram)] = "greenshields"
    capacity: fields.Capacity | None = None
    wave_speed: fields.Speed | None = None
    flux: Annotated[Flux | FluxFunction, PlainValidator(_read_flux)] | None = None
    initial_density: InitialDensity = 0.0
    initial: Annotated[Initial, choice(Initial)] = "rounded"
    entry: Entry = "closed"
    exit: Exit = "free"
    ring: bool = False
    shape: tuple[tuple[fields.Coordinate, fields.Coordinate], ...] | None = None

    @property
    def cell_count(self) -> int:
        if self.cell_length is None:
            return self.cells or 1
        return max(1, nearest_whole(self.length / self.cell_length))

    @property
    def dx(self) -> float:
        """The length of a cell once the road is cut into a whole number of them."""
        return self.length / self.cell_count

    @property
    def flux_used(self) -> Flux | OwnFlux:
        if callable(self.flux):
            return OwnFlux.of(self.flux, self.jam_density)
        return self.flux or ("mass-action" if self.diagram == "greenshields" else "godunov")

    @property
    def table(self) -> DiagramTable | None:
        """The diagram, if points or a function give it."""
        if isinstance(flux := self.flux_used, OwnFlux):
            return survey(flux).diagram
        return None if isinstance(self.diagram, str) else self.diagram

    @property
    def stretches(self) -> list[tuple[float, float, float]]:
        """From, to and density of every stretch with a stated initial density."""
        if isinstance(self.initial_density, float):
            return [(0.0, self.length, self.initial_density)]
        return [(part.from_, part.to, part.density) for part in self.initial_density]

    def boundaries(self) -> Iterator[tuple[str, Boundary]]:
        for key, end in (("entry", self.entry), ("exit", self.exit)):
            if isinstance(end, Boundary):
                yield key, end

    def nearest_boundary(self, position: float) -> int:
        """The cell boundary nearest to `position`, from 0 at the entry to `cell_count`."""
        return min(nearest_whole(position / self.dx), self.cell_count)

    def boundaries_within(self, start: float, end: float) -> range:
        last = min(math.floor(round(end / self.dx, 9)), self.cell_count)
        return range(math.ceil(round(start / self.dx, 9)), last + 1)

    def require_position(self, position: float, *path: str | int) -> None:
        if position > self.length * SLACK:
            raise BadKey(
                f"{position:g} m is off road {shown(self.name)}, which is {self.length:g} m long",
                *path,
            )

    def require_density(self, density: float, *path: str | int) -> None:
        if density > self.jam_density * SLACK:
            raise BadKey(
                f"{density * 1000:g} veh/km is above the jam density of "
                f"{self.jam_density * 1000:g} veh/km; both are per lane",
                *path,
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_one("cell_length", "cells")
        if callable(self.flux) or not isinstance(self.diagram, str):
            self._check_own_diagram()
        else:
            self._check_diagram(self.diagram)
        if self.shape is not None and len(set(self.shape)) < 2:
            raise BadKey("give at least two different points", "shape")
        self._check_initial_density()
        self._check_ends()
        return self

    def _check_own_diagram(self) -> None:
        source = "a function as the flux" if callable(self.flux) else "a table as the diagram"
        fixed = ["free_speed", "capacity", "wave_speed"] + ["diagram"] * callable(self.flux)
        for key in fixed:
            if key in self.model_fields_set:
                raise BadKey(f"{source} fixes this itself; leave it out", key)
        if self.flux == "mass-action":
            raise BadKey(_MASS_ACTION_ONLY, "flux")
        with below("flux" if callable(self.flux) else "diagram"):
            table, flux = self.table, self.flux_used
            if table is not None and isinstance(flux, str):
                table.require_ends(self.jam_density)
                table.require_suits(flux)

    def _check_diagram(self, diagram: Diagram) -> None:
        if self.free_speed is None:
            raise BadKey("this key is required", "free_speed")
        for key in ("capacity", "wave_speed"):
            needed, given = key in DIAGRAM_KEYS[diagram], getattr(self, key) is not None
            if needed and not given:
                raise BadKey(f"a {self.diagram} diagram needs this key", key)
            if given and not needed:
                other = "triangular" if key == "capacity" else "trapezoidal"
                raise BadKey(
                    f"a {self.diagram} diagram fixes this itself; "
                    f'leave it out or say diagram = "{other}"',
                    key,
                )
        if self.flux == "mass-action" and self.diagram != "greenshields":
            raise BadKey(_MASS_ACTION_ONLY, "flux")
        if self.capacity is not None:
            pace = 1 / self.free_speed + (1 / self.wave_speed if self.wave_speed else 0)
            most = self.jam_density / pace
            if self.capacity > (most * SLACK if self.wave_speed else most / SLACK):
                raise BadKey(
                    f"{self.capacity * 3600:g} veh/h is out of reach; with these speeds and this "
                    f"jam density a lane carries less than {most * 3600:g} veh/h",
                    "capacity",
                )

    def _check_initial_density(self) -> None:
        key = "initial_density"
        if isinstance(self.initial_density, float):
            self.require_density(self.initial_density, key)
            return
        for index, (start, end, density) in enumerate(self.stretches):
            if end <= start:
                raise BadKey("must lie beyond from", key, index, "to")
            self.require_position(end, key, index, "to")
            self.require_density(density, key, index, "density")
        for earlier, later in pairwise(sorted(self.stretches)):
            if later[0] * SLACK < earlier[1]:
                raise BadKey(f"two stretches overlap at {later[0]:g} m", key)

    def _check_ends(self) -> None:
        for key in ("entry", "exit"):
            if self.ring and key in self.model_fields_set:
                raise BadKey("a ring has no ends; leave out this key or ring = true", key)
        for key, boundary in self.boundaries():
            if boundary.density is not None:
                self.require_density(max(boundary.density.values), key, "density")
            elif key == "exit":
                raise BadKey("only an entry has a demand; give a density", key, "demand")
