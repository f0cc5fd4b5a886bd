"""One day's demand and exit shares, from its ramps and its first and last stations alone."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lnctm_geo._arrays import Bools, Floats, Ints
from lnctm_geo._calibration import series
from lnctm_geo._calibration.balancing import MOST_EXIT_SHARE, Typical
from lnctm_geo._calibration.corridor import Corridor
from lnctm_geo._calibration.days import SLOW_KPH, Grid

_LEVEL_SMOOTH_S = 1800
_SHARE_SMOOTH_S = 450
_MOST_LEAVING_LEVEL = 2.0
_STREET_EXIT_SHARE = 0.1
_QUEUED_SHARE = 0.75  # of the free speed, for roads on which 45 mph is no queue
_ESTIMATE_ERROR = 0.15  # of an estimated ramp flow, from day to day
_LAST_COUNT_ERROR = 0.04


@dataclass(frozen=True)
class Inputs:
    """A day's readings at `Corridor.inputs`, with NaN for a gap."""

    flow_vph: Floats  # [input, interval]
    speed_kph: Floats  # [first and last, interval]


@dataclass(frozen=True)
class Load:
    """Rows are ramps, and columns are the intervals of the run."""

    grid: Grid
    first_vph: Floats
    ramps: Floats  # an entry's flow in veh/h, or an exit's share
    passing_vph: Floats  # towards the ramp's node, were there no queue
    initial_vph: Floats  # by link of the chain
    queue_vpkm: Floats  # the density at the first station where it is in a queue, else NaN
    exit_vph: Floats  # the count at the last station where it is in a queue, else infinity
    first_is_free: Bools  # the first station has a speed, and is in no queue
    diversion_factor: float = 1.0  # on the fitted rate


def queued(speed_kph: Floats, free_kph: float) -> Bools:
    return speed_kph < min(SLOW_KPH, _QUEUED_SHARE * free_kph)


def make_load(
    corridor: Corridor, typical: Typical, free_kph: Floats, inputs: Inputs, run: Grid
) -> Load:
    """`typical` and `inputs` are on the run's grid with its lead; `free_kph` is by link."""
    grid = typical.grid
    counted_vph = np.full(typical.ramp_vph.shape, np.nan)
    counted_vph[corridor.is_counted] = inputs.flow_vph[2:]
    level = _entering_level(corridor, typical, inputs)
    first_vph = np.where(
        np.isnan(inputs.flow_vph[0]), typical.first_vph * level, inputs.flow_vph[0]
    )
    lag = np.append(0.0, np.cumsum(corridor.length_m / free_kph)) * 3.6 / grid.interval_s
    carry_down = partial(_carry_down, corridor, grid, lag)
    width, is_entry = _SHARE_SMOOTH_S / grid.interval_s, corridor.is_entry[:, None]
    share = series.smooth_ratio(typical.ramp_vph, typical.passing_vph, width, 0.0)
    usual = np.where(is_entry, typical.ramp_vph, np.minimum(share, MOST_EXIT_SHARE))
    usual_counts_vph = np.where(corridor.is_counted[:, None], typical.ramp_vph, np.nan)
    _, usual_vph = carry_down(typical.first_vph, usual_counts_vph, usual)

    estimates = usual * np.where(is_entry, level, 1.0)
    _, link_vph = carry_down(first_vph, counted_vph, estimates)
    leaving = _leaving_level(corridor, typical, counted_vph, series.ratio(link_vph, usual_vph))
    estimates = _with_exit_odds(corridor, estimates, leaving)
    ramps, link_vph = carry_down(first_vph, counted_vph, estimates)
    surplus_vph = _surplus_at_last(typical, inputs, link_vph[-1], usual_vph[-1])
    estimates = _corrected(corridor, ramps, link_vph, np.isnan(counted_vph), surplus_vph)
    ramps, link_vph = carry_down(first_vph, counted_vph, estimates)

    part = grid.part(run)
    (first_kph, last_kph), last_vph = inputs.speed_kph[:, part], inputs.flow_vph[1, part]
    return Load(
        grid=run,
        first_vph=first_vph[part],
        ramps=ramps[:, part],
        passing_vph=link_vph[corridor.ramp_node - 1, part],
        initial_vph=link_vph[:, part.start - 1 : part.start + 1].mean(axis=1),
        queue_vpkm=np.where(queued(first_kph, free_kph[0]), first_vph[part] / first_kph, np.nan),
        exit_vph=np.where(queued(last_kph, free_kph[-1]), last_vph, np.inf),
        first_is_free=np.isfinite(first_kph) & ~queued(first_kph, free_kph[0]),
    )


def _entering_level(corridor: Corridor, typical: Typical, inputs: Inputs) -> Floats:
    """By interval: the median entry's count over its typical one, which no one incident moves."""
    rows = np.append([True, False], corridor.is_entry[corridor.is_counted])
    width = _LEVEL_SMOOTH_S / typical.grid.interval_s
    levels = series.smooth_ratio(inputs.flow_vph[rows], typical.at_inputs(corridor)[rows], width)
    return series.bridged(np.array([series.quantile(own, 0.5) for own in levels.T]), 1.0)


def _leaving_level(
    corridor: Corridor, typical: Typical, counted_vph: Floats, link_level: Floats
) -> Floats:
    """By interval: the counted exits' shares over their typical ones."""
    exits = ~corridor.is_entry
    expected_vph = typical.ramp_vph[exits] * link_level[corridor.ramp_node[exits] - 1]
    both = np.array([counted_vph[exits], expected_vph])
    totals = np.where(np.isfinite(both).all(axis=0), both, 0.0).sum(axis=1)
    level = series.smooth_ratio(totals[0], totals[1], _LEVEL_SMOOTH_S / typical.grid.interval_s)
    return np.clip(series.bridged(level, 1.0), 1 / _MOST_LEAVING_LEVEL, _MOST_LEAVING_LEVEL)


def _with_exit_odds(corridor: Corridor, estimates: Floats, leaving: Floats) -> Floats:
    """Exits to streets follow the counted ones. A large one is a freeway, and follows less."""
    is_exit = (corridor.is_mapped & ~corridor.is_entry)[:, None]
    shares = np.where(is_exit, estimates, 0.0)
    odds = leaving ** (_STREET_EXIT_SHARE / np.maximum(shares, _STREET_EXIT_SHARE))
    return np.where(is_exit, shares * odds / (1 + shares * (odds - 1)), estimates)


def _carry_down(
    corridor: Corridor,
    grid: Grid,
    lag: Floats,
    first_vph: Floats,
    counted_vph: Floats,
    estimates: Floats,
) -> tuple[Floats, Floats]:
    """Follow the flow at free speed. Return each ramp's flow or share, and each link's flow."""
    ramps = np.where(np.isnan(counted_vph), estimates, counted_vph)
    link_vph = np.empty((len(corridor.links), grid.count))
    width = _SHARE_SMOOTH_S / grid.interval_s
    # Each link's flow is kept on the first station's clock, so that it is delayed only once.
    flow_vph = link_vph[:] = first_vph
    for node in np.unique(corridor.ramp_node):
        here = corridor.ramp_node == node
        exits = np.flatnonzero(here & ~corridor.is_entry)
        arriving_vph = series.delayed(flow_vph, lag[node])
        for at in exits:
            share = series.smooth_ratio(counted_vph[at], arriving_vph, width)
            ramps[at] = np.where(np.isnan(share), estimates[at], share)
        ramps[exits] /= np.maximum(1.0, ramps[exits].sum(axis=0) / MOST_EXIT_SHARE)
        staying = series.delayed(1 - ramps[exits].sum(axis=0), -lag[node])
        joining_vph = series.delayed(ramps[here & corridor.is_entry].sum(axis=0), -lag[node])
        flow_vph = link_vph[node:] = flow_vph * staying + joining_vph
    return ramps, np.array([series.delayed(own, lag[at]) for at, own in enumerate(link_vph)])


def _surplus_at_last(
    typical: Typical, inputs: Inputs, carried_vph: Floats, usual_carried_vph: Floats
) -> Floats:
    """How far the last count is above the flow carried down, beyond the typical day's gap."""
    width = _LEVEL_SMOOTH_S / typical.grid.interval_s
    usual = series.smooth_ratio(typical.last_vph, usual_carried_vph, width, 1.0)
    return np.nan_to_num(series.smooth(inputs.flow_vph[1] - carried_vph * usual, width))


def _corrected(
    corridor: Corridor, ramps: Floats, link_vph: Floats, is_estimate: Bools, surplus_vph: Floats
) -> Floats:
    """Spread the surplus over the estimates by least squares: most to large ones near the end."""
    is_entry = corridor.is_entry[:, None]
    flow_vph = np.where(is_entry, ramps, ramps * link_vph[corridor.ramp_node - 1])
    staying = np.where(is_entry, 1.0, 1 - ramps)
    reaching = np.cumprod(staying[::-1], axis=0)[::-1] / staying
    effect_vph = _ESTIMATE_ERROR * is_estimate * np.where(is_entry, flow_vph, -flow_vph) * reaching
    variance = (effect_vph**2).sum(axis=0) + (_LAST_COUNT_ERROR * link_vph[-1]) ** 2
    change = _ESTIMATE_ERROR * effect_vph * series.ratio(surplus_vph, variance, 0.0)
    return np.asarray(ramps * (1 + np.clip(change, -0.5, 0.5)))


def slack_ramps(corridor: Corridor) -> Ints:
    """[way out and way in, section]: the widest ramp with no counter, else the unmapped one."""
    slack = np.zeros((2, len(corridor.sections)), dtype=int)
    for section, ends in enumerate(corridor.sections):
        ramps = corridor.ramps_between(*ends)
        for is_entry in (0, 1):
            own = ramps[~corridor.is_counted[ramps] & (corridor.is_entry[ramps] == is_entry)]
            widths = [corridor.ramps[at].lanes * corridor.is_mapped[at] for at in own]
            slack[is_entry, section] = own[np.argmax(widths)]
    return slack
