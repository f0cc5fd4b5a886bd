import made_up
import pytest
from map_reading import assert_colour, link, pixel, popup_rows, result_row

import lnctm_geo as lg
from lnctm_geo.exporters import palette

STEADY = [("m0", "00:00", 3000)]


def test_switching_scenarios_and_showing_the_difference(show, lane_drop, widened):
    with show(lg.to_map(lane_drop, other=widened)) as page:
        page.evaluate("m.show({time: '00:35'})")
        assert link(page, "m2")["speed_kph"] == pytest.approx(24.7, rel=0.01)
        assert link(page, "m3")["lanes"] == 2
        page.get_by_role("button", name="Widened", exact=True).click()
        assert link(page, "m2")["speed_kph"] == 108
        assert link(page, "m3")["lanes"] == 3

        page.get_by_role("button", name="Difference").click()
        assert page.get_by_text("Widened minus Lane drop").is_visible()
        assert page.locator(".lnctm-legend .lnctm-last").inner_text() == "+100 (faster)"
        gain = palette.DIFFERENCE.colour(0.5 + (108 - 24.7) / 200)
        assert_colour(pixel(page, link(page, "m2")["pieces"][-5]), gain)
        assert_colour(link(page, "m3")["colour"], palette.DIFFERENCE.colour(0.5))
        page.evaluate("m.openLink('m2')")
        assert popup_rows(page)["Speed km/h"] == ["25", "108", "+83"]

        page.evaluate("m.show({measure: 'delay'})")  # less delay is a gain too
        red, _, blue = bytes.fromhex(link(page, "m2")["colour"][1:])
        assert blue > red + 50


def test_a_converted_lane_is_compared_over_all_lanes_and_a_new_link_with_nothing(show):
    before = made_up.run(made_up.road([3, 3]), STEADY)
    after = made_up.run(
        [*made_up.road([3, 3], managed_lanes=1), made_up.ramp("new", "x", 1)], STEADY
    )
    with show(lg.to_map(before, other=after, measure="flow")) as page:
        with pytest.raises(Exception, match="shows no link new"):
            link(page, "new")
        page.evaluate("m.show({scenario: 'difference', time: '00:30'})")
        assert link(page, "m1", "managed")["change"] == pytest.approx(0, abs=1)
        assert link(page, "m1", "general")["change"] == pytest.approx(0, abs=1)
        assert link(page, "new")["colour"] == "#9aa1a9"
        page.evaluate("m.openLink('new'), m.show({scenario: 0})")
        assert "Link new" in page.locator(".leaflet-popup").inner_text()


def test_runs_on_different_clocks_are_matched_over_the_time_they_share(show, lane_drop):
    clock = {"start": "00:20", "report_every": "10 min", "time_step": "5 s"}
    later = made_up.run(made_up.road([3, 3, 3, 2], 2000), STEADY, **clock)
    with show(lg.to_map(lane_drop, other=later, names=("A", "B"))) as page:
        assert page.evaluate("m.times") == [1200, 1800, 2400, 3000]
        assert "Only 00:20 to 01:00 is shown" in page.locator(".lnctm-thinned").inner_text()
        page.evaluate("m.show({time: '00:40'})")
        flows = [result_row(lane_drop, "m0", minute).flow_vph for minute in (40, 45)]
        assert link(page, "m0")["flow_vph"] == pytest.approx(sum(flows) / 2, abs=0.5)


def test_runs_that_share_no_time_are_refused(lane_drop):
    evening = made_up.run(made_up.road([3]), STEADY, start="17:00")
    with pytest.raises(lg.InputError, match="00:00 to 01:00, and 17:00 to 18:00"):
        lg.to_map(lane_drop, other=evening)
