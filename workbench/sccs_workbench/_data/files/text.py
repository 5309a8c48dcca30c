"""Bytes to lines of text."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain
from typing import IO

from ..._support.errors import InputError, refusal, require_text

_KEY = "data.encoding"
# In a table's few words, a detector takes Western letters for those of other code pages. So it
# chooses only among these, and any other encoding must be named.
_UNASKED = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be", "cp1252"),
)
_BLOCK = 1 << 16  # characters


def read_lines(
    file: IO[bytes], encoding: str | None, sample_size: int
) -> tuple[Iterator[str], str]:
    """With the name of their encoding, which is told from the first `sample_size` bytes.

    In a longer file, a byte that does not fit becomes U+FFFD, the mark of an unknown letter.
    """
    import chardet

    sample = file.read(sample_size + 1)
    is_whole = len(sample) <= sample_size
    if is_whole:
        sample = sample.rstrip(b"\x1a")  # DOS ended a file with that byte
        file = io.BytesIO(sample)
    if encoding is None:
        verdict = chardet.detect(
            sample, max_bytes=sample_size, include_encodings=_UNASKED, no_match_encoding=None
        )
        encoding = verdict["encoding"] or "latin-1"  # which fits any bytes
        name = _name(encoding).replace("ASCII", "UTF-8")
        encoding = "utf-8" if name == "UTF-8" else encoding
    else:
        name = _name(require_text(_KEY, encoding))
    if sample.startswith(codecs.BOM_UTF8) and name != "UTF-8":
        raise _not_text(name)
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "strict" if is_whole else "replace")
    return chain.from_iterable(_blocks(text, name)), name


def _blocks(text: IO[str], name: str) -> Iterator[list[str]]:
    try:
        lines = [text.readline().removeprefix("\ufeff")]
        while lines:
            if "\0" in "".join(lines):
                raise _not_text(name)
            yield lines
            lines = text.readlines(_BLOCK)
    except UnicodeError:
        raise _not_text(name) from None


def _not_text(name: str) -> InputError:
    return refusal(
        "not in the encoding",
        "The file cannot be read: it is not {encoding} text.",
        "Save the data as CSV, in UTF-8, or set {key} to the one that it has.",
        key=_KEY,
        encoding=name,
    )


def _name(encoding: str) -> str:
    try:
        "".encode(encoding)  # refuses codecs that are not of text, such as "hex"
    except (LookupError, ValueError):
        template = "{key} must be the name of one, such as {example:value}, not {value:value}."
        raise refusal(
            "no such encoding", template, key=_KEY, example="Windows-1250", value=encoding
        ) from None
    name = codecs.lookup(encoding).name.upper().removesuffix("-SIG")
    return name.replace("CP125", "Windows-125").replace("ISO8859", "ISO-8859")
