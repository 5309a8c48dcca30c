"""A changed study's fit beside the present one."""

from dataclasses import dataclass, replace

import sccs_workbench as sccs
from sccs_workbench.frontend.results import Table, cell_texts, formatting

from .._page import markup
from .._page.markup import Part
from .._study.wording import DASHBOARD


@dataclass(frozen=True)
class Beside:
    both: sccs.Variants
    table: Table

    @classmethod
    def of(cls, fits: dict[str, sccs.Fit]) -> "Beside":
        """It is slow, so it belongs in a task."""
        for fit in fits.values():
            fit.summary()
        both = sccs.Variants(fits)
        return cls(both, both.presentation().table())

    @property
    def new(self) -> sccs.Fit:
        return list(self.both.fits.values())[-1]

    @property
    def changes(self) -> str:
        """In words; empty if there are none."""
        return list(self.both.changes.values())[-1]

    def estimates(self) -> Part:
        """A row for each effect, and a column for each fit.

        The fits' own findings are no comparison, since each picks its own days.
        """
        table = self.table
        shown = map(table.column, ("term", "window", "variant", "ri"))
        notes = dict.fromkeys(filter(None, cell_texts(table, "note", DASHBOARD)))
        legend = ["Relative incidence (95% CI)."]
        legend += [f"{formatting.capital(note).rstrip('.')}." for note in notes]
        return markup.result_table(
            replace(
                table,
                columns=[*shown],
                across=("variant", "ri"),
                headed_by=None,
                notes=[" ".join(legend)],
            )
        )

    def new_warnings(self) -> Part:
        old = next(iter(self.both.fits.values())).results.warnings
        new = [warning for warning in self.new.results.warnings if warning not in old]
        return markup.joined(*(markup.paragraph(warning, "warning") for warning in new))
