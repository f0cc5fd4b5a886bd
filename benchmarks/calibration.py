"""Calibration's accuracy on I-210 West, beside two baselines.

    python benchmarks/calibration.py FOLDER [--seed N] [--keep DIR] [--cross]

FOLDER holds links.geojson, stations.csv, readings_calibration.csv.gz (Monday and Wednesday) and
readings_validation.csv.gz (Tuesday). The commands are run as a user runs them, and their
stations.csv is scored here, with none of the package's own scoring. With --cross, each calibration
day is predicted from the other alone and Tuesday is not read: use that while changing the method.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ENDS = ["717688", "717622"]
INTERIOR = [
    *("772918", "717685", "717682", "772888", "717673", "769722", "761356"),
    *("761342", "764146", "717669", "717653", "764137", "717624", "770568"),
]
KM_PER_MILE = 1.609344
SLOW_MPH = 45
COMMAND = [sys.executable, "-c", "from lnctm_geo._cli import main; main()"]


def read(path: Path) -> pd.DataFrame:
    """Flow and speed from 05:00 to 11:00, by time and station."""
    table = pd.read_csv(path, dtype={"station": str}, parse_dates=["timestamp"])
    if "speed_kph" in table:
        table["speed_mph"] = table.speed_kph / KM_PER_MILE
    table = table[table.timestamp.dt.hour.between(5, 10) & table.station.isin(ENDS + INTERIOR)]
    return table.pivot(index="timestamp", columns="station", values=["flow_vph", "speed_mph"])


def means(table: pd.DataFrame, column: str, period: str) -> np.ndarray:
    return table[column][INTERIOR].groupby(table.index.floor(period)).mean().to_numpy()


def trip_hours(speed_mph: np.ndarray, zones_mi: np.ndarray, departure: int) -> float:
    """Drive each station's zone at its speed of the moment; NaN if the readings end first."""
    now_h = departure / 12
    for zone, left_mi in enumerate(zones_mi):
        while left_mi > 1e-9:
            interval = int(now_h * 12 + 1e-9)
            if interval >= len(speed_mph):
                return np.nan
            step_h = min(left_mi / speed_mph[interval, zone], (interval + 1) / 12 - now_h)
            now_h, left_mi = now_h + step_h, left_mi - step_h * speed_mph[interval, zone]
    return now_h - departure / 12


def travel_hours(table: pd.DataFrame, postmiles: pd.Series) -> np.ndarray:
    at_mi = postmiles.to_numpy()
    zones_mi = -np.diff([at_mi[0], *(at_mi[1:] + at_mi[:-1]) / 2, at_mi[-1]])
    days = [day.to_numpy() for _, day in table.speed_mph[postmiles.index].groupby(table.index.date)]
    return np.array([trip_hours(day, zones_mi, at) for day in days for at in range(len(day))])


def row(label: str, model: pd.DataFrame, measured: pd.DataFrame, postmiles: pd.Series) -> str:
    model = model.loc[measured.index]
    speeds = np.array([means(own, "speed_mph", "15min") for own in (model, measured)])
    ours, theirs = (means(own, "flow_vph", "h") for own in (model, measured))
    geh, slow = np.sqrt(2 * (ours - theirs) ** 2 / (ours + theirs)), speeds < SLOW_MPH
    errors = np.abs(travel_hours(model, postmiles) / travel_hours(measured, postmiles) - 1)
    cells = [
        f"{np.abs(speeds[0] - speeds[1]).mean():.1f} mph",
        f"{(geh < 5).mean():.0%}" if np.isfinite(geh).all() else "–",
        f"{slow.all(axis=0).sum() / slow.any(axis=0).sum():.2f}" if slow.any() else "–",
        f"{(errors[np.isfinite(errors)] <= 0.15).mean():.0%}",
    ]
    return f"| {label} | {' | '.join(cells)} |"


def mean_of(days: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    return days.groupby(days.index.time).mean().loc[like.index.time].set_axis(like.index)


def lnctm_geo(*words: object) -> None:
    subprocess.run([*COMMAND, *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def calibrate(data: Path, readings: Path, output: Path, seed: int) -> pd.DataFrame:
    before = os.times()
    tables = ["--stations", data / "stations.csv", "--readings", readings]
    hours = ["--from", "05:00", "--to", "11:00"]
    lnctm_geo("calibrate", data / "links.geojson", *tables, *hours, "--seed", seed, "-o", output)
    *_, user_s, system_s, wall_s = np.subtract(os.times(), before)
    print(f"calibrate: {user_s + system_s:.0f} s of CPU in {wall_s:.0f} s", file=sys.stderr)
    return read(output / "stations.csv")


def validate(calibrated: Path, readings: Path, output: Path) -> pd.DataFrame:
    lnctm_geo("validate", calibrated / "scenario.toml", "--readings", readings, "-o", output)
    return read(output / "stations.csv")


def unseen_day(data: Path, work: Path, seed: int, postmiles: pd.Series) -> list[str]:
    seen, unseen = (data / f"readings_{own}.csv.gz" for own in ("calibration", "validation"))
    fitted = calibrate(data, seen, work / "calibration", seed)
    predicted = validate(work / "calibration", unseen, work / "validation")
    days, tuesday = read(seen), read(unseen)
    constant = tuesday * np.nan
    constant["speed_mph"] = 65.0
    return [
        row("Calibration days", fitted, days, postmiles),
        row("Tuesday, unseen", predicted, tuesday, postmiles),
        row("Tuesday: always 65 mph", constant, tuesday, postmiles),
        row(
            "Tuesday: the mean of the calibration days", mean_of(days, tuesday), tuesday, postmiles
        ),
    ]


def evening_as_morning(day: Path, output: Path) -> Path:
    """A stand-in for a light morning: the day from midnight back to 18:00, starting at 05:00."""
    table = pd.read_csv(day, parse_dates=["timestamp"])
    midnight = table.timestamp.dt.normalize()
    table["timestamp"] = midnight + pd.Timedelta("28:55:00") - (table.timestamp - midnight)
    table[table.timestamp.dt.normalize() == midnight].to_csv(output, index=False)
    return output


def crossed_days(data: Path, work: Path, seed: int, postmiles: pd.Series) -> list[str]:
    table = pd.read_csv(data / "readings_calibration.csv.gz", parse_dates=["timestamp"])
    files, rows = {}, []
    for name, day in table.groupby(table.timestamp.dt.day_name()):
        files[name] = work / f"{name}.csv"
        day.to_csv(files[name], index=False)
    for source, target in (list(files), list(files)[::-1]):
        calibrate(data, files[source], work / source, seed)
        model, measured = (
            validate(work / source, files[target], work / "crossed"),
            read(files[target]),
        )
        rows.append(row(f"{target}, fitted to {source}", model, measured, postmiles))
        copy = mean_of(read(files[source]), measured)
        rows.append(row(f"{target}: a copy of {source}", copy, measured, postmiles))
        light = evening_as_morning(files[target], work / "light.csv")
        model = validate(work / source, light, work / "crossed")
        rows.append(row(f"{target} evening, backwards", model, read(light), postmiles))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description="Calibration's accuracy on I-210 West.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the outputs")
    parser.add_argument("--cross", action="store_true", help="cross the calibration days")
    options = parser.parse_args()
    stations = pd.read_csv(options.folder / "stations.csv", dtype={"station": str})
    postmiles = stations.set_index("station").postmile[ENDS + INTERIOR].sort_values(ascending=False)
    with tempfile.TemporaryDirectory() as scratch:
        work = options.keep or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        study = crossed_days if options.cross else unseen_day
        rows = study(options.folder, work, options.seed, postmiles)
    print("| | Mean speed error | GEH < 5 | Overlap under 45 mph | Travel time within 15% |")
    print("|---|---|---|---|---|", *rows, sep="\n")


if __name__ == "__main__":
    main()
