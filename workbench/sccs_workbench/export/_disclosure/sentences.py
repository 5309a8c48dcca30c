"""A fit's findings and warnings, masked. What is withheld is said to be."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._estimation.core.frame import Block
from ..._results.estimands.estimand import estimand
from ..._support.estimates import CONFIDENCE, RelativeIncidence, quoted
from ..._support.formatting import listing
from ..._support.levels import Level
from ..._support.notices import Notice
from .audit import FitAudit
from .notices import OF_DATA, masked_text
from .policy import MASKED

WHY = "withheld, to protect small counts"
_OF_LAGS = ("selected", "none raised", "discovered")


def masked_findings(audit: FitAudit) -> list[str]:
    """An effect's finding is chosen among all its rows, so it stands only if all are shown."""
    results, found = audit.results, []
    reported = [blocks for blocks in _effects(audit) if blocks[0].term.is_reported]
    pending = {blocks[0].title: blocks for blocks in reported if not _is_whole(blocks, audit)}
    replaced = set(pending)
    for notice in results.findings:
        if notice.kind.code in _OF_LAGS:
            found += _of_lags(notice, audit)
        elif notice.term in replaced and notice.kind.code not in OF_DATA:
            if notice.term in pending:
                found += _in_part(pending.pop(notice.term), audit)
        else:
            text = _text(notice, audit)
            found.append(text or f"A finding is {WHY}.")
    if replaced and not any(WHY in sentence for sentence in found):
        found.append(f"Some other results are {WHY}.")
    return list(dict.fromkeys(found))


def masked_warnings(audit: FitAudit, *, is_variant: bool = False) -> list[str]:
    """A variant's warnings about its estimates could be of rows that the export does not show."""
    texts = [
        _text(notice, audit) if notice.kind.code in OF_DATA or not is_variant else None
        for notice in audit.results.warnings
    ]
    found = [text for text in texts if text]
    if len(found) < len(texts):
        found.append(f"Further warnings are {WHY}. Read them in the fit itself.")
    return found


def names_rare_level(text: str, audit: FitAudit) -> bool:
    return any(audit.frame.term(name).title(level) in text for name, level in audit.rare_levels)


def _text(notice: Notice, audit: FitAudit) -> str | None:
    if notice.kind.code not in OF_DATA:
        blocks = [block for block in audit.frame.blocks if block.title == notice.term]
        if not blocks or not _is_whole(blocks, audit):
            return None
    text = masked_text(notice, audit.policy)
    return None if text is None or names_rare_level(text, audit) else text


def _effects(audit: FitAudit) -> list[list[Block]]:
    found: dict[tuple[str, Level], list[Block]] = {}
    for block in audit.frame.blocks:
        found.setdefault((block.name, block.level), []).append(block)
    return list(found.values())


def _is_whole(blocks: list[Block], audit: FitAudit) -> bool:
    return all(map(audit.shows_block, blocks))


def _in_part(blocks: list[Block], audit: FitAudit) -> list[str]:
    """Each estimate that may be shown, without any claim that rests on those that may not."""
    block, unit = blocks[0], audit.frame.cases.unit
    term, title = block.term, block.title
    if audit.is_rare(block.name, block.level):
        return [f"The result for {term.title(MASKED)} is {WHY}."]
    shown, withheld = [], []
    for window in [tuple(term.primary)] if term.primary else _risk_periods(blocks, audit):
        when = term.when(window, unit)
        if term.primary:
            when = f"in the primary window, {when.removeprefix('on ')},"
        if not audit.shows(block.name, block.level, window):
            withheld.append(when)
            continue
        own = estimand(audit.results.estimate, block.name, block.level, window or None)
        estimate = quoted(RelativeIncidence(own.ri, own.lower, own.upper, CONFIDENCE), own.decimals)
        asides = "".join(f"; {clause}" for clause in (own.pooling, own.note) if clause and window)
        shown.append(f"For {title}, the relative incidence {when} is {estimate}{asides}.")
    if len(shown) > 1:
        shown.append("These intervals do not allow for the number of windows.")
    if withheld:
        shown.append(f"For {title}, the result {listing(withheld, 100)} is {WHY}.")
    elif any(own.form != "steps" and not audit.shows_curve(own) for own in blocks):
        shown.append(f"The curve of {title} is {WHY}.")
    return shown


def _risk_periods(blocks: list[Block], audit: FitAudit) -> Iterator[tuple[Any, ...]]:
    for block in blocks:
        effect = audit.results.effects[block]
        steps = [step for step in effect.steps() if step.is_at_risk]
        for step in steps or (effect.steps() if len(blocks) == 1 else []):
            if not np.isnan(step.log_ri) or not audit.shows(block.name, block.level, step.window):
                yield tuple(step.window)
        if block.is_curve:
            yield audit.results.curve(block.name, block.level).curve.observed_range


def _of_lags(notice: Notice, audit: FitAudit) -> list[str]:
    lagged = [block for block in audit.frame.blocks if block.form == "lags"]
    withheld = [block for block in lagged if not audit.shows_curve(block)]
    titles = {block.title for block in withheld}
    if not withheld:
        return [masked_text(notice, audit.policy) or f"A finding is {WHY}."]
    raised = [title for title in notice.values["raised"] if title not in titles]
    found = []
    if raised:
        after = listing(raised)
        found.append(f"At a false discovery rate of 5%, the risk is raised after {after}.")
    names = [
        block.term.title(MASKED) if audit.is_rare(block.name, block.level) else block.title
        for block in withheld
    ]
    return [*found, f"The lagged results for {listing(dict.fromkeys(names))} are {WHY}."]
