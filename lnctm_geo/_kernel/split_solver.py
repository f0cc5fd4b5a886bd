"""The paper's solver for undefined split ratios, with the rules that make it end.

The caller sets, for one node: each input's demand, the shares already decided (`splits`), the
share still `unassigned`, and the movements that are open to it.
"""

from lnctm_geo._kernel.compiling import entry_point, inlined, signed
from lnctm_geo._kernel.layout import NONE, Nodes, SplitWork

_TOLERANCE = 1e-9


@inlined
def solve_splits(nodes: Nodes, work: SplitWork, node: int) -> None:
    first, end = nodes.first_input[node], nodes.first_input[node + 1]
    undecided = 0
    for entry in range(first, end):
        for kind in range(len(work.demand)):
            undecided += _settle_plain_case(nodes, work, entry, kind)
    if undecided == 0:
        return
    _regularise_priorities(nodes, work, node)
    for move in range(nodes.first_move[first], nodes.first_move[end]):
        work.is_level[move] = False
    for entry in range(first, end):
        _orient(nodes, work, entry)

    # Each round levels a movement or finishes a class of one input.
    for _ in range(undecided + nodes.first_move[end] - nodes.first_move[first]):
        highest = _find_ratios(nodes, work, node)
        entry, move, kind = _lowest_open_move(nodes, work, node, highest)
        if move == NONE:
            break
        missing = highest * work.allotted[move] - work.assigned[move]
        share = missing / work.demand[kind, entry]
        if share <= work.unassigned[kind, entry]:
            work.is_level[move] = True
        else:
            share = work.unassigned[kind, entry]
        work.splits[kind, move] += share
        work.unassigned[kind, entry] -= share
        _orient(nodes, work, entry)
        undecided -= work.unassigned[kind, entry] <= 0
        if undecided == 0:
            return
    for entry in range(first, end):
        _share_the_rest(nodes, work, entry)


@inlined
def _settle_plain_case(nodes: Nodes, work: SplitWork, entry: int, kind: int) -> int:
    """Close options with no supply, and decide what needs no search. Return 1 if undecided."""
    first, end = nodes.first_move[entry], nodes.first_move[entry + 1]
    options = supplied = 0
    if work.unassigned[kind, entry] > 0:
        for move in range(first, end):
            options += work.is_open[kind, move]
            supplied += work.is_open[kind, move] & (work.supply[nodes.move_output[move]] > 0)
    if options == 0:
        work.unassigned[kind, entry] = 0.0
        return 0
    work.even_share[kind, entry] = 1 / (supplied if supplied > 0 else options)
    undecided = supplied > 1 and work.demand[kind, entry] > 0
    for move in range(first, end):
        if supplied > 0 and work.supply[nodes.move_output[move]] <= 0:
            work.is_open[kind, move] = False
        if work.is_open[kind, move] and undecided:
            work.competes[move] = True
        elif work.is_open[kind, move]:
            work.splits[kind, move] += work.unassigned[kind, entry] * work.even_share[kind, entry]
    if not undecided:
        work.unassigned[kind, entry] = 0.0
    return int(undecided)


@inlined
def _regularise_priorities(nodes: Nodes, work: SplitWork, node: int) -> None:
    """Set each input's regularised priority for each vehicle of its demand."""
    first, end = nodes.first_input[node], nodes.first_input[node + 1]
    total = unranked = 0.0
    for entry in range(first, end):
        total += nodes.priority[entry]
        unranked += nodes.priority[entry] <= 0
    unranked /= end - first
    scale = (1 - unranked) / total if total > 0 else 0.0
    for entry in range(first, end):
        demand = 0.0
        for kind in range(len(work.demand)):
            demand += work.demand[kind, entry]
        priority = nodes.priority[entry] * scale + unranked / (end - first)
        work.input_weight[entry] = priority / demand if demand > 0 else 0.0


@inlined
def _orient(nodes: Nodes, work: SplitWork, entry: int) -> None:
    """Set the oriented demands and priorities of one input."""
    for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
        assigned = expected = 0.0
        for kind in range(len(work.demand)):
            demand = work.demand[kind, entry]
            assigned += work.splits[kind, move] * demand
            if work.is_open[kind, move]:
                expected += work.unassigned[kind, entry] * work.even_share[kind, entry] * demand
        work.assigned[move] = assigned
        work.weight[move] = work.input_weight[entry] * (assigned + expected)


@inlined
def _find_ratios(nodes: Nodes, work: SplitWork, node: int) -> float:
    """Set the supply allotted to each movement, and return the highest ratio of demand to it."""
    first = nodes.first_move[nodes.first_input[node]]
    end = nodes.first_move[nodes.first_input[node + 1]]
    for output in range(nodes.first_output[node], nodes.first_output[node + 1]):
        work.output_load[output] = work.output_weight[output] = 0.0
    for move in range(first, end):
        work.output_load[nodes.move_output[move]] += work.assigned[move]
        if work.competes[move]:
            work.output_weight[nodes.move_output[move]] += work.weight[move]
    highest = 0.0
    for move in range(first, end):
        output = nodes.move_output[move]
        allotted = 0.0
        if work.output_weight[output] > 0:
            allotted = work.weight[move] * work.supply[output] / work.output_weight[output]
        work.allotted[move] = allotted
        work.ratio[move] = work.assigned[move] / allotted if allotted > 0 else 0.0
        highest = max(highest, work.ratio[move])
    return highest


@inlined
def _lowest_open_move(
    nodes: Nodes, work: SplitWork, node: int, highest: float
) -> tuple[int, int, int]:
    """The input, movement and class to raise next; ties go as in the paper, then by index."""
    best_entry = best_move = best_kind = NONE
    best = (0.0, 0.0, 0.0, 0.0)
    for entry in range(nodes.first_input[node], nodes.first_input[node + 1]):
        for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
            if work.is_level[move] or work.ratio[move] >= highest * (1 - _TOLERANCE):
                continue
            output = nodes.move_output[move]
            for kind in range(len(work.demand)):
                if work.is_open[kind, move] and work.unassigned[kind, entry] > 0:
                    rank = (
                        work.ratio[move],
                        work.output_load[output] / work.supply[output],
                        float(output),
                        work.unassigned[kind, entry] * work.demand[kind, entry],
                    )
                    if best_move == NONE or rank < best:
                        best, best_kind = rank, kind
                        best_entry, best_move = signed(entry), signed(move)
    return best_entry, best_move, best_kind


@inlined
def _share_the_rest(nodes: Nodes, work: SplitWork, entry: int) -> None:
    first, end = nodes.first_move[entry], nodes.first_move[entry + 1]
    for kind in range(len(work.demand)):
        if work.unassigned[kind, entry] <= 0:
            continue
        total = 0.0
        for move in range(first, end):
            if work.is_open[kind, move]:
                total += work.weight[move] * work.supply[nodes.move_output[move]]
        for move in range(first, end):
            if work.is_open[kind, move]:
                claim = work.weight[move] * work.supply[nodes.move_output[move]]
                share = claim / total if total > 0 else work.even_share[kind, entry]
                work.splits[kind, move] += work.unassigned[kind, entry] * share


@entry_point
def solve_lone_splits(nodes: Nodes, work: SplitWork) -> None:
    solve_splits(nodes, work, 0)
