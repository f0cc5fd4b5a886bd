"""CORRIDOR: a made-up 40 km freeway and its day, on which simulators are compared."""

from typing import Any

import networkx as nx
import pandas as pd

from lnctm_geo._network.columns import Graph

LINKS = 40
NARROW_LINKS = (30, 31)
ON_RAMPS_AFTER = range(2, 39, 4)
OFF_RAMPS_AFTER = range(4, 37, 4)
EXIT_SHARE = 0.1
PERIODS = {"00:00": False, "06:00": True, "09:00": False, "15:00": True, "18:00": False}  # is peak
MAINLINE_VPH = {True: 6500, False: 3000}
RAMP_VPH = {True: 600, False: 300}
_DEGREES_PER_KM = 1 / 111.195


def graph() -> Graph:
    roads = nx.MultiDiGraph(crs="EPSG:4326")

    def add(link_id: str, ends: tuple[int, int], length_m: float, lanes: int, highway: str) -> None:
        roads.add_edge(
            *ends,
            link_id=link_id,
            highway=highway,
            length=length_m,
            lanes=lanes,
            speed_kph=108.0,
            capacity_vph=2000.0 * lanes,
        )

    for node in range(LINKS + 1):
        roads.add_node(node, x=node * _DEGREES_PER_KM, y=0.0)
    for number in range(1, LINKS + 1):
        add(f"m{number}", (number - 1, number), 1000.0, 4 - (number in NARROW_LINKS), "motorway")
    for node in ON_RAMPS_AFTER:
        roads.add_node(100 + node, x=(node - 0.29) * _DEGREES_PER_KM, y=-0.08 * _DEGREES_PER_KM)
        add(f"on{node}", (100 + node, node), 300.0, 1, "motorway_link")
    for node in OFF_RAMPS_AFTER:
        roads.add_node(100 + node, x=(node + 0.29) * _DEGREES_PER_KM, y=-0.08 * _DEGREES_PER_KM)
        add(f"off{node}", (node, 100 + node), 300.0, 1, "motorway_link")
    return roads


def settings() -> dict[str, Any]:
    """Keywords for `Scenario`, all but the time step."""
    origins = {"m1": MAINLINE_VPH, **{f"on{node}": RAMP_VPH for node in ON_RAMPS_AFTER}}
    demand = [
        (link_id, time, flow_vph[is_peak])
        for link_id, flow_vph in origins.items()
        for time, is_peak in PERIODS.items()
    ]
    exits = [(f"m{node}", f"off{node}", EXIT_SHARE) for node in OFF_RAMPS_AFTER]
    return {
        "start": "00:00",
        "duration": "24 h",
        "demand": pd.DataFrame(demand, columns=["link_id", "time", "flow_vph"]),
        "splits": pd.DataFrame(exits, columns=["from_link", "to_link", "ratio"]),
        "traffic": {"capacity_drop": 0, "jam_density": "125 veh/km"},
    }
