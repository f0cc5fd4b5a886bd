"""`to_report`: the page for a run, a comparison or a sweep."""

from typing import TYPE_CHECKING, cast

from lnctm_geo._results.result import Result
from lnctm_geo.exporters.figures.canvas import styled
from lnctm_geo.exporters.figures.subject import is_sweep, units_of
from lnctm_geo.exporters.report.compared import comparison_report
from lnctm_geo.exporters.report.page import Report
from lnctm_geo.exporters.report.single import result_report
from lnctm_geo.exporters.report.swept import sweep_report

if TYPE_CHECKING:
    from lnctm_geo._studies.comparison import Comparison
    from lnctm_geo._studies.sweep_result import Sweep


def to_report(source: "Result | Comparison | Sweep", *, units: str | None = None) -> Report:
    """Report on a run, or on what `compare` or `sweep` returned, as one HTML page.

    The page shows in a notebook, and its `save` writes a file that opens with no network.
    `units` is "metric" or "us", and by default the scenario's.

    >>> to_report(result, units="us").save("report.html")
    """
    shown_in = units_of(source, units, "to_report")
    with styled():
        if isinstance(source, Result):
            return result_report(source, shown_in)
        if is_sweep(source):
            return sweep_report(cast("Sweep", source), shown_in)
        return comparison_report(cast("Comparison", source), shown_in)
