"""A thin layer over libSBML: safe ids, names as text, and a unit on everything."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from trm_stochastic.common.errors import InputError

# Exponents of the metre and the second. A vehicle is a pure number, and a unit is an item.
_UNITS = {"per_metre": (-1, 0), "per_second": (0, -1), "metre_per_second": (1, -1)}
_LONGEST_ID = 40


def identifiers(names: Iterable[str]) -> list[str]:
    """For each name, letters and digits that resemble it and that no other name gets."""
    taken: dict[str, None] = {}
    copies: dict[str, int] = {}
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = candidate = "_".join(re.findall("[A-Za-z0-9]+", plain))[:_LONGEST_ID] or "x"
        while candidate in taken:
            copies[stem] = copies.get(stem, 1) + 1
            candidate = f"{stem}_v{copies[stem]}"
        taken[candidate] = None
    return list(taken)


class Document:
    """Level 3 Version 2 core, the first with min and max."""

    def __init__(self, title: str) -> None:
        try:
            import libsbml
        except ImportError:
            raise InputError('SBML needs libSBML; pip install "trm-stochastic[sbml]"') from None
        self._library, self._document = libsbml, libsbml.SBMLDocument(3, 2)
        self._model = model = _labelled(self._document.createModel(), "traffic", title)
        model.setTimeUnits("second")
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        model.setVolumeUnits("dimensionless")
        for name, exponents in _UNITS.items():
            self._define_unit(name, exponents)
        space = _labelled(model.createCompartment(), "network", "network")
        space.setSpatialDimensions(3)
        space.setSize(1)
        space.setUnits("dimensionless")
        space.setConstant(True)

    def parameter(
        self, key: str, name: str, value: float, unit: str, is_constant: bool = True
    ) -> str:
        parameter = _labelled(self._model.createParameter(), key, name)
        parameter.setValue(float(value))
        parameter.setUnits(unit)
        parameter.setConstant(is_constant)
        return key

    def species(self, key: str, name: str, amount: float) -> str:
        species = _labelled(self._model.createSpecies(), key, name)
        species.setCompartment("network")
        species.setInitialAmount(float(amount))
        species.setSubstanceUnits("item")
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        return key

    def reaction(self, key: str, used: list[str], made: list[str], rate: str, size: int) -> None:
        reaction = self._model.createReaction()
        reaction.setId(key)
        reaction.setReversible(False)
        for side, create in ((used, reaction.createReactant), (made, reaction.createProduct)):
            for species in side:
                reference = create()
                reference.setSpecies(species)
                reference.setStoichiometry(size)
                reference.setConstant(True)
        reaction.createKineticLaw().setMath(self._parsed(rate))

    def event(self, key: str, time: float, values: Mapping[str, str]) -> None:
        event = self._model.createEvent()
        event.setId(key)
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setInitialValue(True)
        trigger.setPersistent(True)
        trigger.setMath(self._parsed(f"time >= {time!r} second"))
        for parameter, value in values.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(parameter)
            assignment.setMath(self._parsed(value))

    def text(self, remarks: Iterable[str]) -> str:
        paragraphs = "".join(f"<p>{remark}</p>" for remark in remarks)
        self._model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
        return str(self._library.writeSBMLToString(self._document))

    def _parsed(self, formula: str) -> Any:
        tree = self._library.parseL3Formula(formula)
        assert tree is not None, self._library.getLastParseL3Error()
        return tree

    def _define_unit(self, name: str, exponents: tuple[int, int]) -> None:
        definition = self._model.createUnitDefinition()
        definition.setId(name)
        for kind, exponent in zip(("metre", "second"), exponents, strict=True):
            if exponent:
                unit = definition.createUnit()
                unit.setKind(self._library.UnitKind_forName(kind))
                unit.setExponent(exponent)
                unit.setScale(0)
                unit.setMultiplier(1)


def _labelled(element: Any, key: str, name: str) -> Any:
    element.setId(key)
    # libSBML lets whatever looks like an entity through, and XML has no place for these two.
    element.setName(re.sub("[\ufffe\uffff]", "\ufffd", name).replace("&", "&amp;"))
    return element
