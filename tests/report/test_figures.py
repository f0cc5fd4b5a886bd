import io
import pickle
import subprocess
import sys
from pathlib import Path

import made_up
import matplotlib as mpl
import numpy as np
import pytest
from report import reading
from report.reading import lane_drop, lane_drop_run, line, metered_run, shown_at

import lnctm_geo as lg
from lnctm_geo.exporters.figures.time_space import spread

pytestmark = pytest.mark.filterwarnings("error")
MILE = 1.609344


def texts(axes):
    return [own.get_text() for own in axes.texts]


@pytest.mark.parametrize(("units", "km"), [("metric", 1), ("us", MILE)])
def test_the_queue_is_painted_behind_the_lane_drop(units, km):
    axes = lg.plot(lane_drop_run(), units=units).axes[0]
    assert axes.get_xlim() == (0, 1.5) and axes.get_ylim() == pytest.approx((0, 10 / km))
    assert shown_at(axes, 0.5, 7 / km) == pytest.approx(reading.QUEUE_KPH / km, rel=0.01)
    for hours, at_km in ((0.5, 9), (0.2, 2), (1.2, 7)):
        assert shown_at(axes, hours, at_km / km) == pytest.approx(108 / km, rel=0.01)
    (pin,) = axes.texts
    assert (pin.get_text(), pin.xy[1]) == ("1", pytest.approx(8 / km))


def test_an_incident_is_outlined_where_and_when_it_stands():
    crash = {"link": "m5", "hours": "00:15-00:30", "lanes_closed": 2, "name": "Crash"}
    axes = lg.plot(lg.simulate(lane_drop(3, incidents=[crash]))).axes[0]
    assert axes.patches[0].get_bbox().bounds == pytest.approx((0.25, 5, 0.25, 1))
    assert "Crash" in texts(axes)


def test_managed_lanes_are_blank_where_there_are_none_and_ramps_are_named():
    general, managed, _ = lg.plot(lg.simulate(reading.tolled(ramp="Oak Street"))).axes
    assert [own.get_title("left") for own in (general, managed)] == [
        "General lanes",
        "Managed lanes",
    ]
    assert shown_at(managed, 0.9, 0.5) is np.ma.masked
    assert shown_at(managed, 0.9, 2.5) == pytest.approx(108, rel=0.01)
    (name,) = managed.texts
    assert (name.get_text(), name.get_position()[1]) == ("Oak Street", pytest.approx(4 / 6))


def test_crowded_names_never_overlap_or_change_order():
    rng = np.random.default_rng(1)
    for _ in range(200):
        levels = spread(np.sort(rng.random(rng.integers(2, 25)) ** 3), 0.04)
        assert np.diff(levels).min() >= 0.04 - 1e-9 and levels[0] >= 0 and levels[-1] <= 1 + 1e-9


def test_the_last_to_join_the_rush_takes_longest():
    axes = lg.plot(lane_drop_run(), "travel_time").axes[0]
    hours, minutes = line(axes, "All lanes")
    assert np.nanmax(minutes) == pytest.approx(reading.FREE_FLOW_MIN + 7.5, rel=0.02)
    assert hours[np.nanargmax(minutes)] == pytest.approx(0.5, abs=0.02)
    assert np.isnan(minutes[-5:]).all()
    assert line(axes, "Free flow")[1] == pytest.approx(reading.FREE_FLOW_MIN)


def test_without_a_drop_the_points_lie_on_a_triangle():
    axes = lg.plot(lane_drop_run(), "fundamental_diagram", link="m6").axes[0]
    density, flow = line(axes, "Diagram")
    assert density == pytest.approx([0, reading.CRITICAL_VPKM, reading.CRITICAL_VPKM, 125])
    points = np.array(line(axes, "Simulated"))
    assert points[:, points[0].argmax()] == pytest.approx([reading.QUEUE_VPKM, 4000 / 3], rel=0.01)
    assert (points[1] <= np.interp(points[0], density, flow) + 1).all()


def test_a_capacity_drop_makes_an_inverse_lambda():
    result = lg.simulate(lane_drop(traffic=made_up.PLAIN | {"capacity_drop": 0.1}))
    axes = lg.plot(result, "fundamental_diagram", units="us").axes[0]
    density, flow = line(axes, "Diagram")
    assert flow == pytest.approx([0, 2000, 1800, 0])
    assert density / MILE == pytest.approx([0, 2000 / 108, 1800 / 108, 125])
    assert "Queue discharge 1,800" in texts(axes)
    points = np.array(line(axes, "Simulated"))
    assert points[1, points[0].argmax()] == pytest.approx(0.9 * 4000 / 3, rel=0.01)


def test_lorries_count_as_cars_on_the_diagram():
    classes = {"lorry": {"pce": 2}}
    result = made_up.run(made_up.road([2] * 2), [("m0", "00:00", 1000, "lorry")], classes=classes)
    axes = lg.plot(result, "fundamental_diagram").axes[0]
    assert line(axes, "Simulated")[1][-1] == pytest.approx(1000)
    assert axes.get_ylabel() == "Flow (cars/h a lane)"


def test_a_meter_holds_its_excess_demand():
    (queue,) = lg.plot(metered_run(), "ramp_queues").axes[0].lines
    assert queue.get_ydata().max() == pytest.approx(100, rel=0.04)
    (rate,) = lg.plot(metered_run(), "meters").axes[0].lines
    hours, vph = rate.get_data()
    assert vph[hours < 0.7] == pytest.approx(600) and np.isnan(vph[hours > 0.8]).all()
    assert rate.get_label() == queue.get_label() == "On-ramp from Oak Street"


def test_a_fixed_toll_and_its_takings():
    result = lg.simulate(reading.tolled())
    hours, price = lg.plot(result, "tolls").axes[0].lines[0].get_data()
    assert price[hours < 0.7] == pytest.approx(0.5) and not price[hours > 0.8].any()
    so_far = lg.plot(result, "revenue").axes[0].lines[0].get_ydata()
    assert so_far[0] == 0 < so_far[-1] == pytest.approx(result.summary["revenue"])


def test_scenarios_share_their_scales():
    comparison = reading.widening()
    today, widened, _ = lg.plot(comparison).axes
    assert today.images[0].get_clim() == widened.images[0].get_clim() == (0, 110)
    gain = shown_at(lg.plot(comparison, "speed_change").axes[0], 0.5, 7)
    assert gain == pytest.approx(108 - reading.QUEUE_KPH, rel=0.01)
    for kind in ("delay", "bottlenecks"):
        widths = [
            bar.get_width() for axes in lg.plot(comparison, kind).axes for bar in axes.patches
        ]
        assert widths == pytest.approx([reading.DELAY_HOURS, 0], rel=0.02, abs=0.01)


def test_runs_of_different_hours_are_set_against_each_other_by_the_clock():
    longer = lg.compare({"short": lane_drop(duration="45 min"), "long": lane_drop_run()})
    assert np.abs(lg.plot(longer, "speed_change").axes[0].images[0].get_array()).max() < 1e-3
    shorter = lg.compare({"long": lane_drop_run(), "short": lane_drop(duration="45 min")})
    assert shown_at(lg.plot(shorter, "speed_change").axes[0], 1.2, 5) is np.ma.masked


@pytest.mark.parametrize("name", [r"$\frac{1$ and $2", "_hidden", r"50% \ & {x}"])
def test_names_are_not_mathtext_whatever_the_users_settings(name):
    comparison = lg.compare({name: metered_run(name), "other": metered_run(name)})
    with mpl.rc_context({"text.usetex": True, "font.size": 30, "svg.fonttype": "none"}):
        before = dict(mpl.rcParams)
        for kind in ("time_space", "travel_time", "delay", "ramp_queues", "fundamental_diagram"):
            svg = io.StringIO()
            lg.plot(comparison, kind).savefig(svg, format="svg")
            assert name in reading.text_of(svg.getvalue())
        assert dict(mpl.rcParams) == before


def test_letters_that_the_font_lacks_come_from_another():
    # Matplotlib ships STIX, which has this letter; DejaVu Sans does not.
    figure = lg.plot(metered_run("\u24b6 Street"), "ramp_queues")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_figure_of_made_up_demand_says_so():
    (stamp,) = lg.plot(lg.simulate(lane_drop(illustrative=True)), "queues").texts
    assert stamp.get_text() == "Illustrative demand"
    assert not lg.plot(lane_drop_run(), "queues").texts


def test_pyplot_is_never_imported(tmp_path):
    lane_drop_run().save(tmp_path / "run.npz")
    code = (
        "import sys, lnctm_geo as lg; result = lg.load_result('run.npz'); "
        "lg.plot(result).savefig('a.png'); lg.to_report(result); "
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
    assert Path(tmp_path / "a.png").stat().st_size > 5000


def test_a_figure_can_come_back_from_another_process():
    figure = pickle.loads(pickle.dumps(lg.plot(lane_drop_run(), "travel_time")))
    assert figure.axes[0].xaxis.get_major_formatter()(1.25) == "01:15"


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("travel_times", {}, "Did you mean 'travel_time'"),
        ("tolls", {}, "no toll was charged"),
        ("spread", {}, "shows a sweep"),
        ("speed_change", {}, "needs two runs"),
        ("time_space", {"route": 3}, "no route 3"),
        ("time_space", {"lane_group": "managed"}, "no such lanes"),
        ("time_space", {"lane_group": "hov", "link": "m1"}, "2 faults"),
        ("queues", {"top": 0}, "whole number from 1"),
        ("fundamental_diagram", {"link": "M6"}, "Did you mean 'm6'"),
        ("delay", {"units": "si"}, "not a system of units"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(kind, options, message):
    with pytest.raises(lg.InputError, match=message):
        lg.plot(lane_drop_run(), kind, **options)
