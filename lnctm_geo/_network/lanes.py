"""Which lanes of an approach serve each way on. Bit 0 of a mask is the leftmost lane."""

from functools import lru_cache
from typing import NamedTuple

MOST_LANES = 62  # what a signed 64-bit mask holds

# Where each marking points, in degrees to the right. Any other marking means straight on.
_MARKING_DEG = {
    "sharp_left": -135,
    "left": -90,
    "slight_left": -35,
    "slight_right": 35,
    "right": 90,
    "sharp_right": 135,
}


class Approach(NamedTuple):
    """The end of a link, with its ways on listed from left to right."""

    lanes: int
    exit_lanes: tuple[int, ...]
    ahead: int | None  # which way is straight on; a T junction has none
    is_fork: bool  # branches are taken at speed, so each is fed by as many lanes as it has
    keeps_right: bool


@lru_cache(maxsize=4096)
def inferred_masks(approach: Approach) -> tuple[int, ...]:
    """Lanes for each way on, from lane counts and the order of the ways alone.

    The way ahead keeps as many lanes as it has. Lanes to spare are for turning only, and a turn
    that gets none shares the outermost lane on its side.
    """
    lanes, exit_lanes, ahead = approach.lanes, approach.exit_lanes, approach.ahead
    if ahead is None:
        return _divided_evenly(lanes, len(exit_lanes))
    left, right = exit_lanes[:ahead], exit_lanes[:ahead:-1]  # each from the outside in
    left_only, right_only = _turn_only_lanes(approach, sum(left), sum(right))
    left_spans = _side_spans(approach, left, left_only)
    right_spans = _side_spans(approach, right, right_only)
    return (
        *(_span(first, stop) for first, stop in left_spans),
        _span(left_only, lanes - right_only),
        *(_span(lanes - stop, lanes - first) for first, stop in reversed(right_spans)),
    )


def marked_masks(
    approach: Approach, turn_lanes: str, turn_deg: list[float], may_be_ahead: list[int]
) -> tuple[int, ...]:
    """Lanes for each way on, from markings such as "left|through|through;right".

    A marking with no way on its side is meant for a later junction, so its lane goes straight on.
    A way that no marking points to keeps its inferred lanes.
    """
    marked = _lanes_by_marking(turn_lanes, approach.lanes, approach.keeps_right)
    inferred = inferred_masks(approach)
    if not any(marked):
        return inferred
    ahead = min(may_be_ahead, key=lambda way: _misfit(marked, way, len(turn_deg)), default=None)
    masks = [0] * len(turn_deg)
    for side in (-1, 1):
        markings = sorted(angle for angle in marked if angle * side > 0)
        ways = [
            way
            for way, angle in enumerate(turn_deg)
            if (angle if ahead is None else way - ahead) * side > 0
        ]
        for marking, way in _pair_up(markings, ways, turn_deg):
            masks[way] |= marked[marking]
    unused = _span(0, approach.lanes)
    for mask in masks:
        unused &= ~mask
    if ahead is None:
        masks = [mask | (guess & unused) for mask, guess in zip(masks, inferred, strict=True)]
    else:
        masks[ahead] = marked.get(0, 0) | unused
    return tuple(mask or guess for mask, guess in zip(masks, inferred, strict=True))


def listed_mask(numbers: list[int], lanes: int) -> int:
    """The mask of lanes counted from 1 at the left. A pocket beyond an edge counts as that edge."""
    return sum({1 << (min(max(number, 1), lanes) - 1) for number in numbers})


def with_general_lane(mask: int, lanes: int, managed_lanes: int, *, managed_left: bool) -> int:
    """Add the nearest general lane to a mask that holds only managed ones."""
    first, stop = (managed_lanes, lanes) if managed_left else (0, lanes - managed_lanes)
    if mask & _span(first, stop):
        return mask
    return mask | 1 << (first if managed_left else stop - 1)


def _span(first: int, stop: int) -> int:
    return (1 << stop) - (1 << first)


def _divided_evenly(lanes: int, ways: int) -> tuple[int, ...]:
    return tuple(_span(way * lanes // ways, -(-(way + 1) * lanes // ways)) for way in range(ways))


def _turn_only_lanes(approach: Approach, left_room: int, right_room: int) -> tuple[int, int]:
    """Deal the spare lanes to the sides in turn, while the roads there have room for them."""
    assert approach.ahead is not None
    spare = approach.lanes - approach.exit_lanes[approach.ahead]
    # Freeways drop lanes at the kerb; streets first give a lane to the turn across traffic.
    right_first = approach.is_fork == approach.keeps_right
    left = right = 0
    for _ in range(min(spare, left_room + right_room)):
        rights_turn = right <= left if right_first else right < left
        if left == left_room or (rights_turn and right < right_room):
            right += 1
        else:
            left += 1
    return left, right


def _side_spans(
    approach: Approach, exit_lanes: tuple[int, ...], turn_only: int
) -> list[tuple[int, int]]:
    """First lane and stop for each way on one side, both counted from that side's edge."""
    spans = []
    first = 0
    for room in exit_lanes:
        width = room if approach.is_fork else max(1, min(room, turn_only - first))
        spans.append((first, min(first + width, approach.lanes)))
        if first + width < turn_only:
            first += width
    return spans


@lru_cache(maxsize=4096)
def _lanes_by_marking(turn_lanes: str, lanes: int, keeps_right: bool) -> dict[int, int]:
    """The mask of lanes under each direction. Slots are stretched to fit the lane count."""
    slots = turn_lanes.split("|")
    angles = {**_MARKING_DEG, "reverse": -135 if keeps_right else 135}
    marked: dict[int, int] = {}
    for index, slot in enumerate(slots):
        first = (2 * index * lanes + len(slots) - 1) // (2 * len(slots))
        stop = (2 * (index + 1) * lanes + len(slots) - 1) // (2 * len(slots))
        first = min(first, lanes - 1)
        for word in slot.split(";"):
            angle = angles.get(word.strip(), 0)
            marked[angle] = marked.get(angle, 0) | _span(first, max(stop, first + 1))
    return marked


def _misfit(marked: dict[int, int], ahead: int, ways: int) -> int:
    """How many sides have a marking but no way, or a way but no marking."""
    return ((min(marked) < 0) != (ahead > 0)) + ((max(marked) > 0) != (ahead < ways - 1))


def _pair_up(markings: list[int], ways: list[int], turn_deg: list[float]) -> list[tuple[int, int]]:
    """Match one side's markings with its ways: in order if as many, else each with its nearest."""
    if not markings or not ways:
        return []
    if len(markings) == len(ways):
        return list(zip(markings, ways, strict=True))
    gaps = {(mark, way): abs(mark - turn_deg[way]) for mark in markings for way in ways}
    choices = [[(mark, way) for way in ways] for mark in markings]
    choices += [[(mark, way) for mark in markings] for way in ways]
    return [min(pairs, key=gaps.__getitem__) for pairs in choices]
