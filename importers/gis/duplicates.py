"""Roads that a layer holds twice."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from lnctm_geo.importers.assemble import unused_id
from lnctm_geo.importers.defaults import ROAD_CLASSES
from lnctm_geo.importers.gis.rows import Features, place_of, take
from lnctm_geo.importers.gis.topology import vertex_numbers
from lnctm_geo.importers.values import Table, texts

_RANK = {name: rank for rank, name in enumerate(ROAD_CLASSES)}
_DEFINING = ("from_node", "to_node", "highway", "lanes", "managed_lanes", "speed_kph", "gate")


def without_overlaps(features: Features, rows: Table) -> Table:
    """Where lines share vertices in a row, keep that stretch only in the most important road."""
    points, owner = shapely.get_coordinates(rows["geometry"], include_z=True, return_index=True)
    vertex = vertex_numbers(points)
    steps = np.flatnonzero((owner[:-1] == owner[1:]) & (vertex[:-1] != vertex[1:]))
    line, start, end = owner[steps], vertex[steps], vertex[steps + 1]
    way = rows["_way"][line]
    one_way = np.isin(way, ["forward", "backward"])
    swap = np.where(one_way, way == "backward", start > end)
    deck = np.unique(rows["_role"] + "|" + rows["_level"], return_inverse=True)[1][line]
    keys = np.c_[np.where(swap, end, start), np.where(swap, start, end), one_way, deck]
    rank = np.array([_RANK.get(name, len(_RANK)) for name in rows["highway"]])
    order = np.argsort(rank[line], kind="stable")
    kept = np.zeros(len(steps), dtype=bool)
    kept[order[np.unique(keys[order], axis=0, return_index=True)[1]]] = True

    touched = np.unique(line[~kept])
    sources = np.setdiff1d(np.arange(len(rank)), touched).tolist()
    lines = list(rows["geometry"][sources])
    for row in touched:
        mine = slice(*np.searchsorted(line, [row, row + 1]))
        rest = _runs(points, steps[mine], kept[mine], rows["geometry"][row].has_z)
        sources += [row] * len(rest)
        lines += rest
        features.log.repair(
            "duplicate lines removed",
            f"{features.describe(rows['_row'][row])} repeats another line, and "
            f"{'that stretch' if rest else 'it'} was left out.",
            place=points[steps[mine][~kept[mine]][0], :2],
        )
    order = np.argsort(sources, kind="stable")
    result = take(rows, np.array(sources)[order])
    pieces = np.fromiter(lines, dtype=object)[order]
    result["_share"] *= shapely.length(pieces) / np.maximum(
        shapely.length(result["geometry"]), 1e-15
    )
    return result | {"geometry": pieces}


def _runs(points: Any, steps: Any, kept: Any, has_z: bool) -> list[Any]:
    edges = np.flatnonzero(np.diff(np.r_[False, kept, False])).reshape(-1, 2)
    return [
        shapely.linestrings(points[steps[first] : steps[stop - 1] + 2, : 2 + has_z])
        for first, stop in edges
    ]


def without_repeats(features: Features, links: Table) -> Table:
    """Drop links equal to an earlier one. Among link columns, another id makes another link."""
    by_id = features.exact or features.keeps_ids
    names = (*_DEFINING, *(("link_id", "length", "capacity_vph") if by_id else ()))
    columns = [texts(links[name]) for name in names]
    seen: set[Any] = set()
    kept = np.ones(len(links["_row"]), dtype=bool)
    for row, key in enumerate(zip(shapely.to_wkb(links["geometry"]), *columns, strict=True)):
        if key in seen:
            kept[row] = False
            features.log.repair(
                "duplicate lines removed",
                f"{features.describe(links['_row'][row])} repeats another link and was left out.",
                place=place_of(links["geometry"][row]),
            )
        seen.add(key)
    return take(links, kept)


def make_ids_unique(links: Table) -> int:
    """Number the second and later links of each id as "7_2", "7_3" …, and return how many."""
    ids = links["link_id"]
    taken: Counter[str] = Counter(ids)
    seen, changed = {""}, 0
    for row, link_id in enumerate(ids):
        if link_id in seen and link_id:
            ids[row] = unused_id(link_id, taken)
            changed += 1
        else:
            taken[link_id] = 1
        seen.add(link_id)
    return changed
