"""The model in plain Python, written from the paper, to compare the kernel against."""

import math

import numpy as np


def node_flows(demand, supply, splits, priorities, eta):
    by_class = splits * demand[:, None, :]
    wanted = by_class.sum(axis=2)
    pending, flow, left = wanted.copy(), np.zeros(wanted.shape), np.array(supply, dtype=float)
    while pending.any():
        totals = pending.sum(axis=1)
        rank = (
            priorities * (totals > 0) if (priorities[totals > 0] > 0).any() else 1.0 * (totals > 0)
        )
        oriented = pending * (rank / np.where(totals > 0, totals, 1))[:, None]
        factors = [
            r / p if p > 0 else math.inf for r, p in zip(left, oriented.sum(axis=0), strict=True)
        ]
        tight = int(np.argmin(factors))
        users = np.flatnonzero(pending[:, tight] > 0)
        fitting = [i for i in users if totals[i] <= rank[i] * factors[tight]]
        for i in fitting:
            flow[i] += pending[i]
            pending[i] = 0
        for i in [] if fitting else users:
            served = oriented[i, tight] * factors[tight] / wanted[i, tight]
            for j in np.flatnonzero(pending[i]):
                if j == tight or eta[i, tight, j] == 1:
                    flow[i, j], pending[i, j] = oriented[i, j] * factors[tight], 0
                else:
                    limit = (1 - eta[i, tight, j] + eta[i, tight, j] * served) * wanted[i, j]
                    pending[i, j] = min(pending[i, j], limit)
        left = np.maximum(supply - flow.sum(axis=0), 0)
    return by_class * (flow / np.where(wanted > 0, wanted, 1))[:, :, None]


def assign_splits(demand, supply, splits, priorities):
    """For positive demand and supply, and two or more options wherever there is one."""
    is_open, beta = np.isnan(splits), np.nan_to_num(splits)
    left = (1 - beta.sum(axis=1)) * is_open.any(axis=1)
    zeros = np.mean(priorities == 0)
    rank = priorities / (priorities.sum() or 1) * (1 - zeros) + zeros / len(priorities)
    level = set()
    while True:
        gamma = beta + is_open * (left / np.maximum(is_open.sum(axis=1), 1))[:, None, :]
        oriented = (gamma * demand[:, None, :]).sum(axis=2) * (rank / demand.sum(axis=1))[:, None]
        rivals = (oriented * is_open.any(axis=2)).sum(axis=0)
        assigned = (beta * demand[:, None, :]).sum(axis=2)
        ratio = assigned * rivals / (np.where(oriented > 0, oriented, 1) * supply)
        options = [
            (ratio[i, j], assigned[:, j].sum() / supply[j], j, left[i, c] * demand[i, c], i, c)
            for i, j, c in np.argwhere(is_open)
            if left[i, c] > 0 and (i, j) not in level and ratio[i, j] < ratio.max() * (1 - 1e-9)
        ]
        if not options:
            claims = is_open * (oriented * supply)[:, :, None]
            total = claims.sum(axis=1, keepdims=True)
            return beta + left[:, None, :] * claims / np.where(total > 0, total, 1)
        *_, j, _, i, c = min(options)
        step = (ratio.max() * oriented[i, j] * supply[j] / rivals[j] - assigned[i, j]) / demand[
            i, c
        ]
        if step <= left[i, c]:
            level.add((i, j))
        beta[i, j, c] += min(step, left[i, c])
        left[i, c] -= min(step, left[i, c])


class Link:
    """A link of at least one cell, with one row of vehicles by class for each."""

    def __init__(self, columns, step_s, jam_vpkm, drop, classes):
        reach_m = columns["speed_kph"] / 3.6 * step_s
        cells = math.floor(columns["length"] / reach_m + 1e-9)
        self.is_ramp = columns["highway"] != "motorway"
        self.speed = min(1, reach_m * cells / columns["length"])
        self.capacity = columns["capacity_vph"] * step_s / 3600
        self.discharge = self.capacity * (1 if self.is_ramp else 1 - drop)
        self.jam = jam_vpkm * columns["lanes"] * columns["length"] / cells / 1000
        self.wave = self.discharge / (self.jam - self.discharge / self.speed)
        self.vehicles = np.zeros((cells, classes))
        self.congested = np.zeros(cells, dtype=bool)
        self.queue = np.zeros(classes)

    def send_and_receive(self):
        total = self.vehicles.sum(axis=1)
        self.congested |= total * self.speed > self.capacity * (1 + 1e-9)
        self.congested &= total * self.speed > self.discharge * (1 + 1e-9)
        self.send = self.vehicles * np.minimum(self.speed, self.capacity / (total + 1e-30))[:, None]
        printed = np.where(self.congested, self.wave * (self.jam - total), self.capacity)
        self.receive = np.clip(printed, 0, np.minimum(self.capacity, self.jam - total))
        behind = np.append(False, self.congested[:-1])
        self.receive[behind] = np.minimum(self.receive[behind], self.discharge)


def _limited(send, receive):
    return send * np.minimum(1, receive / (send.sum(axis=-1) + 1e-30))[..., None]


def simulate(links, demand_vph, splits, eta, steps, step_s, jam_vpkm, drop):
    """Vehicles by class that left each link in each step, under steady demand.

    `splits[a][b]` is by class, and `eta[a, b, c]` is 1 where it is not given.
    """
    classes = len(next(iter(demand_vph.values())))
    roads = {own["link_id"]: Link(own, step_s, jam_vpkm, drop, classes) for own in links}
    nodes = {
        node: [[own["link_id"] for own in links if own["ends"][end] == node] for end in (1, 0)]
        for node in {node for own in links for node in own["ends"]}
    }
    history = {name: [] for name in roads}
    for _ in range(steps):
        for road in roads.values():
            road.send_and_receive()
        entering, leaving = {}, {name: road.send[-1] for name, road in roads.items()}
        for inputs, outputs in nodes.values():
            for name in outputs if not inputs else []:
                road = roads[name]
                road.queue += np.array(demand_vph[name]) * step_s / 3600
                entering[name] = _limited(road.queue, road.receive[0])
                road.queue -= entering[name]
            if not inputs or not outputs:
                continue
            main = max((roads[name] for name in inputs), key=lambda r: (not r.is_ramp, r.capacity))
            dropped = main.congested[-1] and not main.is_ramp
            flow = node_flows(
                np.array([roads[name].send[-1] for name in inputs]),
                np.array(
                    [
                        min(roads[b].receive[0], roads[b].discharge if dropped else math.inf)
                        for b in outputs
                    ]
                ),
                np.array(
                    [[splits.get(a, {}).get(b, [1] * classes) for b in outputs] for a in inputs]
                ),
                np.array([roads[name].capacity for name in inputs]),
                np.array(
                    [[[eta.get((a, b, c), 1) for c in outputs] for b in outputs] for a in inputs]
                ),
            )
            leaving.update(zip(inputs, flow.sum(axis=1), strict=True))
            entering.update(zip(outputs, flow.sum(axis=0), strict=True))
        for name, road in roads.items():
            inner = _limited(road.send[:-1], road.receive[1:])
            road.vehicles += np.vstack([entering[name], inner]) - np.vstack([inner, leaving[name]])
            history[name].append(leaving[name])
    return {name: np.array(flows) for name, flows in history.items()}
