"""A variant while it is being edited.

It is then the set-up's study, so that every control of every view edits it, and nothing else. The
whole study is remembered until the variant is saved or discarded.
"""

from dataclasses import dataclass, replace

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .setup import Setup
from .studies import MAIN, Keys, main_keys, variant_keys
from .variants import Table, about_variant, difference, name_for, name_taken, with_variants

_DRAFT = "draft"


@dataclass(frozen=True)
class Draft:
    whole: Setup  # the main analysis, with its variants, contrasts and report
    number: int | None  # of the variant that it began as
    name: str | None


def draft_of(setup: Setup) -> Draft | None:
    draft: Draft | None = setup.remembered.get(_DRAFT)
    return draft


def opened(number: int | None, whole: Setup) -> Setup:
    """A variant of the study, or a new one. A broken one keeps each part that still applies."""
    table = {} if number is None else whole.get(("variant", number))
    mask = ("report", "mask_below")
    setup = replace(whole, study=_applied(main_keys(whole.study), table)).put(mask, whole.get(mask))
    return setup.remember(_DRAFT, Draft(whole, number, table.get("name")))


def named(setup: Setup, name: str | None) -> Setup:
    return setup.remember(_DRAFT, replace(setup.remembered[_DRAFT], name=name))


def changes_in_words(setup: Setup) -> str:
    """Empty if there are none. An unfinished variant raises `InputError`."""
    main, variant = (
        sccs.Study.from_dict(main_keys(each.study)).analysis for each in (discarded(setup), setup)
    )
    return variant.changes_from(main)


def discarded(setup: Setup) -> Setup:
    draft: Draft = setup.remembered[_DRAFT]
    return draft.whole


def saved(setup: Setup) -> Setup:
    draft: Draft = setup.remembered[_DRAFT]
    whole, name = draft.whole, draft.name or name_for(changes_in_words(setup))
    main = main_keys(whole.study)
    changes = difference(_applied(main, {}), sccs.Study.from_dict(main_keys(setup.study)).to_dict())
    if not changes:
        raise refusal("no change", "Nothing differs from the main analysis yet.")
    variant_keys(main, {"name": "draft", **changes})  # refuses what no variant may change
    if draft.number is None:
        return with_variants(whole, {"name": name, **changes})
    others = list(whole.get(("variant",)))
    old = others.pop(draft.number)
    if name in (MAIN, *(table.get("name") for table in others)):
        raise name_taken(name)
    about = {key: old[key] for key in about_variant() if key in old}
    return whole.put(("variant", draft.number), {**about, "name": name, **changes})


def closed(setup: Setup) -> tuple[Setup, str]:
    """The whole study, and what became of any variant that was open."""
    if draft_of(setup) is None:
        return setup, ""
    try:
        return saved(setup), "The variant that you were editing is saved and closed."
    except sccs.InputError:
        return discarded(setup), "The variant that you were editing is closed without saving."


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
