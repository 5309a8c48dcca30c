"""The fonts in which a picture's text can be set, such as a label in Chinese or Devanagari."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from .description import Description

_USUAL, _BOXES = "DejaVu Sans", "Last Resort High-Efficiency"  # both come with Matplotlib
_CJK = ("CJK", "HANGUL", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "FULLWIDTH")


def fonts_for(description: Description) -> tuple[list[str], str]:
    """The families to try in turn; and one to install, if they lack some letters."""
    from matplotlib import font_manager

    lacking = {ord(letter) for text in _texts(description) for letter in text if not text.isascii()}
    lacking = {code for code in lacking if chr(code).isprintable()}
    families = [_USUAL]
    if lacking:
        lacking -= _letters(str(font_manager.findfont(_USUAL)))
    for path in _installed() if lacking else ():
        if lacking & _letters(path):
            font_manager.fontManager.addfont(path)  # its own list may be older than the font
            logging.getLogger(font_manager.__name__).addFilter(_is_not_about_weight)
            families.append(font_manager.get_font(path).family_name)
            lacking -= _letters(path)
        if not lacking:
            break
    if not lacking:
        return families, ""
    script = unicodedata.name(chr(min(lacking)), "Symbols").split()[0].split("-")[0]
    return [*families, _BOXES], f"Noto Sans {'CJK' if script in _CJK else script.title()}"


def _is_not_about_weight(record: logging.LogRecord) -> bool:
    """Many fonts have no bold face. The regular one serves, and nobody needs to be told."""
    return "font weight" not in str(record.msg)


def _texts(description: Description) -> Iterator[str]:
    yield from (description.title, *description.legend.values())
    for axis in (description.x, description.y):
        yield from (axis.label, *(axis.ticks or {}).values())
    for layer in description.layers:
        yield from layer.data.get("text", ()) if layer.shape == "text" else ()
        yield from layer.data[layer.legend_column] if layer.legend_column else ()


def _installed() -> list[str]:
    """Plain sans-serif ones first."""
    from matplotlib import font_manager

    def rank(path: str) -> tuple[bool, bool, str]:
        return "sans" not in path.casefold(), "regular" not in path.casefold(), path

    return sorted(font_manager.findSystemFonts(), key=rank)


@cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        if font.scalable and "Last Resort" not in font.family_name:
            return frozenset(code for code in font.get_charmap() if code > 127) | set(range(128))
    return frozenset()
