"""Which side of the road traffic keeps to."""

from collections import Counter
from itertools import pairwise

import shapely

from lnctm_geo.importers.log import ImportLog
from lnctm_geo.importers.osm.direction import is_roundabout
from lnctm_geo.importers.osm.extract import Extract, Way
from lnctm_geo.importers.osm.network import offset_m

_AGREEMENT = 0.75
_FEWEST_ROUNDABOUT_WAYS = 3
_FEWEST_EXITS = 8
# Rough outlines, as longitude and latitude, of where traffic keeps left. Near a land border they
# may be wrong, so the roads themselves are asked first.
_KEEPS_LEFT = {
    "Britain and Ireland": "-11 49.8, -3 49, -1.9 49, -1.9 50, 1 50.7, 2 51.5, 2 61, -11 61",
    "Malta": "14 35.7, 14.7 35.7, 14.7 36.2, 14 36.2",
    "Cyprus": "32 34.4, 34.8 34.4, 34.8 35.8, 32 35.8",
    "Japan": "123 24, 132 24, 146 35, 146 44.5, 141 45.7, 138 40, 129.3 34.7, 127 30",
    "Hong Kong and Macau": "113.5 22.1, 114.5 22.1, 114.5 22.53, 113.9 22.5, 113.5 22.21",
    "South Asia": "61.7 25, 72 -1, 82 5, 92.3 20.7, 97 28, 88 28, 81 30.3, 77 35.5, 72 36.5, "
    "70 33, 66.3 30, 62.8 29",
    "Thailand": "98 7, 102.3 6, 102.5 13.6, 105.5 14.4, 104.7 17.5, 100.9 17.6, 100.3 20.3, "
    "97.8 19.5, 99.2 13",
    "Malaysia to New Zealand": "94 6.5, 119 7, 128 4, 162 -5, 155 -25, 180 -33, 180 -48, 110 -48",
    "southern and east Africa": "11.7 -17.3, 22 -17.5, 22 -13, 29.5 -13, 29 -8.4, 31 -3, 29.7 -1, "
    "31 3.6, 35 4.5, 41 3.9, 41.5 -16, 33 -35, 17 -35",
    "Mauritius": "57 -21, 58 -21, 58 -19.8, 57 -19.8",
    "Guyana and Suriname": "-60 8.5, -59.5 2, -54.3 2.5, -54.1 6",
    "Jamaica": "-78.5 17.6, -76 17.6, -76 18.6, -78.5 18.6",
    "Trinidad to Barbados": "-61.8 10, -59.3 10, -59.3 14.2, -61.8 14.2",
}


def detect_driving_side(extract: Extract, log: ImportLog) -> str:
    """Go by the sense of roundabouts, then by the side of freeway exits, then by location."""
    evidence = (
        (_roundabout_votes(extract), _FEWEST_ROUNDABOUT_WAYS, "the sense of its roundabouts"),
        (_exit_votes(extract), _FEWEST_EXITS, "the side of its freeway exits"),
    )
    region = _left_hand_region(extract)
    side, reason = "left" if region else "right", "its location"
    for votes, fewest, source in evidence:
        for winner, count in votes.most_common(1):
            if count >= fewest and count >= _AGREEMENT * votes.total():
                log.read("driving side", f"Traffic keeps {winner}, going by {source}.")
                return winner
    message = f"Traffic keeps {side}, going by {reason}. Set the driving side if that is wrong."
    doubted = any(votes.total() > 2 * votes[side] for votes, _, _ in evidence)
    (log.guess if doubted else log.read)("driving side", message)
    return side


def _is_drawn_forward(extract: Extract, way: Way) -> bool:
    complete = len(way.nodes) > 1 and all(node in extract.places for node in way.nodes)
    return complete and way.tags.get("oneway", "yes") == "yes"


def _roundabout_votes(extract: Extract) -> Counter[str]:
    votes: Counter[str] = Counter()
    for way in extract.ways:
        if is_roundabout(way.tags) and _is_drawn_forward(extract, way):
            steps = [offset_m(*pair) for pair in pairwise(extract.places[n] for n in way.nodes)]
            leftward = sum((b * a.conjugate()).imag for a, b in pairwise(steps))
            whole = way.nodes[0] == way.nodes[-1]
            if leftward:
                votes["right" if leftward > 0 else "left"] += (
                    _FEWEST_ROUNDABOUT_WAYS if whole else 1
                )
    return votes


def _exit_votes(extract: Extract) -> Counter[str]:
    ahead: dict[int, int] = {}
    for way in extract.ways:
        if way.tags["highway"] == "motorway" and _is_drawn_forward(extract, way):
            ahead.update(pairwise(way.nodes))
    votes: Counter[str] = Counter()
    for way in extract.ways:
        is_ramp = way.tags["highway"] == "motorway_link" and _is_drawn_forward(extract, way)
        if is_ramp and way.nodes[0] in ahead:
            gore = extract.places[way.nodes[0]]
            main, ramp = (
                offset_m(gore, extract.places[n]) for n in (ahead[way.nodes[0]], way.nodes[1])
            )
            votes["left" if (ramp * main.conjugate()).imag > 0 else "right"] += 1
    return votes


def _left_hand_region(extract: Extract) -> bool:
    places = (extract.places.get(node) for way in extract.ways for node in way.nodes)
    place = next(filter(None, places), (0.0, 0.0))
    outlines = (
        shapely.Polygon([tuple(map(float, point.split())) for point in outline.split(",")])
        for outline in _KEEPS_LEFT.values()
    )
    return any(shapely.contains_xy(outline, *place) for outline in outlines)
