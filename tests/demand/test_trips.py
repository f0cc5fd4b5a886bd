import random

import numpy as np
import pandas as pd
import pytest
from movements.drawing import FREEWAY, RAMP, grid_roads, links_of, road, two_way

from lnctm_geo import InputError
from lnctm_geo._demand.loading import EXIT
from lnctm_geo._demand.trips import route_trips
from lnctm_geo._network.movements import find_movements

SIX_S = 6 * 3600
HOV = {"managed_lanes": 1, "managed_kind": "hov"}
FORK = [
    road("in", (0, 0), (900, 0)),
    road("b", (900, 0), (1800, 300)),
    road("c", (900, 0), (1800, -300)),
]


class Routed:
    def __init__(self, roads, rows, columns="origin destination trips", **options):
        self.links = links = links_of(roads)
        self.loading = route_trips(
            pd.DataFrame(rows, columns=columns.split()),
            links,
            find_movements(links),
            start_s=SIX_S,
            duration_s=7200,
            classes=["sov", "hov"],
            class_shares=np.array([0.8, 0.2]),
            may_use=np.array([~links.is_managed_road, np.ones(len(links), dtype=bool)]),
            **options,
        )
        self.notes = "\n".join(self.loading.notes)

    def ratio(self, source, target, minute=10, name=""):
        splits, index = self.loading.splits, {**self.links.index, "exit": EXIT}
        own = (splits.from_link == index[source]) & (splits.to_link == index[target])
        own &= (splits.time_s <= SIX_S + 60 * minute) & (splits.vehicle_class == name)
        return splits.ratio[own][-1] if own.any() else 0.0

    def flows(self, link_id, name=""):
        """Minutes from the start, each with the flow that then begins."""
        demand = self.loading.demand
        own = (demand.link == self.links.index[link_id]) & (demand.vehicle_class == name)
        return dict(zip((demand.time_s[own] - SIX_S) / 60, demand.flow_vph[own], strict=True))


def two_routes(second_m, approach=None, **second):
    return [
        road("in", (-20, 0), (0, 0), **(approach or {})),
        road("first", (0, 0), (3000, 200), (6000, 0), length=6000.0),
        road("second", (0, 0), (3000, -200), (6000, 0), length=second_m, **second),
        road("out", (6000, 0), (6500, 0)),
    ]


def test_trips_with_no_time_are_spread_over_the_stated_period():
    routed = Routed(FORK, [("in", "b", 300), ("in", "c", 100)], period_s=(SIX_S, SIX_S + 1800))
    assert routed.flows("in") == pytest.approx({0: 800, 30: 0})
    assert routed.ratio("in", "b") == pytest.approx(0.75)
    assert "06:00 to 06:30" in routed.notes


def test_ratio_changes_when_the_later_trips_reach_the_fork():
    roads = [road("in", (-9000, 0), (900, 0), length=9000.0), *FORK[1:]]  # ten minutes long
    rows = [("in", "b", 100, "6:00"), ("in", "c", 100, "6:30")]
    routed = Routed(roads, rows, "origin destination trips time")
    assert routed.flows("in") == pytest.approx({0: 200, 30: 200, 60: 0})
    assert routed.ratio("in", "b", minute=39) > 0.999
    assert routed.ratio("in", "c", minute=41) > 0.999
    assert routed.ratio("in", "c", minute=110) == pytest.approx(0.5)


def test_flow_holds_until_the_pairs_next_row():
    rows = [("in", "b", 100, "6:00"), ("in", "c", 50, "6:10"), ("in", "b", 0, "6:30")]
    routed = Routed(FORK, rows, "origin destination flow_vph time")
    assert routed.flows("in") == pytest.approx({0: 100, 10: 150, 30: 50, 120: 0})


@pytest.mark.parametrize(("second_m", "least", "most"), [(6000, 0.499, 0.501), (6150, 0.3, 0.45)])
def test_near_equal_routes_share_the_trips(second_m, least, most):
    assert least < Routed(two_routes(second_m), [("in", "out", 9)]).ratio("in", "second") < most


def test_much_longer_route_is_used_only_when_the_turn_to_the_other_is_banned():
    assert Routed(two_routes(9000), [("in", "out", 9)]).ratio("in", "second") == 0
    banned = Routed(two_routes(9000, {"banned_turns": '["first"]'}), [("in", "out", 9)])
    assert banned.ratio("in", "first") == 0
    assert banned.flows("in")[0] == pytest.approx(9)


def test_through_trips_do_not_leave_the_freeway_and_rejoin():
    roads = [
        road("in", (-900, 0), (0, 0), **FREEWAY),
        road("on", (0, 0), (600, 0), **FREEWAY),
        road("ramps", (0, 0), (300, -40), (600, 0), **RAMP),
        road("out", (600, 0), (20_000, 0), **FREEWAY),
    ]
    assert Routed(roads, [("in", "out", 9)]).ratio("in", "ramps") == 0


def test_general_road_is_preferred_to_a_quicker_managed_one():
    routed = Routed(
        two_routes(5000, **HOV), [("in", "out", 9, "hov")], "origin destination trips class"
    )
    assert routed.ratio("in", "first", name="hov") == 1


def test_only_the_eligible_share_reaches_a_managed_road():
    roads = [*FORK[:2], road("c", (900, 0), (1800, -300), **HOV)]
    routed = Routed(roads, [("in", "b", 100), ("in", "c", 100)])
    assert routed.flows("in", "sov")[0] == pytest.approx(80)
    assert routed.ratio("in", "c", name="sov") == 0
    assert routed.ratio("in", "c", name="hov") == pytest.approx(0.5)
    assert "80 trips have no legal route" in routed.notes


def test_trips_to_a_node_leave_the_road_there():
    routed = Routed(FORK, [("0_0", "900_0", 25), ("0_0", "1800_300", 75)])
    assert routed.ratio("in", "exit") == pytest.approx(0.25, abs=1e-3)


def test_gmns_zones_are_reached_by_their_connectors():
    roads = [
        road("c1", (-50, 0), (0, 0), highway="connector", from_zone="1"),
        *two_way("street", (0, 0), (900, 0), from_zone="1", to_zone="2"),
        road("c2", (900, 0), (950, 0), highway="connector", to_zone="2"),
    ]
    routed = Routed(roads, [(1, 2, 60.0)], "o_zone_id d_zone_id volume")
    assert routed.flows("c1")[0] == 60 and routed.flows("street") == {}
    assert routed.ratio("street", "exit") == 0


def test_every_trip_that_is_not_loaded_is_accounted_for():
    rows = [
        ("in", "b", 100, "5:30", "6:30"),
        ("b", "c", 30, "6:00", "7:00"),
        ("node:0_0", "node:0_0", 20, "6:00", "7:00"),
    ]
    notes = Routed(FORK, rows, "origin destination trips time end").notes
    assert "50 of 150 trips loaded" in notes
    assert "50 trips leave outside the run" in notes
    assert "30 trips have no legal route" in notes and "link 'b' to link 'c'" in notes
    assert "20 trips end in the zone or at the node" in notes


def test_bad_rows_are_all_reported():
    rows = [("inn", "b", 1, "", ""), ("in", "b", -1, "", ""), ("in", "c", 1, "5:00", "bus")]
    with pytest.raises(InputError) as caught:
        Routed(FORK, rows, "origin destination trips end class")
    for part in ("row 0: origin 'inn'", "Did you mean 'in'", "trips is -1", "'bus'", "not after"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "message"), [([], "no trips"), ([("b", "c", 5)], "no legal route")]
)
def test_table_that_loads_nothing_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        Routed(FORK, rows)


@pytest.mark.parametrize("seed", range(5))
def test_whole_run_ratios_deliver_each_destination_its_trips(seed):
    rng = random.Random(seed)
    roads = grid_roads(5)
    for data in roads:
        data["length"] *= rng.uniform(0.8, 1.2)
    stubs = [f"{side}{line}" for side in "NESW" for line in range(5)]
    rows = [(rng.choice(stubs), f"-{rng.choice(stubs)}", rng.randint(1, 99)) for _ in range(40)]
    routed = Routed(roads, rows)
    links, movements = routed.links, find_movements(routed.links)
    passed_on = np.zeros((len(links), len(links)))
    for source, target in zip(movements.from_link, movements.to_link, strict=True):
        passed_on[target, source] = routed.ratio(links.ids[source], links.ids[target], minute=119)
    joining = [routed.flows(link_id).get(0, 0) for link_id in links.ids]
    carried = np.linalg.solve(np.eye(len(links)) - passed_on, joining)
    for stub in stubs:
        wanted = sum(trips for _, end, trips in rows if end == f"-{stub}")
        assert carried[links.index[f"-{stub}"]] == pytest.approx(wanted, rel=1e-3, abs=1e-6)
