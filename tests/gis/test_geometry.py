"""Lines in, junctions out."""

import random

import networkx as nx
import pytest
import shapely
from gis.layers import SCALE, column, layer, line, links, notes

import lnctm_geo as lg

MAINLINE = [(0, 0), (1000, 0)]
CROSS = [(0, 0), (500, 0), (1000, 0)], [(500, -300), (500, 0), (500, 300)]


def parts(graph):
    return nx.number_weakly_connected_components(graph)


def freeway_and_ramp(gap_m, **options):
    ramp = [(100, -100), (400, -gap_m)]
    frame = layer(MAINLINE, ramp, ID=["m", "r"], TYPE=["Freeway", "Ramp"], ONEWAY="Y")
    return lg.read_network(frame, **options)


@pytest.mark.parametrize("gap_m", [0, 0.1, 3, -2])
def test_a_ramp_that_ends_on_or_near_a_line_joins_it(gap_m):
    before, after, ramp = (links(freeway_and_ramp(gap_m))[key] for key in ("m", "m_2", "r"))
    assert before["to_node"] == ramp["to_node"] == after["from_node"]
    assert [before["length"], after["length"]] == pytest.approx([400 / SCALE, 600 / SCALE], abs=0.1)


def test_the_reach_of_snapping_can_be_set():
    assert parts(freeway_and_ramp(8)) == 2
    graph = freeway_and_ramp(8, mapping={"snap": "30 ft"})
    assert parts(graph) == 1
    assert "ended 8.0 m from another" in notes(graph)


def test_a_cut_link_keeps_its_length_and_its_signal_stays_at_the_end():
    frame = layer(
        MAINLINE, [(0, -90), (250, 0)], link_id=["m", "r"], length=[2000, 9], signal=[True, False]
    )
    found = links(lg.read_network(frame))
    assert [found[key]["length"] for key in ("m", "m_2")] == pytest.approx([500, 1500])
    assert [found[key]["signal"] for key in ("m", "m_2")] == [False, True]


def test_a_side_street_joins_both_directions():
    graph = lg.read_network(layer(MAINLINE, [(400, 2), (400, 300)]))
    assert (len(graph), len(graph.edges)) == (4, 6)
    assert nx.is_strongly_connected(graph)


def test_two_ends_with_a_gap_between_them_meet():
    graph = lg.read_network(layer(MAINLINE, [(1002, 0), (2000, 0)], ONEWAY=1))
    assert list(graph.edges()) == [(1, 2), (2, 3)]


def test_streets_that_share_a_vertex_meet_there():
    graph = lg.read_network(layer(*CROSS))
    assert (len(graph), len(graph.edges)) == (5, 8)


def quarters(**columns):
    west, east = [(0, 0), (500, 0)], [(500, 0), (1000, 0)]
    return layer(west, east, [(500, -300), (500, 0)], [(500, 0), (500, 300)], ONEWAY=1, **columns)


@pytest.mark.parametrize(
    "frame",
    [
        layer(MAINLINE, [(500, -300), (500, 300)]),
        layer(*CROSS, TYPE=["Freeway", "Local"]),
        layer(*CROSS, TYPE=["Freeway", "Ramp"]),
        layer(*CROSS, layer=[1, None]),
        layer(*[[(x, y, z) for x, y in points] for points, z in zip(CROSS, (0, 7), strict=True)]),
        layer(
            MAINLINE,
            [(500, -300), (500, 0)],
            [(500, 0), (500, 300)],
            TYPE=["Freeway", "Local", "Local"],
        ),
        quarters(TYPE=["Freeway", "Freeway", "Local", "Local"]),
        quarters(TYPE="Freeway"),
        quarters(F_ZLEV=[0, 1, 0, 0], T_ZLEV=[1, 0, 0, 0]),
        layer(MAINLINE, [(500, -300), (500, -3)], TYPE=["Freeway", "Local"]),
        layer(MAINLINE, [(1000, 4), (0, 4)], TYPE="Freeway", ONEWAY=1),
    ],
)
def test_overpasses_and_neighbours_stay_unconnected(frame):
    assert parts(lg.read_network(frame)) == 2


def test_given_node_ids_are_never_overruled():
    frame = layer(MAINLINE, [(100, -100), (400, 0)], A=[1, 3], B=[2, 4])
    assert list(lg.read_network(frame).edges()) == [(1, 2), (3, 4)]


def test_a_line_drawn_against_its_nodes_is_turned_round():
    graph = lg.read_network(layer(MAINLINE, [(2000, 0), (1000, 0)], A=[1, 2], B=[2, 3]))
    assert graph.nodes[1]["x"] < graph.nodes[2]["x"] < graph.nodes[3]["x"]


@pytest.mark.parametrize(("side", "eastbound"), [("right", "south"), ("left", "north")])
def test_carriageways_with_no_direction_follow_the_driving_side(side, eastbound):
    north, ramp = [(0, 30), (1000, 30)], [(700, -60), (400, 0)]
    frame = layer(
        MAINLINE, north, ramp, ID=["south", "north", "r"], MTFCC=["S1100"] * 2 + ["S1630"]
    )
    found = links(lg.read_network(frame, driving_side=side))
    east = {
        key: data["geometry"].coords[0] < data["geometry"].coords[-1] for key, data in found.items()
    }
    assert east[eastbound]
    assert east["north"] != east["south"] == east["r"]


def test_a_road_listed_under_two_names_counts_once():
    street = [(0, 0), (400, 0), (700, 0), (1000, 0)]
    route = [(400, 200), (400, 0), (700, 0), (700, -100)]
    graph = lg.read_network(layer(street, street[::-1], route, MTFCC=["S1400", "S1400", "S1200"]))
    assert sum(column(graph, "length")) == pytest.approx(2 * 1300 / SCALE, abs=0.1)
    assert nx.is_strongly_connected(graph)
    assert "Duplicate lines removed" in notes(graph)


def test_a_repeated_row_with_node_ids_counts_once():
    graph = lg.read_network(layer(MAINLINE, MAINLINE, A=1, B=2, LANES=2, ID=[7, 8]))
    assert list(links(graph)) == ["7"]


def test_multi_part_lines():
    touching = shapely.MultiLineString([line((500, 0), (900, 0)), line((0, 0), (500, 0))])
    apart = shapely.MultiLineString([line((0, 99), (100, 99)), line((200, 99), (500, 99))])
    graph = lg.read_network(layer(touching, apart, ONEWAY=1, LENGTH=[900, 400]))
    assert column(graph, "length") == pytest.approx([900, 100, 300])
    bridged = lg.read_network(layer(apart, A=1, B=2))
    assert column(bridged, "length") == pytest.approx([500 / SCALE])


def test_heights_and_measures_are_dropped_and_other_shapes_reported():
    measured = shapely.from_wkt("LINESTRING ZM (500000 4500000 5 0, 501000 4500000 9 1)")
    frame = layer(measured, None, shapely.Point(0, 0), [(5, 5), (5, 5)], ONEWAY=1)
    graph = lg.read_network(frame)
    (shape,) = column(graph, "geometry")
    assert not shape.has_z
    assert not shape.has_m
    assert "Features without a line: 2" in notes(graph)
    assert "feature 4 has no length" in notes(graph)


@pytest.mark.parametrize("seed", range(25))
def test_random_streets_keep_their_length_and_lines_end_at_their_nodes(seed):
    draw = random.Random(seed)
    lines = []
    for _ in range(12):
        x, y = draw.randrange(6), draw.randrange(6)
        dx, dy = draw.choice([(1, 0), (0, 1), (-1, 0), (0, -1)])
        lines.append(
            [(100 * (x + dx * at), 100 * (y + dy * at)) for at in range(draw.randint(2, 5))]
        )
    frame = layer(*lines)
    graph = lg.read_network(frame)
    assert sum(column(graph, "length")) == pytest.approx(
        2 * frame.union_all().length / SCALE, abs=1
    )
    assert parts(graph) == len(shapely.get_parts(frame.buffer(1).union_all()))
    for _, head, data in graph.edges(data=True):
        place = graph.nodes[head]["x"], graph.nodes[head]["y"]
        assert data["geometry"].coords[-1] == pytest.approx(place, abs=1e-6)
