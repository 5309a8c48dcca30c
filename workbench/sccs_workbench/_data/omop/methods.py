"""What the methods of a report say of how OMOP tables were read."""

from collections.abc import Mapping

from ..._support.formatting import duration, listing
from ..cases.cases import Cases
from .drugs import REVERSED, Grace
from .notices import DESCENDANTS, RECORDS
from .observation import FIRST_DAYS
from .rows import COHORT, CONDITION_ERA, CONDITION_OCCURRENCE, DRUG_ERA, DRUG_EXPOSURE

_EVENTS = {
    CONDITION_ERA.start: "a condition era, or of a run of overlapping eras of one outcome",
    CONDITION_OCCURRENCE.start: "a condition occurrence",
    COHORT.start: "an entry in an outcome's cohort",
}
_ROWS = {DRUG_ERA.table: "Eras", DRUG_EXPOSURE.table: "Drug exposure records"}


def about_events(cases: Cases) -> list[str]:
    options, notices = cases.options, {notice.kind: notice.values for notice in cases.notices}
    sentences = [
        "The data were in the OMOP common data model, and an event was the start of "
        f"{_EVENTS[options['event']]}."
    ]
    tables = notices.get(RECORDS, {}).get("conditions", "")
    if CONDITION_ERA.table in tables and CONDITION_OCCURRENCE.table in tables:
        sentences.append("For an outcome without eras, it was the start of a condition occurrence.")
    if DESCENDANTS in notices:
        sentences.append("Each concept included its descendants.")
    if FIRST_DAYS in notices:
        sentences.append(
            "Since events often began a period of observation, each period's first day was left "
            "out, unless it could be the day of birth."
        )
    if "censored" in options:
        sentences.append("Observation ended no later than the day of death.")
    return sentences


def about_episodes(cases: Cases) -> list[str]:
    assert cases.omop is not None
    tables, grace = cases.options.get("exposure_table", {}).get("label"), cases.omop["grace"]
    sentences = []
    if any(notice.kind == REVERSED for notice in cases.notices):
        sentences.append("Drug records with a negative supply or quantity were left out.")
    if tables is None:
        return sentences
    if tables == COHORT.table:
        sentences.append(
            "Each entry in a drug's cohort was an episode. Where a drug had several cohorts, their "
            "entries were joined if no time went uncovered between them."
        )
        return [*sentences, _joining("Entries", grace)] if grace else sentences
    if tables not in _ROWS:
        sentences.append(
            "Exposures were drug eras, together with the single doses and other drug exposure "
            "records that these did not show. Refills that no era held were joined across up to "
            "30 days, as in an era."
        )
    return [*sentences, _joining(_ROWS.get(tables, "Eras and records"), grace)]


def _joining(rows: str, grace: Grace) -> str:
    def gap(days: float | None) -> str:
        return f"at most {duration(days, 'days')}" if days else "no time"

    rule = f"{gap(None if isinstance(grace, Mapping) else grace)} went uncovered between them"
    if isinstance(grace, Mapping) and grace:
        rule += f" ({listing([f'for {name}, {gap(days)}' for name, days in grace.items()], 100)})"
    return f"{rows} of one drug were joined into an episode if {rule}."
