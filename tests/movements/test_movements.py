import random

import numpy as np
import pytest
from movements.drawing import FREEWAY, RAMP, links_of, road, two_way

from lnctm_geo._network.movements import find_movements

O = (0, 0)  # noqa: E741


def ways_on(roads, link_id="in", driving_side="right"):
    """For each next link: its lanes drawn from left to right, its share and its angle."""
    links = links_of(roads, driving_side)
    found = find_movements(links)
    row = links.index[link_id]
    return {
        links.ids[found.to_link[m]]: (
            "".join(".x"[found.lane_mask[m] >> lane & 1] for lane in range(links["lanes"][row])),
            found.share[m],
            found.turn_deg[m],
        )
        for m in range(found.start[row], found.start[row + 1])
    }


def lanes_of(roads, **options):
    return {name: way[0] for name, way in ways_on(roads, **options).items()}


def diverge(before, after, exit_lanes, exit_x=40, **columns):
    return [
        road("in", (0, -500), O, lanes=before, **FREEWAY, **columns),
        road("on", O, (0, 500), lanes=after, **FREEWAY),
        road("exit", O, (exit_x, 300), lanes=exit_lanes, **RAMP),
    ]


def crossroads(lanes, ahead=2, arms="left ahead right", **columns):
    ends = {"left": (-200, 0), "ahead": (0, 200), "right": (200, 0)}
    roads = [road("in", (0, -200), O, lanes=lanes, **columns), road("back", O, (0, -200))]
    for arm in arms.split():
        roads += two_way(arm, O, ends[arm], lanes=ahead if arm == "ahead" else 2)
    return roads


@pytest.mark.parametrize(
    ("counts", "through", "leaving"),
    [
        ((4, 4, 1), "xxxx", "...x"),
        ((4, 3, 1), "xxx.", "...x"),
        ((3, 2, 1), "xx.", "..x"),
        ((4, 3, 2), "xxx.", "..xx"),
        ((4, 2, 1), "xxx.", "...x"),
        ((2, 3, 1), "xx", ".x"),
    ],
)
def test_exit_lanes_follow_from_lane_counts(counts, through, leaving):
    assert lanes_of(diverge(*counts)) == {"on": through, "exit": leaving}


def test_left_exit_takes_the_left_lane():
    assert lanes_of(diverge(4, 3, 1, exit_x=-40)) == {"exit": "x...", "on": ".xxx"}


@pytest.mark.parametrize(("side", "lanes"), [("right", "..x"), ("left", "x..")])
def test_ramp_on_the_freeways_bearing_is_at_the_kerb(side, lanes):
    assert lanes_of(diverge(3, 3, 1, exit_x=0), driving_side=side)["exit"] == lanes


def test_left_exit_is_reached_from_a_general_lane_beside_the_managed_one():
    assert lanes_of(diverge(4, 4, 1, exit_x=-40, managed_lanes=1))["exit"] == "xx.."


def test_two_lane_approach_of_the_paper():
    assert lanes_of(crossroads(2)) == {"left": "x.", "ahead": "xx", "right": ".x"}


def test_spare_street_lane_is_for_turning_across_traffic():
    assert lanes_of(crossroads(3)) == {"left": "x..", "ahead": ".xx", "right": "..x"}
    mirrored = lanes_of(crossroads(3), driving_side="left")
    assert mirrored == {"left": "x..", "ahead": "xx.", "right": "..x"}


def test_t_junction_divides_its_lanes():
    assert lanes_of(crossroads(2, arms="left right")) == {"left": "x.", "right": ".x"}


@pytest.mark.parametrize(
    ("marks", "arms", "expected"),
    [
        ("left|left;through|right", "left ahead right", ["xx.", ".x.", "..x"]),
        ("left||", "left ahead right", ["x..", ".xx", "..x"]),
        ("left|through|through", "ahead right", ["xxx", "..x"]),
        ("left|right|right", "left right", ["x..", ".xx"]),
        ("left|through|through|right", "left ahead right", ["x..", ".x.", "..x"]),
        ("nonsense", "left ahead right", ["x..", ".xx", "..x"]),
    ],
)
def test_markings_come_before_lane_counts(marks, arms, expected):
    assert list(lanes_of(crossroads(3, arms=arms, turn_lanes=marks)).values()) == expected


def test_option_lane_marked_on_a_freeway():
    roads = diverge(4, 4, 2, turn_lanes="none|none|none|through;slight_right")
    assert lanes_of(roads) == {"on": "xxxx", "exit": "...x"}


def test_listed_lanes_come_before_markings():
    roads = crossroads(3, turn_lanes="left|through|right", movement_lanes='{"left": [1, 2]}')
    assert lanes_of(roads) == {"left": "xx.", "ahead": ".x.", "right": "..x"}


def test_right_turns_have_positive_angles():
    angles = [way[2] for way in ways_on(crossroads(1)).values()]
    assert angles == pytest.approx([-90, 0, 90], abs=0.01)


def test_banned_turn_is_left_out():
    assert list(ways_on(crossroads(2, banned_turns='["left"]'))) == ["ahead", "right"]


def test_dead_end_is_a_destination_and_an_origin():
    found = find_movements(links_of(two_way("a", O, (0, 100))))
    assert len(found) == 0
    assert found.is_origin.all() and found.is_destination.all()


def test_ring_of_two_links_is_not_a_u_turn():
    east = road("in", (0, -20), (20, -20), (20, 20), (0, 20))
    west = road("west", (0, 20), (-20, 20), (-20, -20), (0, -20))
    assert list(ways_on([east, west])) == ["west"]


def test_no_hairpin_where_carriageways_join():
    roads = [road("in", (10, -200), O), road("opposite", O, (-10, -200))]
    assert list(ways_on([*roads, *two_way("single", O, (0, 200))])) == ["single"]
    assert list(ways_on(roads)) == ["opposite"]


def test_loop_ramps_drawn_as_straight_lines_are_kept():
    roads = [*diverge(3, 3, 1)[:2], road("exit", O, (60, -200), **RAMP)]
    assert set(ways_on(roads)) == {"on", "exit"}
    roads = [*diverge(3, 3, 1), road("loop", (30, 200), O, **RAMP)]
    assert "on" in ways_on(roads, "loop")


def test_gate_is_on_the_managed_side_wherever_it_points():
    roads = [*diverge(3, 3, 1)[:2], road("gate", O, (2, -9), gate=True, **RAMP)]
    assert lanes_of([*roads, road("other", (90, 0), O)]) == {"gate": "x..", "on": "xxx"}


def test_no_route_through_a_zone_centroid():
    roads = two_way("in", (0, -99), O, highway="connector")
    assert ways_on(roads + two_way("out", O, (0, 99), highway="connector")) == {}


def test_default_shares():
    assert ways_on(diverge(4, 4, 1))["exit"][1] == pytest.approx(0.1)
    fork = [*diverge(5, 3, 1)[:2], road("branch", O, (90, 500), lanes=2, **FREEWAY)]
    assert ways_on(fork)["branch"][1] == pytest.approx(0.4)
    street = ways_on(crossroads(2))
    assert street["ahead"][1] > 0.6 and street["left"][1] == pytest.approx(street["right"][1])


@pytest.mark.parametrize("seed", range(30))
def test_any_junction_uses_every_lane_and_shares_all_traffic(seed):
    rng = random.Random(seed)
    words = ["left", "through", "right", "", "slight_left;through", "reverse", "sharp_right"]
    spots = [(rng.randint(-300, 300), rng.randint(-300, 300)) for _ in range(8)]
    roads = [
        road(
            str(number),
            *rng.sample(spots, 2),
            lanes=rng.randint(1, 6),
            turn_lanes="|".join(rng.choices(words, k=rng.randint(0, 6))),
            **rng.choice([FREEWAY, RAMP, {}]),
        )
        for number in range(30)
    ]
    links = links_of(roads, rng.choice(["left", "right"]))
    found = find_movements(links)
    used = np.zeros(len(links), dtype=np.int64)
    np.bitwise_or.at(used, found.from_link, found.lane_mask)
    goes_on = ~found.is_destination
    assert (found.lane_mask > 0).all() and (found.share > 0).all()
    assert (used == 2 ** links["lanes"] - 1)[goes_on].all()
    assert np.bincount(found.from_link, found.share, len(links)) == pytest.approx(goes_on * 1.0)
    assert (links.head[found.from_link] == links.tail[found.to_link]).all()


def test_few_turn_from_one_slip_road_into_the_next():
    arms = {"W": (-30, 0), "S": (0, -30), "E": (30, 0)}
    roads = [one for name, end in arms.items() for one in two_way(name, end, (0, 0))]
    roads += two_way("south", (0, -30), (0, -500))
    roads += [road("WS", arms["W"], arms["S"]), road("SE", arms["S"], arms["E"])]
    links = links_of(roads)
    found = find_movements(links)
    pairs = zip(links.ids[found.from_link], links.ids[found.to_link], strict=True)
    share = dict(zip(pairs, found.share, strict=True))
    assert share["WS", "south"] > 0.9 and share["-south", "SE"] > 0.2
