"""A scenario: a network, its traffic and its settings, checked and ready to run."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from lnctm_geo._errors import Faults
from lnctm_geo._files import PathLike
from lnctm_geo._model.build import Model, build_model
from lnctm_geo._model.clock import make_clock
from lnctm_geo._model.context import Context
from lnctm_geo._network.columns import Graph
from lnctm_geo._scenario.checking import TABLE_KEYS, check_settings, merge
from lnctm_geo._scenario.network_source import NetworkSource, open_network
from lnctm_geo._scenario.traffic import Tables, load_traffic
from lnctm_geo._scenario.vehicle_classes import vehicle_classes


@dataclass(frozen=True)
class Recipe:
    """All that a scenario is made of. It holds its files' contents, so it runs anywhere."""

    network: NetworkSource
    tables: Tables
    keys: dict[str, Any]  # the settings, as written
    source: str = "scenario"  # names it in messages
    files: tuple[Path, ...] = ()  # scenario files


class Scenario:
    """A network with demand, splits and settings. It is checked when made, and never changes.

    `network` is a road graph, or anything that `read_network` takes. The keywords are the keys of
    a scenario file; `demand`, `splits` and `trips` may also be DataFrames. With no demand and no
    trips, the scenario gets an illustrative peak.

    >>> scenario = Scenario(graph, start="06:00", duration="3 h", demand="demand.csv")
    >>> wider = scenario.replace(links=[{"link": "a", "add_lanes": 1}])
    """

    _recipe: Recipe
    _built: Model | None  # rebuilt after pickling, to keep what is sent to workers small

    def __init__(self, network: Graph | PathLike, **settings: Any) -> None:
        self._prepare(None, {"network": network, **settings})

    def replace(self, **changes: Any) -> Self:
        """A scenario that extends this one.

        Tables of keys merge, lists of tables (`links`, `meters`, …) add up, None removes a key,
        and any other value replaces the old one.
        """
        scenario = object.__new__(type(self))
        scenario._prepare(self._recipe, changes)
        return scenario

    @property
    def name(self) -> str:
        return str(self._recipe.keys.get("name", ""))

    @property
    def graph(self) -> Graph:
        """A copy of the road graph, before the scenario's changes to links."""
        return self._recipe.network.graph.copy()

    @property
    def notes(self) -> list[str]:
        """Every guess and repair behind the scenario."""
        return list(dict.fromkeys(self._model.context.notes))

    @property
    def _model(self) -> Model:
        if self._built is None:
            self._built = _build(self._recipe, Faults())
        return self._built

    @property
    def _input_files(self) -> list[Path]:
        recipe = self._recipe
        return [*recipe.files, *recipe.network.files, *recipe.tables.files]

    def _prepare(
        self,
        base: Recipe | None,
        changes: Mapping[str, Any],
        source: str = "scenario",
        files: tuple[Path, ...] = (),
    ) -> None:
        faults = Faults()
        own = {key: changes[key] for key in changes if key not in ("network", *TABLE_KEYS)}
        keys = merge(base.keys if base else {}, copy.deepcopy(own))
        tables = (base.tables if base else Tables()).replace(changes, faults)
        network = base.network if base else None
        if network is None or "network" in changes:
            network = None
            with faults:
                network = open_network(changes.get("network"), source)
        if network is None:
            check_settings(keys, source, faults)
            faults.raise_if_any()
        assert network is not None
        self._recipe = Recipe(
            network, tables, keys, source, (*(base.files if base else ()), *files)
        )
        self._built = _build(self._recipe, faults)

    def __getstate__(self) -> dict[str, Any]:
        return {"_recipe": self._recipe, "_built": None}

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self._recipe.network.roads.links):,} links>"


def _build(recipe: Recipe, faults: Faults) -> Model:
    """Go as far as the input allows, so that one run reports all its faults."""
    settings = check_settings(recipe.keys, recipe.source, faults)
    roads, notes, model = recipe.network.roads, list(recipe.network.notes), None
    with faults:
        classes = vehicle_classes(settings, recipe.source)
        clock = make_clock(settings, roads.links, recipe.source, notes)
        illustrative = settings.illustrative or not recipe.tables.has_demand
        context = Context(
            roads, settings, classes, clock, recipe.source, faults, notes, illustrative
        )
        model = build_model(context, load_traffic(context, recipe.tables))
    faults.raise_if_any()
    assert model is not None
    return model
