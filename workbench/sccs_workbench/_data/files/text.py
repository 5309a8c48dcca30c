"""Bytes to text."""

import codecs
import json

from ..._support.errors import InputError, require_text


def as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, str]:
    """With the name of the encoding that it had."""
    from bs4 import UnicodeDammit

    # DOS ended a file with that byte. UnicodeDammit logs a complaint if it is given nothing.
    raw = raw.rstrip(b"\x1a") or b"\n"
    if encoding is None:
        # JSON's rule tells the forms of Unicode apart, even without a byte order mark.
        found = UnicodeDammit(raw, user_encodings=[json.detect_encoding(raw), "cp1252", "latin-1"])
        text, name = found.unicode_markup or "", _name(found.original_encoding or "utf-8")
        utf8 = text.encode(errors="replace")
    else:
        name, utf8 = _declared(raw, require_text("`encoding`", encoding))
    if b"\0" in utf8:
        raise InputError(
            f"This kind of file cannot be read: it is not {name} text. Save the data as CSV, in "
            "UTF-8, or name its `encoding`."
        )
    return utf8.removeprefix(codecs.BOM_UTF8), name


def _declared(raw: bytes, encoding: str) -> tuple[str, bytes]:
    try:
        name, utf8 = _name(encoding), raw.decode(encoding).encode()
        if raw.startswith(codecs.BOM_UTF8) and name != "UTF-8":
            raise UnicodeError
    except UnicodeError:
        raise InputError(f"The file is not {encoding} text. Correct `encoding`.") from None
    except (LookupError, ValueError):
        raise InputError(
            f'`encoding` must be the name of one, such as "Windows-1250", not {encoding!r}.'
        ) from None
    return name, utf8


def _name(encoding: str) -> str:
    name = codecs.lookup(encoding).name.upper().removesuffix("-SIG")
    return name.replace("CP125", "Windows-125").replace("ISO8859", "ISO-8859")
