"""Files for other tools."""

import json
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from PIL import Image
from typer.testing import CliRunner

import lnctm_geo as lg
from lnctm_geo._cli import app
from lnctm_geo.exporters import layers, palette


def test_a_geopackage_has_time_fields_and_a_style_that_uses_them(lane_drop, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "_ROWS_A_WRITE", 20)
    path = tmp_path / "traffic.gpkg"
    lg.export_result(lane_drop, path, date="2025-03-04")
    rows = gpd.read_file(path, layer="traffic")
    assert rows.crs == "EPSG:4326"
    pd.testing.assert_frame_equal(rows[lane_drop.links.columns], lane_drop.links, check_dtype=False)
    assert rows.start_time.iloc[-1] == pd.Timestamp("2025-03-04 00:55")
    assert rows.end_time.iloc[-1] == pd.Timestamp("2025-03-04 01:00")
    assert rows.speed_share.min() == pytest.approx(24.7 / 108, rel=0.01)
    assert gpd.read_file(path, layer="links").lanes.tolist() == [3, 3, 3, 2]
    assert gpd.read_file(path, layer="bottlenecks").kind.tolist() == ["lane drop"]

    style = ElementTree.fromstring(pyogrio.read_dataframe(path, layer="layer_styles").styleQML[0])
    times = style.find("temporal").attrib
    assert {times["startField"], times["endField"], style.find("renderer-v2").get("attr")} < set(
        rows
    )


def test_a_geopackage_of_a_run_without_queues_has_an_empty_bottleneck_layer(widened, tmp_path):
    lg.export_result(widened, tmp_path / "calm.gpkg")
    assert gpd.read_file(tmp_path / "calm.gpkg", layer="bottlenecks").empty


def test_geojson_holds_each_line_once_with_its_day(lane_drop, tmp_path):
    lg.export_result(lane_drop, tmp_path / "day.geojson")
    content = json.loads((tmp_path / "day.geojson").read_text())
    assert content["time_s"] == list(range(0, 3600, 300))
    queue = content["features"][2]["properties"]
    assert (queue["link_id"], queue["lanes"]) == ("m2", 3)
    assert queue["speed_kph"][7] == pytest.approx(24.7, rel=0.01)
    assert queue["flow_vph"][7] == 4000
    assert gpd.read_file(tmp_path / "day.geojson").link_id.tolist() == ["m0", "m1", "m2", "m3"]


def test_a_gif_shows_the_queue_growing_back_from_the_lane_drop(lane_drop, tmp_path):
    lg.export_result(lane_drop, tmp_path / "day.gif")
    queued = palette.SPEED.rgb(24.7 / 108).astype(int)

    def queue_columns(picture, frame):
        picture.seek(frame)
        roads = np.asarray(picture.convert("RGB"))[100:600]
        return np.flatnonzero((np.abs(roads - queued).max(axis=2) < 14).any(axis=0))

    with Image.open(tmp_path / "day.gif") as picture:
        assert (picture.size, picture.n_frames) == ((1280, 720), 12)
        none, short, long = (queue_columns(picture, frame) for frame in (1, 4, 7))
    assert not len(none)
    assert short.max() == long.max() == pytest.approx(110 + 1060 * 6 / 8, abs=3)
    assert (short.min() - long.min()) * 8 / 1060 == pytest.approx(8.64 / 4, rel=0.1)  # km in 15 min


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.geojson"])
def test_an_export_replaces_an_export_but_never_a_network(lane_drop, widened, tmp_path, name):
    lg.export_result(lane_drop, tmp_path / f"out-{name}")
    lg.export_result(widened, tmp_path / f"out-{name}")
    lane_drop.network.to_file(tmp_path / name)
    before = (tmp_path / name).read_bytes()
    with pytest.raises(lg.InputError, match="other than exported results"):
        lg.export_result(lane_drop, tmp_path / name)
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("out.shp", {}, r"End its name with \.gpkg"),
        ("out.gpkg", {"units": "us"}, r"does not apply to a \.gpkg file"),
        ("out.gpkg", {"date": "4/3/2025"}, "is not a date"),
        ("out.gif", {"measure": "queue"}, "speed, flow, density, delay"),
    ],
)
def test_a_wrong_export_is_explained(lane_drop, tmp_path, name, options, message):
    with pytest.raises(lg.InputError, match=message):
        lg.export_result(lane_drop, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_exports_a_runs_folder(lane_drop, tmp_path):
    lane_drop.save(tmp_path / "result.npz")
    done = CliRunner().invoke(app, ["export", str(tmp_path), "-o", str(tmp_path / "t.gpkg")])
    assert done.exit_code == 0
    assert len(gpd.read_file(tmp_path / "t.gpkg", layer="traffic")) == 4 * 12
