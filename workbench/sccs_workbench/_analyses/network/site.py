"""Making a site's share from its fits, unless it would give a small count away."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._masking.audit import event_keys
from ..._masking.cells import on_days
from ..._masking.ledger import Ledger
from ..._masking.mask import Mask
from ..._results.results import Results
from ..._results.sources import ends_of
from ..._results.tabled.cases import attrition_table
from ..._support.arrays import Bools
from ..._support.errors import InputError, refusal
from ..._support.formatting import days_phrase
from ..._support.progress import tracked
from ..._terms.windows import Range
from ..checks.result import Checks
from .controls import controls_of
from .curves import curve_evidence, shared_curves
from .evidence import Evidence, all_evidence, contrast_evidence
from .share import Analysis, Share


@dataclass(frozen=True)
class Protocol:
    """What a study asks of each site, besides its fits."""

    digests: Mapping[str, str]
    contrasts: Sequence[Mapping[str, Any]]
    days: Mapping[str, Sequence[Range]]
    mask_below: int
    allows_small_counts: bool


@dataclass(frozen=True, eq=False)
class _Count:
    """Some events whose number a share implies."""

    words: str
    cases: Cases
    events: Bools
    is_exact: bool = True


def site_share(
    site: str, fits: Mapping[str, Results | None], checks: Checks | None, protocol: Protocol
) -> Share:
    """The main analysis is the first of `fits`. A variant that could not be fitted is None."""
    fitted = {name: fit for name, fit in fits.items() if fit is not None}
    main = next(iter(fitted.values()))
    for fit in fitted.values():
        _require_likelihood(fit)
        shared_curves(fit)
    shared = (_analysis(fit, protocol) for fit in fits.values())
    analyses = dict(zip(fits, tracked(shared, len(fits), "Profiling"), strict=True))
    cases, attrition = main.cases, attrition_table(main.cases)
    totals: list[Any] = [cases.n_cases, cases.n_events]
    if protocol.mask_below > 1:
        mask = Mask(protocol.mask_below, [*fitted.values()])
        if not protocol.allows_small_counts:
            _refuse_small_counts(fitted, analyses, mask)
        attrition, is_small = mask.table(attrition), mask.policy.is_small(cases.n_cases)
        totals = [None if is_small else mask.policy.count(total) for total in totals]
    return Share(
        site=site,
        analyses=analyses,
        protocol=protocol.digests,
        design={
            "unit": cases.unit,
            "time": cases.time,
            "outcome": cases.outcome,
            "adjusted_for": [t.shown_name for t in main.model.terms if not t.is_reported],
            "correction": main.model.correction,
        },
        is_synthetic=cases.synthetic,
        mask_below=protocol.mask_below,
        cases=totals[0],
        events=totals[1],
        attrition=tuple(attrition.records()),
        checks=tuple(
            {"term": row.name or row.term, "assumption": row.assumption, "verdict": row.verdict}
            for row in (checks.verdicts if checks else ())
        ),
    )


def _require_likelihood(fit: Results) -> None:
    if fit.model.bootstrap is not None and fit.model.lagged:
        raise refusal(
            "bootstrap not shared",
            "Penalised curves with the paper's bootstrap have no likelihood to share.",
            "Remove {key}.",
            key="fit.bootstrap",
        )


def _analysis(fit: Results | None, protocol: Protocol) -> Analysis:
    if fit is None:
        return Analysis([], [], is_fitted=False)
    estimates = [*all_evidence(fit, protocol.days), *contrast_evidence(fit, protocol.contrasts)]
    estimates += [evidence for control in controls_of(fit) for _, evidence in control.fits]
    return Analysis(estimates, list(curve_evidence(fit)))


def _refuse_small_counts(
    fits: Mapping[str, Results], analyses: Mapping[str, Analysis], mask: Mask
) -> None:
    """Leaving out only the small cells would bias the pool, so the whole share is refused."""
    counts, below = [], mask.policy.below
    for number, (name, fit) in enumerate(fits.items()):
        where = f", in the variant {name!r}" if number else ""
        for count in _counts(fit, analyses[name]):
            if mask.policy.is_small(len(set(count.cases.events.case[count.events]))):
                raise _too_small(f"the events {count.words}{where}", below)
            counts.append(count)
        for block in shared_curves(fit):
            if not mask.allows((ends_of(fit, block),)):
                raise _too_small(f"those observed at an end of the curve of {block.name}", below)
    if _differ_by_few([count for count in counts if count.is_exact], below):
        raise _too_small("the difference between two of its counts", below)


def _counts(fit: Results, analysis: Analysis) -> Iterator[_Count]:
    of_controls = [pair for control in controls_of(fit) for pair in control.fits]
    of_study = [(fit.cases, one) for one in analysis.estimates if not one.subject.control]
    for cases, evidence in of_study + of_controls:
        assert evidence.inside is not None and evidence.outside is not None
        words = _about(evidence, cases.unit)
        yield _Count(words, cases, evidence.inside)
        # Far up its profile, the slope nears minus this number.
        is_exact = evidence.subject.is_contrast
        yield _Count(f"that are compared with those {words}", cases, evidence.outside, is_exact)
    for curve in analysis.curves:
        block = fit.frame.find(curve.subject.term, curve.subject.level)[-1]
        for after, last in pairwise(curve.counts.edges):
            events = on_days(fit.frame, block.stretches, after + fit.cases.day, last)
            yield _Count(f"on a single day of the curve of {block.name}", fit.cases, events)


def _about(evidence: Evidence, unit: str) -> str:
    """A rare level's name would point to its cases, so none is given."""
    subject = evidence.subject
    words = f"of {subject.control or subject.label}"
    return f"{words} on {days_phrase([subject.window], unit)}" if subject.window else words


def _differ_by_few(counts: Sequence[_Count], below: int) -> bool:
    keys = {cases: _with_types(cases) for cases in dict.fromkeys(one.cases for one in counts)}
    if not keys:
        return False
    first, *rest = keys.values()
    every = first.append(rest).unique()
    places = {cases: every.get_indexer(events) for cases, events in keys.items()}
    sets = []
    for count in counts:
        sets.append(np.zeros(len(every), dtype=bool))
        sets[-1][places[count.cases][count.events]] = True
    return not Ledger(pd.factorize(every.get_level_values("case"))[0], below).allows(sets)


def _with_types(cases: Cases) -> pd.MultiIndex:
    """A control outcome may fall on the day of another event."""
    events = event_keys(cases).to_frame(index=False).assign(type=cases.events.type)
    events["n"] = events.groupby(["case", "time", "type"]).cumcount()
    return pd.MultiIndex.from_frame(events)


def _too_small(what: str, below: int) -> InputError:
    return refusal(
        "share has small counts",
        "The share would imply a count of fewer than {below} cases, which the mask forbids: "
        "{what}. Leaving out only the small counts would bias the pooled result.",
        "If the protocol lets them go to the centre, set {set:share.small_counts=true} in "
        "{section:share}.",
        key="share.small_counts",
        what=what,
        below=below,
    )
