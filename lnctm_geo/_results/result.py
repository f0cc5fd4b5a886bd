"""What `simulate` returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lnctm_geo._files import PathLike
from lnctm_geo._results import frames
from lnctm_geo._results.run import Run
from lnctm_geo._results.storage import load_run, save_run
from lnctm_geo._results.summary import summarise

if TYPE_CHECKING:
    import xarray as xr

FILE_NAME = "result.npz"


class Result:
    """A finished run. Tables are made on first use; `time_s` is an interval's start."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def name(self) -> str:
        return self._run.about.name

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Totals for the run, by class and by lane group, with its notes: `summary.json`."""
        return summarise(self._run)

    @cached_property
    def links(self) -> pd.DataFrame:
        """Flow, density and speed of each lane group in each interval: `links.csv`."""
        return frames.links(self._run)

    @cached_property
    def network(self) -> Any:
        """A GeoDataFrame of the links as simulated, with their totals."""
        return frames.network(self._run)

    @cached_property
    def cells(self) -> "xr.Dataset":
        """Flow, density and speed by `time_s` and `cell`, for time-space plots."""
        return frames.cells(self._run)

    @cached_property
    def origins(self) -> pd.DataFrame:
        """Demand, entering flow, waiting, and the queue at each interval's end."""
        return frames.origins(self._run)

    @cached_property
    def junctions(self) -> pd.DataFrame:
        """Each movement at a node: its lanes, its input's priority and the split that it got."""
        return frames.junctions(self._run)

    @cached_property
    def eta(self) -> pd.DataFrame:
        """The share of each movement that another, when blocked, holds back."""
        return frames.eta(self._run)

    @cached_property
    def tolls(self) -> pd.DataFrame:
        """Mean price and revenue of each managed lane, which is named by its first link."""
        return frames.tolls(self._run)

    @cached_property
    def meters(self) -> pd.DataFrame:
        """Each ramp meter's rate at the end of each interval; NaN while it is off."""
        return frames.meters(self._run)

    @cached_property
    def events(self) -> pd.DataFrame:
        """Incidents, work zones, meters, gates and the like: where and when."""
        return frames.events(self._run)

    def to_xarray(self) -> "xr.Dataset":
        """The values of `links`, by `time_s`, `link_id` and `lane_group`."""
        return frames.dataset(self._run)

    def save(self, path: PathLike) -> None:
        """Write one file, which `load_result` opens whole."""
        save_run(self._run, path)

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Result {self.name!r}{' (illustrative demand)' * summary['illustrative']}: "
            f"{summary['vehicles_exited']:,.0f} vehicles exited, "
            f"{summary['vehicle_hours']:,.0f} vehicle-hours, {summary['delay_hours']:,.0f} delayed>"
        )


def load_result(path: PathLike) -> Result:
    """Open a file from `Result.save`, or the output folder of `lnctm-geo run`."""
    return Result(load_run(Path(path) / FILE_NAME if Path(path).is_dir() else path))
