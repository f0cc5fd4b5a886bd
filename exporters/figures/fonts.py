"""Installed fonts for the scripts that matplotlib's own font lacks."""

from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from lnctm_geo.exporters.figures.canvas import FONT


def add_fallback_fonts(figure: Figure) -> None:
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    known = get_font(findfont(FontProperties(family=[FONT]))).get_charmap()
    lacking = frozenset(ord(letter) for text in texts for letter in text.get_text()) - known.keys()
    if lacking:
        for text in texts:
            text.set_fontfamily([FONT, *_families_with(frozenset(lacking))])


@cache
def _families_with(letters: frozenset[int]) -> list[str]:
    families: list[str] = []
    files = {own.name: own.fname for own in fontManager.ttflist if own.style == "normal"}
    # Last Resort has a box for every letter.
    for family in sorted(files, key=lambda name: ("Sans" not in name, name)):
        if not letters or "LastResort" in family.replace(" ", ""):
            continue
        try:
            found = letters & FT2Font(files[family]).get_charmap().keys()
        except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
            continue
        if found:
            families.append(family)
            letters = letters.difference(found)
    return families
