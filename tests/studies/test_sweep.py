import json

import numpy as np
import pandas as pd
import pytest
from made_up import SPEED_KPH, demand, ramp, road, scenario
from typer.testing import CliRunner

import lnctm_geo as lg
from lnctm_geo._cli import app
from lnctm_geo._cli.studies import _read_axes
from lnctm_geo._studies import plan

FREE_MIN = 12 * 60 / SPEED_KPH
RANDOM = {"demand_cv": 0.1, "origin_cv": 0.1, "incidents": 1.5, "seed": 7, "workers": 1}


@pytest.fixture(scope="module")
def lane_drop():
    rush = [("m0", "00:00", 5000), ("m0", "01:00", 0)]
    return scenario(road([3] * 10 + [2, 3], 1000), rush, duration="2 h", time_step="5 s")


@pytest.fixture(scope="module")
def merge():
    links = [*road([3] * 6, managed_lanes=1), ramp("on", "r", 4)]
    flows = [("m0", "00:00", 4200), ("on", "00:00", 900), ("m0", "00:30", 2000)]
    return scenario(links, flows, time_step="5 s", meters=[{"link": "on", "rate": "800 veh/h"}])


def queueing_delay_hours(demand_vph, capacity_vph=4000):
    return np.maximum(0, 0.5 * demand_vph * (demand_vph / capacity_vph - 1))


@pytest.fixture
def counted(monkeypatch):
    """The runs simulated in this process."""
    runs, measure = [], plan.Runner._measure
    monkeypatch.setattr(
        plan.Runner, "_measure", lambda own, run: runs.append(run) or measure(own, run)
    )
    return runs


def test_every_point_of_a_grid_matches_queueing_theory(lane_drop):
    base = lane_drop.replace(links=[{"link": "m10", "capacity": "4000 veh/h"}])
    grid = {
        "demand_scale": np.array([0.7, 1.0, 1.1]),
        "links.1.capacity": ["4000 veh/h", "3600 veh/h"],
    }
    runs = lg.sweep(base, grid, workers=1).runs
    assert list(runs.demand_scale) == [0.7, 0.7, 1.0, 1.0, 1.1, 1.1]
    expected = queueing_delay_hours(5000 * runs.demand_scale, np.tile([4000, 3600], 3))
    assert list(runs.delay_hours) == pytest.approx(list(expected), rel=0.02, abs=0.1)


def test_a_dotted_key_may_open_a_new_section(merge):
    runs = lg.sweep(merge, {"managed.toll.price": [0.5, "$1000"]}, workers=1).runs
    assert runs.revenue[0] > 1
    assert runs.revenue[1] == pytest.approx(0, abs=0.01)


def test_a_key_with_no_effect_is_noted(lane_drop):
    study = lg.sweep(lane_drop, {"managed.toll.price": [1, 2]}, workers=1)
    assert "no managed lanes" in " ".join(study.notes)


def test_a_grid_can_range_over_tables(lane_drop):
    tables = [demand(("m0", "00:00", flow)) for flow in (1000, 1500)]
    study = lg.sweep(lane_drop, {"demand": tables}, workers=1)
    assert list(study.runs.vehicles_demanded) == pytest.approx([2000, 3000])
    assert "differ in demand" in study.warnings[0]


@pytest.fixture(scope="module")
def random_days(lane_drop):
    finely = lane_drop.replace(report_every="1 min")
    return lg.sweep(finely, demand_cv=0.08, draws=120, peak="00:00-01:00", workers=1)


def test_random_demand_has_the_stated_spread_and_its_delay(random_days):
    runs = random_days.runs
    assert runs.demand_factor.mean() == pytest.approx(1, abs=0.005)
    assert runs.demand_factor.std() == pytest.approx(0.08, rel=0.08)
    expected = queueing_delay_hours(5000 * runs.demand_factor)
    assert list(runs.delay_hours) == pytest.approx(list(expected), rel=0.02, abs=5)
    delay = random_days.spread.set_index("measure").loc["delay_hours"]
    assert [delay.p5, delay.p50, delay.p95] == pytest.approx(
        np.percentile(expected, [5, 50, 95]), rel=0.03
    )


def test_reliability_follows_from_each_days_queue(random_days):
    excess = np.maximum(0, 1.25 * random_days.runs.demand_factor - 1)
    minutes = FREE_MIN + np.outer(excess, np.arange(60))
    mean, p95 = minutes.mean(), np.percentile(minutes, 95)
    (found,) = random_days.reliability.itertuples()
    assert (found.trips, found.unfinished_share) == (120 * 60, 0)
    assert found.travel_time_index == pytest.approx(mean / FREE_MIN, rel=0.02)
    assert found.planning_time_index == pytest.approx(p95 / FREE_MIN, rel=0.02)
    assert found.buffer_index == pytest.approx(p95 / mean - 1, rel=0.04)
    by_departure = random_days.travel_times.set_index("time_s")
    assert by_departure.p50_min[1800] == pytest.approx(np.median(minutes[:, 30]), rel=0.03)
    assert np.isnan(by_departure.p50_min.iloc[-1])


def test_cases_meet_the_same_days_and_seeds_differ(merge):
    runs = lg.sweep(merge, {"meters.1.rate": ["500 veh/h", "900 veh/h"]}, draws=4, **RANDOM).runs
    days = runs[["demand_factor", "incident_count", "vehicles_demanded"]].to_numpy()
    assert (days[:4] == days[4:]).all()
    fewer = lg.sweep(merge, draws=2, **RANDOM).runs
    assert list(fewer.demand_factor) == list(days[:2, 0])
    assert lg.sweep(merge, draws=1, **RANDOM | {"seed": 8}).runs.demand_factor[0] != days[0, 0]


def test_any_run_can_be_had_as_a_scenario_file(merge, tmp_path):
    study = lg.sweep(merge, draws=3, **RANDOM)
    assert study.runs.incident_count.sum() > 0
    for run in study.runs.itertuples():
        lg.save_scenario(study.scenario(run.run), tmp_path / "day.toml")
        summary = lg.simulate(lg.load_scenario(tmp_path / "day.toml")).summary
        assert summary["delay_hours"] == pytest.approx(run.delay_hours, rel=1e-6)
        assert summary["vehicles_demanded"] == pytest.approx(run.vehicles_demanded)


def test_incidents_fall_where_and_when_there_is_traffic():
    base = scenario(road([3, 3], [1000, 3000]), [("m0", "00:30", 900)], time_step="10 s")
    study = lg.sweep(base, incidents=200, draws=1, workers=1)
    events = lg.simulate(study.scenario(0)).events
    assert len(events) == pytest.approx(200, abs=45)
    assert events.start_s.min() >= 1800
    assert (events.link_id == "m1").mean() == pytest.approx(0.75, abs=0.1)


def test_a_failed_run_is_reported_and_spoils_no_other(lane_drop):
    base = lane_drop.replace(links=[{"link": "m10", "add_lanes": 1}])
    study = lg.sweep(base, {"links.1.link": ["nowhere", "m10", "m11"]}, workers=1)
    assert "no link 'nowhere'" in study.runs.error[0]
    assert list(study.runs.delay_hours[1:]) == pytest.approx([0, 625], abs=8)
    assert "1 of 3 runs failed" in str(study)


def test_a_sweep_in_which_all_runs_fail_leaves_its_folder_free(lane_drop, tmp_path):
    with pytest.raises(lg.InputError, match="Every run failed"):
        lg.sweep(lane_drop, {"links": [[{"link": "x", "lanes": 1}]]}, folder=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_sweep_resumes_after_a_cut_off_line(merge, tmp_path, counted):
    whole = lg.sweep(merge, draws=5, folder=tmp_path, **RANDOM)
    journal = tmp_path / "sweep-runs.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:3]) + lines[3][:50])
    for _ in range(2):
        resumed = lg.sweep(merge, draws=5, folder=tmp_path, **RANDOM)
        pd.testing.assert_frame_equal(resumed.runs, whole.runs, check_exact=True)
    assert counted == [0, 1, 2, 3, 4, 3, 4]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"demand_scale": 1.01}, {}, "another scenario"),
        ({"demand": demand(("m0", "00:00", 4201))}, {}, "another scenario"),
        ({}, {"seed": 8}, "seed = 7"),
        ({}, {"draws": 2}, "draws = 1"),
        ({}, {"grid": {"demand_scale": [1]}}, "another grid"),
    ],
)
def test_a_different_sweep_is_not_resumed(merge, tmp_path, change, options, words):
    usual = RANDOM | {"draws": 1, "folder": tmp_path}
    lg.sweep(merge, **usual)
    with pytest.raises(lg.InputError, match=words):
        lg.sweep(merge.replace(**change), **usual | options)


def test_a_folder_of_a_later_format_is_refused(merge, tmp_path):
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(lg.InputError, match="format 2"):
        lg.sweep(merge, demand_cv=0.1, folder=tmp_path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "nothing varies"),
        ({"grid": {"demand_scale": [1, 2]}, "draws": 9}, "nothing is random"),
        ({"grid": {"demand_scale": 1.1}}, "needs a list"),
        ({"grid": {"demand_scale": [1, 1.0]}}, "twice"),
        ({"grid": {"managed.toll.prize": [1]}}, "Did you mean 'price'"),
        ({"grid": {"meters.2.gain": ["9 veh/h"]}}, "meters.1"),
        ({"grid": {"demand_scale": range(2000), "name": range(2000)}}, "over the limit"),
        ({"demand_cv": 10}, "write 10% as 0.1"),
        ({"demand_cv": 0.1, "workers": 0}, "workers"),
        ({"incidents": 1, "incident_duration": "30"}, "incident_duration"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(merge, counted, options, words):
    with pytest.raises(lg.InputError, match=words):
        lg.sweep(merge, **options)
    assert not counted


def test_values_on_the_command_line():
    options = ["a=1,2.5", "b=$1, $2", "c=600 veh/h,true", 'd=["hov"],[]', "e=05:00-09:00,06:00"]
    assert _read_axes(options) == {
        "a": [1, 2.5],
        "b": ["$1", "$2"],
        "c": ["600 veh/h", True],
        "d": [["hov"], []],
        "e": ["05:00-09:00", "06:00"],
    }
    with pytest.raises(lg.InputError, match="single quotes"):
        _read_axes(["managed.toll.price=,"])


def test_the_command_writes_tables_and_a_report(lane_drop, tmp_path):
    lg.save_scenario(lane_drop, tmp_path / "s.toml")
    words = ["sweep", str(tmp_path / "s.toml"), "--vary", "demand_scale=0.7,1", "--units", "us"]
    done = CliRunner().invoke(app, [*words, "-o", str(tmp_path / "out")], catch_exceptions=False)
    assert "2 of 2 runs finished" in done.output
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert list(runs.vehicle_miles) == pytest.approx([42_000 / 1.609344, 60_000 / 1.609344])
    assert "demand_scale" in (tmp_path / "out" / "report.html").read_text()
