"""A variant that is being changed with the ordinary controls, before it is saved."""

from dataclasses import dataclass, replace

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .setup import Setup
from .studies import Keys, main_keys, variant_keys
from .variants import Table, about_variant, difference, name_taken, with_variants


@dataclass(frozen=True)
class Draft:
    main: Setup  # the main analysis that it departs from, alone
    setup: Setup  # the variant, as a study of its own
    replaces: str | None  # the name of the variant that it began as
    name: str | None

    @classmethod
    def of(cls, setup: Setup, table: Keys | None) -> "Draft":
        """Of a broken variant, it keeps each part that still applies."""
        main = replace(setup, study=main_keys(setup.study))
        name = table.get("name") if table else None
        return cls(main, replace(main, study=_applied(main.study, table or {})), name, name)

    @property
    def changes(self) -> Table:
        return difference(self.main.study, self.setup.study)

    def is_of(self, setup: Setup) -> bool:
        return (self.main.study, self.main.files) == (main_keys(setup.study), setup.files)

    def saved_in(self, setup: Setup, usual_name: str) -> Setup:
        tables = setup.get(("variant",), ())
        names = [table.get("name") for table in tables]
        changes, name = self.changes, self.name or usual_name
        if not changes:
            raise refusal("no change", "Nothing differs from the main analysis yet.")
        variant_keys(self.main.study, {"name": name, **changes})
        if self.replaces not in names:
            return with_variants(setup, {"name": name, **changes})
        if name != self.replaces and name in names:
            raise name_taken(name)
        n = names.index(self.replaces)
        about = {key: tables[n][key] for key in about_variant() if key in tables[n]}
        return setup.put(("variant", n), {**about, "name": name, **changes})


def _applied(main: Keys, table: Keys) -> Table:
    try:
        return variant_keys(main, {**table, "name": "draft"})
    except sccs.InputError:
        removed = table.get("remove", ())
        parts = [{"remove": path} for path in ([removed] if isinstance(removed, str) else removed)]
        parts += [{key: value} for key, value in table.items() if key not in ("name", "remove")]
    keys = dict(main)
    for part in parts:
        try:
            keys = variant_keys(keys, {"name": "draft", **part})
        except sccs.InputError:
            continue
    return keys
