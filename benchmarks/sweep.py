"""Time a sweep of I-680's morning peak on one core and on several.

python benchmarks/sweep.py FOLDER_OF_I680S [--runs 1000] [--workers 2] [--incidents 0]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import lnctm_geo as lg

SAMPLED_RUNS = 20


def morning_peak(folder: Path) -> lg.Scenario:
    return lg.Scenario(
        folder / "links.geojson",
        demand=folder / "demand.csv",
        splits=folder / "splits.csv",
        start="05:00",
        duration="4 h",
        time_step="5 s",
        managed={"eligible": ["hov"], "hours": ["05:00-09:00", "15:00-19:00"]},
    )


def median_s(job: Callable[[], object], repeats: int, clock: Callable[[], float]) -> float:
    times_s = []
    for _ in range(repeats):
        began_s = clock()
        job()
        times_s.append(clock() - began_s)
    return statistics.median(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds links.geojson, demand.csv and splits.csv")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--incidents", type=float, default=0.0, help="in a run, on average")
    parser.add_argument("--repeats", type=int, default=1, help="of each whole sweep")
    options = parser.parse_args()
    scenario = morning_peak(options.folder)
    lg.simulate(scenario)  # compiles the kernel

    def sweep(runs: int, workers: int) -> None:
        design = {"demand_cv": 0.05, "origin_cv": 0.05, "incidents": options.incidents}
        with tempfile.TemporaryDirectory() as folder:
            study = lg.sweep(
                scenario, **design, draws=runs, workers=workers, folder=folder, progress=False
            )
        assert study.reliability.trips.all() and not study.runs.error.any()

    alone_s = median_s(lambda: lg.simulate(scenario), SAMPLED_RUNS, time.process_time)
    swept_s = median_s(lambda: sweep(SAMPLED_RUNS, 1), 3, time.process_time) / SAMPLED_RUNS
    print(f"CPU time of a run: {alone_s * 1000:.0f} ms alone, {swept_s * 1000:.0f} ms in a sweep")
    one_s = median_s(lambda: sweep(options.runs, 1), options.repeats, time.perf_counter)
    print(f"{options.runs:,} runs on 1 core: {one_s:.1f} s")
    many_s = median_s(
        lambda: sweep(options.runs, options.workers), options.repeats, time.perf_counter
    )
    print(f"on {options.workers} cores: {many_s:.1f} s, {one_s / many_s:.2f} times as fast")


if __name__ == "__main__":
    main()
