"""Closing a reporting interval."""

from lnctm_geo._kernel import layout as at
from lnctm_geo._kernel.compiling import called
from lnctm_geo._kernel.layout import Cells, Controls, Facilities, Groups, Origins, Record, Wiring


@called
def record_roads(
    cells: Cells, groups: Groups, origins: Origins, wiring: Wiring, record: Record, interval: int
) -> None:
    for kind in range(len(cells.vehicles)):
        departures, vehicle_steps = cells.departures[kind], cells.vehicle_steps[kind]
        for group in range(len(groups.first_cell)):
            moves = steps = leaving = 0.0
            for cell in range(groups.first_cell[group], groups.end_cell[group]):
                leaving = departures[cell]
                moves += leaving
                steps += vehicle_steps[cell]
            record.departures[interval, kind, group] += leaving
            record.distance_m[interval, kind, group] += moves * groups.cell_length_m[group]
            record.vehicle_steps[interval, kind, group] += steps
        for gate in range(len(record.gate_move)):
            crossing = wiring.flow_sum[kind, record.gate_move[gate]]
            record.departures[interval, kind, record.gate_group[gate]] += crossing
        for origin in range(len(origins.cell)):
            cell = origins.cell[origin]
            record.origin_departures[interval, kind, origin] += departures[cell]
            # Those who leave in the step in which they arrive have not waited.
            waited = max(0.0, vehicle_steps[cell] - departures[cell])
            record.origin_wait_steps[interval, kind, origin] += waited
            record.origin_queue[interval, kind, origin] = cells.vehicles[kind, cell]
        for move in range(len(wiring.move_source)):
            record.move_total[kind, move] += wiring.flow_sum[kind, move]
            wiring.flow_sum[kind, move] = 0.0
        for cell in range(len(departures)):
            record.cell_departures[interval, cell] += departures[cell]
            record.cell_vehicle_steps[interval, cell] += vehicle_steps[cell]
            departures[cell] = vehicle_steps[cell] = 0.0


@called
def record_controls(
    groups: Groups, facilities: Facilities, controls: Controls, record: Record, interval: int
) -> None:
    for facility in range(len(facilities.settings)):
        record.price_steps[interval, facility] += facilities.price_steps[facility]
        facilities.price_steps[facility] = 0.0
        for kind in range(len(facilities.revenue)):
            record.revenue[interval, kind, facility] += facilities.revenue[kind, facility]
            facilities.revenue[kind, facility] = facilities.billed_m[kind, facility] = 0.0
    for meter in range(len(controls.meter_group)):
        rate = groups.settings[controls.meter_group[meter], at.METER_RATE]
        record.meter_rate[interval, meter] = rate
