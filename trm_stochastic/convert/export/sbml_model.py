"""The cells of a network as species, and its moves as reactions."""

from collections import defaultdict
from collections.abc import Iterator

from trm_stochastic.common.arrays import Floats
from trm_stochastic.convert.export.sbml_document import Document, identifiers
from trm_stochastic.convert.export.sbml_rates import Formulas, quantity
from trm_stochastic.convert.export.sbml_schedule import add_schedule
from trm_stochastic.network.network import OUTSIDE, Feeder, Network
from trm_stochastic.network.rate_law import Kind


class ModelWriter:
    """`places` are those of a cell of each road, and `counts` the units in each cell at time 0."""

    def __init__(
        self, document: Document, network: Network, places: Floats, counts: Floats
    ) -> None:
        self._document, self._network = document, network
        self._settings = add_schedule(document, network)
        ids = identifiers(road.name for road in network.roads)
        self._formulas = Formulas(document, network, ids, places)
        self._units: dict[int, str] = {}
        self._free: dict[int, str] = {}
        self._counted_by: defaultdict[int, list[str]] = defaultdict(list)
        self._add_cells(ids, places, counts)
        self._add_counters()

    def add_reactions(self) -> None:
        links = self._network.reactions
        arrivals = {demand.arrival: demand for demand in self._network.demands}
        for number, (source, target) in enumerate(zip(links.source, links.target, strict=True)):
            used = _present(self._units.get(source), self._free.get(target))
            made = _present(self._free.get(source), self._units.get(target))
            made += self._counted_by[number]
            if number in arrivals:
                for size, rate in self._bunches(arrivals[number]):
                    self._document.reaction(f"arrive_{number}_by_{size}", used, made, rate, size)
            elif links.weight[number] and links.share[number]:
                self._document.reaction(f"move_{number}", used, made, self._rate(number), 1)

    def _add_cells(self, ids: list[str], places: Floats, counts: Floats) -> None:
        network, species = self._network, self._document.species
        for index, road in enumerate(network.roads):
            for along, cell in enumerate(range(*network.first_cell[index : index + 2])):
                key, name = f"{ids[index]}_{along}", f"cell {along} of {road.name}"
                self._units[cell] = species(f"N_{key}", f"units in {name}", counts[cell])
                room = max(places[index] - counts[cell], 0)
                self._free[cell] = species(f"S_{key}", f"free places in {name}", room)
        keys = identifiers(demand.name for demand in network.demands)
        for key, demand in zip(keys, network.demands, strict=True):
            assert demand.waiting_cell is not None
            name = f"units waiting at {demand.name}"
            self._units[demand.waiting_cell] = species(f"waiting_{key}", name, 0)

    def _add_counters(self) -> None:
        network = self._network
        labels = [("arrived", "units arrived"), ("exited", "units exited")]
        for prefix, kind, names in (
            ("passed", "detector", [each.name for each in network.scenario.detectors]),
            ("served", "light", [line.name for line in network.stop_lines]),
        ):
            for key, name in zip(identifiers(names), names, strict=True):
                labels.append((f"{prefix}_{key}", f"units past {kind} {name}"))
        for (key, name), reactions in zip(
            labels, network.gauges.counted_reactions.split(), strict=True
        ):
            self._document.species(key, name, 0)
            for reaction in reactions.tolist():
                self._counted_by[reaction].append(key)

    def _bunches(self, demand: Feeder) -> Iterator[tuple[int, str]]:
        """The size and the rate of each kind of arrival."""
        size, larger = self._network.bunches(demand)
        flow = self._settings.get(("demand", demand.arrival), quantity(0, "per_second"))
        for units, chance in ((size, 1 - larger), (size + 1, larger)):
            if chance:
                yield units, f"scale * {flow} * {quantity(chance / (size + larger))}"

    def _rate(self, number: int) -> str:
        network, formulas = self._network, self._formulas
        source, target, sender, receiver, law, share, weight = (
            column[number].item() for column in network.reactions
        )
        # What lies outside has the diagram of the road that it touches.
        before = network.cells.road[target if source == OUTSIDE else source]
        after = network.cells.road[source if target == OUTSIDE else target]
        upstream = downstream = self._settings.get(("density", number), quantity(0, "per_metre"))
        if sender != OUTSIDE:
            upstream = formulas.sent_density(self._units[sender], before)
        if receiver != OUTSIDE:
            downstream = formulas.received_density(self._free[receiver], after)
        kind, waits = Kind(network.laws.kind[law]), sender >= network.road_cells
        flux = formulas.flux(kind, share, (upstream, before), (downstream, after), waits)
        meter = self._settings.get(("meter", number))
        if meter:
            flux = f"min({flux}, {meter})"
        overlap = quantity(weight) if weight != 1 else None
        return " * ".join(_present("scale", self._settings.get(("factor", number)), overlap, flux))


def _present(*items: str | None) -> list[str]:
    return [item for item in items if item is not None]
