"""The encoding and the separator of a text file."""

from collections.abc import Callable

from .._page.form import Form
from .._page.markup import Part
from .._study.setup import Parsing
from .columns import pairs

_SEPARATORS = {"As found": None, "Comma": ",", "Semicolon": ";", "Tab": "\t", "Space": " "}
_SEPARATORS |= {mark: mark for mark in "|:~^$#"}


def parsing_editor(form: Form, key: str, parsing: Parsing, read: Callable[[Parsing], None]) -> Part:
    encoding = form.text(
        f"{key}.encoding",
        "Encoding",
        parsing.encoding,
        placeholder="As found",
        help="Needed when letters come out wrong. Central European files are often Windows-1250, "
        "Cyrillic ones Windows-1251, and Japanese ones Shift-JIS.",
        do=lambda new: read(parsing._replace(encoding=new)),
    )
    separator = form.select(
        f"{key}.separator",
        "Separator",
        parsing.separator,
        _SEPARATORS,
        do=lambda new: read(parsing._replace(separator=new)),
    )
    return pairs(encoding, separator)
