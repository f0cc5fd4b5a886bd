"""CPU time and memory of OpenStreetMap import: python benchmarks/importing.py [MAP ...]

Made-up street grids of growing size show whether time keeps in step with size.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import lnctm_geo as lg

REPEATS = 3
GRID_SIDES = (25, 50, 100, 200)


def write_grid(path: Path, side: int) -> Path:
    lines = ['<osm version="0.6">']
    for node in range(side * side):
        row, column = divmod(node, side)
        lines.append(f'<node id="{node + 1}" lon="{column / 1000}" lat="{row / 1000}"/>')
    streets = [range(row * side, (row + 1) * side) for row in range(side)]
    streets += [range(column, side * side, side) for column in range(side)]
    for way, nodes in enumerate(streets, 1):
        refs = "".join(f'<nd ref="{node + 1}"/>' for node in nodes)
        tags = f'<tag k="highway" v="tertiary"/><tag k="name" v="Street {way}"/>'
        lines.append(f'<way id="{way}">{refs}{tags}</way>')
    path.write_text("\n".join([*lines, "</osm>"]))
    return path


def measure(path: Path) -> None:
    read, times_s = lg.read_network, []
    for _ in range(REPEATS):
        start_s = time.process_time()
        links = read(path).number_of_edges()
        times_s.append(time.process_time() - start_s)
    median_s = statistics.median(times_s)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else kB
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{path.name:<36} {links:>8,} links {median_s:6.2f} s "
        f"{1e6 * median_s / links:5.0f} µs a link {peak_mb:6,.0f} MB",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        grids = [write_grid(Path(folder) / f"grid_{side}.osm", side) for side in GRID_SIDES]
        for path in [*map(Path, sys.argv[1:]), *grids]:
            # A process each, so that peak memory is that of one map.
            process = multiprocessing.Process(target=measure, args=(path,))
            process.start()
            process.join()


if __name__ == "__main__":
    main()
