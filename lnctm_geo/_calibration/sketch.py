"""A coarse, quick likeness of the simulator on one chain of cells.

The search explores on it, and it works out the demand that holds a queue at the first station.
The search's last steps, and every figure that is reported, come from the simulator itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from lnctm_geo._arrays import Floats, Ints
from lnctm_geo._calibration import series
from lnctm_geo._calibration.boundary import steering
from lnctm_geo._calibration.corridor import Corridor
from lnctm_geo._calibration.days import Grid
from lnctm_geo._calibration.diagrams import Diagrams
from lnctm_geo._calibration.loads import Load
from lnctm_geo._kernel.compiling import entry_point, inlined

_STEP_S = 10.0
_LEAST_CELL_SHARE = 0.3  # of a step's drive, which keeps waves under a cell a step
_TOLERANCE = 1 + 1e-9
# Rows of the cells' array, in vehicles and steps. It is one longer than the road, so that a cell's
# neighbour is the same place in a shifted view.
_SPEED, _WAVE, _CAPACITY, _DISCHARGE, _JAM, _LOW, _HIGH, _VEHICLES = range(8)
_QUEUED, _SUPPLY, _JOINING, _STAYING, _LEAVING, _ARRIVING, _ROWS = range(8, 15)


@dataclass(frozen=True)
class Reading:
    """What the stations would read in a run: [site, interval]."""

    flow_vph: Floats
    speed_kph: Floats
    first_vph: Floats  # the demand that a sketch put on the first link


class Sketch:
    def __init__(self, corridor: Corridor, first: Diagrams, grid: Grid) -> None:
        self._corridor, self._grid = corridor, grid
        self._steps = math.ceil(grid.interval_s / _STEP_S)
        self._step_h = grid.interval_s / self._steps / 3600
        # A piece is a run of like links with no ramp between. The first link is a piece by itself.
        differs = np.flatnonzero(np.diff([corridor.lanes, first.stretch]).any(axis=0)) + 1
        starts = np.unique([0, 1, *corridor.ramp_node, *differs])
        piece_km = np.diff(corridor.node_m[[*starts, -1]]) / 1000
        step_km = first.free_kph[starts] * self._step_h
        cells = np.maximum(piece_km // step_km, 1).astype(int)
        self._link = np.repeat(starts, cells)
        self._lanes = np.array(corridor.lanes)[self._link]
        self._cell_km = np.repeat(np.maximum(piece_km / cells, _LEAST_CELL_SHARE * step_km), cells)
        # No cell is crossed in under a step. A shorter one holds the extra vehicles, unseen.
        self._free_steps = self._cell_km / np.repeat(step_km, cells)
        self._extra_steps = np.maximum(1 - self._free_steps, 0.0)
        self._head_cells = int(cells[0])
        ends_m = np.cumsum(np.repeat(piece_km / cells, cells)) * 1000
        site_cell = np.searchsorted(ends_m, np.nan_to_num(corridor.site_m))
        piece = np.searchsorted(starts, np.maximum(corridor.site_link, 0), "right") - 1
        last_cell = np.cumsum(cells) - 1
        self._site_cell = np.clip(site_cell, (last_cell - cells + 1)[piece], last_cell[piece])
        self._ramp_cell = np.searchsorted(self._link, corridor.ramp_node)
        self.size = len(self._link) * self._steps * grid.count  # cell updates in a run

    def _cells(self, diagrams: Diagrams, load: Load) -> Floats:
        link, lane_h = self._link, self._lanes * self._step_h
        cells = np.zeros((_ROWS, len(link) + 1))
        own = cells[:, :-1]
        own[_SPEED] = 1 / (self._free_steps + self._extra_steps)
        own[_WAVE] = np.minimum(diagrams.wave_kph[link] * self._step_h / self._cell_km, 1.0)
        own[_CAPACITY] = diagrams.capacity_vph[link] * lane_h
        own[_DISCHARGE] = diagrams.discharge_vph[link] * lane_h
        own[_JAM] = own[_DISCHARGE] * (1 / own[_SPEED] + 1 / own[_WAVE])
        own[[_LOW, _HIGH]] = own[[_DISCHARGE, _CAPACITY]] / own[_SPEED] * _TOLERANCE
        own[_VEHICLES] = np.minimum(load.initial_vph[link] * self._step_h / own[_SPEED], own[_LOW])
        return cells

    def trial(self, diagrams: Diagrams, load: Load) -> Reading:
        step_h, head_m = self._step_h, self._cell_km[0] * self._head_cells * 1000
        plan = steering(load, head_m, diagrams.free_kph[0])
        target_veh = plan.target_veh + load.first_vph * step_h * self._extra_steps[0]
        wanted_vph, rate = target_veh * plan.rate_per_h, plan.rate_per_h * step_h
        ends = np.array([load.first_vph, wanted_vph, plan.most_vph, load.exit_vph]) * step_h
        ramps = load.ramps * np.where(self._corridor.is_entry, step_h, -1.0)[:, None]
        cells, sums = self._cells(diagrams, load), np.zeros((2, self._grid.count, len(self._link)))
        _run(cells, ends, self._ramp_cell, ramps, self._steps, self._head_cells, rate, sums)
        passed, present = sums[:, :, self._site_cell].transpose(0, 2, 1)
        present = present - passed * self._extra_steps[self._site_cell, None]
        speed_kph = series.ratio(passed, present) * self._cell_km[self._site_cell, None] / step_h
        free_kph = diagrams.free_kph[self._link[self._site_cell], None]
        flow_vph = passed * 3600 / self._grid.interval_s
        return Reading(flow_vph, np.fmin(speed_kph, free_kph), ends[0] / step_h)


@entry_point
def _run(
    cells: Floats,
    ends: Floats,
    ramp_cell: Ints,
    ramps: Floats,
    steps: int,
    head_cells: int,
    rate: float,
    sums: Floats,
) -> None:
    """In `ramps`, an entry's flow is positive and an exit's share is negative.

    The rows of `ends` are the first count, which becomes the demand; two of `Steering`; and the
    most that may leave the last cell.
    """
    waiting = 0.0
    for interval in range(ends.shape[1]):
        for cell in range(cells.shape[1]):
            cells[_JOINING, cell], cells[_STAYING, cell] = 0.0, 1.0
        for ramp in range(len(ramp_cell)):
            cells[_JOINING, ramp_cell[ramp]] += max(ramps[ramp, interval], 0.0)
            cells[_STAYING, ramp_cell[ramp]] += min(ramps[ramp, interval], 0.0)
        wanted, most = ends[1, interval] - rate * waiting, ends[2, interval]
        for cell in range(head_cells):
            wanted -= rate * cells[_VEHICLES, cell]
        demand = ends[0, interval] = ends[0, interval] + min(max(wanted, -most), most)
        cells[_SUPPLY, -1] = ends[3, interval]
        for _ in range(steps):
            _find_supply(cells)
            cells[_ARRIVING, 0] = min(waiting + demand, cells[_SUPPLY, 0])
            waiting += demand - cells[_ARRIVING, 0]
            _move(cells, sums[0, interval], sums[1, interval])


@inlined
def _find_supply(cells: Floats) -> None:
    """What each cell can take from the one before it. Ramps are served first."""
    vehicles, low, high = cells[_VEHICLES], cells[_LOW], cells[_HIGH]
    behind_queue, queued = cells[_QUEUED], cells[_QUEUED, 1:]
    for cell in range(len(queued)):
        lower, higher = low[cell], high[cell]
        queued[cell] = 1.0 if vehicles[cell] > (lower if queued[cell] > 0 else higher) else 0.0
    capacity, discharge, wave, jam = cells[_CAPACITY], cells[_DISCHARGE], cells[_WAVE], cells[_JAM]
    supply, joining = cells[_SUPPLY], cells[_JOINING]
    for cell in range(len(queued)):
        dropped, whole = discharge[cell], capacity[cell]
        most = dropped if behind_queue[cell] > 0 else whole
        room = min(most, wave[cell] * (jam[cell] - vehicles[cell]))
        supply[cell] = max(0.0, (room if queued[cell] > 0 else most) - joining[cell])


@inlined
def _move(cells: Floats, passed: Floats, present: Floats) -> None:
    vehicles, speed, capacity = cells[_VEHICLES], cells[_SPEED], cells[_CAPACITY]
    leaving, arriving, joining = cells[_LEAVING], cells[_ARRIVING], cells[_JOINING]
    next_supply, passed_on, staying = cells[_SUPPLY, 1:], cells[_ARRIVING, 1:], cells[_STAYING, 1:]
    for cell in range(len(passed)):
        sent = min(speed[cell] * vehicles[cell], capacity[cell])
        leaving[cell] = min(sent, next_supply[cell] / staying[cell])
        passed_on[cell] = leaving[cell] * staying[cell]
    for cell in range(len(passed)):
        passed[cell] += leaving[cell]
        present[cell] += vehicles[cell]
        vehicles[cell] += arriving[cell] + joining[cell] - leaving[cell]
