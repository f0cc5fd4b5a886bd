"""Made-up networks, drawn in metres east and north of a point."""

import networkx as nx
from shapely import LineString

from lnctm_geo._network.columns import COLUMNS, Links

FREEWAY = {"highway": "motorway", "speed_kph": 108.0}
RAMP = {"highway": "motorway_link", "speed_kph": 60.0}


def road(link_id, *points, lanes=1, **columns):
    """One link through `points`. Links meet where their end points are equal."""
    return {
        **COLUMNS,
        "link_id": link_id,
        "from_node": "{}_{}".format(*points[0]),
        "to_node": "{}_{}".format(*points[-1]),
        "highway": "secondary",
        "length": LineString(points).length,
        "lanes": lanes,
        "speed_kph": 54.0,
        "capacity_vph": (2000.0 if columns.get("highway") == "motorway" else 1800.0) * lanes,
        "geometry": LineString([(x / 111_195, y / 111_195) for x, y in points]),
        **columns,
    }


def two_way(link_id, *points, **columns):
    """A link, and its reverse under the same id with a minus sign."""
    return [road(link_id, *points, **columns), road(f"-{link_id}", *points[::-1], **columns)]


def graph_of(roads, driving_side="right"):
    graph = nx.MultiDiGraph(crs="EPSG:4326", name="", driving_side=driving_side, attribution="")
    for data in roads:
        for node, end in ((data["from_node"], 0), (data["to_node"], -1)):
            x, y = data["geometry"].coords[end]
            graph.add_node(node, x=x, y=y)
        graph.add_edge(data["from_node"], data["to_node"], **data)
    return graph


def links_of(roads, driving_side="right"):
    return Links.from_graph(graph_of(roads, driving_side))


def corridor_roads():
    """40 km of four-lane freeway with a three-lane stretch, and a ramp every 2 km."""
    roads = [
        road(f"m{i}", (1000 * i - 1000, 0), (1000 * i, 0), lanes=4 - (i in (30, 31)), **FREEWAY)
        for i in range(1, 41)
    ]
    roads += [road(f"on{i}", (1000 * i - 300, -40), (1000 * i, 0), **RAMP) for i in range(2, 40, 4)]
    roads += [
        road(f"off{i}", (1000 * i, 0), (1000 * i + 300, -40), **RAMP) for i in range(4, 40, 4)
    ]
    return roads


def grid_roads(size, block_m=500):
    """Two-way streets with two lanes, and a stub at each end of each: "W3" in, "-W3" out."""
    far = size * block_m
    roads = []
    for line in range(size):
        at = line * block_m
        for step in range(0, far - block_m, block_m):
            roads += two_way(f"x{line}_{step}", (step, at), (step + block_m, at), lanes=2)
            roads += two_way(f"y{line}_{step}", (at, step), (at, step + block_m), lanes=2)
        roads += two_way(f"W{line}", (-block_m, at), (0, at), lanes=2)
        roads += two_way(f"E{line}", (far, at), (far - block_m, at), lanes=2)
        roads += two_way(f"S{line}", (at, -block_m), (at, 0), lanes=2)
        roads += two_way(f"N{line}", (at, far), (at, far - block_m), lanes=2)
    return roads
