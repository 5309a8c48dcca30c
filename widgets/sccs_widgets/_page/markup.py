"""Markup for a page. A plain string is always text, whatever it holds."""

import hashlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import jinja2
from markupsafe import Markup

from sccs_workbench.frontend.messages import Notice
from sccs_workbench.frontend.results import Document, Presentation, Table, formatting, laid_out

from .._study.wording import DASHBOARD, in_plain_words

if TYPE_CHECKING:
    import pandas as pd

    import sccs_workbench as sccs

Part = Markup | str | None
NOTHING = Markup()

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sccs_widgets"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def macro(template: str, name: str, *arguments: object) -> Markup:
    return Markup(getattr(_TEMPLATES.get_template(template).module, name)(*arguments).strip())


def identifier(key: str) -> str:
    """An element's id, for a key that may hold users' text."""
    return "e" + hashlib.blake2s(key.encode(errors="replace"), digest_size=6).hexdigest()


def joined(*parts: Part) -> Markup:
    return NOTHING.join(part for part in parts if part)


def paragraph(text: object, kind: str = "") -> Markup:
    """`kind` is any of finding, strong, quiet, good, warning and problem. An error or a
    notice is worded for the dashboard."""
    if isinstance(text, Exception | Notice):
        text = in_plain_words(text)
    return macro("parts.html", "paragraph", str(text), kind) if text else NOTHING


def heading(text: str) -> Markup:
    return macro("parts.html", "heading", text)


def table(frame: "pd.DataFrame", index: bool = False) -> Markup:
    """Of text or of rows of data. Results go through `result_table`."""
    return macro("parts.html", "table", frame, index, formatting.quantity)


def result_table(table: Table | None) -> Markup:
    """As the report lays it out, without its caption."""
    grid = laid_out(table, DASHBOARD) if table else None
    return macro("parts.html", "grid", grid) if grid and grid.lines else NOTHING


def summary(presentation: Presentation) -> Markup:
    return document(presentation.document(DASHBOARD))


def document(worded: Document) -> Markup:
    return macro("parts.html", "summary", worded)


def preformatted(text: str) -> Markup:
    return macro("parts.html", "preformatted", text)


def notes(facts: str, warnings: Sequence[Notice | str]) -> Markup:
    """A line of facts, which unfolds to any warnings."""
    return macro("parts.html", "notes", facts, list(map(in_plain_words, warnings)))


def finding(fit: "sccs.Fit", more: str = "") -> Markup:
    facts = notes(f"{fit.cases.description}. {more}", fit.results.warnings)
    sentence = paragraph(" ".join(map(DASHBOARD, fit.results.findings)), "finding")
    # The classes keep MathJax from reading dollar signs in users' text as formulas.
    return group("stack tex2jax_ignore mathjax_ignore", sentence, facts)


def row(*parts: Part) -> Markup:
    """Side by side, as far as there is room."""
    return group("row", *parts)


def stack(*parts: Part, stale: bool = False, key: str = "") -> Markup:
    """One below the other; faded if `stale`."""
    return group("stack stale" if stale else "stack", *parts, key=key)


def section(key: str, title: str, *parts: Part) -> Markup:
    return group(key.partition(".")[0], title and heading(title), *parts, key=key, tag="section")


def group(kind: str, *parts: Part, key: str = "", tag: str = "div") -> Markup:
    """With a `key`, it is the same element however its neighbours come and go."""
    content = joined(*parts)
    if not content:
        return NOTHING
    return macro("parts.html", "group", tag, kind, key and identifier(f"group {key}"), content)
