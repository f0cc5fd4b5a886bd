"""Lines that share a place are drawn apart, and large networks are thinned."""

import made_up
import pytest
from map_reading import assert_colour, link, pixel, result_row
from shapely import LineString

import lnctm_geo as lg
from lnctm_geo.exporters.map import page as map_page
from lnctm_geo.exporters.map.scene import Limits

ZOOMS = (5, 10, 13, 16, 19)


def across(page, zoom, *strands):
    """The top and bottom edge of each strand of an east-west road."""
    page.evaluate("zoom => { m.map.setZoom(zoom, {animate: false}); }", zoom)
    found = [link(page, *strand) for strand in strands]
    return [(own["y"] - own["width"] / 2, own["y"] + own["width"] / 2) for own in found]


@pytest.mark.parametrize("side", ["right", "left"])
def test_directions_and_managed_lanes_on_one_line_are_apart_at_every_zoom(show, side):
    both = [made_up.link("east", 0, 1, lanes=4, managed_lanes=1), made_up.link("west", 1, 0)]
    graph = made_up.network(both)
    graph.graph["driving_side"] = side
    result = lg.simulate(lg.Scenario(graph, demand=made_up.demand(("east", "06:00", 900))))
    southwards = [("west",), ("east", "managed"), ("east", "general")]
    with show(result) as page:
        for zoom in ZOOMS:
            upper, middle, lower = across(page, zoom, *southwards[:: 1 if side == "right" else -1])
            assert upper[1] + 0.8 < middle[0] < middle[1] < lower[0] - 0.8
            assert (
                link(page, "east", "general")["width"] > 2 * link(page, "east", "managed")["width"]
            )


@pytest.mark.parametrize("north_m", [0, 25, -25])
def test_a_managed_road_on_or_near_the_freeways_line_is_apart_at_every_zoom(show, north_m):
    north = north_m / 111_195
    line = LineString([(0, 0), (0.0002, north), (0.0088, north), (1000 / 111_195, 0)])
    beside = made_up.link("hov", 0, 1, lanes=1, managed_lanes=1, geometry=line)
    result = made_up.run([*made_up.road([3, 3]), beside], [("m0", "00:00", 900)])
    with show(result) as page:
        for zoom in ZOOMS:
            upper, lower = across(page, zoom, *[("hov",), ("m0",)][:: -1 if north_m < 0 else 1])
            assert upper[1] + 0.8 < lower[0]


def test_a_ramp_is_not_hidden_under_its_freeway(show):
    links = [*made_up.road([5, 5], 8000), made_up.ramp("on", "x", 1, 600)]
    flows = [("m0", "00:00", 900), ("on", "00:00", 1500)]
    result = made_up.run(links, flows, meters=[{"link": "on", "rate": "300 veh/h"}])
    with show(result) as page:
        page.get_by_label("Marks").uncheck()
        ramp = link(page, "on")
        assert ramp["colour"] != link(page, "m0")["colour"]
        place = ramp["pieces"][2]
        darkest = min((pixel(page, place | {"y": place["y"] + by}) for by in (-1, 0, 1)), key=max)
        assert_colour(darkest, ramp["colour"], within=40)


def test_a_thinned_map_says_so_and_keeps_totals(show, lane_drop, monkeypatch):
    monkeypatch.setattr(map_page, "LIMITS", Limits(links=3, frames=4, values=60))
    with show(lane_drop) as page:
        notice = page.locator(".lnctm-thinned").inner_text()
        assert "1 of 4 links" in notice
        assert "averaged over 15 minutes" in notice
        assert "pieces of up to 400 m" in notice
        page.evaluate("m.show({time: '00:30'})")
        rows = [result_row(lane_drop, "m1", minute) for minute in (30, 35, 40)]
        shown, hours = link(page, "m1"), sum(row.vehicle_hours for row in rows)
        assert shown["speed_kph"] == pytest.approx(
            sum(r.vehicle_km for r in rows) / hours, abs=0.01
        )
        assert shown["delay_hours"] == pytest.approx(sum(r.delay_hours for r in rows), abs=0.01)
        in_pieces = sum(piece["delay_hours"] for piece in shown["pieces"])
        assert in_pieces == pytest.approx(shown["delay_hours"], rel=0.01)


def test_i680s_hov_links_share_their_lines_and_are_drawn_apart(show, real_data):
    folder = real_data / "field" / "i680s"
    tables = {name: folder / f"{name}.csv" for name in ("demand", "splits")}
    result = lg.simulate(lg.Scenario(folder / "links.geojson", duration="30 min", **tables))
    twins = result.network.groupby(result.network.geometry.to_wkb()).link_id.agg(list)
    pairs = [ids for ids in twins if len(ids) == 2]
    assert len(pairs) > 100
    gaps = """pairs => pairs.map(ids => {
      const [a, b] = ids.map(id => m.link(id));
      return Math.hypot(a.x - b.x, a.y - b.y) - (a.width + b.width) / 2;
    })"""
    with show(result) as page:
        for zoom in (9, 15):
            across(page, zoom)
            assert min(page.evaluate(gaps, pairs)) > 0.8


def test_a_bottleneck_among_several_roads_is_listed_with_its_heading(show):
    roads = [made_up.link(f"e{at}", at, at + 1, lanes=2) for at in range(3)]
    roads += [made_up.link(f"w{at}", at + 1, at, lanes=2 if at else 1) for at in range(3)]
    demand = made_up.demand(("e0", "06:00", 900), ("w2", "06:00", 2400))
    with show(lg.simulate(lg.Scenario(made_up.network(roads), demand=demand))) as page:
        assert "heading west" in page.inner_text("ol.lnctm-list li")
