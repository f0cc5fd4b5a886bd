import pickle

import pytest
from made_up import PLAIN, link, ramp, road, run, scenario, series, splits
from pytest import approx

import lnctm_geo as lg

MERGE = [*road([3, 3], [6000, 1000]), ramp("on", "r", 1, ramp_meter=True)]
RUSH = [("m0", "00:00", 4000), ("m0", "00:20", 5250), ("m0", "01:20", 3000), ("on", "00:00", 850)]


def merge_delay(drop, meters):
    traffic = PLAIN | {"capacity_drop": drop}
    return run(MERGE, RUSH, duration="3 h", traffic=traffic, meters=meters).summary["delay_hours"]


def test_alinea_cuts_total_delay_at_a_merge_with_capacity_drop():
    assert merge_delay(0.07, [{"queue_override": False}]) < 0.7 * merge_delay(0.07, [])


@pytest.mark.parametrize("override", [True, False])
def test_alinea_gains_nothing_without_capacity_drop(override):
    assert merge_delay(0, [{"queue_override": override}]) >= merge_delay(0, []) * (1 - 1e-6)


def test_a_fixed_meter_keeps_its_rates_and_hours():
    meter = {
        "link": "on",
        "rate": {"00:00": "600 veh/h", "00:25": "300 veh/h"},
        "hours": "00:10-00:40",
    }
    result = run(MERGE, [("on", "00:00", 800)], meters=[meter])
    assert series(result, "on")[[5, 15, 30, 40]].tolist() == approx([800, 600, 300, 2000])
    assert result.meters.rate_vph[[3, 6]].tolist() == approx([600, 300])


def test_queue_override_holds_the_queue_at_its_limit():
    meter = {"link": "on", "rate": "300 veh/h", "max_queue": 20}
    result = run(MERGE, [("on", "00:00", 1100)], meters=[meter])
    assert series(result, "on")[40] == approx(1100, rel=1e-3)
    assert series(result, "on", "density_vpkm")[40] * 0.3 == approx(20, abs=1)


def test_incident_delay_matches_queueing_theory():
    incident = {"link": "m0", "hours": "00:20-00:50", "lanes_closed": 2}
    result = run(
        road([3, 3], [9000, 600]), [("m0", "00:00", 4000)], duration="2 h", incidents=[incident]
    )
    # 1,000 vehicles gather in half an hour and clear in another.
    assert result.summary["delay_hours"] == approx(1000 * 1 / 2, rel=0.002)
    assert result.events.kind.tolist() == ["incident"]


def test_after_an_incident_the_queue_discharges_below_capacity():
    incident = {"link": "m0", "hours": "00:10-00:30", "capacity_share": 0}
    traffic = PLAIN | {"capacity_drop": 0.1}
    result = run(
        road([3, 3], [9000, 600]), [("m0", "00:00", 4000)], incidents=[incident], traffic=traffic
    )
    assert series(result, "m1")[[20, 40]].tolist() == approx([0, 5400], rel=0.01)


def test_a_work_zone_narrows_and_slows_its_stretch():
    zone = {
        "between": ["1 km", "3 km"],
        "hours": "00:20-00:50",
        "lanes_closed": 1,
        "speed": "80 km/h",
    }
    result = run(road([3] * 4), [("m0", "00:00", 5000)], work_zones=[zone])
    wave_kph = 2000 / (125 - 2000 / 108)
    assert series(result, "m3")[[10, 40]].tolist() == approx(
        [5000, 250 * 80 * wave_kph / (80 + wave_kph)]
    )
    assert series(result, "m2", "speed_kph")[40] == approx(80)
    assert result.events.link_id.tolist() == ["m1", "m2"]


def test_an_open_shoulder_adds_capacity():
    shoulder = {"link": "m1", "hours": "00:30-01:00", "capacity": "1200 veh/h"}
    result = run(road([3, 2]), [("m0", "00:00", 5500)], shoulders=[shoulder])
    assert series(result, "m1")[[20, 50]].tolist() == approx([4000, 5200])


def test_a_speed_limit_is_posted_only_while_its_sensor_is_dense():
    limit = {"link": "m0", "speed": "45 mph", "above_density": "12 veh/km", "sensor": "m1"}
    flows = [("m0", "00:00", 2000), ("m0", "00:20", 4500), ("m0", "00:40", 2000)]
    result = run(road([3, 3]), flows, speed_limits=[limit])
    assert series(result, "m0", "speed_kph")[[10, 30, 50]].tolist() == approx(
        [108, 72.42, 108], abs=0.01
    )


@pytest.mark.parametrize("time_step", ["1 s", "2 s"])
def test_signal_delay_matches_websters_uniform_term(time_step):
    street = road([1, 1], 600, highway="primary", speed_kph=54, capacity_vph=1800)
    signal = {"link": "m0", "cycle": "90 s", "green": "40 s", "offset": "10 s"}
    flows = [("m0", "00:00", 600), ("m0", "03:00", 0)]
    summary = run(street, flows, duration="4 h", signals=[signal], time_step=time_step).summary
    assert summary["delay_hours"] * 3600 / 1800 == approx(
        50**2 / (2 * 90 * (1 - 600 / 1800)), rel=0.01
    )


def test_a_mapped_signal_gets_a_stated_two_phase_plan():
    street = {"lanes": 1, "highway": "primary", "speed_kph": 54, "capacity_vph": 1800}
    links = [
        link("w", 0, 1, signal=True, **street),
        link("e", 1, 2, **street),
        link("s", 3, 1, signal=True, **street),
    ]
    graph = scenario(links, [("w", "00:00", 0)]).graph
    node = {data["link_id"]: (start, data) for start, _, data in graph.edges(data=True)}
    start, data = node["s"]
    (x, y) = data["geometry"].coords[-1]
    data["geometry"] = type(data["geometry"])([(x, y - 0.009), (x, y)])
    graph.nodes[start].update(x=x, y=y - 0.009)
    signalled = scenario(links, [("w", "00:00", 1500)], report_every="15 min").replace(
        network=graph
    )
    assert series(lg.simulate(signalled), "w")[30] == approx(1800 * 41 / 90)
    assert any("two phases in 90 s" in note for note in signalled.notes)
    assert series(lg.simulate(signalled.replace(traffic={"signals": False})), "w")[30] == approx(
        1500
    )


def test_traffic_for_a_closed_ramp_stays_on_the_road():
    result = run(
        [*road([3, 3]), ramp("off", 1, "x")],
        [("m0", "00:00", 4000)],
        splits=splits(("m0", "off", 0.2), ("m0", "m1", 0.8)),
        links=[{"link": "off", "closed": True}],
    )
    assert [series(result, name)[30] for name in ("m1", "off")] == approx([4000, 0])


def test_a_users_controller_runs_at_its_own_period():
    seen = []

    def control(simulation):
        seen.append((simulation.time_s, simulation.density_vpkm("m0"), simulation.speed_kph("m0")))
        simulation.set_meter("on", 400 if simulation.time_s >= 1800 else None)

    flows = [("m0", "00:00", 2160), ("on", "00:00", 800)]
    result = lg.simulate(scenario(MERGE, flows), controllers=[(control, "10 min")])
    assert [time_s for time_s, *_ in seen] == [0, 600, 1200, 1800, 2400, 3000]
    assert seen[-1][1:] == approx((20, 108))
    assert series(result, "on")[[20, 40]].tolist() == approx([800, 400])


@pytest.mark.parametrize(
    ("setter", "arguments", "undone", "entry"),
    [
        ("set_speed_limit", [60], [None], {"speed_limits": [{"speed": "60 km/h"}]}),
        ("set_lanes", [1], [None], {"work_zones": [{"lanes_closed": 2}]}),
        ("set_meter", [900], [None], {"meters": [{"rate": "900 veh/h"}]}),
    ],
)
def test_a_setter_does_what_the_scenario_key_does(setter, arguments, undone, entry):
    base = scenario(road([3, 3, 3]), [("m0", "00:00", 4000)])
    stepped = lg.Simulation(base).run(until="00:10")
    getattr(stepped, setter)("m1", *arguments)
    getattr(stepped.step("20 min"), setter)("m1", *undone)
    ((key, [keys]),) = entry.items()
    planned = base.replace(**{key: [keys | {"link": "m1", "hours": "00:10-00:30"}]})
    expected = lg.simulate(planned).summary["delay_hours"]
    assert expected > 1
    assert stepped.run().result().summary["delay_hours"] == approx(expected)


def test_a_controller_sets_signals_and_tolls():
    links = road([4, 4, 2], managed_lanes=1)
    base = scenario(links, [("m0", "00:00", 3000)], managed={"toll": {"price": 1}})
    simulation = lg.Simulation(base)
    simulation.set_signal("m2", 60, 30)
    simulation.set_toll("m0", 5)
    assert simulation.step("30 min").toll("m1") == 5
    before = simulation.vehicles_passed("m2", "general")
    simulation.set_toll("m0", None)
    assert simulation.step("6 min").toll("m1") == 1
    assert simulation.vehicles_passed("m2", "general") - before == approx(100)


def test_stepping_copying_and_resuming_change_nothing():
    base = scenario(MERGE, RUSH, meters=[{}], duration="62 min")
    whole = lg.simulate(base)
    simulation = lg.Simulation(base).step().step("7 min").run(until="00:33")
    assert simulation.result().summary["end"] == "00:33"
    twin, thawed = simulation.copy(), pickle.loads(pickle.dumps(simulation))
    simulation.set_lanes("m1", 1)
    assert simulation.run().queue_veh("m0") > 100
    for resumed in (twin, thawed):
        assert resumed.run().result().links.equals(whole.links)
        assert resumed.result().summary == whole.summary


def test_ctrl_c_leaves_a_simulation_that_can_go_on():
    def interrupt(simulation):
        if simulation.time_s == 1200:
            raise KeyboardInterrupt

    base = scenario(MERGE, RUSH)
    simulation = lg.Simulation(base, controllers=[(interrupt, "20 min")])
    with pytest.raises(KeyboardInterrupt):
        simulation.run()
    assert simulation.run().result().summary == lg.simulate(base).summary


def test_bad_control_values_are_refused():
    simulation = lg.Simulation(scenario(MERGE, RUSH))
    with pytest.raises(lg.InputError, match="rate_vph cannot be -5"):
        simulation.set_meter("on", -5)
    with pytest.raises(lg.InputError, match="no link 'nope'"):
        simulation.density_vpkm("nope")
    with pytest.raises(lg.InputError, match="no managed lanes"):
        simulation.set_toll("m0", 1)


@pytest.mark.parametrize(
    ("second", "lanes"), [("work_zones", 1), ("incidents", 1), ("incidents", 2)]
)
def test_overlapping_closures_add_up_by_lanes(second, lanes):
    closure = {"link": "m1", "lanes_closed": lanes}
    base = scenario(road([4, 4, 4]), [("m0", "00:00", 7000)], work_zones=[closure])
    result = lg.simulate(base.replace(**{second: [closure]}))
    assert series(result, "m2")[30] == approx(2000 * (4 - 2 * lanes))


def test_a_meter_waits_for_the_first_time_in_its_table():
    meter = {"link": "on", "rate": {"00:30": "300 veh/h"}}
    result = run(MERGE, [("on", "00:00", 800)], meters=[meter])
    assert series(result, "on")[[15, 45]].tolist() == approx([800, 300])
