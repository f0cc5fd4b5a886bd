"""Reading a congestion map as a viewer does: its pixels, and its pop-ups."""

import io

import numpy as np
from PIL import Image


def link(page, link_id, lane_group=None):
    return page.evaluate("([id, group]) => m.link(id, group)", [link_id, lane_group])


def pixel(page, place):
    """The colour on the screen at a place's `x` and `y`."""
    clip = {"x": int(place["x"]), "y": int(place["y"]), "width": 1, "height": 1}
    return np.array(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"))[0, 0]


def assert_colour(seen, expected, within=6):
    seen, expected = (
        np.array(list(bytes.fromhex(own[1:])) if isinstance(own, str) else own, dtype=int)
        for own in (seen, expected)
    )
    assert np.abs(seen - expected).max() <= within, (seen, expected)


def popup_rows(page):
    """Each row of the pop-up's tables, by its first cell."""
    rows = page.locator(".leaflet-popup tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )
    return {first: rest for first, *rest in rows}


def result_row(result, link_id, minute, lane_group="general"):
    rows = result.links.set_index(["link_id", "time_s", "lane_group"])
    return rows.loc[link_id, minute * 60, lane_group]
