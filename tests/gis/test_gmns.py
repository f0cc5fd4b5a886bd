"""Made-up GMNS folders."""

import json

import pytest
from gis.layers import column, links, notes

import lnctm_geo as lg

TABLES = {
    "config": "long_length,speed,crs\nkilometer,mph,26912",
    "node": """node_id,x_coord,y_coord,ctrl_type,zone_id,node_type
1,500000,4500000,,7,centroid
2,501000,4500000,signal,,
3,502000,4500000,,,
4,501000,4499000,,,
5,501000,4501000,,,""",
    "link": """\
link_id,from_node_id,to_node_id,directed,length,lanes,free_speed,capacity,allowed_uses
a,1,2,true,1.1,,50,1800,auto
b,3,2,false,1,2,50,1700,all
c,2,4,true,1,1,30,900,hov3+
d,2,5,true,1,1,30,900,
e,4,3,true,1.4,1,3,,"walk,bike\"""",
    "lane": "link_id,lane_num,allowed_uses\na,1,hov2\na,2,auto\na,3,all\na,4,bike",
    "movement": """node_id,ib_link_id,start_ib_lane,end_ib_lane,ob_link_id
2,a,1,2,b
2,a,4,,c
2,zz,1,1,b""",
}


def read(folder, **changes):
    for name, text in (TABLES | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return lg.read_network(folder)


def test_links_take_the_units_of_the_config_and_capacity_for_each_lane(tmp_path):
    found = links(read(tmp_path))
    assert set(found) == {"a", "b", "br", "c", "d"}
    assert (found["a"]["lanes"], found["a"]["capacity_vph"]) == (3, 5400)
    assert (found["br"]["lanes"], found["br"]["capacity_vph"]) == (2, 3400)
    assert [found["a"]["length"], found["a"]["speed_kph"]] == pytest.approx([1100, 80.4672])


def test_movements_give_lanes_and_ban_the_rest(tmp_path):
    graph = read(tmp_path)
    found = links(graph)
    assert json.loads(found["a"]["movement_lanes"]) == {"br": [1, 2], "c": [3]}
    assert (found["a"]["banned_turns"], found["b"]["banned_turns"]) == ('["d"]', "")
    assert "movement.csv, line 4" in notes(graph)


def test_zones_signals_and_hov_lanes(tmp_path):
    a, c = (links(read(tmp_path))[key] for key in "ac")
    assert (a["from_zone"], a["signal"], c["signal"]) == ("7", True, False)
    assert (a["managed_lanes"], a["managed_side"], a["managed_occupancy"]) == (1, "left", 2)
    assert (c["managed_lanes"], c["managed_kind"], c["managed_occupancy"]) == (1, "hov", 3)


def test_a_wrongly_stated_length_unit_is_corrected_and_reported(tmp_path):
    graph = read(tmp_path, config="long_length,speed,crs\nfoot,mph,26912")
    assert links(graph)["a"]["length"] == pytest.approx(1100)
    assert "says lengths are in ft" in notes(graph)


def test_the_least_that_gmns_allows(tmp_path):
    node = "node_id,x_coord,y_coord\n1,0,0\n2,0.01,0"
    link = "link_id,from_node_id,to_node_id\n1,1,2"
    graph = read(tmp_path, node=node, link=link, config=None, lane=None, movement=None)
    assert column(graph, "length") == pytest.approx([1113.195])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"node": None}, r"node\.csv"),
        ({"config": "crs\n26912"}, "could be mph or km/h"),
        ({"config": None}, "--crs"),
        ({"link": "link_id,from_node_id,to_node_id\na,1,9"}, "line 2: to_node_id '9' is not in"),
        ({"link": "link_id,from_node_id,to_node_id,lanes\na,1,2,two"}, "line 2: lanes 'two'"),
        ({"link": "link_id,from_node_id,to_node_id,geometry\na,1,2,LINE"}, "not WKT"),
        ({"link": "link_id,from_node_id,to_node_id\na,1,2\na,2,3"}, "have the link_id 'a'"),
    ],
)
def test_faults(tmp_path, changes, words):
    with pytest.raises(lg.InputError, match=words):
        read(tmp_path, **changes)


def test_a_missing_shared_line_is_reported(tmp_path):
    link = "link_id,from_node_id,to_node_id,geometry_id,lanes\na,2,3,g1,2"
    graph = read(tmp_path, link=link, lane=None, movement=None)
    assert "no line for geometry_id 'g1'" in notes(graph)
