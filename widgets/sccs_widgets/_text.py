"""Users' text as inert HTML. All markup on a page comes from here."""

from collections.abc import Sequence
from html import escape

import pandas as pd

import sccs_workbench as sccs


def paragraph(text: object, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(str(text))}</p>' if text else ""


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def table(frame: pd.DataFrame, index: bool = False) -> str:
    text = frame.to_html(index=index, border=0, na_rep="", float_format="{:.3g}".format)
    return f'<div style="overflow-x:auto">{text}</div>'


def preformatted(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def notes(facts: str, warnings: Sequence[str]) -> str:
    """A line of facts, which unfolds to any warnings."""
    if not warnings:
        return paragraph(facts, "quiet")
    listed = "".join(paragraph(sentence, "warning") for sentence in warnings)
    badge = f'<span class="warning">{len(warnings)} warning{"s" * (len(warnings) > 1)}</span>'
    return f'<details><summary class="quiet">{badge} {escape(facts)}</summary>{listed}</details>'


def finding_or_problem(fit: sccs.Fit | None, problem: str, more: str = "") -> str:
    if fit is None:
        return paragraph(problem, "problem")
    if problem:
        stale = "Stale: what is shown is the last fit that worked, not the current settings."
        return paragraph(f"{problem} {stale}", "problem")
    body = paragraph(fit.finding, "finding") + notes(
        f"{fit.cases.description}. {more}", fit.warnings
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
