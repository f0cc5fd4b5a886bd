"""Passes that put ramp meters and signals at the ends of the links that they stop."""

from collections import defaultdict

from lnctm_geo.importers.osm.extract import Tags
from lnctm_geo.importers.osm.network import Link, Network

_STOP_LINE_REACH_M = 50.0
_LONGEST_RAMP_M = 2000.0
_RARELY_RED = frozenset(
    {"blinker", "emergency", "continuous_green", "tram_priority", "bus_priority", "no"}
    | {"level_crossing", "bridge", "movable_bridge", "tunnel", "lane_control"}
)
_FOR_PEOPLE = frozenset({"pedestrian_crossing", "crossing", "pedestrian", "cyclist_crossing"})


def place_meters(net: Network) -> None:
    """Mark the link that ends at each ramp's last meter."""
    for node, tags in net.extract.node_tags.items():
        is_meter = tags.get("traffic_signals") == "ramp_meter"
        if is_meter and not net.entering[node]:
            for link in net.leaving[node]:
                message = f"Node {node} is a meter where the map starts, so acts at the link's end."
                link.ramp_meter = True
                link.notes.append(("meters at the map's edge", message))
        facing = _facing(net, node, tags)
        ramps = [link for link in facing if link.road.is_ramp]
        for link in (ramps or facing) if is_meter else facing:
            if is_meter:
                link.ramp_meter = True
            elif _is_signal(tags) and not _has_crossing(net, node) and _is_mid_on_ramp(net, link):
                link.ramp_meter = True
                message = f"Node {node} is a signal part-way along an on-ramp, so a meter here."
                link.notes.append(("signals taken as ramp meters", message))
    metered = [link for link in net.links if link.ramp_meter]
    for link in [link for link in metered if any(x.ramp_meter for x in _ramp_ahead(net, link))]:
        link.ramp_meter = False
        message = f"Node {link.head} is a meter with another after it. The last one is used."
        net.log.read("ramps with several meters", message)


def _facing(net: Network, node: int, tags: Tags) -> list[Link]:
    """The links that a signal stops. Its direction is that of the way, so matters if two-way."""
    faces = tags.get("traffic_signals:direction") or tags.get("direction")
    return [
        link
        for link in net.entering[node]
        if link.road.one_way or faces != ("forward" if link.backward else "backward")
    ]


def _ramp_ahead(net: Network, link: Link) -> list[Link]:
    """The rest of a ramp, as far as it has no choice and meets nothing but ramps."""
    ahead: list[Link] = []
    while sum(other.length_m for other in ahead) < _LONGEST_RAMP_M:
        onward = net.ways_on(link)
        if len(onward) != 1 or onward[0] in ahead:
            break
        if not all(other.road.is_ramp for other in net.at(link.head)):
            break
        link = onward[0]
        ahead.append(link)
    return ahead


def _is_mid_on_ramp(net: Network, link: Link) -> bool:
    if link.road.highway != "motorway_link" or net.arms(link.head) != 2:
        return False
    rest = [link, *_ramp_ahead(net, link)]
    end = net.at(rest[-1].head)
    merges = any(other.road.highway == "motorway" for other in end)
    at_grade = any(other.road.is_street for other in end)
    if not merges or at_grade:
        return False
    ramp = [link, *net.follow_ramp(link, ahead=False)]
    from_freeway = any(other.road.is_freeway for other in net.at(ramp[-1].tail))
    return not from_freeway and sum(other.length_m for other in ramp) > _STOP_LINE_REACH_M


def _is_signal(tags: Tags) -> bool:
    kind = tags.get("traffic_signals", "")
    other_use = kind in _RARELY_RED or kind in _FOR_PEOPLE or kind == "ramp_meter"
    return tags.get("highway") == "traffic_signals" and not other_use


def _has_crossing(net: Network, node: int) -> bool:
    tagged = net.extract.node_tags[node].get("crossing", "no") != "no"
    return tagged or node in net.extract.footpath_nodes


def place_signals(net: Network) -> None:
    """Mark every approach of each signalised junction, wherever its signals were drawn."""
    signals = [node for node, tags in net.extract.node_tags.items() if _is_signal(tags)]
    stop_lines: dict[int, list[int]] = defaultdict(list)
    lone, crossings = [], 0
    for node in signals:
        if not net.entering[node] or any(link.ramp_meter for link in net.entering[node]):
            continue
        junction = _controlled_junction(net, node)
        if junction is not None:
            stop_lines[junction].append(node)
        elif _has_crossing(net, node):
            crossings += 1
        elif all(net.arms(x) < 3 for link in net.entering[node] for x in _just_behind(net, link)):
            lone.append(node)
    _mark_lone_signals(net, lone)
    for junction, nodes in stop_lines.items():
        if nodes != [junction] and len(nodes) == 1 and _is_tagged_crossing(net, nodes[0]):
            crossings += 1  # a crossing beside a junction that has no other signal
            continue
        for link in net.entering[junction]:
            link.signal = not _is_free_flowing(net, link)
    if crossings:
        message = f"Signals at pedestrian crossings, which stop no traffic here: {crossings:,}."
        net.log.read("signals", message)


def _is_tagged_crossing(net: Network, node: int) -> bool:
    return net.extract.node_tags[node].get("crossing", "no") != "no"


def _is_free_flowing(net: Network, link: Link) -> bool:
    """Whether a link ends where a motorway meets only its own ramps."""
    kinds = {other.road.highway for other in net.at(link.head)}
    goes_on = any(other.road.highway == "motorway" for other in net.leaving[link.head])
    return goes_on and kinds <= {"motorway", "motorway_link"}


def _controlled_junction(net: Network, node: int) -> int | None:
    if net.arms(node) != 2:
        return node
    reached = []
    for link in _facing(net, node, net.extract.node_tags[node]):
        gone_m, last = 0.0, link
        for _ in range(20):
            if (onward := net.only_way_on(last)) is None:
                break
            gone_m, last = gone_m + onward.length_m, onward
        ramp_end = last.road.is_ramp and not net.ways_on(last)
        if gone_m <= _STOP_LINE_REACH_M and (net.arms(last.head) > 2 or ramp_end):
            reached.append((gone_m, last.head))
    return min(reached)[1] if reached else None


def _just_behind(net: Network, link: Link) -> list[int]:
    """The nodes within a stop line's reach before a link's end, back to the first junction."""
    nodes: list[int] = []
    gone_m = link.length_m
    while gone_m <= _STOP_LINE_REACH_M and link.tail not in nodes:
        nodes.append(link.tail)
        before = net.ways_in(link)
        if net.arms(link.tail) != 2 or len(before) != 1:
            break
        link = before[0]
        gone_m += link.length_m
    return nodes


def _mark_lone_signals(net: Network, nodes: list[int]) -> None:
    """Signals at a junction whose side roads are not in the file. Of a pair, the first counts."""
    stopped = {link for node in nodes for link in _facing(net, node, net.extract.node_tags[node])}
    for link in net.links:
        if link not in stopped or link.road.highway == "motorway":
            continue
        behind = (x for node in _just_behind(net, link) for x in net.entering[node])
        if not any(x in stopped and x.backward == link.backward for x in behind):
            link.signal = True
            message = f"Node {link.head} is a signal at no junction in the file, and was kept."
            link.notes.append(("signals away from junctions", message))
