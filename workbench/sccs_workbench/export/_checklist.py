"""What a paper must report, after STROBE and RECORD-PE, and how much of it a report supplies."""

from .._tables.columns import Column, Role
from .._tables.table import Row, Table
from ._contents import Contents

# The item of STROBE, its topic, and the section that supplies it if the export has some table.
# Then what is left to write, and any keys of [report] in which that can be written.
_ITEMS: list[tuple[str, str, str, str, str, tuple[str, ...]]] = [
    ("1-3", "Title, abstract, background and objectives", "", "", "All of these", ()),
    ("4", "Design, with its windows", "Methods", "results", "", ()),
    ("4", "Protocol", "", "", "Where it is registered, and any departures", ("protocol",)),
    ("5", "Setting and source of the data", "", "", "The database, and any linkage", ("source",)),
    ("6, 13", "Eligibility, and the flow of cases", "The cases", "attrition", "", ()),
    (
        *("7", "Outcome", "", "", "Its definition, codes and validity"),
        ("outcome_definition", "outcome_codes"),
    ),
    (
        *("7, 8", "Exposure", "", "", "Its definition, codes and how it was recorded"),
        ("exposure_definition", "exposure_codes"),
    ),
    ("9", "Bias: the assumptions", "Checks of assumptions", "checks", "A check of each", ()),
    ("10", "Size of the study", "Power", "power", "How it was arrived at", ()),
    ("11, 12", "Statistical methods and software", "Methods", "results", "", ()),
    ("14", "The cases' characteristics", "The cases", "cases", "", ()),
    ("15, 16", "Events, person-time and relative incidences", "Results", "results", "", ()),
    ("16", "Absolute risk", "", "", "The excess, if it is relevant", ("doses",)),
    (
        *("17", "Subgroups and sensitivity analyses", "Variants of the analysis", "variants"),
        *("Any that were planned", ()),
    ),
    ("18", "Key results", "Findings", "results", "", ()),
    ("19", "Limitations", "", "", "Misclassification, and what varies in time", ("limitations",)),
    ("20, 21", "Interpretation and generalisability", "", "", "Both", ()),
    ("22", "Funding, ethics and access to the data", "", "", "All of these", ()),
]


def checklist(contents: Contents) -> Table | None:
    """Only a fit's report is a paper's."""
    if "results" not in contents.tables:
        return None
    rows = []
    for item, topic, section, table, to_write, keys in _ITEMS:
        missing = [key for key in keys if key not in contents.report]
        if keys and len(missing) < len(keys):
            section = "Results" if "doses" in keys else "Methods"
        elif table not in contents.tables:
            section = ""
        left = "" if section and not missing else to_write or "All of it"
        if missing:
            left += f" ({' and '.join(missing)} in [report])"
        rows.append(Row({"item": item, "topic": topic, "section": section, "left": left}))
    headings = {"item": "Item", "topic": "Topic", "section": "Supplied under"}
    headings["left"] = "For the authors to write"
    columns = [Column(name, Role.LABEL, heading) for name, heading in headings.items()]
    note = (
        "The items are those of STROBE, and the topics include what RECORD-PE adds for routinely "
        "collected data. This list does not replace the one that a journal asks for."
    )
    return Table("checklist", "What this report supplies.", columns, rows, notes=[note])
