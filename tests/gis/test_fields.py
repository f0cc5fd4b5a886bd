"""Recognising agencies' fields, their units and their codes."""

import random

import pytest
from gis.layers import SCALE, chain, column, layer, links, notes

import lnctm_geo as lg

MPH = 1.609344
MILE = [0.6216] * 3


def pairs(graph, name="lanes"):
    return {(tail, head): data[name] for tail, head, data in graph.edges(data=True)}


def test_ab_and_ba_fields_give_each_direction_its_own_values():
    frame = chain(3, DIR=[0, 1, -1], AB_LANES=[2, 3, 0], BA_LANES=[1, 0, 2], MPH_AB=30, MPH_BA=40)
    graph = lg.read_network(frame)
    assert pairs(graph) == {(1, 2): 2, (2, 1): 1, (2, 3): 3, (4, 3): 2}
    assert pairs(graph, "speed_kph")[4, 3] == pytest.approx(40 * MPH)
    assert graph[4][3][0]["geometry"].coords[0][0] == graph.nodes[4]["x"] > graph.nodes[3]["x"]


def test_a_direction_with_no_lanes_is_closed():
    graph = lg.read_network(chain(2, Lanes_AB=[1, 2], Lanes_BA=[0, 2]))
    assert pairs(graph) == {(1, 2): 1, (2, 3): 2, (3, 2): 2}


@pytest.mark.parametrize(
    ("name", "codes"),
    [("ONEWAY", ["FT", "TF", None]), ("oneway", ["yes", "-1", "no"]), ("DIR_TRAVEL", list("FTB"))],
)
def test_usual_direction_codes(name, codes):
    graph = lg.read_network(chain(3, **{name: codes}))
    assert set(graph.edges()) == {(1, 2), (3, 2), (3, 4), (4, 3)}


def test_unknown_direction_codes_are_asked_about_and_can_be_mapped():
    frame = chain(3, ONEWAY=[0, 1, 2])
    with pytest.raises(lg.InputError, match="what 2 in ONEWAY means"):
        lg.read_network(frame)
    graph = lg.read_network(frame, mapping={"directions": {"backward": [2]}})
    assert set(graph.edges()) == {(1, 2), (2, 1), (2, 3), (4, 3)}


def test_a_compass_direction_is_not_a_direction_code():
    assert len(lg.read_network(chain(3, DIRECTION="N")).edges) == 3


def test_directed_rows_are_not_doubled_by_a_two_way_flag():
    there, back = [(0, 0), (500, 0)], [(500, 0), (0, 0)]
    graph = lg.read_network(layer(there, back, A=[1, 2], B=[2, 1], DIR=0, LANES=[2, 1]))
    assert pairs(graph) == {(1, 2): 2, (2, 1): 1}


def test_the_edges_of_an_osmnx_graph_do_not_get_both_directions_lanes():
    there, back, on = [(0, 0), (500, 0)], [(500, 0), (0, 0)], [(500, 0), (900, 0)]
    frame = layer(there, back, on, u=[1, 2, 2], v=[2, 1, 3], osmid=7, lanes="4", speed_kph=50.0)
    graph = lg.read_network(frame.assign(oneway=[False, False, True]).set_index(["u", "v"]))
    assert pairs(graph) == {(1, 2): 2, (2, 1): 2, (2, 3): 4}
    assert "OpenStreetMap" in graph.graph["attribution"]


def test_lanes_on_a_centre_line_are_shared_between_directions():
    frame = chain(3, ONEWAY=["N", "N", "Y"], LANES=[4, 3, 3])
    graph = lg.read_network(frame)
    assert pairs(graph) == {(1, 2): 2, (2, 1): 2, (2, 3): 1, (3, 2): 1, (3, 4): 3}
    assert "both directions together" in notes(graph)
    assert pairs(lg.read_network(frame, fields={"lanes": "LANES:each"}))[2, 1] == 4


@pytest.mark.parametrize(
    ("columns", "kph", "note"),
    [
        ({"SPEED_MPH": 60}, 60 * MPH, ""),
        ({"SPD_KMH": 60, "DISTANCE": MILE}, 60, ""),
        ({"SPEED": 60, "DISTANCE": MILE}, 60 * MPH, "read as mph"),
        ({"SPEED": 120}, 120, "read as km/h"),
        ({"SPEED": [65, 55, 40]}, 65 * MPH, "US speed limits"),
        ({"V0PRT": ["50km/h", "30mph", "70km/h"]}, 50, ""),
    ],
)
def test_speed_units_come_from_evidence(columns, kph, note):
    graph = lg.read_network(chain(3, **columns))
    assert column(graph, "speed_kph")[0] == pytest.approx(kph)
    assert note in notes(graph)


def test_a_speed_that_could_be_either_unit_is_asked_about():
    frame = chain(3, SPEED=[50, 60, 70])
    with pytest.raises(lg.InputError, match="--field speed=SPEED:mph"):
        lg.read_network(frame)
    graph = lg.read_network(frame, fields={"speed": "speed:mph"})
    assert column(graph, "speed_kph") == pytest.approx([50 * MPH, 60 * MPH, 70 * MPH])


def test_calling_a_field_speed_kph_does_not_hide_that_it_looks_like_mph():
    assert column(lg.read_network(chain(1, S=60), fields={"speed_kph": "S"}), "speed_kph") == [60]
    with pytest.raises(lg.InputError, match="could be mph or km/h"):
        lg.read_network(chain(3, S=60, DISTANCE=MILE), fields={"speed_kph": "S"})


@pytest.mark.parametrize(
    "columns",
    [{"CAPACITY": [1800, 3600, 5400]}, {"CAPACITY": 1800}, {"CAP1HR1LN": 1800}, {"VPHPL": 1800}],
)
def test_capacity_for_a_lane_or_for_all(columns):
    graph = lg.read_network(chain(3, LANES=[1, 2, 3], **columns))
    assert column(graph, "capacity_vph") == [1800, 3600, 5400]
    assert "read as hourly" in notes(graph)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"CAPACITY": [18_000, 36_000, 36_000]}, "not a capacity for one hour"),
        ({"DAILY_CAP": 2000}, "not a capacity for one hour"),
        ({"CAPACITY": [900, 1800, 1800]}, "for each lane or for all lanes"),
    ],
)
def test_an_unclear_capacity_is_asked_about(columns, words):
    with pytest.raises(lg.InputError, match=words):
        lg.read_network(chain(3, LANES=[1, 2, 2], **columns))


def test_a_daily_capacity_needs_its_hours():
    frame, fields = chain(1, LANES=2, C=36_000), {"capacity": "C:veh/day"}
    with pytest.raises(lg.InputError, match="capacity_hours"):
        lg.read_network(frame, fields=fields)
    graph = lg.read_network(frame, fields=fields, mapping={"capacity_hours": 10})
    assert column(graph, "capacity_vph") == [3600]


def test_capacity_for_a_lane_applies_to_default_lanes():
    graph = lg.read_network(chain(1, FCLASS="motorway", CAP_LANE=1750))
    assert column(graph, "capacity_vph") == [2 * 1750]


@pytest.mark.parametrize("metres", [1, 1000, 0.3048, 1609.344])
def test_the_unit_of_length_is_found_from_the_lines(metres):
    graph = lg.read_network(chain(4, LENGTH=[value / metres for value in (1050, 1010, 1000, 9e4)]))
    assert column(graph, "length") == pytest.approx([1050, 1010, 1000, 1000 / SCALE])
    assert "states 90,000 m" in notes(graph)


def test_codes_for_unknown_become_defaults_and_are_reported():
    graph = lg.read_network(chain(4, LANES=["3", "99", "n/a", "-1"], MPH=[60, 0, 999, 60]))
    assert column(graph, "lanes_source") == ["read", "default", "default", "default"]
    assert column(graph, "speed_source") == ["read", "default", "default", "read"]
    assert "Unusable LANES" in notes(graph)


def test_words_for_classes():
    words = ["Interstate", "Off-Ramp", "Principal Arterial", "Minor Collector", "HOV", "Walkway"]
    graph = lg.read_network(chain(6, FACTYPE=words, LANES=1))
    expected = ["motorway", "motorway_link", "primary", "tertiary", "motorway"]
    assert column(graph, "highway") == expected
    assert column(graph, "managed_lanes") == [0, 0, 0, 0, 1]


def test_codes_for_classes_managed_roads_and_connectors():
    mapping = {
        "classes": {"motorway": [1], "connector": [9], "skip": ["X"]},
        "managed": {"hot": [2], "gate": [3]},
    }
    graph = lg.read_network(chain(5, FT=["9", "1", "3", "2.0", "x"], LANES=2), mapping=mapping)
    assert column(graph, "highway") == ["connector", "motorway", "motorway_link", "motorway"]
    assert column(graph, "gate") == [False, False, True, False]
    assert column(graph, "managed_kind") == ["", "", "", "hot"]
    assert column(graph, "managed_lanes") == [0, 0, 0, 2]
    assert column(graph, "from_zone") == ["1", "", "", ""]


def test_zero_lanes_are_a_connector_at_a_centroid_and_unbuilt_elsewhere():
    frame = chain(5, LANES=[0, 2, 2, 2, 0], ID=list("abcde"))
    frame[["A", "B"]] = [[1, 101], [101, 102], [102, 103], [103, 104], [104, 105]]
    graph = lg.read_network(frame)
    assert list(links(graph)) == list("abcd")
    assert links(graph)["a"]["highway"] == "connector"
    assert "(ID e) has no lanes and was left out" in notes(graph)
    assert len(lg.read_network(frame, mapping={"zero_lanes": "default"}).edges) == 5


def test_a_field_that_is_not_recognised_is_pointed_at():
    assert "--field lanes=LANES_2040" in notes(lg.read_network(chain(1, LANES_2040=3)))


def test_all_faults_of_a_mapping_file_are_reported_together(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text('rows = "both"\nsnap = 5\n[clases]\n[managed]\nhov = [1]\ngate = [1]\n')
    with pytest.raises(lg.InputError) as raised:
        lg.read_network(chain(1), mapping=path)
    for words in ("format = 1", "'classes'?", "rows is 'both'", "snap", "both hov and gate"):
        assert words in str(raised.value)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"lanes": "NLANE"}, "Did you mean 'NLANES'"),
        ({"lane": "NLANES"}, "Did you mean 'lanes'"),
        ({"speed": "NLANES:knots"}, "not a unit of speed"),
        ({"lanes": "ST"}, "ST is 'Main'"),
    ],
)
def test_wrong_statements_about_fields(fields, words):
    with pytest.raises(lg.InputError, match=words):
        lg.read_network(chain(1, NLANES=2, ST="Main"), fields=fields)


@pytest.mark.parametrize("seed", range(60))
def test_no_cell_crashes_the_import_or_gives_an_absurd_link(seed):
    draw = random.Random(seed)
    cells = [None, "", 0, 1, 2, 2.5, -1, 55, 99, 1800, 1e12, "inf", "2;3", "FT", "ramp", "30 mph"]
    names = "LANES AB_LANES BA_LANES MPH CAPACITY LENGTH FT ID HOV_LANES NAME lanes speed_kph layer"
    columns = {name: draw.choices(cells, k=4) for name in draw.sample(names.split(), 4)}
    frame = chain(4, **columns)
    try:
        graph = lg.read_network(frame if seed % 2 else frame.drop(columns=["A", "B"]))
    except lg.InputError as error:
        assert "GeoDataFrame" in str(error)
        return
    for data in links(graph).values():
        assert 0 <= data["managed_lanes"] <= data["lanes"] <= 30
        assert 1 <= data["speed_kph"] <= 300
        assert 0 < data["length"] < 2e6
