"""OpenStreetMap ways that a tool saved as a layer, with their tags but without their nodes.

Overpass turbo and QuickOSM give each tag a column. QGIS and ogr2ogr put most in ``other_tags``.
"""

import re
from typing import Any

import shapely

from lnctm_geo._network.columns import Graph
from lnctm_geo.importers.gis.source import Layer
from lnctm_geo.importers.log import ImportLog, Place, record_sources
from lnctm_geo.importers.osm.build import build_graph, classes_to_read
from lnctm_geo.importers.osm.extract import Extract, Tags, Way, is_wanted_node
from lnctm_geo.importers.values import texts

_ID_COLUMNS = ("@id", "full_id", "osm_id", "id")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def holds_tags(frame: Any) -> bool:
    """Say whether a layer's columns are OpenStreetMap's own tags, on lines in a known system."""
    if "highway" not in frame or "link_id" in frame or frame.crs is None:
        return False
    if not frame.geom_type.isin(["LineString", "MultiLineString"]).any():
        return False
    named = any(text.startswith("way/") for text in texts(frame.get("id", [])))
    return named or any(name in frame for name in ("other_tags", "@id", "full_id"))


def read_tagged_layer(
    layer: Layer, classes: frozenset[str] | None, polygon: Any, side: str | None, log: ImportLog
) -> Graph:
    extract = _extract(layer.frame, layer.name, log)
    wanted = classes_to_read(classes)
    extract.ways = [way for way in extract.ways if way.tags["highway"] in wanted]
    graph = build_graph(
        extract, source=layer.name, classes=classes, polygon=polygon, driving_side=side, log=log
    )
    record_sources(graph, layer.files)
    return graph


def _extract(frame: Any, name: str, log: ImportLog) -> Extract:
    """Lines share a node where they share a vertex."""
    extract = Extract(name.partition(".")[0])
    numbers: dict[Place, int] = {}

    def nodes_of(shape: Any) -> list[int]:
        points = shapely.get_coordinates(shape).round(7).tolist()
        return [numbers.setdefault((lon, lat), len(numbers) + 1) for lon, lat in points]

    shapes = frame.geometry.to_crs(4326)
    for row, (shape, tags) in enumerate(zip(shapes, _tags(frame), strict=True), 1):
        for number, part in enumerate(shapely.get_parts(shape)):
            if part.geom_type == "Point" and is_wanted_node(tags):
                extract.node_tags |= dict.fromkeys(nodes_of(part), tags)
            elif part.geom_type == "LineString" and "highway" in tags:
                piece = f"p{number}" if number else ""
                extract.ways.append(Way(_way_id(tags) or row, nodes_of(part), tags, piece))
    extract.places = {node: place for place, node in numbers.items()}
    lost = "turn restrictions" if extract.node_tags else "signals, ramp meters or turn restrictions"
    log.guess(
        "OpenStreetMap layer",
        f"{name} was read as OpenStreetMap tags. It holds no {lost}: prefer the original file.",
    )
    return extract


def _tags(frame: Any) -> list[Tags]:
    rows: list[Tags] = [{} for _ in range(len(frame))]
    for name in frame.columns.drop(frame.geometry.name):
        for tags, cell in zip(rows, texts(frame[name]), strict=True):
            if name == "other_tags":
                tags.update(_PAIR.findall(cell))
            elif cell:
                tags[str(name)] = cell
    return rows


def _way_id(tags: Tags) -> int:
    found = (re.fullmatch(r"(?:way/|w)?([0-9]+)", tags.get(name, "")) for name in _ID_COLUMNS)
    return next((int(match[1]) for match in found if match), 0)
