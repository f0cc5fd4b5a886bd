"""Layers and graphs that are already in the package's own terms."""

import copy
import pickle

import networkx as nx
import osmnx
import pytest
from gis.layers import SCALE, chain, column, layer, links, notes

import lnctm_geo as lg
from lnctm_geo._network.columns import COLUMNS, Links
from lnctm_geo._network.movements import find_movements
from lnctm_geo.importers.read import as_road_graph, import_notes


def own_layer(**columns):
    given = {"link_id": ["a", "b", "c"], "from_node": [1, 2, 2], "to_node": [2, 3, 3]}
    drawn = [(0, 0), (500, 0)], [(503, 0), (900, 0)], [(503, 0), (900, 0)]
    return layer(*drawn, **given | columns)


def by_hand(**values):
    graph = nx.DiGraph()
    graph.add_edge(
        "x", "y", **{"link_id": "a", "length": 1000, "lanes": 3, "speed_kph": 105} | values
    )
    return graph


def test_given_values_stand_whatever_the_lines_say():
    graph = lg.read_network(own_layer(length=[8, 5000, 5000], lanes=3, capacity_vph=[5701, 90, 90]))
    assert column(graph, "length") == [8, 5000, 5000]
    assert column(graph, "capacity_vph") == [5701, 90, 90]
    assert list(graph.edges) == [(1, 2, 0), (2, 3, 0), (2, 3, 1)]


def test_every_column_has_its_type_and_osmnx_accepts_the_graph():
    graph = lg.read_network(own_layer(lanes=[2.0, None, 3.0], from_node=["n1", "7", "7"]))
    osmnx.convert.validate_graph(graph)
    for data in links(graph).values():
        assert {name: type(data[name]) for name in COLUMNS} == {
            name: type(blank) for name, blank in COLUMNS.items()
        }
    assert links(graph)["a"]["from_node"] == "n1"


def test_missing_values_are_derived_or_defaulted_and_say_so():
    frame = own_layer(
        speed_kph=[88, 87, None], lanes=[3, None, None], capacity_vph=[None, 5100, None]
    )
    a, b, c = links(lg.read_network(frame)).values()
    assert [a["highway"], b["highway"], c["highway"]] == ["motorway", "primary", "unclassified"]
    assert (a["capacity_vph"], a["capacity_source"]) == (3 * 1910, "default")  # 85% of 2,250
    assert (b["lanes"], b["lanes_source"]) == (3, "derived")
    assert (c["speed_kph"], c["speed_source"]) == (40, "default")
    assert a["length"] == pytest.approx(500 / SCALE, abs=0.01)


@pytest.mark.parametrize(
    ("values", "capacity_vph"),
    [
        ({}, 3 * 2000),
        ({"highway": "secondary", "speed_kph": 50, "signal": True}, 3 * 1900),
        ({"highway": "motorway_link", "speed_kph": 56, "lanes": 1}, 1700),
        ({"speed_kph": 120.7, "managed_lanes": 1, "managed_access": "buffer"}, 2 * 2040 + 1700),
    ],
)
def test_default_capacities(values, capacity_vph):
    assert column(as_road_graph(by_hand(**values)), "capacity_vph") == [capacity_vph]


def test_a_missing_speed_is_the_median_of_its_class_where_many_are_known():
    graph = lg.read_network(chain(12, highway="motorway", speed_kph=[120] * 7 + [80] * 4 + [None]))
    assert (column(graph, "speed_kph")[-1], column(graph, "speed_source")[-1]) == (120, "default")


def test_all_bad_values_are_reported_together():
    frame = own_layer(
        lanes=[2, 2.5, 2], speed_kph=[-5, 90, 90], highway=["trunk", "trunk", "motorwy"]
    )
    with pytest.raises(lg.InputError) as raised:
        lg.read_network(frame)
    assert len(raised.value.faults) == 3
    for words in ("link 'b': lanes is 2.5", "link 'a': speed_kph is -5", "Did you mean 'motorway'"):
        assert words in str(raised.value)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"link_id": ["a", "a", "c"]}, "2 features have the link_id 'a'"),
        ({"lanes": ["2", "two", "2"]}, r"feature 2 \(link_id b\): lanes is 'two'"),
        ({"lanes": 1, "managed_lanes": [0, 2, 0]}, "Count the managed lanes in lanes"),
        ({"length": [0.5, 0.397, 0.397]}, "fits the lines in km"),
        ({"banned_turns": ["b", "", ""]}, "Write a list of next links"),
        ({"managed_hours": ["peak", "", ""]}, "Write spans of hours"),
        ({"highway": "motorway_lnk"}, "Did you mean 'motorway_link'"),
    ],
)
def test_slips_in_link_columns_are_refused(columns, words):
    with pytest.raises(lg.InputError, match=words):
        lg.read_network(own_layer(**columns))


def test_a_link_with_no_line_is_refused_rather_than_left_as_a_gap():
    with pytest.raises(lg.InputError, match="feature 2: has nodes but no line"):
        lg.read_network(layer([(0, 0), (9, 0)], None, from_node=[1, 2], to_node=[2, 3]))


def test_rows_without_nodes_are_directed_and_joined_by_their_ends():
    frame = layer([(0, 0), (500, 0)], [(500, 0), (503, 0)], [(503, 0), (900, 0)], lanes=[3, 2, 3])
    assert list(lg.read_network(frame).edges()) == [(1, 2), (2, 3), (3, 4)]


def test_a_finished_graph_is_returned_itself_until_it_is_spoilt():
    graph = lg.read_network(own_layer(lanes=2))
    assert as_road_graph(graph) is graph
    links(graph)["b"]["speed_kph"] = float("inf")
    with pytest.raises(lg.InputError, match="link 'b': speed_kph is inf"):
        as_road_graph(graph)


def test_an_added_lane_brings_its_capacity_unless_that_was_edited_too():
    graph = lg.read_network(own_layer(lanes=2, capacity_vph=3600))
    links(graph)["a"].update(lanes=3)
    links(graph)["b"].update(lanes=3, capacity_vph=4000.0)
    edited = as_road_graph(graph)
    assert column(edited, "capacity_vph") == [5400, 4000, 3600]
    assert "from 3,600 to 5,400" in notes(edited)
    assert links(graph)["a"]["capacity_vph"] == 3600


@pytest.mark.parametrize(("side", "order"), [("right", ["on", "off"]), ("left", ["off", "on"])])
def test_a_graph_with_no_coordinates_has_its_ramps_on_the_kerb_side(side, order):
    graph = nx.MultiDiGraph(driving_side=side)
    graph.add_edge("b", "exit", link_id="off", length=300, lanes=1, highway="motorway_link")
    graph.add_edge("a", "b", link_id="up", length=1000, lanes=4, speed_kph=108)
    graph.add_edge("b", "c", link_id="on", length=1000, lanes=4, speed_kph=108)
    arrays = Links.from_graph(as_road_graph(graph))
    assert arrays.ids[find_movements(arrays).to_link].tolist() == order


def test_a_graph_in_plain_metres_is_measured():
    graph = nx.DiGraph([(1, 2)])
    nx.set_node_attributes(graph, {1: {"x": 0, "y": 0}, 2: {"x": 600, "y": 800}})
    assert column(as_road_graph(graph), "length") == [pytest.approx(1000, rel=0.005)]


def test_a_graph_projected_by_osmnx_comes_back_in_degrees():
    graph = lg.read_network(own_layer())
    back = as_road_graph(osmnx.project_graph(graph))
    assert back.nodes[1]["x"] == pytest.approx(-111)
    assert column(back, "length") == column(graph, "length")


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.DiGraph([(1, 2, {"length": 5, "speed": 30})]), "Give speed_kph, in km/h"),
        (nx.DiGraph([(1, 2)]), "has no length"),
        (nx.Graph([(1, 2)]), "undirected"),
        (nx.MultiDiGraph(), "no links"),
        ([1, 2], "not a list"),
    ],
)
def test_graphs_that_cannot_be_completed(graph, words):
    with pytest.raises(lg.InputError, match=words):
        as_road_graph(graph)


def test_notes_survive_copying_pickling_and_osmnx_graphml(tmp_path):
    graph = lg.read_network(own_layer(banned_turns=['["c"]', "", ""]))
    osmnx.save_graphml(graph, tmp_path / "g.graphml")
    loaded = as_road_graph(osmnx.load_graphml(tmp_path / "g.graphml"))
    assert "No road class is given for 3 links" in notes(graph)
    for other in (graph.copy(), copy.deepcopy(graph), pickle.loads(pickle.dumps(graph)), loaded):
        assert import_notes(other) == import_notes(graph)
    assert links(loaded) == links(graph)
