"""One run's map in real Chromium."""

import re

import made_up
import numpy as np
import pytest
from map_reading import assert_colour, link, pixel, popup_rows, result_row

import lnctm_geo as lg
from lnctm_geo.exporters import palette

FREE = palette.SPEED.colour(1.0)


def clock(page):
    return page.locator(".lnctm-clock strong").inner_text()


def test_it_opens_at_the_worst_moment(show, lane_drop):
    worst_s = lane_drop.links.groupby("time_s").delay_hours.sum().idxmax()
    assert 35 * 60 <= worst_s <= 45 * 60  # the peak ends at 00:40
    with show(lane_drop) as page:
        assert clock(page) == f"00:{worst_s // 60}"
        assert page.title() == "Lane drop"
        assert page.locator(".lnctm-warning").count() == 0


def test_moving_the_slider_paints_a_link_in_the_colour_of_its_speed(show, lane_drop):
    # Behind the drop 4,000 veh/h move at 375 - 4000 / 18.8 = 162 veh/km, so at 24.7 km/h.
    assert result_row(lane_drop, "m2", 35).speed_kph == pytest.approx(24.7, rel=0.01)
    with show(lane_drop) as page:
        page.get_by_label("Marks").uncheck()
        for frame, colour in ((1, FREE), (7, palette.SPEED.colour(24.7 / 108)), (0, FREE)):
            page.get_by_label("Time of day").fill(str(frame))
            assert clock(page) == f"00:{5 * frame:02d}"
            assert_colour(link(page, "m2")["colour"], colour)
            assert_colour(pixel(page, link(page, "m2")["pieces"][-1]), colour)


def test_a_queue_grows_along_a_link_at_the_speed_of_its_shock(show, lane_drop):
    shock_kph = (5000 - 4000) / (162 - 5000 / 108)
    with show(lane_drop) as page:
        lengths_km = []
        for time in ("00:15", "00:20"):
            page.evaluate("time => m.show({time})", time)
            speeds = np.array([piece["speed_kph"] for piece in link(page, "m2")["pieces"]])
            assert speeds[0] > 100 > 30 > speeds[-1]
            lengths_km.append(2 * (speeds < 45).mean())
    assert np.diff(lengths_km)[0] == pytest.approx(shock_kph * 5 / 60, rel=0.15)


def test_clicking_a_link_shows_the_results_numbers_and_follows_the_clock(show, lane_drop):
    with show(lane_drop) as page:
        place = link(page, "m1")
        page.mouse.click(place["x"], place["y"])
        for minute in (5, 35):
            page.get_by_label("Time of day").fill(str(minute // 5))
            row, shown = result_row(lane_drop, "m1", minute), popup_rows(page)
            assert shown["Speed km/h"] == [f"{row.speed_kph:.0f}"]
            assert shown["Flow veh/h"] == [f"{row.flow_vph:,.0f}"]
            assert shown["Density veh/km"] == [f"{row.density_vpkm:.1f}"]
            assert shown["Delay veh-h"] == [f"{row.delay_hours:.1f}"]
        assert shown["Capacity"] == ["6,000 veh/h", "read from the map"]
        assert "Link m1 · 3 lanes · 2.00 km" in page.locator(".leaflet-popup").inner_text()
        assert page.locator(".leaflet-popup .lnctm-line").count() == 1

        page.get_by_role("button", name="mi", exact=True).click()
        assert popup_rows(page)["Speed mph"] == [f"{row.speed_kph / 1.609344:.0f}"]
        assert popup_rows(page)["Free speed"][0] == "67 mph"
        assert re.search("mi|ft", page.locator(".leaflet-control-scale").inner_text())


@pytest.mark.parametrize(
    ("measure", "value", "scale"),
    [
        ("Flow", 4000, palette.FLOW),
        ("Density", 162 / 3, palette.DENSITY),
        ("Delay", 162 - 4000 / 108, palette.DELAY),
    ],
)
def test_each_measure_is_coloured_as_its_legend_says(show, lane_drop, measure, value, scale):
    with show(lane_drop) as page:
        page.get_by_role("button", name=measure, exact=True).click()
        page.evaluate("m.show({time: '00:35'})")
        assert page.locator(".lnctm-legend-title").inner_text().startswith(measure)
        top = float(re.sub("[,+]", "", page.locator(".lnctm-legend .lnctm-last").inner_text()))
        assert_colour(pixel(page, link(page, "m2")["pieces"][-5]), scale.colour(value / top))


def test_it_plays_pauses_and_answers_to_the_keyboard_alone(show, lane_drop):
    with show(lane_drop) as page:
        page.evaluate("m.show({time: 0})")
        page.keyboard.press("Tab")
        page.keyboard.press(".")
        assert clock(page) == "00:05"
        page.keyboard.press("Space")
        page.wait_for_function("m.view.time >= 900")
        page.keyboard.press("Space")
        paused = clock(page)
        page.wait_for_timeout(600)
        assert clock(page) == paused

        page.get_by_label("Time of day").press("End")
        assert clock(page) == "00:55"
        page.get_by_label("Find a road or link id").fill("m3")
        page.keyboard.press("Enter")
        assert "Link m3" in page.evaluate("document.activeElement.innerText")
        page.keyboard.press("Escape")
        page.locator(".leaflet-popup").wait_for(state="detached")
        page.evaluate(
            "m.map.panBy([m.link('m3').x - 640, m.link('m3').y - 400], {animate: false}), 0"
        )
        page.keyboard.press("Enter")
        assert "Link m3" in page.locator(".leaflet-popup").inner_text()


def test_on_a_phone_the_controls_and_a_popup_fit(show, lane_drop):
    with show(lane_drop, width=360, height=640, has_touch=True, is_mobile=True) as page:
        place = link(page, "m1")
        page.touchscreen.tap(place["x"], place["y"])
        page.wait_for_function(
            """() => {
              const box = (name) => document.querySelector(name)?.getBoundingClientRect();
              const [popup, panel] = [box(".leaflet-popup"), box(".lnctm-panel")];
              return popup?.left >= 0 && popup.right <= 360 && popup.top >= panel.bottom;
            }""",
            timeout=5000,
        )
        for part in page.locator(".lnctm-dock :is(button, input, .lnctm-bar)").all():
            box = part.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= 360
            assert box["y"] + box["height"] <= 640


def test_a_junction_shows_its_splits_and_eta(show):
    links = [*made_up.road([4, 4]), made_up.ramp("off", 1, "x")]
    result = made_up.run(links, [("m0", "00:00", 4000)], splits=made_up.splits(("m0", "off", 0.2)))
    with show(result) as page:
        page.evaluate("m.openLink('m0')")
        page.get_by_role("button", name="Junction at its end").click()
        rows = {name.split()[-1]: cells for name, cells in popup_rows(page).items()}
        # A blocked exit takes one lane of four; a blocked freeway takes the exit's only lane.
        assert rows["m1"] == ["80%", "–", "0.25"]
        assert rows["off"] == ["20%", "1.00", "–"]


def test_bottlenecks_incidents_meters_gates_and_origin_queues_are_marked(show):
    links = [*made_up.road([3, 3, 3, 3], managed_lanes=1), made_up.ramp("on", "x", 1)]
    result = made_up.run(
        links,
        [("m0", "00:00", 2500), ("on", "00:00", 900)],
        meters=[{"link": "on", "rate": "600 veh/h"}],
        incidents=[{"link": "m2", "hours": "00:10-00:30", "lanes_closed": 1, "name": "Crash"}],
        managed={"gates": ["m1"]},
    )
    with show(result) as page:
        page.evaluate("m.show({time: '00:55'})")
        marks = {mark["kind"]: mark for mark in page.evaluate("m.marks()")}
        assert set(marks) == {"bottleneck", "incident", "meter", "gate", "origin"}
        assert not marks["incident"]["active"]

        def click(kind):
            page.keyboard.press("Escape")
            page.locator(".leaflet-popup").wait_for(state="detached")
            page.wait_for_function("!document.querySelector('.leaflet-pan-anim')")
            mark = next(own for own in page.evaluate("m.marks()") if own["kind"] == kind)
            page.mouse.click(mark["x"], mark["y"])
            return page.locator(".leaflet-popup").inner_text()

        assert "Crash, lanes closed: 1, 00:10–00:30" in click("incident")
        assert "600 veh/h" in click("meter")
        click("origin")
        waiting = result.origins.query("link_id == 'on'").queue_veh.iloc[-1]
        assert popup_rows(page)["Waiting at 01:00"] == [f"{waiting:.0f}"]


def test_illustrative_demand_and_the_maps_source_are_stated(show):
    graph = made_up.network(made_up.road([3, 3, 2]))
    graph.graph["attribution"] = "© OpenStreetMap contributors"
    with show(lg.simulate(lg.Scenario(graph)), width=360, height=640) as page:
        assert page.get_by_text("Illustrative demand").is_visible()
        assert page.get_by_text("© OpenStreetMap contributors").is_visible()


def test_a_run_of_one_interval_with_no_traffic_is_drawn(show):
    with show(made_up.run(made_up.road([1]), [("m0", "00:00", 0)], duration="1 min")) as page:
        assert page.get_by_text("No queue forms.").is_visible()
        assert_colour(link(page, "m0")["colour"], FREE)
