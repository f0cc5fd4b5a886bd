"""GraphML files: this package's own, osmnx's, or any other with link columns."""

import bz2
import gzip
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from lnctm_geo._errors import InputError
from lnctm_geo._network.columns import Graph
from lnctm_geo.importers.graphs import is_from_osmnx
from lnctm_geo.importers.log import SOURCES_KEY, record_sources
from lnctm_geo.importers.stored import METADATA_KEY, read_metadata


def read_graphml(path: Path) -> Graph:
    """Return the graph in a file, for `as_road_graph` to complete."""
    try:
        with open_unpacked(path) as stream:
            text = stream.read()
        graph = nx.parse_graphml(text, force_multigraph=True)
        if is_from_osmnx(graph):
            import osmnx

            graph = osmnx.load_graphml(graphml_str=text.decode())
    except (
        OSError,
        EOFError,
        zlib.error,
        ParseError,
        nx.NetworkXError,
        ValueError,
        KeyError,
    ) as error:
        raise InputError(
            f"{path}: cannot be read as GraphML ({error}). Get a whole copy of it."
        ) from error
    read_metadata(graph.graph.pop(METADATA_KEY, None), str(path))
    for key in ("node_default", "edge_default", SOURCES_KEY):
        graph.graph.pop(key, None)
    for _, _, data in graph.edges(data=True):
        data.pop("id", None)
    graph.graph.setdefault("name", path.name.partition(".")[0])
    record_sources(graph, [path])
    return graph


def open_unpacked(path: Path) -> Any:
    """Open a file for reading bytes, through gzip or bzip2 if it is packed with either."""
    with path.open("rb") as stream:
        magic = stream.read(3)
    if magic[:2] == b"\x1f\x8b":
        return gzip.open(path)
    return bz2.open(path) if magic == b"BZh" else path.open("rb")
