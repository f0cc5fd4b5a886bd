"""OpenStreetMap data in archives, from editors, and saved as layers."""

import gzip
import lzma
import re
import zipfile

import geopandas
import pyogrio
import pytest
import shapely
from osm.sketch import MOTORWAY, RAMP, STREET, having, logged

import lnctm_geo as lg

LANES = {"w1": 3, "w2": 2, "w2r": 1}


@pytest.fixture
def roads(sketch):
    sketch.way(MOTORWAY + ", hov:lanes=designated||", (0, 0), (500, 0), (1000, 0))
    sketch.way(STREET + ", lanes=3, lanes:forward=2, lanes:backward=1", (0, 200), (0, 800))
    return sketch


def as_layer(sketch):
    """As QuickOSM makes it."""
    places = {node["id"]: (node["lon"], node["lat"]) for node in sketch.nodes.values()}
    lines = [shapely.LineString([places[node] for node in way["nodes"]]) for way in sketch.ways]
    rows = [{"full_id": f"w{way['id']}", **way["tags"]} for way in sketch.ways]
    return geopandas.GeoDataFrame(rows, geometry=lines, crs=4326)


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_archives(roads, tmp_path):
    xml = roads.xml().encode()
    (tmp_path / "a.osm.xz").write_bytes(lzma.compress(xml))
    (tmp_path / "b.geojson.xz").write_bytes(lzma.compress(as_layer(roads).to_json().encode()))
    zipped(tmp_path / "c.zip", {"map.osm": xml, "about.json": "{}", "__MACOSX/._map.osm": ""})
    zipped(tmp_path / "d.zip", {"folder/map.osm.gz": gzip.compress(xml)})
    zipped(tmp_path / "e.zip", {"map.json": roads.json()})
    for name in ("a.osm.xz", "b.geojson.xz", "c.zip", "d.zip", "e.zip"):
        assert having(lg.read_network(tmp_path / name), "lanes") == LANES, name


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.osm": "", "b.osm": ""}, r"maps\.zip: holds several maps: a\.osm, b\.osm"),
        ({"a.osm": ""}, r"maps\.zip.a\.osm: is empty"),
    ],
)
def test_a_zip_that_holds_no_one_map(tmp_path, members, message):
    with pytest.raises(lg.InputError, match=message):
        lg.read_network(zipped(tmp_path / "maps.zip", members))


def test_a_josm_file_with_new_and_deleted_ways(roads, tmp_path):
    xml = roads.xml().replace('version="0.6"', "version='0.6' generator='JOSM'")
    xml = re.sub(r'(id|ref)="', r'\1="-', xml.replace('<way id="2"', '<way action="delete" id="2"'))
    (tmp_path / "edited.osm").write_text(xml)
    assert having(lg.read_network(tmp_path / "edited.osm"), "lanes") == {"w-1": 3}


def test_a_file_typed_by_hand(roads, tmp_path):
    xml = '\n<?xml version="1.0"?>' + roads.xml().replace(' version="0.6"', "")
    (tmp_path / "typed.osm").write_text(xml)
    assert having(lg.read_network(tmp_path / "typed.osm"), "lanes") == LANES


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["columns.geojson", "columns.shp", "other_tags.gpkg"])
@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:32632"}])
def test_layers_of_tags(roads, tmp_path, name, options):
    roads.read()
    by_gdal = pyogrio.read_dataframe(tmp_path / "sketch.osm", layer="lines")
    frame = by_gdal if name.startswith("other") else as_layer(roads)
    frame.to_crs(32632).to_file(tmp_path / name)
    graph = lg.read_network(tmp_path / name, **options)
    assert having(graph, "lanes") == LANES and having(graph, "managed_lanes") == {"w1": 1}
    assert having(graph, "length")["w1"] == pytest.approx(1000, rel=0.01)


def test_a_way_split_in_a_layer_keeps_both_parts(sketch):
    sketch.way(MOTORWAY, (0, 0), (500, 0))
    sketch.way(MOTORWAY + ", lanes=2", (500, 0), (900, 0))
    graph = lg.read_network(as_layer(sketch).assign(full_id="w7"))
    assert having(graph, "lanes") == {"w7": 3, "w7p1": 2}


def test_tags_that_are_not_read_are_reported(roads):
    assert logged(lg.read_network(as_layer(roads).assign(turn_lan_1="left")), "cut field names")
    graph = lg.read_network(as_layer(roads), fields={"speed": "maxspeed:km/h"})
    assert "read by your fields" in logged(graph, "OpenStreetMap layer")[0]


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ("lanes:forward=0, lanes:backward=2", {"w1r": 2}),
        ("lanes=2, lanes:forward=0", {"w1r": 2}),
        ("lanes=2, lanes:backward=0", {"w1": 2}),
        ("lanes=1, lanes:forward=0, lanes:backward=0, lanes:both_ways=1", {"w1": 1, "w1r": 1}),
    ],
)
def test_a_direction_with_no_lanes(sketch, tags, lanes):
    sketch.way(f"{STREET}, {tags}", (0, 0), (500, 0))
    assert having(sketch.read(), "lanes") == lanes


def test_a_meter_where_the_map_starts(sketch):
    sketch.way(MOTORWAY, (0, 0), (500, 0), (900, 0))
    sketch.way(RAMP, (300, -50), (500, 0))
    sketch.node((300, -50), "highway=traffic_signals, traffic_signals=ramp_meter")
    graph = sketch.read()
    assert having(graph, "ramp_meter") == {"w2": True} and logged(graph, "meters at the map's edge")
