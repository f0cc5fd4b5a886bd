"""Nodes for the ends of lines that have no node id.

Lines join where they share a vertex, or where one ends on another or just short of it. Lines that
merely cross stay apart, as do those on different levels, and a freeway never joins a street that
passes it.
"""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lnctm_geo._arrays import Bools, Floats, Ints
from lnctm_geo.importers.gis.crs import local_plane, project
from lnctm_geo.importers.gis.cutting import Cut, cut_links
from lnctm_geo.importers.log import ImportLog
from lnctm_geo.importers.values import Table, texts

_SAME_PLACE_M = 0.25
_HEADROOM = 3.0  # the least difference in height between a road and a bridge over it


def connect(links: Table, *, snap_m: float, log: ImportLog) -> Table:
    """Fill in ``from_node`` and ``to_node``, cutting lines where others join them."""
    if (links["from_node"] != "").all() and (links["to_node"] != "").all():
        return links
    count = len(links["geometry"])
    links = cut_links(links, _cuts_at_shared_vertices(links))
    links = _join_loose_ends(links, snap_m, log)
    _name_nodes(links)
    if added := len(links["geometry"]) - count:
        log.repair("lines cut at junctions", f"Links were cut at junctions in {added:,} places.")
    return links


def vertex_numbers(points: Floats) -> Ints:
    """Number points in degrees so that those within about a centimetre share a number."""
    cells = np.round(points[:, :2] * 1e7).astype(np.int64)
    return np.asarray(np.unique(cells[:, 0] * 2**31 + cells[:, 1], return_inverse=True)[1])


def _kinds(links: Table) -> tuple[Bools, Bools]:
    """Which links are freeways, and which are streets. The rest are ramps, or unknown."""
    highway = links["highway"]
    freeway = highway == "motorway"
    return freeway, ~freeway & (highway != "motorway_link")


def _cuts_at_shared_vertices(links: Table) -> list[Cut]:
    """Cut streets where they cross at a vertex of both, on the same level."""
    free = _kinds(links)[1] & (links["from_node"] == "") & (links["to_node"] == "")
    points, owner = shapely.get_coordinates(links["geometry"], include_z=True, return_index=True)
    vertex = vertex_numbers(points)
    inner = 1 + np.flatnonzero((owner[:-2] == owner[2:]) & free[owner[1:-1]])
    inner = inner[(vertex[inner - 1] != vertex[inner]) & (vertex[inner + 1] != vertex[inner])]
    # A line and its reverse twin have the same neighbours, which makes no junction.
    passages = np.c_[vertex[inner], np.sort(np.c_[vertex[inner - 1], vertex[inner + 1]], axis=1)]
    shared, counts = np.unique(np.unique(passages, axis=0)[:, 0], return_counts=True)
    meeting = defaultdict(list)
    for at in inner[np.isin(vertex[inner], shared[counts > 1])].tolist():
        meeting[vertex[at], links["_level"][owner[at]]].append(at)
    first = np.searchsorted(owner, owner)
    return [
        Cut(int(owner[at]), float(at - first[at]))
        for group in meeting.values()
        for at in group
        if any(
            vertex[other - 1] not in (vertex[at - 1], vertex[at + 1])
            and not abs(points[other, 2] - points[at, 2]) > _HEADROOM
            for other in group
        )
    ]


class _Ends:
    """All links' starts, then all their ends, grouped into the junctions that they form."""

    def __init__(self, links: Table) -> None:
        self.plane = local_plane(links["geometry"])
        self.lines = project(links["geometry"], self.plane)
        count = len(self.lines)
        self.link = np.tile(np.arange(count), 2)
        self.points = np.r_[shapely.get_point(self.lines, 0), shapely.get_point(self.lines, -1)]
        self.given = np.r_[links["from_node"], links["to_node"]]
        self.level = np.r_[links["_from_level"], links["_to_level"]]
        self.freeway, self.street = (np.tile(kind, 2) for kind in _kinds(links))
        # A link and its reverse twin are one road.
        shapes = shapely.to_wkb(shapely.normalize(shapely.force_2d(links["geometry"])))
        self.road = np.tile(np.unique(shapes, return_inverse=True)[1], 2)
        self.junction = self._junctions()

    def _junctions(self) -> Ints:
        xyz = shapely.get_coordinates(self.points, include_z=True)
        one, other = KDTree(xyz[:, :2]).query_pairs(_SAME_PLACE_M, output_type="ndarray").T
        levels_differ = (self.level[one] != self.level[other]) & (self.level[one] != "")
        levels_differ &= self.level[other] != ""
        together = ~levels_differ & ~(np.abs(xyz[one, 2] - xyz[other, 2]) > _HEADROOM)
        pairs = coo_array((together[together], (one[together], other[together])), (len(xyz),) * 2)
        junction = connected_components(pairs, directed=False)[1].astype(np.int64)
        # Layers that cut every line at every crossing have a street pass through a freeway's node.
        overpass = (self.roads_at(junction, self.freeway) > 1) & self.street
        overpass &= self.roads_at(junction, self.street) > 1
        return np.asarray(junction + overpass * len(junction))

    def roads_at(self, junction: Ints, among: Bools) -> Ints:
        """For each end, how many of the chosen roads end at its junction."""
        distinct = np.unique(np.c_[junction, self.road][among], axis=0)[:, 0]
        return np.bincount(distinct, minlength=2 * len(junction))[junction]


def _join_loose_ends(links: Table, snap_m: float, log: ImportLog) -> Table:
    ends = _Ends(links)
    alone = ends.roads_at(ends.junction, np.ones(len(ends.link), dtype=bool)) == 1
    free = np.flatnonzero(ends.given == "")
    reach_m = np.where(alone, max(snap_m, _SAME_PLACE_M), _SAME_PLACE_M)
    found, line = shapely.STRtree(ends.lines).query(ends.points[free], "dwithin", reach_m[free])
    end = free[found]
    gap_m = shapely.distance(ends.points[end], ends.lines[line])
    allowed = _may_join(links, ends, end, line, gap_m, alone)
    targets = defaultdict(list)
    for at in np.flatnonzero(allowed)[np.argsort(gap_m[allowed], kind="stable")].tolist():
        targets[ends.junction[end[at]]].append(at)

    members = defaultdict(list)
    for at in free[np.isin(ends.junction[free], list(targets))].tolist():
        members[ends.junction[at]].append(at)
    cuts: list[Cut] = []
    moves: dict[int, Any] = {}
    anchored: set[int] = set()  # junctions that others were moved to
    for junction, options in targets.items():
        best = options[0]
        if junction in anchored:
            continue
        # Every line that passes through the chosen spot is cut, the reverse twin among them.
        lines = dict.fromkeys(line[at] for at in options if gap_m[at] <= gap_m[best] + 0.01)
        spot, met = _landing(links, ends, end[best], list(lines), reach_m[end[best]], cuts)
        if met in moves:
            spot = moves[met]
        elif met is not None:
            anchored.add(ends.junction[met])
        moves |= dict.fromkeys(members[junction], spot)
        if gap_m[best] > _SAME_PLACE_M:
            message = f"A line that ended {gap_m[best]:.1f} m from another was joined to it."
            log.repair("gaps closed", message, place=spot)
    return cut_links(
        links, cuts, {(int(ends.link[at]), at >= len(ends.lines)): xy for at, xy in moves.items()}
    )


def _may_join(
    links: Table, ends: _Ends, end: Ints, line: Ints, gap_m: Floats, alone: Bools
) -> Bools:
    count = len(ends.lines)
    own, far = ends.junction[end], ends.junction[(end + count) % (2 * count)]
    first, last = ends.junction[line], ends.junction[line + count]
    allowed = (first != own) & (last != own) & (ends.road[line] != ends.road[end])
    # A stub is near the roads at its other end without being meant to reach them again.
    allowed &= (
        ((first != far) & (last != far))
        | (gap_m <= _SAME_PLACE_M)
        | (shapely.length(ends.lines[ends.link[end]]) > 10 * gap_m + 20)
    )
    # A road that goes on beyond this point is crossing, unless both are streets or it is a ramp.
    is_ramp = ~ends.freeway & ~ends.street
    goes_on = ends.roads_at(ends.junction, ends.street)[end] > 1
    allowed &= (
        alone[end]
        | is_ramp[end]
        | (ends.street[end] & ~ends.freeway[line] & (ends.street[line] | ~goes_on))
    )
    allowed &= ~(ends.street[end] & ends.freeway[line] & (gap_m > _SAME_PLACE_M))
    level, other_level = links["_level"][ends.link[end]], links["_level"][line]
    allowed &= (level == other_level) | (alone[end] & (gap_m <= _SAME_PLACE_M))
    at_m = shapely.line_locate_point(ends.lines[line], ends.points[end])
    nearest = shapely.line_interpolate_point(ends.lines[line], at_m)
    allowed &= ~(np.abs(shapely.get_z(nearest) - shapely.get_z(ends.points[end])) > _HEADROOM)
    at_an_end = (at_m < _SAME_PLACE_M) | (at_m > shapely.length(ends.lines[line]) - _SAME_PLACE_M)
    # Ends that touch and are not one junction were kept apart on purpose.
    allowed &= ~(at_an_end & (gap_m <= _SAME_PLACE_M))
    return np.asarray(
        allowed & ~_side_by_side(ends, end, line + count * (at_m > 1), alone, at_an_end)
    )


def _side_by_side(ends: _Ends, end: Ints, other: Ints, alone: Bools, at_an_end: Bools) -> Bools:
    """Two roads that stop next to each other, as carriageways do at the edge of a map."""
    count = len(ends.lines)

    def inward(at: Ints) -> Floats:
        inner = shapely.get_point(ends.lines[ends.link[at]], np.where(at < count, 1, -2))
        return np.asarray(shapely.get_coordinates(inner) - shapely.get_coordinates(ends.points[at]))

    return np.asarray(
        at_an_end
        & alone[other]
        & (
            (inward(end) * inward(other)).sum(axis=1)
            > 0.9 * np.hypot(*inward(end).T) * np.hypot(*inward(other).T)
        )
    )


def _landing(
    links: Table, ends: _Ends, end: int, lines: list[int], reach_m: float, cuts: list[Cut]
) -> tuple[Any, int | None]:
    """Return where a loose end lands, and the end that it meets there, if any. Adds to `cuts`."""
    point, count = ends.points[end], len(ends.lines)
    tip = min((lines[0], lines[0] + count), key=lambda at: point.distance(ends.points[at]))
    if point.distance(ends.points[tip]) <= reach_m:
        return links["geometry"][lines[0]].coords[0 if tip < count else -1][:2], tip
    foot = ends.lines[lines[0]].interpolate(ends.lines[lines[0]].project(point))
    spot = ends.plane.transform(foot.x, foot.y, direction="INVERSE")
    for line in lines:
        if ends.lines[line].distance(foot) <= _SAME_PLACE_M:
            steps_m = np.hypot(*np.diff(shapely.get_coordinates(ends.lines[line]), axis=0).T)
            along_m = np.r_[0, np.cumsum(steps_m)]
            position = np.interp(ends.lines[line].project(foot), along_m, np.arange(len(along_m)))
            cuts.append(Cut(int(line), float(position), spot))
    return spot, None


def _name_nodes(links: Table) -> None:
    """Give each junction the id that one of its ends has, or else the next free number."""
    ends = _Ends(links)
    count = len(ends.lines)
    stated = ends.given != ""
    names = dict(zip(ends.junction[stated].tolist(), ends.given[stated], strict=True))
    # An end that was moved off its node in an editor, and met nothing else, stays on that node.
    former = np.r_[links["_former_from"], links["_former_to"]]
    alone = ends.roads_at(ends.junction, np.ones(2 * count, dtype=bool)) == 1
    in_use = Counter(ends.given)
    claims = defaultdict(set)
    for at in np.flatnonzero(former != ""):
        claims[former[at]].add(ends.junction[at])
    for at in np.flatnonzero(former != ""):
        if alone[at] or (not in_use[former[at]] and len(claims[former[at]]) == 1):
            names.setdefault(int(ends.junction[at]), former[at])
    number = max((int(node) for node in {*in_use, *former} if node.isdecimal()), default=0)
    for junction in ends.junction.reshape(2, count).T.ravel().tolist():
        if junction not in names:
            number += 1
            names[junction] = str(number)
    nodes = np.where(
        stated, ends.given, texts([names[junction] for junction in ends.junction.tolist()])
    )
    links["from_node"], links["to_node"] = nodes[:count], nodes[count:]
