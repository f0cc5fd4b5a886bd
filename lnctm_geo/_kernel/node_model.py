"""The paper's MIMO node with input priorities and relaxed FIFO."""

from lnctm_geo._kernel.compiling import entry_point, inlined, signed
from lnctm_geo._kernel.layout import NONE, Nodes, NodeWork


@inlined
def solve_node(nodes: Nodes, work: NodeWork, node: int) -> None:
    """Turn one node's `work.demand` and `work.supply` into `work.served`."""
    first, end = nodes.first_input[node], nodes.first_input[node + 1]
    for move in range(nodes.first_move[first], nodes.first_move[end]):
        work.pending[move] = work.demand[move]
        work.served[move] = 0.0

    # Each round finishes an input or an output.
    for _ in range(end - first + nodes.first_output[node + 1] - nodes.first_output[node]):
        pending = top_priority = 0.0
        for entry in range(first, end):
            total = 0.0
            for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
                total += work.pending[move]
            work.input_total[entry] = total
            pending += total
            top_priority = max(top_priority, nodes.priority[entry] if total > 0 else 0.0)
        if pending <= 0:
            return
        ranked = top_priority > 0
        tightest, allowance = _tightest_output(nodes, work, node, ranked)
        if not _serve_inputs_that_fit(nodes, work, node, ranked, tightest, allowance):
            _ration(nodes, work, node, ranked, tightest, allowance)


@inlined
def _tightest_output(nodes: Nodes, work: NodeWork, node: int, ranked: bool) -> tuple[int, float]:
    """The output j* with the least supply for each unit of oriented priority, and that a(j*)."""
    for output in range(nodes.first_output[node], nodes.first_output[node + 1]):
        work.output_weight[output] = 0.0
    for entry in range(nodes.first_input[node], nodes.first_input[node + 1]):
        if work.input_total[entry] > 0:
            priority = nodes.priority[entry] if ranked else 1.0
            for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
                share = work.pending[move] / work.input_total[entry]
                work.output_weight[nodes.move_output[move]] += priority * share
    tightest, least = NONE, 0.0
    for output in range(nodes.first_output[node], nodes.first_output[node + 1]):
        if work.output_weight[output] > 0:
            allowance = work.supply[output] / work.output_weight[output]
            if tightest == NONE or allowance < least:
                tightest, least = signed(output), allowance
    return tightest, least


@inlined
def _pending_move(nodes: Nodes, work: NodeWork, entry: int, output: int) -> int:
    for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
        if nodes.move_output[move] == output and work.pending[move] > 0:
            return signed(move)
    return NONE


@inlined
def _assign(nodes: Nodes, work: NodeWork, move: int, flow: float) -> None:
    output = nodes.move_output[move]
    work.served[move] += flow
    work.supply[output] = max(0.0, work.supply[output] - flow)
    work.pending[move] = 0.0


@inlined
def _serve_inputs_that_fit(
    nodes: Nodes, work: NodeWork, node: int, ranked: bool, tightest: int, allowance: float
) -> bool:
    found = False
    for entry in range(nodes.first_input[node], nodes.first_input[node + 1]):
        allotted = (nodes.priority[entry] if ranked else 1.0) * allowance
        fits = work.input_total[entry] <= allotted
        if fits and _pending_move(nodes, work, entry, tightest) != NONE:
            found = True
            for move in range(nodes.first_move[entry], nodes.first_move[entry + 1]):
                _assign(nodes, work, move, work.pending[move])
    return found


@inlined
def _ration(
    nodes: Nodes, work: NodeWork, node: int, ranked: bool, tightest: int, allowance: float
) -> None:
    """Share the tightest output by priority, and hold back the movements that share its lanes."""
    for entry in range(nodes.first_input[node], nodes.first_input[node + 1]):
        blocked = _pending_move(nodes, work, entry, tightest)
        if blocked == NONE:
            continue
        first, end = nodes.first_move[entry], nodes.first_move[entry + 1]
        passing = (nodes.priority[entry] if ranked else 1.0) * allowance / work.input_total[entry]
        blocked_served = passing * work.pending[blocked] / work.demand[blocked]
        eta_row = signed(nodes.first_eta[entry] + (blocked - first) * (end - first) - first)
        for move in range(first, end):
            eta = nodes.eta[eta_row + move]
            if move == blocked or eta == 1:
                _assign(nodes, work, move, passing * work.pending[move])
            else:
                unblocked = work.demand[move] * (1 - eta + eta * blocked_served)
                work.pending[move] = min(work.pending[move], unblocked)


@entry_point
def solve_lone_node(nodes: Nodes, work: NodeWork) -> None:
    solve_node(nodes, work, 0)
