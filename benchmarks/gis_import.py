"""CPU time to import made-up street grids that have no node ids, and to write and reread them."""

import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import shapely

import lnctm_geo as lg

BLOCK_M = 100
REPEATS = 3


def grid(streets: int) -> Any:
    """Streets that run the whole way across, so that import must cut them at every junction."""
    steps = [BLOCK_M * step for step in range(streets)]
    lines = [[(500_000 + x, 4_500_000 + y) for x in steps] for y in steps]
    lines += [[(500_000 + x, 4_500_000 + y) for y in steps] for x in steps]
    return geopandas.GeoDataFrame(geometry=shapely.linestrings(lines), crs=26912)


def median_s(job: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return statistics.median(times)


def main() -> None:
    print("   links  import s  write s  reread s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.gpkg"
        for streets in (25, 50, 100):
            layer = grid(streets)
            graph = lg.read_network(layer)
            import_s = median_s(partial(lg.read_network, layer))
            write_s = median_s(partial(lg.write_network, graph, path))
            reread_s = median_s(partial(lg.read_network, path))
            print(f"{len(graph.edges):8,}{import_s:10.2f}{write_s:9.2f}{reread_s:10.2f}")


if __name__ == "__main__":
    main()
