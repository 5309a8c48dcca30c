"""The checks of assumptions, masked. A verdict stays even where its numbers are withheld."""

import numpy as np
import pandas as pd

from ..._analyses.checks.verdicts import Checks, Verdict
from ..._support.estimates import CONFIDENCE, RelativeIncidence, normal_quantile
from ..._support.notices import Notice
from .audit import FitAudit
from .notices import masked_text
from .policy import MASKED, rounded, rounded_p, significant
from .sentences import names_rare_level

_WITHHELD = "The numbers behind this verdict are withheld."
_OF_CURVES = ("basis", "risk period")


def masked_checks(table: pd.DataFrame, checks: Checks | None, audit: FitAudit) -> pd.DataFrame:
    assert checks is not None
    rows = []
    for verdict in checks.verdicts:
        evidence, value = _evidence(verdict, audit)
        is_rare = names_rare_level(verdict.term or "", audit)
        term = MASKED if is_rare else verdict.term
        rows.append([term, value, evidence, _advice(verdict, audit)])
    masked = pd.DataFrame(rows, table.index, ["term", "value", "evidence", "advice"], dtype=object)
    masked["value"] = masked.value.infer_objects()
    kept = ["check", "term", "assumption", "verdict", "value", "evidence", "advice"]
    return table.assign(**masked)[kept]


def masked_doubt(verdict: Verdict, audit: FitAudit) -> str:
    evidence = _evidence(verdict, audit)[0]
    if evidence == _WITHHELD:
        evidence = f'The numbers behind the verdict on "{verdict.assumption}" are withheld.'
    return f"{evidence} {_advice(verdict, audit)}".strip()


def _advice(verdict: Verdict, audit: FitAudit) -> str:
    texts = [masked_text(remedy.words, audit.policy) for remedy in verdict.advice]
    return " ".join(text for text in texts if text and not names_rare_level(text, audit))


def _evidence(verdict: Verdict, audit: FitAudit) -> tuple[str, float | str]:
    if verdict.check == "rare outcome":
        return _rarity(verdict, audit)
    text = masked_text(verdict.evidence, audit.policy)
    if text is None or names_rare_level(text, audit) or not _is_safe(verdict, audit):
        return _WITHHELD, MASKED
    is_p_value = verdict.check == "trend" and not np.isnan(verdict.value)
    return text, rounded_p(verdict.value) if is_p_value else significant(verdict.value)


def _is_safe(verdict: Verdict, audit: FitAudit) -> bool:
    if verdict.check in _OF_CURVES:
        named = [b for b in audit.frame.blocks if verdict.term in (b.name, b.title)]
        return bool(named) and all(map(audit.shows_block, named))
    estimates = _estimates(verdict.evidence)
    if estimates and audit.gives_reference_away:
        return False
    return all(_fewest_events(found) >= 2 * audit.policy.below for found in estimates)


def _estimates(notice: Notice) -> list[RelativeIncidence]:
    facts = notice.values.values()
    within = [found for fact in facts if isinstance(fact, Notice) for found in _estimates(fact)]
    return within + [fact for fact in facts if isinstance(fact, RelativeIncidence)]


def _fewest_events(found: RelativeIncidence) -> float:
    """1 / se^2, which is less than the events on either side of the comparison."""
    if not 0 < found.lower < found.upper < np.inf:
        return 0.0
    return float((2 * normal_quantile(CONFIDENCE) / np.log(found.upper / found.lower)) ** 2)


def _rarity(verdict: Verdict, audit: FitAudit) -> tuple[str, float | str]:
    """The percentage and its limits would give the number of cases exactly."""
    facts, policy = verdict.evidence.values, audit.policy
    if facts["cases"].number < policy.below:
        return _WITHHELD, MASKED
    cases, population = rounded(facts["cases"].number), rounded(facts["population"])
    share = significant(cases / population)
    why = masked_text(facts["why"].in_unit(audit.frame.cases.unit), policy) or ""
    counts = f"With about {cases:,} cases among about {population:,} people"
    return f"{counts}, {100 * share:g}% had the outcome. {why}".strip(), share
