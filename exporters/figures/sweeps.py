"""Figures of a sweep: how measures and trip times vary between cases and between days."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from lnctm_geo.exporters import palette
from lnctm_geo.exporters.figures.bars import Ranges, range_chart
from lnctm_geo.exporters.figures.lines import Line, Panel, time_chart
from lnctm_geo.exporters.figures.measures import Shown, show
from lnctm_geo.exporters.figures.routes import LANE_GROUPS
from lnctm_geo.exporters.figures.subject import short_label
from lnctm_geo.exporters.palette import Units

if TYPE_CHECKING:
    from lnctm_geo._studies.sweep_result import Sweep

_FIRST_CHOICES = ("delay_hours", "general_travel_time_min", "revenue", "managed_travel_time_min")
_MOST_MEASURES = 3
MOST_CASES, MOST_CASE_PANELS = 30, 12


def cases(sweep: "Sweep", most: int) -> list[str]:
    """Those with a finished run; of more than `most`, some spread evenly over the grid."""
    labels = list(dict.fromkeys(sweep.spread["case"]))
    return [
        labels[nth] for nth in np.unique(np.linspace(0, len(labels) - 1, most).round().astype(int))
    ]


def has_days(sweep: "Sweep") -> bool:
    return bool(sweep.runs["draw"].max() > 0)


def main_measures(sweep: "Sweep", units: Units) -> list[Shown]:
    most = sweep.spread.groupby("measure")["max"].max()
    keys = [key for key in _FIRST_CHOICES if key == "delay_hours" or most.get(key, 0) > 0]
    return [show(key, units) for key in keys[:_MOST_MEASURES]]


def spread(sweep: "Sweep", units: Units, *, measure: str | None = None) -> Figure | None:
    """Each case's median day, with the 5th to the 95th percentile."""
    labels, panels = cases(sweep, MOST_CASES), []
    for own in [show(measure, units)] if measure else main_measures(sweep, units):
        rows = sweep.spread[sweep.spread["measure"] == own.key].set_index("case").reindex(labels)
        figures = (rows[name].to_numpy() * own.factor for name in ("p5", "p50", "p95"))
        panels.append(Ranges(own.label, own.unit, *figures))
    return range_chart([short_label(sweep, label) for label in labels], panels)


def travel_time(sweep: "Sweep") -> Figure | None:
    """A panel for each case: the median by departure, in a band from the 5th to the 95th."""
    table, panels = sweep.travel_times, []
    if table["p50_min"].isna().all():
        return None
    for case in cases(sweep, MOST_CASE_PANELS):
        lines = []
        for side, rows in table[table["case"] == case].groupby("lane_group"):
            times_s, low, middle, high = (
                rows[name].to_numpy(float) for name in ("time_s", "p5_min", "p50_min", "p95_min")
            )
            colour = palette.MANAGED if side == "managed" else palette.GENERAL
            band = (low, high) if has_days(sweep) else None
            lines.append(Line(LANE_GROUPS[side], times_s, middle, colour, band=band))
        panels.append(Panel(short_label(sweep, case), lines))
    return time_chart(panels, label="Travel time (min)", wide=True, from_zero=False)
