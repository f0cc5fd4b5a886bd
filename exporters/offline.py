"""A folium map that needs no network, and safe ways to put data on its page."""

import html
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

import folium
from branca.element import Element


class Verbatim(Element):  # type: ignore[misc]
    """Page content that is written as it is. A plain `Element` runs its text as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _Script(Element):  # type: ignore[misc]
    """JavaScript that runs once its parent map exists."""

    def __init__(self, code: str) -> None:
        super().__init__()
        self.code = code

    def render(self, **_: Any) -> None:
        self.get_root().script.add_child(Verbatim(self.code), name=self.get_name())


@cache
def _leaflet() -> str:
    from xstatic.pkg import leaflet

    style, code = (
        (Path(leaflet.BASE_DIR) / name).read_text("utf-8") for name in ("leaflet.css", "leaflet.js")
    )
    style = re.sub(r"url\(images/[^)]*\)", "none", style)
    code = re.sub(r"//# sourceMappingURL=.*", "", code)
    return f'<link rel="icon" href="data:,"><style>{style}</style><script>{code}</script>'


def offline_map(*, title: str, **options: Any) -> Any:
    """Return a ``folium.Map`` with Leaflet inlined and no tiles. `options` go to ``folium.Map``."""
    page = folium.Map(**{"tiles": None, "control_scale": True, "prefer_canvas": True, **options})
    page.default_js, page.default_css = [], []
    page.glyphicons_css = ""  # an icon font that folium 1.0 would fetch from a server
    head = f"<title>{html.escape(title)}</title>{_leaflet()}"
    page.get_root().header.add_child(Verbatim(head), name="leaflet")
    return page


def embed_json(data: Any) -> str:
    """Write `data` as JSON that can neither end its script element nor open a template tag."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return re.sub(r"[<>&]|\{(?=[{%#])", lambda match: f"\\u{ord(match[0]):04x}", text)


def add_script(page: Any, code: str, data: Any, *, style: str = "") -> None:
    """Run `code` on the page, with the Leaflet map as ``map`` and `data` as ``data``.

    The code must show users' text through ``textContent``: Leaflet treats strings as HTML.
    """
    page.get_root().header.add_child(Verbatim(f"<style>{style}</style>"))
    call = f"(function (map, data) {{\n{code}\n}})({page.get_name()}, {embed_json(data)});"
    page.add_child(_Script(call))
