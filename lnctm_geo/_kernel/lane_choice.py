"""Splits that depend on the moment: who may use a managed lane, and who wants to."""

import math

from lnctm_geo._kernel.compiling import inlined, signed
from lnctm_geo._kernel.layout import NONE, Cells, Choices, Nodes, SplitWork, Wiring


@inlined
def pose_choice(
    cells: Cells, nodes: Nodes, wiring: Wiring, choices: Choices, work: SplitWork, entry: int
) -> None:
    """Decide for one input what rules decide, and leave the rest open for the split solver."""
    cell, beside = wiring.input_cell[entry], choices.beside_cell[entry]
    for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
        work.competes[move] = choices.undefined[move]
    for kind in range(len(work.demand)):
        own = cells.vehicles[kind, cell] * cells.sent_share[cell]
        other = 0.0
        if beside != NONE:
            # The two cells may differ in length, and the one beside may be short.
            other = cells.vehicles[kind, beside] * cells.sent_share[beside]
            other *= min(1.0, cells.free_steps[cell]) / min(1.0, cells.free_steps[beside])
        work.demand[kind, entry] = own
        choices.deferred[kind, entry] = 0.0
        work.unassigned[kind, entry] = _apply_given(nodes, choices, work, entry, kind, own, other)
        if work.unassigned[kind, entry] > 0:
            _bind_lane_groups(nodes, choices, work, entry, kind, own, other)


@inlined
def _apply_given(
    nodes: Nodes, choices: Choices, work: SplitWork, entry: int, kind: int, own: float, other: float
) -> float:
    """Copy the stated splits, corrected for managed lanes. Return the share left open."""
    first, end = nodes.first_move[entry], nodes.first_move[entry + 1]
    stated = bypassed = 0.0
    any_open = False
    for move in range(first, end):
        given = choices.given[kind, move]
        work.is_open[kind, move] = math.isnan(given)
        any_open |= math.isnan(given)
        work.splits[kind, move] = 0.0 if math.isnan(given) else given
        stated += work.splits[kind, move]
        bypassed += work.splits[kind, move] * choices.bypassed[move]
    left = max(0.0, 1 - stated) if any_open else 0.0

    # An exit's share is of the whole road, so the lanes that reach it supply all of it.
    if bypassed > 0 and own > 0:
        extra = min(left, bypassed * other / own)
        left -= extra
        for move in range(first, end):
            if choices.bypassed[move]:
                work.splits[kind, move] *= 1 + extra / bypassed

    for move in range(first, end):
        if choices.fallback[move] != NONE and work.splits[kind, move] > 0:
            willing = choices.willing[kind, choices.facility[move]]
            if willing == 0 or not choices.is_managed[entry]:
                work.splits[kind, choices.fallback[move]] += work.splits[kind, move] * (1 - willing)
                work.splits[kind, move] *= willing
    return left


@inlined
def _bind_lane_groups(
    nodes: Nodes, choices: Choices, work: SplitWork, entry: int, kind: int, own: float, other: float
) -> None:
    """Send to a lane group those who have no choice, and those who stay out of habit."""
    general, managed, general_ways = _lane_options(nodes, choices, entry, kind)
    if general == NONE or managed == NONE:
        return
    facility = choices.facility[managed]

    # The willing share is of both lane groups together, and those inside count towards it
    # first. Drawing it afresh from each input would fill the lane a little more at every node.
    free = willing = choices.willing[kind, facility]
    if 0 < free < 1 and own > 0:
        inside = 0.0 if choices.is_managed[entry] else other
        free = min(1.0, max(0.0, (free * (own + other) - inside) / own))
    for ahead in range(choices.first_exit_ahead[entry], choices.first_exit_ahead[entry + 1]):
        exit_share = choices.given[kind, choices.exits_ahead[ahead]]
        if not math.isnan(exit_share):
            free *= 1 - exit_share

    left = work.unassigned[kind, entry]
    if willing < 1 or choices.one_way[entry]:
        choices.deferred[kind, entry] = left * free
        if general_ways == 1:
            work.splits[kind, general] += left
            work.unassigned[kind, entry] = 0.0
        else:  # an "auto" exit is still theirs to choose
            for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
                work.is_open[kind, move] &= choices.facility[move] == NONE
        return
    staying = left * free * choices.inertia[facility]
    work.splits[kind, general] += left * (1 - free)
    work.splits[kind, managed if choices.is_managed[entry] else general] += staying
    work.unassigned[kind, entry] = left * free - staying


@inlined
def make_room_for(nodes: Nodes, work: SplitWork, node: int, entry: int) -> None:
    """Take a joining input out of the choice, along with the supply that it will use.

    The solver gives no weight to an input whose ratios are all stated, so it would leave the
    managed lane part empty at a merge however long the queue.
    """
    priorities = 0.0
    for other in range(nodes.first_input[node], nodes.first_input[node + 1]):
        priorities += nodes.priority[other]
    most = nodes.priority[entry] / priorities if priorities > 0 else 0.0
    for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
        flow = 0.0
        for kind in range(len(work.demand)):
            flow += work.splits[kind, move] * work.demand[kind, entry]
        output = nodes.move_output[move]
        work.supply[output] -= min(flow, most * work.supply[output])
    for kind in range(len(work.demand)):
        work.demand[kind, entry] = 0.0


@inlined
def _lane_options(nodes: Nodes, choices: Choices, entry: int, kind: int) -> tuple[int, int, int]:
    """The open movements into general lanes and into managed ones, and how many are general."""
    general = managed = NONE
    general_ways = 0
    for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
        if math.isnan(choices.given[kind, move]):
            if choices.facility[move] != NONE:
                managed = signed(move)
            else:
                general_ways += 1
                if general == NONE or choices.is_through[move]:
                    general = signed(move)
    return general, managed, general_ways


@inlined
def take_spare_room(nodes: Nodes, choices: Choices, work: SplitWork, node: int, entry: int) -> None:
    """Move one input's deferred drivers into the managed lane, until both groups are as full.

    These are payers, violators and those at a one-way gate. The solver's result does not rise
    steadily with the share that is free to choose, so a higher toll could draw more payers.
    """
    general = managed = NONE
    wanting = 0.0
    for kind in range(len(work.demand)):
        if choices.deferred[kind, entry] > 0:
            general, managed, _ = _lane_options(nodes, choices, entry, kind)
            going_on = work.splits[kind, general]
            choices.deferred[kind, entry] = min(choices.deferred[kind, entry], going_on)
            wanting += choices.deferred[kind, entry] * work.demand[kind, entry]
    outside, inside = nodes.move_output[general], nodes.move_output[managed]
    load_outside = load_inside = 0.0
    for other in range(nodes.first_input[node], nodes.first_input[node + 1]):
        for move in range(nodes.first_move[other], nodes.first_move[other + 1]):
            for kind in range(len(work.demand)):
                flow = work.splits[kind, move] * work.demand[kind, other]
                load_outside += flow * (nodes.move_output[move] == outside)
                load_inside += flow * (nodes.move_output[move] == inside)
    room = load_outside * work.supply[inside] - load_inside * work.supply[outside]
    asked = wanting * (work.supply[inside] + work.supply[outside])
    admitted = min(1.0, max(0.0, room / asked)) if asked > 0 else 1.0 * choices.is_managed[entry]
    inertia = choices.inertia[choices.facility[managed]]
    admitted = (1 - inertia) * admitted + inertia * choices.is_managed[entry]
    for kind in range(len(work.demand)):
        share = choices.deferred[kind, entry] * admitted
        work.splits[kind, managed] += share
        work.splits[kind, general] = max(0.0, work.splits[kind, general] - share)
