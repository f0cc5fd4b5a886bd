"""The style that QGIS finds inside a GeoPackage: the map's colours, and the time fields."""

from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from lnctm_geo.exporters.palette import SPEED

_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0)
_START_AND_END_FIELDS = "2"
_WIDTH_MM = '(0.15 + 0.2 * "lanes")'
# Towards the kerb, from a link's line to the middle of a lane group.
_OFFSET_MM = f'0.1 + {_WIDTH_MM} / 2 + if("inner_lanes" > 0, 0.3 + 0.2 * "inner_lanes", 0)'


def style_table(layer: str, driving_side: str) -> pd.DataFrame:
    """The table `layer_styles`, with a default style for `layer`."""
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": "geom",
        "styleName": "Speed",
        "styleQML": _style(driving_side),
        "styleSLD": "",
        "useAsDefault": True,
        "description": "Speed as a share of free speed",
        "owner": "",
        "ui": "",
        "update_time": "",
    }
    return pd.DataFrame([row])


def _style(driving_side: str) -> str:
    root = Element("qgis", version="3.22", styleCategories="Symbology|Temporal")
    fields = {"startField": "start_time", "endField": "end_time"}
    SubElement(root, "temporal", fields, enabled="1", mode=_START_AND_END_FIELDS, limitMode="0")
    renderer = SubElement(root, "renderer-v2", type="graduatedSymbol", attr="speed_share")
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    offset = f"{-1 if driving_side == 'left' else 1} * ({_OFFSET_MM})"
    for number, (low, high) in enumerate(pairwise(_SHARES)):
        label = f"{low:.0%} to {high:.0%} of free speed"
        bounds = {"lower": str(low), "upper": str(high), "symbol": str(number)}
        SubElement(ranges, "range", bounds, label=label, render="true")
        symbol = SubElement(symbols, "symbol", name=str(number), type="line", alpha="1")
        line = SubElement(symbol, "layer", {"class": "SimpleLine", "enabled": "1"})
        colour = ",".join(map(str, [*SPEED.rgb((low + high) / 2), 255]))
        line.append(_options({"line_color": colour, "line_width": "0.8", "capstyle": "flat"}))
        expressions = {"outlineWidth": _expression(_WIDTH_MM), "offset": _expression(offset)}
        defined = _options({"type": "collection", "properties": expressions})
        SubElement(line, "data_defined_properties").append(defined)
    return tostring(root, encoding="unicode")


def _expression(text: str) -> dict[str, object]:
    return {"active": True, "type": 3, "expression": text}


def _options(value: object, **name: str) -> Element:
    if not isinstance(value, dict):
        kind = {bool: "bool", int: "int", str: "QString"}[type(value)]
        text = str(value).lower() if kind == "bool" else str(value)
        return Element("Option", name, type=kind, value=text)
    options = Element("Option", name, type="Map")
    options.extend([_options(part, name=key) for key, part in value.items()])
    return options
