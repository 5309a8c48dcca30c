"""Everything that one export may show, masked as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._analyses.checks.verdicts import Checks
from .._analyses.scan.scan import Scan
from .._api.comparison import TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._study.study import Study
from .._support.cache import lazy
from .._support.errors import InputError, require_whole
from .._support.estimates import quoted
from .._support.units import singular
from ..plots._description import Description
from ._disclosure.audit import Audit, FitAudit
from ._disclosure.checks import masked_doubt
from ._disclosure.notices import masked_text
from ._disclosure.policy import Policy
from ._disclosure.record import masked_record
from ._disclosure.sentences import WHY, masked_findings, masked_warnings
from ._disclosure.tables import Masker
from ._figures import figures_of
from ._tables import Result, last_of, whole_tables


@dataclass(frozen=True, eq=False)
class Contents:
    """No text here names a case. Read no count or estimate from `fit` or `results` themselves.

    What is admitted first can keep a later row out. So the tables and the scans are settled at
    once, and every face of the same arguments is masked alike, whatever it asks for first.
    """

    fit: Fit
    results: tuple[Result, ...]
    mask_below: int  # 0 without a mask
    study: Study | None

    @classmethod
    def of(
        cls, fit: Fit, *results: Result, mask_below: int = 0, study: Study | None = None
    ) -> "Contents":
        if not isinstance(fit, Fit):
            raise InputError(f"An export is of a Fit, not {type(fit).__name__}.")
        if not isinstance(study, Study | None):
            raise InputError(f"`study` must be a Study, not {type(study).__name__}.")
        below = require_whole("mask_below", mask_below, 0, 1000)
        if study:
            below = max(below, study.report.get("mask_below", 0))
        contents = cls(fit, results, below if below > 1 else 0, study)
        if contents.mask_below:
            contents._settle()
        return contents

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self._tables.items() if name != "power_curve"}

    @lazy
    def figures(self) -> dict[str, Description]:
        """By names such as "01-exposure"."""
        return figures_of(self.fit, self.results, self._tables, self._main)

    @property
    def statement(self) -> str:
        """What masking was done; empty if none."""
        return self._audit.policy.statement if self._audit else ""

    @property
    def overview(self) -> str:
        """The numbers of events and cases, without a full stop."""
        notice = self.fit.cases.overview
        if self._audit is None:
            return notice.anonymous().text()
        text = masked_text(notice, self._audit.policy) or ""
        return text[:1].upper() + text[1:]

    @property
    def findings(self) -> list[str]:
        """The sentences of the headline."""
        if self._main:
            return masked_findings(self._main)
        return [notice.anonymous().text() for notice in self.fit.results.findings]

    @lazy
    def further_findings(self) -> list[str]:
        """A paragraph for each curve's peak, scan and comparison of types."""
        sentences = list(self._peaks())
        for result in self.results:
            if isinstance(result, Scan):
                sentences.append(f"Scan of all windows: {self._of_scan(result)}")
            elif isinstance(result, TypeComparison):
                sentences.append(self._of_types(result))
        return sentences

    @property
    def warnings(self) -> list[str]:
        return self._warnings_of(self.fit)

    @property
    def variant_warnings(self) -> list[str]:
        """Those that the fit itself does not have, each after its variant's name."""
        found, variants = self.warnings, last_of(Variants, self.results)
        return [
            f"{name}: {sentence}"
            for name, fit in (variants.fits if variants else {}).items()
            for sentence in self._warnings_of(fit)
            if sentence not in found
        ]

    @property
    def checks_finding(self) -> str:
        """Empty without checks. Their verdicts are in the table "checks"."""
        checks = last_of(Checks, self.results)
        return checks.finding if checks else ""

    @property
    def doubts(self) -> list[str]:
        """The evidence and the advice of each check that is in doubt."""
        checks = last_of(Checks, self.results)
        doubts = checks.doubts if checks else []
        if self._main:
            return [masked_doubt(verdict, self._main) for verdict in doubts]
        return [" ".join(own.anonymous().text() for own in doubt.notices) for doubt in doubts]

    def record(self) -> dict[str, Any]:
        found = self.fit.to_dict()
        if self._main:
            found = masked_record(found, self._tables, self._main) | {"masking": self.statement}
        return found | {"warnings": self.warnings}

    def _settle(self) -> None:
        _ = self._tables, self.findings, self.further_findings

    @lazy
    def _tables(self) -> dict[str, pd.DataFrame]:
        whole = whole_tables(self.fit, self.results, self.study)
        return self._masker.tables(whole) if self._masker else whole

    @lazy
    def _audit(self) -> Audit | None:
        if not self.mask_below:
            return None
        fits = [self.fit]
        for result in self.results:
            if isinstance(result, Variants | TypeComparison):
                fits += result.fits.values()
        return Audit([fit.results for fit in fits], Policy.of(self.mask_below))

    @property
    def _main(self) -> FitAudit | None:
        return self._audit.main if self._audit else None

    @lazy
    def _masker(self) -> Masker | None:
        if self._audit is None:
            return None
        variants, types = last_of(Variants, self.results), last_of(TypeComparison, self.results)
        fits = (variants.fits if variants else {}), (types.fits if types else {})
        return Masker(self._audit, *fits, last_of(Checks, self.results))

    def _warnings_of(self, fit: Fit) -> list[str]:
        if self._audit:
            return masked_warnings(self._audit.of(fit.results), is_variant=fit is not self.fit)
        return [notice.anonymous().text() for notice in fit.results.warnings]

    def _peaks(self) -> Iterator[str]:
        unit = self.fit.cases.unit
        for effect in self.fit.results.curves:
            block = effect.block
            if not block.term.is_reported or (self._main and not self._main.shows_curve(block)):
                continue
            found = effect.signal()
            if found.raised:
                first, last = found.peak_days
                peak = quoted(found.peak, effect.curve.decimals(found.peak))
                yield (
                    f"Among the raised {unit}, the curve of {block.title} is highest on "
                    f"{singular(unit)} {found.peak_day:g} (95% CI {first:g} to {last:g}), "
                    f"at {peak}."
                )

    def _of_scan(self, scan: Scan) -> str:
        if self._main and not (
            scan.cases is self.fit.cases and self._main.shows_pooled(scan.term, scan.window)
        ):
            return f"The result is {WHY}."
        return " ".join([scan.finding, *scan.sentences])

    def _of_types(self, comparison: TypeComparison) -> str:
        if self._masker is None:
            return comparison.finding
        is_tabled = comparison is last_of(TypeComparison, self.results)
        if not (is_tabled and self._masker.shows_type_test(of_baseline=False)):
            return f"The tests of whether event types differ are {WHY}."
        text = comparison.finding.partition(" Caution:")[0]  # the findings have those, masked
        of_exposures, has_more, _ = text.partition(" The baseline ")
        if has_more and not self._masker.shows_type_test(of_baseline=True):
            return f"{of_exposures} The test of the baseline is {WHY}."
        return text
