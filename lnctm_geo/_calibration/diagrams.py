"""Each stretch's fundamental diagram, as its station's readings show it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lnctm_geo._arrays import Bools, Floats, Ints
from lnctm_geo._calibration import series
from lnctm_geo._calibration.balancing import Typical
from lnctm_geo._calibration.corridor import Corridor
from lnctm_geo._calibration.days import Days
from lnctm_geo._calibration.loads import queued

# What is physically plausible. Flows and densities are for one lane.
CAPACITY_VPH = (1300.0, 2500.0)
DROP = (0.0, 0.2)
WAVE_KPH = (8.0, 32.0)
JAM_VPKM = (70.0, 200.0)
_USUAL_DROP = 0.07
_USUAL_JAM_VPKM = 118.0
_HEADROOM = 1.08  # over the highest flow of a road that was never seen to break down
_LEAST_QUEUED_READINGS = 6
_PEAK_S = 900


@dataclass(frozen=True)
class Diagrams:
    """By link of the chain. Flows and densities are for one lane."""

    stretch: Ints  # links of one stretch share a station
    free_kph: Floats
    capacity_vph: Floats
    drop: Floats
    wave_kph: Floats

    @property
    def discharge_vph(self) -> Floats:
        return self.capacity_vph * (1 - self.drop)

    @property
    def jam_vpkm(self) -> Floats:
        return self.discharge_vph * (1 / self.free_kph + 1 / self.wave_kph)

    def plausible(self) -> "Diagrams":
        capacity_vph, drop = np.clip(self.capacity_vph, *CAPACITY_VPH), np.clip(self.drop, *DROP)
        discharge_vph = capacity_vph * (1 - drop)
        critical_vpkm = discharge_vph / self.free_kph
        fastest, slowest = (discharge_vph / np.maximum(jam - critical_vpkm, 1) for jam in JAM_VPKM)
        wave_kph = np.clip(np.clip(self.wave_kph, slowest, fastest), *WAVE_KPH)
        return Diagrams(self.stretch, self.free_kph, capacity_vph, drop, wave_kph)


def stretch_sites(corridor: Corridor) -> Ints:
    """The site that each stretch is fitted to."""
    sites = corridor.timing if len(corridor.timing) else corridor.counting
    return sites[np.unique(corridor.site_link[sites], return_index=True)[1]]


def _stretches(corridor: Corridor, sites: Ints) -> Ints:
    """Stretches meet at the ramp nearest to halfway between their stations."""
    starts = np.zeros(len(corridor.links), dtype=int)
    ramp_nodes = corridor.ramp_node[corridor.is_mapped]
    for ends in pairwise(sites):
        first, last = corridor.site_link[list(ends)]
        nodes = np.arange(first + 1, last + 1)
        nodes = nodes[np.isin(nodes, ramp_nodes)] if np.isin(nodes, ramp_nodes).any() else nodes
        starts[
            nodes[np.abs(corridor.node_m[nodes] - corridor.site_m[list(ends)].mean()).argmin()]
        ] = 1
    return np.cumsum(starts)


def typical_link_vph(corridor: Corridor, typical: Typical) -> Floats:
    """[link, interval]"""
    link_vph = np.tile(typical.first_vph, (len(corridor.links), 1))
    signed_vph = typical.ramp_vph * np.where(corridor.is_entry, 1, -1)[:, None]
    for at, node in enumerate(corridor.ramp_node):
        link_vph[node:] = typical.passing_vph[at] + signed_vph[corridor.ramp_node == node].sum(0)
    return link_vph


def queued_at(days: Days, site: int, free_kph: float) -> Bools:
    """[day, interval]"""
    speed_kph = days.speed_kph[:, site]
    return queued(speed_kph, np.fmax(series.quantile(speed_kph, 0.95), free_kph))


def queue_seen(corridor: Corridor, diagrams: Diagrams, days: Days) -> Bools:
    """By stretch: whether its station was in a queue for long enough to show its diagram."""
    sites = stretch_sites(corridor)
    free_kph = diagrams.free_kph[corridor.site_link[sites]]
    counts = [queued_at(days, *own).sum() for own in zip(sites, free_kph, strict=True)]
    return np.array(counts) >= _LEAST_QUEUED_READINGS


def fit_diagrams(
    corridor: Corridor, days: Days, typical: Typical, map_kph: Floats, map_lane_vph: Floats
) -> Diagrams:
    """`days` and `typical` are on one grid. The map's values stand in where nothing is known."""
    sites = stretch_sites(corridor)
    stretch = _stretches(corridor, sites)
    lane_vph = typical_link_vph(corridor, typical) / np.array(corridor.lanes)[:, None]
    peak_vph = series.smooth(lane_vph, _PEAK_S / 3 / days.grid.interval_s).max(axis=1)
    free_kph, capacity_vph = map_kph.copy(), np.maximum(map_lane_vph, _HEADROOM * peak_vph)
    drop, wave_kph = np.full(len(stretch), _USUAL_DROP), np.full(len(stretch), np.nan)
    for number, site in enumerate(sites if len(corridor.timing) else ()):
        own, link = stretch == number, corridor.site_link[site]
        speed_kph = days.speed_kph[:, site]
        is_queued = queued_at(days, site, map_kph[link])
        if (~is_queued & np.isfinite(speed_kph)).any():
            free_kph[own] = round(series.quantile(speed_kph[~is_queued], 0.55), 1)
        if is_queued.sum() < _LEAST_QUEUED_READINGS:
            continue
        # The balanced flow stands in for the station's own, which may be miscounted.
        flow_vph = np.broadcast_to(lane_vph[link], speed_kph.shape)[is_queued]
        busiest = np.flatnonzero(own)[peak_vph[own].argmax()]
        capacity_vph[own] = max(peak_vph[busiest], CAPACITY_VPH[0])
        served_vph = np.broadcast_to(lane_vph[busiest], speed_kph.shape)[is_queued]
        drop[own] = np.clip(
            1 - np.quantile(served_vph, 0.8) / capacity_vph[link], 0.02, _USUAL_DROP
        )
        discharge_vph = capacity_vph[link] * (1 - drop[link])
        excess_vpkm = flow_vph / speed_kph[is_queued] - discharge_vph / free_kph[link]
        wave_kph[own] = (discharge_vph - flow_vph.mean()) / max(excess_vpkm.mean(), 1.0)
    discharge_vph = capacity_vph * (1 - drop)
    usual_kph = discharge_vph / np.maximum(_USUAL_JAM_VPKM - discharge_vph / free_kph, 1.0)
    wave_kph = np.where(np.isnan(wave_kph), usual_kph, wave_kph)
    return Diagrams(stretch, free_kph, capacity_vph, drop, wave_kph).plausible()
