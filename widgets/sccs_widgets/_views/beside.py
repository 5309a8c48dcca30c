"""A changed study's fit beside the present one."""

from dataclasses import dataclass

import pandas as pd

import sccs_workbench as sccs

from .._page import markup
from .._page.markup import Part
from .tables import RI, effect_cells, estimate, shown, text


@dataclass(frozen=True)
class Beside:
    both: sccs.Variants
    table: pd.DataFrame

    @classmethod
    def of(cls, fits: dict[str, sccs.Fit]) -> "Beside":
        """It is slow, so it belongs in a job."""
        for fit in fits.values():
            fit.summary()
        both = sccs.Variants(fits)
        return cls(both, both.table())

    @property
    def new(self) -> sccs.Fit:
        return list(self.both.fits.values())[-1]

    @property
    def changes(self) -> str:
        """In words; empty if there are none."""
        return list(self.both.changes.values())[-1]

    def findings(self) -> Part:
        cards = [
            markup.group("card stack", markup.heading(name), markup.finding(fit))
            for name, fit in self.both.fits.items()
        ]
        return markup.group("beside", *cards)

    def estimates(self) -> Part:
        """A row for each effect, and a column for each fit."""
        rows: dict[tuple[str, ...], dict[str, str]] = {}
        notes = []
        for row in self.table.itertuples():
            cells = effect_cells(row, self.both.fits[row.variant])
            own = rows.setdefault(tuple(cells.values()), cells | dict.fromkeys(self.both.fits, ""))
            own[row.variant] = estimate(row)
            notes.append(text(row.note))
        said = "; ".join(dict.fromkeys(filter(None, notes)))
        legend = f"{RI}. Notes: {said}." if said else f"{RI}."
        return markup.stack(
            shown(list(rows.values()), "Effect of"), markup.paragraph(legend, "quiet")
        )
