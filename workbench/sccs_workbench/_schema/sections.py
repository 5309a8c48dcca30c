"""The sections of a study that are no terms: its tables, its selection and its report."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._support.errors import require_whole
from .._support.notices import Key
from .._support.units import DAYS_IN, singular
from .settings import Section, Setting, Stage, as_table, checks
from .values import as_steps, wrong_shape

MOST_MASK_BELOW = 1_000_000

DECLARED: dict[str, Section] = {}


def _section(name: str, title: str, stage: Stage, *settings: Setting, **details: Any) -> Section:
    DECLARED[name] = Section(name, title, stage, settings, **details)
    return DECLARED[name]


def _key(name: str, kind: str, label: str, help: str, **details: Any) -> Setting:
    return Setting(name=name, kind=kind, label=label, help=help, **details)


# Keys that several tables have.

_AS_FOUND = "As found"
_FILE = _key("file", "file", "File", "Where the table is, from the study file.", stage="file")
_SHEET = _key(
    "sheet",
    "text",
    "Sheet",
    "The sheet of a workbook, or the data frame of an R file, where there are several.",
    stage="file",
    is_advanced=True,
)
_ENCODING = _key(
    "encoding",
    "text",
    "Encoding",
    "Needed when letters come out wrong. Central European files are often Windows-1250, "
    "Cyrillic ones Windows-1251, and Japanese ones Shift-JIS.",
    placeholder=_AS_FOUND,
    stage="file",
    is_advanced=True,
)
_SEPARATOR = _key(
    "separator",
    "character",
    "Separator",
    "The character between the cells of a text file, if it is not found rightly.",
    choices=(
        *((None, _AS_FOUND), (",", "Comma"), (";", "Semicolon"), ("\t", "Tab"), (" ", "Space")),
        *((mark, mark) for mark in "|:~^$#"),
    ),
    placeholder=_AS_FOUND,
    stage="file",
    is_advanced=True,
)
_CASE = _key(
    "case",
    "column",
    "Case",
    "Identifies a person. Rows with the same value are one case.",
    is_required=True,
)
_BIRTH_DATE = _key(
    "birth_date",
    "column",
    "Date of birth",
    "Gives dates their ages, and ages their season. Beside dates, a year or a month will do.",
)
_DATE_FORMAT = _key(
    "date_format",
    "date format",
    "Spelling of dates",
    "Needed only when it is unclear. 31/12/2021 is %d/%m/%Y, 12/31/21 is %m/%d/%y, and day "
    "numbers are one of: excel, excel-1904, r, sas, stata.",
    placeholder=_AS_FOUND,
    is_advanced=True,
)
_SYNTHETIC = _key(
    "synthetic",
    "flag",
    "The data is synthetic",
    "Every result then says so. Those of the examples always do.",
    default=False,
    is_advanced=True,
)
_AGE_OR_DATE = "An age or a date."


def _observed(**details: Any) -> tuple[Setting, Setting]:
    return (
        _key("start", "column or time", "First {unit} observed", _AGE_OR_DATE, **details),
        _key("end", "column or time", "Last {unit} observed", _AGE_OR_DATE, **details),
    )


DATA = _section(
    "data",
    "Events",
    "layout",
    _FILE,
    _CASE,
    _key("event", "columns", "Event", "The age or date of the event.", least=1),
    *_observed(),
    _key("type", "columns", "Event type", "For comparing kinds of event, such as fracture sites."),
    _BIRTH_DATE,
    _key(
        "outcome",
        "text",
        "Name of the outcome",
        "What the findings call it. Without this, they use the name of a single event type.",
        placeholder="such as convulsions",
    ),
    _key(
        "censored",
        "column",
        "Observation cut short",
        "A column that is 1 where observation ended before its planned end, and else 0.",
        is_advanced=True,
    ),
    _key("at", "column", "Time", "Where a row is a time with its number of events: that time."),
    _key("count", "column", "Number of events", "How many events the case had at that time."),
    _key(
        "unit",
        "choice",
        "The numbers count",
        "Risk periods and groups keep their numbers, so check those too.",
        default="days",
        choices=tuple((unit, unit.capitalize()) for unit in DAYS_IN),
        aliases={singular(unit): unit for unit in DAYS_IN},
        is_advanced=True,
    ),
    _DATE_FORMAT,
    _key(
        "decimal",
        "choice",
        "Decimal mark",
        "Needed only when 1,234 could be thousands or decimals.",
        choices=((None, _AS_FOUND), (".", "Point"), (",", "Comma")),
        is_advanced=True,
    ),
    _SHEET,
    _ENCODING,
    _SEPARATOR,
    _SYNTHETIC,
    _key(
        "first_event_only",
        "choice",
        "Events of a case",
        "First events suit an illness that makes another more likely.",
        default=False,
        choices=((False, "All"), (True, "The first only"), ("each", "The first of each type")),
        aliases={"any": True},
        stage="selection",
    ),
    _key(
        "types",
        "types",
        "Types to keep",
        "Their names, between commas. Events of other types are left out.",
        needs="type",
        stage="selection",
    ),
    _key(
        "precedence",
        "types",
        "Precedence of types",
        "Their names, most important first. Of events on one {unit}, the first is kept.",
        needs="type",
        stage="selection",
    ),
)
OBSERVATION = _section(
    "observation",
    "Observation periods",
    "layout",
    _FILE,
    _CASE,
    *_observed(is_required=True),
    _BIRTH_DATE,
    _SHEET,
    _ENCODING,
    _SEPARATOR,
)
EXPOSURE_TABLE = _section(
    "exposure_table",
    "Exposures or prescriptions",
    "layout",
    _FILE,
    _CASE,
    _key(
        "name",
        "column",
        "Drug or vaccine",
        "The column that says which exposure a row is of. Without it, every row is of the study's "
        "one exposure.",
    ),
    _key("start", "column", "First {unit} exposed", _AGE_OR_DATE, is_required=True),
    _key("end", "column", "Last {unit} exposed", _AGE_OR_DATE),
    _key(
        "supply",
        "column or number",
        "{Units} of supply",
        "How long each fill lasts, in place of its end.",
    ),
    _key(
        "grace",
        "duration",
        "Grace, {units}",
        "A gap in treatment up to this long is bridged, which makes one episode.",
    ),
    _key(
        "stockpile",
        "flag",
        "Stockpile early refills",
        "An early refill then starts when the earlier supply runs out.",
        default=False,
    ),
    _key(
        "attributes",
        "attributes",
        "Attributes, such as brand",
        "Each other column is an attribute already. Add one here to rename it.",
        most=1,
        is_advanced=True,
    ),
    _SHEET,
    _ENCODING,
    _SEPARATOR,
)
MEASURE_TABLE = _section(
    "measure_table",
    "Measurements",
    "layout",
    _FILE,
    _CASE,
    _key("at", "column", "Time", "The age or date of the measurement.", is_required=True),
    _SHEET,
    _ENCODING,
    _SEPARATOR,
)
OMOP = _section(
    "omop",
    "OMOP tables",
    "layout",
    _key(
        "folder",
        "folder",
        "Folder of OMOP tables",
        "It holds person, observation_period, and the tables of drugs and conditions. A zip of "
        "them serves too.",
        stage="file",
        is_required=True,
    ),
    _key(
        "outcomes",
        "concepts",
        "Outcomes",
        "Condition concept ids, on a line for each outcome.",
        placeholder="bleeding = 21, 22",
        is_required=True,
    ),
    _key(
        "drugs",
        "concepts",
        "Drugs",
        "Drug concept ids, on a line for each exposure.",
        placeholder="Every drug of the cases",
    ),
    _key(
        "outcome_table",
        "choice",
        "Outcomes are in",
        "In an OHDSI cohort table, the ids of the outcomes are values of cohort_definition_id.",
        choices=((None, "The tables of conditions"), ("cohort", "The cohort table")),
    ),
    _key(
        "drug_table",
        "choice",
        "Drugs are in",
        "In an OHDSI cohort table, the ids of the drugs are values of cohort_definition_id, and "
        "each row is an episode.",
        choices=((None, "The tables of drugs"), ("cohort", "The cohort table")),
    ),
    _key(
        "descendants",
        "flag",
        "Include descendants",
        "If concept_ancestor is among the tables.",
        default=True,
    ),
    _key(
        "eras",
        "flag",
        "Use the era tables",
        "For the drugs and outcomes that they list; otherwise drug_exposure and "
        "condition_occurrence. The doses of a vaccine come from drug_exposure.",
        default=True,
    ),
    _key(
        "ends",
        "flag",
        "Exposure ends with its episode",
        "The end of treatment then cuts its risk windows short.",
        default=False,
    ),
    _key(
        "grace",
        "durations",
        "Grace, {units}",
        "Refills after a gap up to this long join one episode. To keep a vaccine's doses apart, "
        'name the drugs to join, as in "aspirin = 30; statin = 60".',
    ),
    _DATE_FORMAT,
    _ENCODING,
    _SEPARATOR,
    _SYNTHETIC,
)
SELECT = _section(
    "select",
    "Selection",
    "selection",
    _key(
        "where", "rules", "Keep cases by", "A column that has one value for each case, such as sex."
    ),
    _key(
        "from_",
        "time",
        "Study period from",
        "A date such as 2021-01-01, or a number as in the data.",
    ),
    _key(
        "until",
        "time",
        "Study period until",
        "A date such as 2021-12-31, or a number as in the data.",
    ),
    _key(
        "periods",
        "periods",
        "Several study periods",
        "Only these {units} are observed, both ends included. A dose in a gap still counts.",
    ),
    _key(
        "min_age",
        "age",
        "Youngest age",
        'A number as in the data, or such as "18 years".',
    ),
    _key(
        "max_age",
        "age",
        "Oldest age",
        'A number as in the data, or such as "65 years", which lasts until 66.',
    ),
    _key(
        "run_in",
        "duration",
        "Run-in, {units}",
        "So much is dropped from the start of each period of observation.",
    ),
    _key(
        "event_gap",
        "duration",
        "Same illness within, {units}",
        "An event so soon after the last one kept is left out.",
    ),
)
NEGATIVE_CONTROLS = _section(
    "negative_controls",
    "Negative controls",
    "selection",
    _key(
        "types",
        "types",
        "Control outcomes",
        "Event types that the exposure cannot cause, between commas. They stay out of the main "
        "estimate, and calibrate it.",
    ),
    _key(
        "exposures",
        "names",
        "Control exposures",
        "Exposures that cannot cause the outcome, between commas. They stay out of the main "
        "estimate, and calibrate it.",
    ),
)
# That whole section, as one argument of `read_cases` and `select_events`.
CONTROLS = _key(NEGATIVE_CONTROLS.name, "controls", NEGATIVE_CONTROLS.title, "")

# Keys of [[exposure]] and of [fit] that reading the data takes, and not the model.

EXPOSURE_COLUMNS = Section(
    "exposure",
    "Exposure",
    "layout",
    [
        _key(
            "start",
            "columns",
            "Dose",
            "The age or date of the dose, or of the start of treatment.",
            least=1,
        ),
        _key("end", "columns", "End of dose", "The end of treatment. A vaccine has none."),
        _key(
            "attributes",
            "attributes",
            "Attributes",
            "Columns that say something of each dose, such as its brand.",
        ),
    ],
)
TIME = _key(
    "time",
    "choice",
    "Time",
    "In continuous time, a range leaves out its start.",
    choices=((None, "As the data has it"), ("days", "Whole units"), ("continuous", "Continuous")),
    section="fit",
    stage="layout",
    is_advanced=True,
)

VARIANT = _section(
    "variant",
    "Variants",
    "report",
    _key(
        "name", "text", "Name", 'What tables and plots call it, such as "Women".', is_required=True
    ),
    _key(
        "group",
        "text",
        "Group",
        "A heading that it shares with others, in the plot and the table.",
        placeholder="such as Subgroups",
    ),
    _key(
        "remove",
        "names",
        "Does without",
        'Keys or terms of the study, such as "fit.correction" or "exposure.infection".',
        default=(),
    ),
    is_repeated=True,
)
EFFECT = Section(
    "effect",
    "Effect",
    "report",
    [
        _key("term", "text", "Term", "The name of one of the model's terms.", is_required=True),
        _key("level", "level", "Level", "One of its levels, if it has separate effects."),
        _key("days", "range", "{Units}", "A window, or some {units} of its curve."),
    ],
)
CONTRAST = _section(
    "contrast",
    "Contrasts",
    "report",
    _key("effect", "effect", "Effect", "The effect that is divided.", is_required=True),
    _key("versus", "effect", "Divided by", "The effect it is compared with.", is_required=True),
    _key("name", "text", "Name", "What tables call it.", placeholder="optional"),
    is_repeated=True,
)
# What only the authors can say. A report's methods print each after its label.
ACCOUNT = {
    "source": ("Source of the data", "The database, its population and setting, and any linkage."),
    "outcome_definition": ("Definition of the outcome", "How events were found and validated."),
    "outcome_codes": ("Codes of the outcome", "With their coding system."),
    "exposure_definition": ("Definition of the exposure", "How it was recorded."),
    "exposure_codes": ("Codes of the exposure", "With their coding system."),
    "protocol": ("Protocol", "Where it is registered, and any departures from it."),
    "limitations": ("Limitations", "Such as misclassification, and confounders that vary in time."),
}
REPORT = _section(
    "report",
    "The report",
    "report",
    _key(
        "title",
        "text",
        "Title",
        "The heading of the report.",
        placeholder="Self-controlled case series report",
    ),
    _key(
        "mask_below",
        "whole",
        "Mask counts below",
        "Many data holders forbid counts from 1 to 4: then enter 5.",
        default=0,
        placeholder="nothing is masked",
        least=0,
        most=MOST_MASK_BELOW,
    ),
    _key("by", "names", "Split the table of cases by", 'Fixed covariates, or "type".'),
    _key(
        "days",
        "ranges by term",
        "{Units} to table",
        "Each range gets a row in the results: part of a curve, or a run of windows.",
    ),
    _key(
        "ri",
        "numbers",
        "Power to find relative incidences of",
        "With any here, the report has a section on the power of the study.",
        least=0.001,
        most=1000,
    ),
    _key(
        "population",
        "whole",
        "Size of the population",
        "The people among whom the cases arose, with or without an event; only the exposed, if "
        "only they could become cases. With it, the checks tell whether the outcome is rare.",
        placeholder="such as 500,000",
        least=1,
        most=10**11,
    ),
    _key(
        "doses",
        "doses by term",
        "Doses given",
        "In the whole population, and not to the cases alone. The results then have the excess "
        "events per million doses.",
        placeholder="such as 2,500,000",
    ),
    *(_key(name, "text", label, help, is_advanced=True) for name, (label, help) in ACCOUNT.items()),
)
SHARE = _section(
    "share",
    "Sharing with a network",
    "report",
    _key(
        "small_counts",
        "flag",
        "Small counts may go to the centre",
        "A share file is not masked. Without this, a study with a mask writes none that would "
        "imply a count under it.",
        default=False,
    ),
)

LINKED = (OBSERVATION.name, EXPOSURE_TABLE.name, MEASURE_TABLE.name)


@checks("effect", "a term's name, or a table of the keys of an effect")
def _effect(value: Any, key: Key, item: Setting) -> dict[str, Any]:
    effect = {"term": value} if isinstance(value, str) else value
    if not isinstance(effect, Mapping):
        example = {"term": "mmr", "level": 2, "days": [0, 14]}
        raise wrong_shape(key, value, "the name of a term, or a table", example)
    name = effect.get("term")
    return EFFECT.given(effect, name if isinstance(name, str) else None)


@checks("doses by term", "a number for each exposure, or for each of its levels: `{mmr = 2500000}`")
def _doses(value: Any, key: Key, item: Setting) -> dict[str, Any]:
    def number(doses: Any, of: Key) -> Any:
        return require_whole(of, doses, 1, 10**12)

    checked: dict[str, Any] = {}
    for name, doses in as_table(key, value).items():
        of = Key(key.path, of=name)
        if isinstance(doses, Mapping):
            checked[name] = {str(level): number(each, of) for level, each in doses.items()}
        else:
            checked[name] = number(doses, of)
    return checked


@checks("controls", "a table of the keys of negative controls")
def _controls(value: Any, key: Key, item: Setting) -> dict[str, list[Any]]:
    return {name: list(named) for name, named in NEGATIVE_CONTROLS.given(value).items()}


@checks("periods", "a list of first and last days: `[[2019-01-01, 2019-12-31], ...]`")
def _periods(value: Any, key: Key, item: Setting) -> list[list[Any]]:
    example = [["2019-01-01", "2020-02-29"], ["2021-01-01", "2021-12-31"]]
    pairs = as_steps(value, key, example)
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise wrong_shape(key, value, "a list of first and last days", example)
    time = replace(SELECT["until"], name=item.name, is_required=True)
    periods = [[time.checked(edge) for edge in pair] for pair in pairs]
    are_alike = len({isinstance(edge, datetime.date) for pair in periods for edge in pair}) < 2
    if not are_alike or any(first > last for first, last in periods):
        wanted = "all dates or all numbers, with each first day before its last"
        raise wrong_shape(key, value, wanted, example)
    return sorted(periods)


def selecting() -> list[Setting]:
    """The arguments of `select_events`."""
    return [*DATA.at_stage("selection"), *SELECT, CONTROLS]


def required_keys(section: str, study: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys that one of the study's tables must have. For [data], they depend on the layout."""
    required = tuple(item.key for item in DECLARED[section] if item.is_required)
    if section != DATA.name:
        return required
    if {"at", "count"} & study.get(section, {}).keys():
        return (*required, "at", "count")
    return (
        (*required, "event") if OBSERVATION.name in study else (*required, "event", "start", "end")
    )
