"""How many lanes cars have in one direction, and their turn markings."""

from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from lnctm_geo.importers.osm.direction import ACCESS_KEYS, CLOSED, Direction
from lnctm_geo.importers.osm.values import parse_count, parse_slots

_TURNS = ("left", "right", "slight_left", "slight_right", "sharp_left", "sharp_right", "reverse")
_MARKINGS = (*_TURNS, "through", "merge_to_left", "merge_to_right", "none")
_SLOT_KEYS = ("turn", "hov", "toll", "change", "destination", "bus", "psv", "bicycle", *ACCESS_KEYS)


class Lanes(NamedTuple):
    number: int | None  # 0 where no lane this way is for cars
    source: str
    is_open: list[bool]  # for each slot of the way's lane lists

    def open_slots(self, slots: list[str]) -> list[str]:
        """A lane list without its bus and cycle lanes."""
        if len(slots) != len(self.is_open):
            return slots
        return [slot for slot, is_open in zip(slots, self.is_open, strict=True) if is_open]


def read_lanes(way: Direction) -> Lanes:
    keys = " ".join(way.tags)
    if "lanes" not in keys and "hov" not in keys:
        return Lanes(None, "", [])
    uses = _slot_uses(way) if ":lanes" in keys or "hov" in keys else []
    is_open = [use == "car" for use in uses]
    count, source = _stated_count(way, sum(use != "cycle" for use in uses))
    if not count:
        return Lanes(count, "", is_open)
    if "closed" in uses:
        left = min(count, sum(is_open)) if len(uses) >= count else count - uses.count("closed")
        left = max(left, int(any(is_open)))
    else:
        buses = max(way.count("lanes:bus"), way.count("lanes:psv"))
        left = max(count - buses, int(way.one_way)) if buses else max(count - _busways(way), 1)
    return Lanes(left, source if left == count else "derived", is_open)


def _slot_uses(way: Direction) -> list[str]:
    """For each slot "car", "cycle" or "closed", by the longest of the way's lane lists."""
    lists = {key: slots for key in _SLOT_KEYS if (slots := way.slots(key))}
    if way.one_way and "|" in way.tags.get("hov", ""):
        lists.setdefault("hov", parse_slots(way.tags["hov"]))
    width = max(map(len, lists.values()), default=0)
    uses = []
    for place in range(width):
        slot = {key: _aligned(slots, width)[place] for key, slots in lists.items()}
        access = next((slot[key] for key in ACCESS_KEYS if slot.get(key)), "")
        for_buses = "designated" in (slot.get("bus"), slot.get("psv"))
        if slot.get("hov") in ("designated", "lane") or (slot.get("hov"), access) == ("yes", "no"):
            uses.append("car")
        elif access in CLOSED or (
            not access and (for_buses or slot.get("bicycle") == "designated")
        ):
            is_cycle = slot.get("bicycle") == "designated" and not for_buses
            uses.append("cycle" if is_cycle else "closed")
        else:
            uses.append("car")
    return uses


def _aligned(slots: list[str], width: int) -> list[str]:
    """Pad a short list on the side away from its values, so that they stay at their edge."""
    padding = [""] * (width - len(slots))
    return padding + slots if slots[-1] and not slots[0] else slots + padding


def _stated_count(way: Direction, slot_count: int) -> tuple[int | None, str]:
    tags = way.tags
    total, own, other, middle = (
        parse_count(tags.get(key, ""))
        for key in ("lanes", f"lanes:{way.name}", f"lanes:{way.opposite}", "lanes:both_ways")
    )
    text = tags.get("lanes", "")
    if own:
        return own, "read"
    if own == 0 and (other or (total and other is None)) and not middle and not way.one_way:
        return 0, "read"
    if not total:
        if text:
            way.notes.append(("unreadable lanes", f"has lanes={text!r}, which was ignored."))
        return slot_count or None, "derived"
    if not text.strip().isdigit():
        way.notes.append(("unclear lanes", f"has lanes={text!r}, which was taken as {total}."))
    if way.one_way or (other == 0 and own is None and not middle):
        against = other or _contraflow_lanes(way)
        return max(total - against, 1), "read" if text == str(total) and not against else "derived"
    shared = total - (middle or 0)
    other = other or len(parse_slots(tags.get(f"turn:lanes:{way.opposite}", "")))
    if f"lanes:{way.opposite}" in tags and other:
        if other >= shared > 1:
            message = f"has all {shared} lanes {way.opposite} but no oneway tag, so one {way.name}."
            way.notes.append(("unclear lanes", message))
        return max(shared - other, 1), "derived"
    if 0 < slot_count < shared:
        return slot_count, "derived"
    if 0 < other < shared:
        return shared - other, "derived"
    if shared % 2 and shared > 1:
        message = f"has {shared} lanes for two directions, which were given {shared // 2} each."
        way.notes.append(("odd lane counts halved", message))
    return max(shared // 2, 1), "derived"


def _contraflow_lanes(way: Direction) -> int:
    tags = way.tags
    counts = [parse_count(tags.get(f"lanes:{bus}:{way.opposite}", "")) for bus in ("bus", "psv")]
    drawn = any(key.startswith("busway") and tags[key] == "opposite_lane" for key in tags)
    return max(int(drawn), *(count or 0 for count in counts))


def _busways(way: Direction) -> int:
    """Bus lanes in the older tagging, whose sides are those of the way as drawn."""
    sides = {side for side in ("left", "right") if way.tags.get(f"busway:{side}") == "lane"}
    everywhere = "lane" in (way.tags.get("busway"), way.tags.get("busway:both"))
    if way.one_way:
        return len(sides) or int(everywhere)
    kerb = "right" if (way.driving_side == "right") == (way.name == "forward") else "left"
    return int(everywhere or kerb in sides)


def read_turn_lanes(way: Direction, lanes: Lanes) -> str:
    """The markings of the lanes open to cars, with slips of the pen put right."""
    slots = lanes.open_slots(way.slots("turn"))
    marks = [";".join(filter(None, map(_marking, slot.split(";")))) for slot in slots]
    return "|".join(marks) if set(marks) - {"", "none"} else ""


@lru_cache(maxsize=1024)
def _marking(word: str) -> str:
    word = word.strip().replace(" ", "_")
    word = {"straight": "through", "thru": "through", "u_turn": "reverse"}.get(word, word)
    return next(iter(get_close_matches(word, _MARKINGS, n=1, cutoff=0.75)), "")
