"""The results of variants and contrasts. Each variant is fitted once, whatever its name."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

import sccs_workbench as sccs

from .._study.studies import MAIN, Keys, main_keys, variant_keys
from .._study.variants import Table, changes_of
from .._study.wording import in_plain_words

_MOST_KEPT = 50


@dataclass(frozen=True)
class Fitted:
    variants: sccs.Variants  # those that could be fitted
    table: pd.DataFrame
    problems: dict[str, str]  # of the others


class VariantFits:
    """Of one main fit. `of` is slow, so it belongs in a job."""

    def __init__(self, fit: sccs.Fit) -> None:
        self.fit = fit
        self._known: list[tuple[Table, sccs.Fit | str]] = []

    def of(self, study: Keys) -> Fitted:
        main, tables = main_keys(study), study.get("variant", ())
        fits, groups, problems = {MAIN: self.fit}, {}, {}
        for table in tables:
            name = str(table.get("name"))
            try:
                if name in fits:
                    raise sccs.InputError("Another analysis has its name. Rename it.")
                fits[name] = self._fit(main, table)
            except sccs.InputError as error:
                problems[name] = in_plain_words(str(error))
                continue
            if "group" in table:
                groups[name] = table["group"]
        variants = sccs.Variants(fits, groups=groups)
        return Fitted(variants, variants.table(), problems)

    def _fit(self, main: Keys, table: Keys) -> sccs.Fit:
        keys = variant_keys(main, table)
        outcome = next((own for known, own in self._known if known == keys), None)
        if outcome is None:
            asked = {"only": changes_of(table)}
            found = sccs.Study.from_dict(main).fit_variants(variants=asked, main=self.fit)
            outcome = found.problems.get("only") or found.fits["only"]
            if isinstance(outcome, sccs.Fit):
                outcome.summary()  # computes its warnings here, and not as they are drawn
            self._known = [*self._known, (keys, outcome)][-_MOST_KEPT:]
        if isinstance(outcome, str):
            raise sccs.InputError(outcome)
        return outcome


def contrasts(study: Keys, fit: sccs.Fit) -> list[tuple[str, Any]]:
    """Each one's name, with its row of `Fit.contrast` or the reason why it has none."""
    main, found = main_keys(study), []
    for number, table in enumerate(study.get("contrast", ()), 1):
        try:
            sccs.Study.from_dict({**main, "contrast": [table]})
            outcome = next(fit.contrast(table["effect"], table["versus"]).itertuples())
        except sccs.InputError as error:
            reason = str(error).removeprefix(f"In contrast {table.get('name') or 1!r}: ")
            outcome = in_plain_words(reason.replace("`effect` and `versus`", "The two effects"))
        found.append((str(table.get("name") or f"Contrast {number}"), outcome))
    return found
