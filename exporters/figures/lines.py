"""Values through the day, in panels on shared scales."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lnctm_geo._arrays import Floats
from lnctm_geo.exporters import palette
from lnctm_geo.exporters.figures import canvas

_LEFT_IN, _RIGHT_IN, _TITLE_IN, _CLOCK_IN = 0.66, 0.24, 0.3, 0.36
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Line:
    """Lines of one label look alike in every panel, and share an entry in the legend."""

    label: str
    times_s: Floats  # with one more than `values`, each value holds from one time to the next
    values: Floats
    colour: str | None = None
    is_reference: bool = False  # thin and dashed
    band: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    lines: Sequence[Line]


@canvas.styled()
def time_chart(
    panels: Sequence[Panel], *, label: str, wide: bool = False, height_in: float = 2.1
) -> Figure:
    """`label` names the y axis, which starts at zero. One panel takes half a page unless `wide`."""
    lines = [line for panel in panels for line in panel.lines]
    labels = list(dict.fromkeys(line.label for line in lines if line.label))
    coloured = list(dict.fromkeys(line.label for line in lines if not line.is_reference))
    across_in = canvas.WIDE_IN if wide or len(panels) > 1 else canvas.HALF_IN
    columns = len(panels) if len(panels) <= 4 else 3 if len(panels) in (5, 6, 9) else 4
    step_in = (across_in - _LEFT_IN + 0.2) / columns
    width_in, row_in = step_in - _RIGHT_IN - 0.2, _TITLE_IN + height_in + _CLOCK_IN
    down_in = -(-len(panels) // columns) * row_in + canvas.legend_height_in(labels, across_in)
    figure = canvas.Chart(figsize=(across_in, down_in))

    span_s = min(line.times_s[0] for line in lines), max(line.times_s[-1] for line in lines)
    highs = np.concatenate([line.band[1] if line.band else line.values for line in lines])
    top = 1.06 * highs[np.isfinite(highs)].max(initial=0) or 1.0
    entries: dict[str, Artist] = {}
    for number, panel in enumerate(panels):
        down, across = divmod(number, columns)
        left_in, top_in = _LEFT_IN + across * step_in, down * row_in + _TITLE_IN
        axes = canvas.add_axes(figure, left_in, top_in, width_in, height_in)
        canvas.set_title(axes, panel.title, width_in + _RIGHT_IN)
        canvas.clock_axis(axes, span_s[0], max(span_s[1], span_s[0] + 60), width_in)
        canvas.value_grid(axes)
        axes.set_ylim(0, top)
        if across:
            axes.tick_params(axis="y", labelleft=False)
        else:
            axes.set_ylabel(label)
        for line in panel.lines:
            order = 0 if line.is_reference else coloured.index(line.label)
            entries.setdefault(line.label, _draw(axes, line, order))
    canvas.add_legend(figure, {name: entries[name] for name in labels})
    return canvas.settle(figure)


def _draw(axes: Axes, line: Line, order: int) -> Artist:
    lap, nth = divmod(order, len(palette.SERIES))
    colour = line.colour or (palette.MUTED if line.is_reference else palette.SERIES[nth])
    hours, values = line.times_s / 3600, line.values
    if len(hours) > len(values):
        hours, values = np.repeat(hours, 2)[1:-1], np.repeat(values, 2)
    if line.band:
        axes.fill_between(hours, *line.band, color=colour, alpha=0.18, lw=0)
    (drawn,) = axes.plot(
        hours,
        values,
        label=line.label,
        color=colour,
        ls="--" if line.is_reference else _DASHES[lap % len(_DASHES)],
        lw=0.9 if line.is_reference else 1.5,
        marker="o" if np.isfinite(values).sum() == 1 else "",
        zorder=2 if line.is_reference else 3 - order / 1000,  # the first lies on top
    )
    return drawn
