import random

import numpy as np
import pytest
from movements.drawing import (
    FREEWAY,
    RAMP,
    corridor_roads,
    graph_of,
    grid_roads,
    links_of,
    road,
    two_way,
)

import lnctm_geo as lg
from lnctm_geo._demand.illustrative import illustrative_demand
from lnctm_geo._demand.loading import EXIT
from lnctm_geo._demand.peak import peak_profile
from lnctm_geo._network.movements import find_movements

HOUR_S = 3600
HOV = {"managed_lanes": 1, "managed_kind": "hov"}


def peak(roads):
    """The links, their loading, and each one's steady flow at the peak."""
    links = links_of(roads)
    movements = find_movements(links)
    loading = illustrative_demand(
        links, movements, start_s=6 * HOUR_S, duration_s=3 * HOUR_S, green_share=np.ones(len(links))
    )
    splits, joining = loading.splits, np.zeros(len(links))
    np.maximum.at(joining, loading.demand.link, loading.demand.flow_vph)
    left = 1 - np.bincount(splits.from_link, splits.ratio, len(links))
    passed_on = np.zeros((len(links), len(links)))
    passed_on[movements.to_link, movements.from_link] = movements.share * left[movements.from_link]
    turns = splits.to_link != EXIT
    passed_on[splits.to_link[turns], splits.from_link[turns]] = splits.ratio[turns]
    return links, loading, np.linalg.solve(np.eye(len(links)) - (1 - 1e-9) * passed_on, joining)


def lane_drop(**columns):
    return [
        road("wide", (0, 0), (6000, 0), lanes=4, **FREEWAY, **columns),
        road("narrow", (6000, 0), (7000, 0), lanes=3, **FREEWAY, **columns),
    ]


def test_corridor_is_busy_throughout_and_overloaded_in_few_places():
    links, _, flow_vph = peak(corridor_roads())
    load = flow_vph / links["capacity_vph"]
    assert 1.05 < load[links.index["m31"]] < 1.09
    assert load[links.is_freeway].min() > 0.6
    assert (load > 1).sum() <= 6
    assert flow_vph[links.is_ramp].min() > 150 and flow_vph[links.is_ramp].max() < 1500


@pytest.mark.parametrize("roads", [corridor_roads(), lane_drop()], ids=["ramps", "lane drop"])
def test_queue_forms_and_clears_within_the_run(roads):
    result = lg.simulate(lg.Scenario(graph_of(roads)))
    on_freeway = result.links[~result.links.link_id.str.match("on|off")]
    slowest_kph = on_freeway.groupby("time_s").speed_kph.min()
    assert slowest_kph.iloc[:5].min() > 100
    assert slowest_kph.min() < 70
    assert slowest_kph.iloc[-3:].min() > 100
    assert result.summary["illustrative"]


def test_street_grid_has_short_trips_and_no_gridlock():
    summary = lg.simulate(lg.Scenario(graph_of(grid_roads(6)))).summary
    assert 1 < summary["vehicle_km"] / summary["vehicles_demanded"] < 5
    assert summary["vehicles_remaining"] < 0.02 * summary["vehicles_demanded"]
    assert summary["delay_hours"] > 1


def test_short_block_between_signals_gets_no_more_than_it_can_store():
    links = links_of([road("a", (0, 0), (500, 0)), road("b", (500, 0), (550, 0))])
    loading = illustrative_demand(
        links, find_movements(links), start_s=0, duration_s=HOUR_S, green_share=np.full(2, 0.45)
    )
    vehicles_in_50_m, cycles_an_hour = 5.9, 40
    assert 100 < loading.demand.flow_vph.max() < vehicles_in_50_m * cycles_an_hour


@pytest.mark.parametrize(
    ("hours", "filling_vph"), [("05:00-09:00", 4000 / 0.85), ("15:00-19:00", 6000)]
)
def test_managed_lane_is_not_counted_on_during_its_hours(hours, filling_vph):
    flow_vph = peak(lane_drop(managed_hours=hours, **HOV))[2]
    assert 1.05 < flow_vph[1] / filling_vph <= 1.08


def test_origin_that_leads_only_into_a_managed_road_sends_hov():
    roads = [
        *lane_drop(),
        road("ramp", (5000, 90), (5500, 30), **RAMP),
        road("hov", (5500, 30), (6000, 0), **FREEWAY, **HOV),
    ]
    links, loading, _ = peak(roads)
    sent = set(zip(links.ids[loading.demand.link], loading.demand.vehicle_class, strict=True))
    assert sent == {("wide", ""), ("ramp", "hov")}


def test_nothing_is_sent_into_a_ring_with_no_way_out():
    corners = [(0, 0), (900, 0), (900, 900), (0, 900)]
    roads = [road(f"r{i}", corners[i - 1], corners[i], **FREEWAY) for i in range(4)]
    assert len(peak([*roads, road("in", (-300, -20), (0, 0), **RAMP)])[1].demand) == 0


def test_roundabout_on_a_fast_road_is_never_overloaded():
    fast = {"highway": "trunk", "speed_kph": 90.0}
    corners = [(0, 30), (-30, 0), (0, -30), (30, 0)]
    roads = [road(f"r{i}", corners[i - 1], corners[i], roundabout=True, **fast) for i in range(4)]
    for x, y in corners:
        roads += two_way(f"{x}_{y}", (x, y), (200 * x, 200 * y), lanes=2, **fast)
    links, _, flow_vph = peak(roads)
    assert 0.4 < (flow_vph / links["capacity_vph"]).max() < 0.81


def test_whole_day_has_two_peaks_and_a_short_run_one():
    times_s, levels = peak_profile(0, 24 * HOUR_S)
    assert (times_s[levels == 1] / HOUR_S).tolist() == [6.75, 16.75]
    times_s, levels = peak_profile(12 * HOUR_S, HOUR_S)
    assert (times_s[levels == 1] / HOUR_S).tolist() == [12.25]


@pytest.mark.parametrize("seed", range(25))
def test_no_link_of_any_network_is_far_over_capacity(seed):
    rng = random.Random(seed)
    spots = [(rng.randint(0, 3000), rng.randint(0, 3000)) for _ in range(25)]
    kinds = [FREEWAY, RAMP, {"highway": "primary"}, {"highway": "residential"}]
    roads = [
        road(str(number), *rng.sample(spots, 2), lanes=rng.randint(1, 4), **rng.choice(kinds))
        for number in range(rng.randint(1, 60))
    ]
    links, loading, flow_vph = peak(roads)
    assert (flow_vph < 1.09 * links["capacity_vph"]).all()
    assert (loading.splits.ratio >= 0).all()
    assert (np.bincount(loading.splits.from_link, loading.splits.ratio) < 1 + 1e-9).all()
