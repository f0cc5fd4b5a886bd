"""The Highway Performance Monitoring System, whose codes mean the same in every US state."""

from dataclasses import replace
from typing import Any

from lnctm_geo.importers.gis.fields import squash
from lnctm_geo.importers.gis.mapping import LayerMapping, code

_SYSTEMS = {
    "1": "motorway",
    "2": "motorway",
    "3": "primary",
    "4": "secondary",
    "5": "tertiary",
    "6": "tertiary",
    "7": "residential",
}
# Type 6 is a divided road's second line, whose lanes the first one counts. Type 7 is unbuilt.
_FACILITIES = {
    "1": "forward",
    "2": "both",
    "4": "forward",
    "5": "both",
    "6": "closed",
    "7": "closed",
}
_RAMP = "4"


def with_hpms_meanings(frame: Any, mapping: LayerMapping) -> tuple[Any, LayerMapping]:
    """Explain an HPMS layer's classes, directions and lanes, where the user has not."""
    by_name = {squash(name): name for name in frame.columns}
    system, facility, lanes = (
        next((column for name, column in by_name.items() if name.startswith(start)), "")
        for start in ("fsystem", "facilityt", "throughla")
    )
    if not system or not facility or not set(frame[facility].map(code)) <= {"", *_FACILITIES}:
        return frame, mapping
    fields, directions = {"direction": facility}, mapping.directions
    if "direction" not in mapping.fields:
        directions = _FACILITIES | directions
    if lanes:
        fields["lanes"] = f"{lanes}:total"
    speed = next((column for name, column in by_name.items() if name.startswith("speedlim")), "")
    if speed and not any(key.startswith("speed") for key in mapping.fields):
        fields["speed"] = f"{speed}:mph"
    if not mapping.classes and "highway" not in mapping.fields:
        classes = frame[system].map(code).map(_SYSTEMS)
        classes = classes.mask(frame[facility].map(code) == _RAMP, "motorway_link")
        fields["highway"] = f"{system} and {facility}"
        frame = frame.assign(**{fields["highway"]: classes})
    rows = mapping.rows or "two-way"
    return frame, replace(mapping, fields=fields | mapping.fields, directions=directions, rows=rows)
