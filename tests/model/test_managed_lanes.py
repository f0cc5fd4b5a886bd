import math

import pytest
from made_up import PLAIN, assert_conserved, link, ramp, road, run, series, splits
from pytest import approx

import lnctm_geo as lg

LANES = [4, 4, 4, 4, 4, 4]
EXIT = ramp("off", 3, "x")


def shared_links(**columns):
    return road(LANES, managed_lanes=1, **columns)


def parallel_links():
    """The managed lane as links of its own, between the same nodes."""
    lane = [link(f"h{i}", i, i + 1, lanes=1, managed_lanes=1) for i in range(1, 5)]
    return road([4, 3, 3, 3, 3, 4]) + lane


def gated_links():
    """A managed road of its own, with crossovers at nodes 1, 2 and 5 alone."""
    lane = [link(f"h{i}", f"n{i}", f"n{i + 1}", lanes=1, managed_lanes=1) for i in range(1, 5)]
    crossovers = [(1, "n1"), (2, "n2"), ("n2", 2), ("n5", 5)]
    gates = [link(f"g{i}", *ends, 9, 1, gate=True) for i, ends in enumerate(crossovers)]
    return road([4, 3, 3, 3, 3, 4]) + gates + lane


LAYOUTS = {
    "shared": (shared_links(), {}),
    "shared with gates": (shared_links(), {"access": "gates", "gates": ["m0", "m1", "m4"]}),
    "buffer": (
        [*shared_links()[:2], *shared_links(managed_access="buffer")[2:4], *shared_links()[4:]],
        {},
    ),
    "parallel": (parallel_links(), {}),
    "parallel with gates": (parallel_links(), {"gates": ["m1"]}),
    "gated road": (gated_links(), {}),
}
every_layout = pytest.mark.parametrize(("links", "access"), LAYOUTS.values(), ids=LAYOUTS)


def in_managed_lane(result, column="flow_vph", number=2):
    rows = result.links[result.links.lane_group == "managed"]
    rows = rows[rows.link_id.isin([f"m{number}", f"h{number}"])]
    return rows.set_index(rows.time_s / 60)[column]


@every_layout
def test_restricted_hours_clear_the_lane_and_lose_nobody(links, access):
    flows = [("m0", "00:00", 4000), ("m0", "01:30", 0)]
    result = run(links, flows, duration="2 h", managed=access | {"hours": "00:30-01:00"})
    sov = in_managed_lane(result, "flow_vph_sov")
    assert sov[[20, 80]].tolist() == approx([850, 850], rel=0.05)
    assert sov.loc[40:55].max() < 1e-9
    assert in_managed_lane(result, "flow_vph_hov")[50] > 300
    assert result.summary["vehicles_exited"] == approx(6000)


@pytest.mark.parametrize("exit_first", [False, True])
@pytest.mark.parametrize("violation_rate", [0, 0.2])
def test_an_auto_exit_is_open_to_those_barred_from_the_lane(exit_first, violation_rate):
    links = shared_links()
    links.insert(1 if exit_first else len(links), EXIT)
    result = run(
        links,
        [("m0", "00:00", 4000, "sov")],
        splits=splits(("m2", "off", "auto"), ("m2", "m3", "auto")),
        managed={"eligible": ["hov"], "violation_rate": violation_rate},
    )
    # One lane of exit beside three general ones takes a quarter of what they carry.
    general_vph = series(result, "m2", lane_group="general")[30]
    assert series(result, "off")[30] == approx(general_vph / 4, rel=0.3 if violation_rate else 1e-6)
    assert (in_managed_lane(result, number=3)[30] > 0) == (violation_rate > 0)
    assert_conserved(result)


@every_layout
@pytest.mark.parametrize("hours", ["00:00-24:00", []])
def test_exit_shares_hold_for_managed_lane_users(links, access, hours):
    result = run(
        [*links, EXIT],
        [("m0", "00:00", 5000)],
        splits=splits(("m2", "off", 0.3)),
        managed=access | {"hours": hours},
    )
    assert in_managed_lane(result, "flow_vph_hov")[30] > 100
    assert series(result, "off", "flow_vph_hov")[30] == approx(0.3 * 750, rel=1e-3)
    assert series(result, "off", "flow_vph_sov")[30] == approx(0.3 * 4250, rel=1e-3)


def test_nobody_changes_lanes_between_gates():
    links = [*shared_links(), ramp("on", "r", 2)]
    flows = [("m0", "00:00", 4000, "sov"), ("on", "00:00", 500, "hov")]
    result = run(links, flows, managed={"gates": ["m3"]})
    assert in_managed_lane(result, number=3)[30] == 0
    assert in_managed_lane(result, number=4)[30] > 400


def test_gate_links_report_the_flow_that_crosses_them():
    result = run(gated_links(), [("m0", "00:00", 4000)])
    assert series(result, "g0")[30] == approx(series(result, "h1")[30])
    assert series(result, "g3")[30] == approx(series(result, "h4")[30])
    assert series(result, "g0")[30] > 300


def test_a_ramp_that_leads_only_to_a_managed_road_is_shunned():
    links = [*road([3, 3]), ramp("direct", 1, "a"), link("h", "a", "b", lanes=1, managed_lanes=1)]
    result = run(links, [("m0", "00:00", 4000)], splits=splits(("m0", "direct", 0.5)))
    assert series(result, "h", "flow_vph_sov")[30] == 0
    assert series(result, "h", "flow_vph_hov")[30] == approx(300)


def test_a_users_split_into_a_parallel_managed_road_is_kept():
    stated = splits(("m0", "h1", 0.4, "00:00", "hov"), ("m0", "h1", 0, "00:00", "sov"))
    result = run(parallel_links(), [("m0", "00:00", 4000)], splits=stated)
    assert series(result, "h1")[30] == approx(0.4 * 600)


def test_violators_do_not_pile_up_node_after_node():
    result = run(shared_links(), [("m0", "00:00", 5000, "sov")], managed={"violation_rate": 0.05})
    assert in_managed_lane(result, number=5)[30] == approx(250, rel=0.02)


def test_inertia_keeps_drivers_in_their_lane():
    def entered(inertia):
        result = run(parallel_links(), [("m0", "00:00", 5000)], managed={"inertia": inertia})
        return series(result, "h1")[30]

    assert [entered(0), entered(0.6), entered(1)] == approx([750, 300, 0], abs=1e-6)


def test_three_plus_admits_only_the_fuller_cars():
    classes = {"hov3": {"share": 0.04, "occupancy": 3.3}}
    links = shared_links(managed_occupancy=3)
    result = run(links, [("m0", "00:00", 5000)], classes=classes)
    assert in_managed_lane(result)[30] == approx(200, rel=1e-3)
    assert result.summary["by_class"]["hov3"]["person_km"] == approx(
        3.3 * result.summary["by_class"]["hov3"]["vehicle_km"]
    )


def test_heavy_vehicles_take_more_of_the_capacity():
    result = run(road([3, 2]), [("m0", "00:00", 5000)], classes={"truck": {"share": 0.2, "pce": 2}})
    assert series(result, "m1")[30] == approx(4000 / 1.2)
    assert series(result, "m1", "flow_vph_truck")[30] == approx(0.2 * 4000 / 1.2)


# Ten kilometres of 3 + 1 lanes, whose general lanes narrow to two near the end.
JAMMED = road([4] * 9 + [3, 4], managed_lanes=1)
PEAK = [("m0", "00:00", 6400), ("m0", "01:30", 2000)]


def tolled(toll=None, flows=PEAK, **managed):
    traffic = PLAIN | {"capacity_drop": 0.07}
    managed |= {"toll": toll} if toll else {}
    return run(JAMMED, flows, duration="3 h", traffic=traffic, managed=managed)


def test_a_zero_toll_is_open_access():
    assert tolled({"price": 0}).links.equals(tolled(eligible="all").links)


def test_a_prohibitive_toll_is_hov_only():
    result = tolled({"price": "$1000000"})
    assert result.links.equals(tolled().links)
    assert result.summary["revenue"] == 0


def with_slow_general_lanes(price):
    """6 km at 54 instead of 108 km/h: 200 s, worth $2 at the median of $36 an hour."""
    return run(
        shared_links(),
        [("m0", "00:00", 3000, "sov")],
        links=[{"kind": "all", "lane_group": "general", "speed": "54 km/h"}],
        classes={"sov": {"value_of_time": "36 $/h", "value_of_time_spread": 0.5}},
        managed={"toll": {"price": price}},
    )


def test_a_higher_toll_never_draws_more_payers():
    prices = (0, 0.5, 1, 2, 3, 4, 6, 8, 16)
    payers_vph = [round(in_managed_lane(with_slow_general_lanes(p))[30], 3) for p in prices]
    assert payers_vph == sorted(payers_vph, reverse=True)
    assert payers_vph[-1] < payers_vph[0] / 100


def test_the_paying_share_follows_the_value_of_the_time_saved():
    result = with_slow_general_lanes(4)
    payers_vph = 3000 * 0.5 * math.erfc(math.log(4 / 2) / 0.5 / math.sqrt(2))
    assert in_managed_lane(result)[30] == approx(payers_vph, rel=0.01)
    assert result.tolls.revenue[6] * 12 == approx(4 * payers_vph, rel=0.01)


def share_at_45_mph(result):
    managed = result.links[(result.links.lane_group == "managed") & (result.links.time_s < 5400)]
    totals = managed.groupby("time_s")[["vehicle_km", "vehicle_hours"]].sum()
    return (totals.vehicle_km / totals.vehicle_hours >= 72.4).mean()


def test_a_dynamic_toll_holds_45_mph_where_a_zero_toll_does_not():
    assert share_at_45_mph(tolled({"price": 0})) < 0.5
    dynamic = tolled({"type": "feedback", "max_price": 30})
    assert share_at_45_mph(dynamic) == 1
    assert dynamic.summary["delay_hours"] < tolled().summary["delay_hours"]
    assert dynamic.summary["revenue"] > 1000


def test_the_density_rule_prices_as_minnesota_does():
    # 1,620 veh/h at 108 km/h is 24.1 a mile: 0.045 × 24.1^1.1 = 1.49.
    links = [link("h", 0, 1, 3000, lanes=1, managed_lanes=1)]
    result = run(links, [("h", "00:00", 1620, "hov")], managed={"toll": {"type": "density"}})
    assert result.tolls.price.iloc[-1] == approx(1.5)


def test_a_scheduled_toll_is_charged_only_in_its_hours():
    result = tolled({"price": {"00:00": 1, "00:30": "$3"}}, hours="00:15-01:00")
    assert result.tolls.price[[0, 4, 8, 14]].tolist() == approx([0, 1, 3, 0])


@pytest.mark.parametrize(("access", "slowed"), [("", True), ("barrier", False)])
def test_friction_slows_the_lane_beside_a_queue_unless_behind_a_barrier(access, slowed):
    links = road([4] * 9 + [3, 4], managed_lanes=1, managed_access=access)
    result = run(links, [("m0", "00:00", 5800)], managed={"friction": 0.4})
    general_kph = series(result, "m8", "speed_kph", "general")[55]
    assert general_kph < 40
    expected_kph = 108 - 0.4 * (108 - general_kph) * slowed
    assert series(result, "m8", "speed_kph", "managed")[55] == approx(expected_kph, rel=0.02)


@pytest.mark.parametrize(
    ("change", "general", "managed"),
    [
        ({"managed_lanes": 0}, 8000, 0),
        ({"add_lanes": 1}, 8000, 2000),
        ({"add_managed_lanes": 1}, 6000, 4000),
    ],
)
def test_lanes_are_added_and_converted(change, general, managed):
    flows = [("m0", "00:00", 12000, "hov")]
    result = run(shared_links(), flows, links=[change | {"kind": "mainline"}])
    assert series(result, "m3", lane_group="general")[30] == approx(general)
    assert series(result, "m3")[30] == approx(general + managed)


def test_a_section_has_a_policy_of_its_own():
    section = {"from_link": "m3", "to_link": "m5", "eligible": "all"}
    result = run(shared_links(), [("m0", "00:00", 4000, "sov")], managed_sections=[section])
    assert in_managed_lane(result, number=1)[30] == 0
    assert in_managed_lane(result, number=4)[30] == approx(1000)


def test_i680_runs_its_day_from_the_tables_as_they_are(real_data):
    folder = real_data / "field" / "i680s"
    scenario = lg.Scenario(
        folder / "links.geojson",
        demand=folder / "demand.csv",
        splits=folder / "splits.csv",
        start="00:00",
        duration="24 h",
        time_step="5 s",
        managed={"eligible": ["hov"], "hours": ["05:00-09:00", "15:00-19:00"]},
    )
    result = lg.simulate(scenario)
    assert round(result.summary["vehicles_demanded"]) == 382_446
    assert_conserved(result)
    lane = result.links[result.links.lane_group == "managed"]
    hour = lane.time_s / 3600
    assert lane.flow_vph_sov[hour.between(5.25, 8.99) | hour.between(15.25, 18.99)].max() < 1e-6
    assert (lane[hour == 12][["flow_vph_sov", "flow_vph_hov"]] > 10).all(axis=None)


def test_traffic_with_no_way_but_a_managed_lane_gets_through_and_is_noted():
    links = [link("a", 0, 1), link("h", 1, 2, lanes=1, managed_lanes=1), link("b", 2, 3)]
    result = run(links, [("a", "00:00", 1000)])
    assert series(result, "b")[30] == approx(1000)
    assert "From link 'a' every way leads through a managed lane" in result.summary["notes"][-1]
