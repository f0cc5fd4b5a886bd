"""A plausible peak for a map that has no demand, from road class and capacity alone.

Every road is given a usual load and a ceiling below its capacity. Flows are balanced to those, a
few of the fullest merges, lane drops and signals are picked as bottlenecks, and flows are balanced
again with only those a little over capacity.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import logit

from lnctm_geo._arrays import Bools, Floats, Ints
from lnctm_geo._demand.balance import OUTSIDE, Arcs, balance
from lnctm_geo._demand.loading import EXIT, DemandRows, Loading, SplitRows
from lnctm_geo._demand.peak import peak_profile
from lnctm_geo._demand.stretches import Stretches
from lnctm_geo._network.columns import Links
from lnctm_geo._network.movements import Movements
from lnctm_geo._units import DAY_S, parse_hours

# Peak flow as a share of capacity.
_FREEWAY_LOAD = 0.78
_MANAGED_LOAD = 0.4
_OTHER_LOAD = 0.1
_LOAD = {
    "trunk": 0.5,
    "primary": 0.42,
    "secondary": 0.32,
    "tertiary": 0.2,
    "motorway_link": 0.35,
    "trunk_link": 0.25,
    "residential": 0.03,
    "living_street": 0.01,
    "service": 0.01,
    "connector": 0.04,
}
_FREEWAY_CEILING = 0.96
_OTHER_CEILING = 0.8
_BOTTLENECK_CEILING = 1.08
_LEAST_OVERLOAD = 1.05
_BOTTLENECK_PULLS = (6.0, 9.0, 12.0, 15.0)  # each is tried until some bottleneck is overloaded

_CONNECTOR_VPH = 1800.0
_STREET_TRIP_M = 3000.0  # mean distance driven on streets before parking
_SHORTEST_FRONTAGE_M = 80.0  # trips neither start nor end on shorter stretches
_LEAST_FLOW_VPH = 0.5


@dataclass(frozen=True)
class _Spread:
    """How bottlenecks are placed on one kind of road."""

    one_every_m: float
    apart_m: float
    most: int


_ON_FREEWAYS = _Spread(one_every_m=15_000, apart_m=6000, most=20)
_ON_STREETS = _Spread(one_every_m=50_000, apart_m=2000, most=5)


@dataclass(frozen=True)
class _Roads:
    """What the balance needs to know of each stretch."""

    stretches: Stretches
    length_m: Floats
    capacity_vph: Floats
    usual_vph: Floats
    ceiling_vph: Floats
    inlet_vph: Floats  # the most that its origin may send; infinite where it has none
    narrows: Bools  # at a lane drop or a signal, after its first link
    is_freeway: Bools
    is_destination: Bools
    parking: Floats  # the share of its traffic that starts, and that ends, along it


def illustrative_demand(
    links: Links,
    movements: Movements,
    *,
    start_s: float,
    duration_s: float,
    green_share: Floats,
    hov_share: float = 0.15,
) -> Loading:
    """Make demand and splits under which a few queues form and clear within the run."""
    times_s, levels = peak_profile(start_s, duration_s)
    restricted = _only_for_eligible(links, movements)
    source, target = movements.from_link, movements.to_link
    # Whether to enter a managed road is left to the drivers in the simulation.
    general = np.flatnonzero(restricted[source] | ~restricted[target])
    stretches = Stretches.join(len(links), source[general], target[general])
    capacity_vph = _usable_capacity(links, times_s[levels == levels.max()], hov_share)
    roads = _describe(links, movements, stretches, capacity_vph, green_share, restricted)
    turns = general[stretches.turns]

    flow = _peak_flows(roads, _arcs(roads, movements.share[turns]))
    carried, turning, joining, leaving = np.split(
        flow, np.cumsum([stretches.count, len(turns), stretches.count])
    )

    frontage = stretches.link_with_least(-links["length"])
    entry = np.where(
        roads.parking > 0, frontage, stretches.link_with_least(-1.0 * movements.is_origin)
    )
    exit_ratio = np.zeros(len(links))
    exit_ratio[frontage] = (roads.parking > 0) * leaving / np.maximum(carried, leaving + 1e-9)
    return Loading(
        _demand_rows(entry, joining, restricted, times_s, levels),
        _split_rows(source[turns], target[turns], turning, exit_ratio, start_s),
    )


def _only_for_eligible(links: Links, movements: Movements) -> Bools:
    """Managed roads, and the links that lead nowhere else."""
    restricted = links.is_managed_road & (links["managed_kind"] != "toll")
    while True:
        ways_out = np.bincount(movements.from_link, ~restricted[movements.to_link], len(links))
        wider = restricted | ((ways_out == 0) & ~movements.is_destination)
        if (wider == restricted).all():
            return np.asarray(restricted)
        restricted = wider


def _usable_capacity(links: Links, peak_times_s: Floats, hov_share: float) -> Floats:
    """The flow that fills a link, or its general lanes if most traffic is kept to those."""
    capacity = np.where(links["highway"] == "connector", _CONNECTOR_VPH, links["capacity_vph"])
    shared = (links["managed_lanes"] > 0) & ~links.is_managed_road
    for hours in set(links["managed_hours"][shared]) - {""}:
        spans = [parse_hours(span) for span in hours.split(";")]
        if not any(((peak_times_s - start) % DAY_S < end - start).any() for start, end in spans):
            shared &= links["managed_hours"] != hours
    general = (1 - links["managed_lanes"] / links["lanes"]) / max(1 - hov_share, 1e-9)
    return np.asarray(np.maximum(capacity * np.where(shared, np.minimum(general, 1), 1), 1.0))


def _describe(
    links: Links,
    movements: Movements,
    stretches: Stretches,
    capacity_vph: Floats,
    green_share: Floats,
    restricted: Bools,
) -> _Roads:
    load = np.array([_LOAD.get(kind, _OTHER_LOAD) for kind in links["highway"].tolist()])
    load[links.is_freeway] = _FREEWAY_LOAD
    load[restricted] = np.minimum(load[restricted], _MANAGED_LOAD)
    passing_vph = capacity_vph * green_share
    ceiling_vph = passing_vph * np.where(links.is_freeway, _FREEWAY_CEILING, _OTHER_CEILING)
    length_m = stretches.total(links["length"])
    usual_vph = stretches.total(load * capacity_vph * links["length"]) / length_m
    inlet_vph = stretches.least(np.where(movements.is_origin, capacity_vph, np.inf))
    is_destination = stretches.total_after(length_m) == 0
    no_frontage = (
        links.is_freeway | links.is_ramp | restricted | links["roundabout"] | links["gate"]
    )
    has_frontage = (stretches.total(no_frontage) == 0) & (length_m >= _SHORTEST_FRONTAGE_M)
    has_frontage &= np.isinf(inlet_vph) & ~is_destination
    is_inner = np.zeros(len(links), dtype=bool)
    is_inner[movements.to_link[np.diff(movements.start)[movements.from_link] == 1]] = True
    entrance_vph = capacity_vph[stretches.link_with_least(1.0 * is_inner)]
    return _Roads(
        stretches,
        length_m,
        stretches.least(passing_vph),
        np.minimum(usual_vph, 0.85 * stretches.least(ceiling_vph)),
        stretches.least(ceiling_vph),
        inlet_vph * _FREEWAY_CEILING,
        stretches.least(passing_vph) * _BOTTLENECK_CEILING < entrance_vph,
        (links.is_freeway & ~restricted)[stretches.link_with_least(passing_vph)],
        is_destination,
        has_frontage * -np.expm1(-length_m / _STREET_TRIP_M),
    )


def _arcs(roads: _Roads, turn_share: Floats) -> Arcs:
    """Stretches, turns, ways in and ways out, between the starts and the ends of stretches."""
    stretches, usual = roads.stretches, roads.usual_vph
    start = np.arange(stretches.count)
    end, outside = start + stretches.count, np.full(stretches.count, OUTSIDE)
    turning = (usual * (1 - roads.parking))[stretches.turn_from] * turn_share
    joining = usual * np.where(np.isfinite(roads.inlet_vph), 1.0, roads.parking)
    leaving = usual * np.where(roads.is_destination, 1.0, roads.parking)
    return Arcs(
        tail=np.concatenate((start, end[stretches.turn_from], outside, end)),
        head=np.concatenate((end, start[stretches.turn_to], start, outside)),
        ceiling_vph=roads.ceiling_vph,
        pull=logit(usual / roads.ceiling_vph),
        usual_vph=np.concatenate((turning, joining, leaving)),
    )


def _bottlenecks(roads: _Roads, flow_vph: Floats) -> Ints:
    """The fullest stretches that the roads around them could overload, spread over the map."""
    stretches = roads.stretches
    wanted_vph = roads.capacity_vph * _BOTTLENECK_CEILING
    is_origin = np.isfinite(roads.inlet_vph)
    feed_vph = np.where(is_origin, roads.inlet_vph, stretches.total_before(roads.ceiling_vph))
    drain_vph = np.where(roads.is_destination, np.inf, stretches.total_after(roads.ceiling_vph))
    possible = np.minimum(feed_vph, drain_vph) > wanted_vph
    load = flow_vph / roads.capacity_vph
    graph = sparse.csr_array(
        (roads.length_m[stretches.turn_from], (stretches.turn_from, stretches.turn_to)),
        (stretches.count, stretches.count),
    )
    # A queue needs road to stand on, or it is hidden in an origin.
    from_origin_m = csgraph.dijkstra(graph, indices=np.flatnonzero(is_origin), min_only=True)
    score = load * (0.8 + 0.2 * np.minimum(from_origin_m / 3000, 1))
    # Traffic that a full branch of a fork holds back drifts to the other branch, and hardly queues.
    is_branch = stretches.total_before(np.ones(stretches.count)) == 1
    score[is_branch & ~roads.narrows] *= 0.3
    main_street = ~roads.is_freeway & (roads.parking > 0) & (load > 0.3)
    picked = _spread_out(graph, score * possible, roads.is_freeway, roads.length_m, _ON_FREEWAYS)
    picked += _spread_out(graph, score * possible, main_street, roads.length_m, _ON_STREETS)
    if not picked:
        picked = _spread_out(graph, score * possible, possible, roads.length_m, _ON_STREETS)
    return np.array(picked, dtype=np.int64)


def _spread_out(
    graph: sparse.csr_array, score: Floats, among: Bools, length_m: Floats, spread: _Spread
) -> list[int]:
    score = score * among
    picked: list[int] = []
    wanted = min(np.ceil(length_m[among].sum() / spread.one_every_m), spread.most)
    while len(picked) < wanted and score.max() > 0:
        picked.append(int(score.argmax()))
        for way in (graph, graph.T):
            score[np.isfinite(csgraph.dijkstra(way, indices=picked[-1], limit=spread.apart_m))] = 0
    return picked


def _peak_flows(roads: _Roads, arcs: Arcs) -> Floats:
    """Each arc's flow, with only the bottlenecks above capacity."""
    count = roads.stretches.count
    flow, potential = balance(arcs, np.zeros(2 * count), tolerance_vph=20.0)
    narrow = _bottlenecks(roads, flow[:count])
    ceiling_vph, pull = arcs.ceiling_vph.copy(), arcs.pull.copy()
    ceiling_vph[narrow] = roads.capacity_vph[narrow] * _BOTTLENECK_CEILING
    usual_vph = arcs.usual_vph.copy()
    # Overload comes from upstream, not from trips that start along the bottleneck itself.
    usual_vph[len(roads.stretches.turns) + narrow] *= roads.parking[narrow] == 0
    for strength in _BOTTLENECK_PULLS:
        pull[narrow] = strength
        overloaded = replace(arcs, ceiling_vph=ceiling_vph, pull=pull, usual_vph=usual_vph)
        flow, potential = balance(overloaded, potential, tolerance_vph=_LEAST_FLOW_VPH)
        if not len(narrow) or (flow[narrow] > _LEAST_OVERLOAD * roads.capacity_vph[narrow]).any():
            break
    return flow


def _demand_rows(
    entry: Ints, peak_vph: Floats, restricted: Bools, times_s: Floats, levels: Floats
) -> DemandRows:
    used = np.flatnonzero(peak_vph >= _LEAST_FLOW_VPH)
    used = used[np.argsort(entry[used])]
    link = np.repeat(entry[used], len(times_s))
    return DemandRows(
        link,
        np.tile(times_s, len(used)),
        np.array(["", "hov"], dtype=object)[restricted[link].astype(int)],
        np.outer(peak_vph[used], levels).ravel(),
    )


def _split_rows(
    source: Ints, target: Ints, turning_vph: Floats, exit_ratio: Floats, start_s: float
) -> SplitRows:
    total_vph = np.bincount(source, turning_vph)[source]
    ratio = turning_vph / np.maximum(total_vph, 1e-300) * (1 - exit_ratio[source])
    choice = (np.bincount(source)[source] > 1) & (total_vph > 0)
    exits = np.flatnonzero(exit_ratio)
    from_link = np.concatenate((source[choice], exits))
    to_link = np.concatenate((target[choice], np.full(len(exits), EXIT)))
    order = np.lexsort((to_link, from_link))
    return SplitRows(
        from_link[order],
        to_link[order],
        np.full(len(order), float(start_s)),
        np.full(len(order), "", dtype=object),
        np.concatenate((ratio[choice], exit_ratio[exits]))[order],
    )
