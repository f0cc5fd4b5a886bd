"""Small made-up networks and loads for tests."""

import networkx as nx
import numpy as np
import pandas as pd

import lnctm_geo as lg

LANE_VPH = 2000
SPEED_KPH = 108
JAM_VPKM = 125
PLAIN = {"capacity_drop": 0, "jam_density": "125 veh/km"}
_M_PER_DEGREE = 111_195


def link(link_id, start, end, length=1000, lanes=3, **columns):
    usual = {"highway": "motorway", "speed_kph": SPEED_KPH, "capacity_vph": lanes * LANE_VPH}
    return {"link_id": link_id, "ends": (start, end), "length": length, "lanes": lanes} | (
        usual | columns
    )


def ramp(link_id, start, end, length=300, lanes=1, **columns):
    return link(link_id, start, end, length, lanes, highway="motorway_link", **columns)


def road(lanes, length=1000, **columns):
    """Links m0, m1, … from node 0 eastwards."""
    lengths = np.broadcast_to(length, len(lanes))
    return [
        link(f"m{i}", i, i + 1, float(lengths[i]), count, **columns)
        for i, count in enumerate(lanes)
    ]


def network(links):
    """A graph drawn from its first link eastwards, with ramps to the right of the road."""
    graph, place, waiting = nx.MultiDiGraph(crs="EPSG:4326"), {links[0]["ends"][0]: 0j}, links
    while waiting:
        later = []
        for own in waiting:
            start, end = own["ends"]
            aside = 0.2j * own["length"] * (own["highway"] != "motorway")
            if start in place:
                place.setdefault(end, place[start] + own["length"] - aside)
            elif end in place:
                place[start] = place[end] - own["length"] - aside
            else:
                later.append(own)
        if len(later) == len(waiting):
            place[later[0]["ends"][0]] = 30j * len(place)
        waiting = later
    for node, at in place.items():
        graph.add_node(node, x=at.real / _M_PER_DEGREE, y=at.imag / _M_PER_DEGREE)
    for own in links:
        graph.add_edge(*own["ends"], **{key: own[key] for key in own if key != "ends"})
    return graph


def demand(*rows):
    """Rows of link, time, flow and perhaps class."""
    columns = ["link_id", "time", "flow_vph", "class"]
    return pd.DataFrame([(*row, "")[:4] for row in rows], columns=columns)


def splits(*rows):
    """Rows of from-link, to-link, ratio and perhaps time and class."""
    filled = [(*row, *("00:00", "")[len(row) - 3 :]) for row in rows]
    return pd.DataFrame(filled, columns=["from_link", "to_link", "ratio", "time", "class"])


def scenario(links, flows, /, **settings):
    usual = {"start": "00:00", "duration": "1 h", "time_step": "2 s", "traffic": PLAIN}
    return lg.Scenario(network(links), demand=demand(*flows), **(usual | settings))


def run(links, flows, /, **settings):
    return lg.simulate(scenario(links, flows, **settings))


def series(result, link_id, column="flow_vph", lane_group=None):
    """One link's values by minute of the day; both lane groups are added up unless one is named."""
    rows = result.links[result.links.link_id == link_id]
    if lane_group:
        rows = rows[rows.lane_group == lane_group]
    return rows.groupby(rows.time_s / 60)[column].sum()


def assert_conserved(result):
    for counts in result.summary["by_class"].values():
        entered = counts["vehicles_demanded"] + counts["vehicles_initial"]
        left = counts["vehicles_exited"] + counts["vehicles_remaining"]
        assert abs(entered - left) <= 1e-9 * max(entered, 1)
