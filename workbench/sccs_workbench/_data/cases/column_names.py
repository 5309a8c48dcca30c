"""What the names of columns suggest."""

import re
from collections.abc import Iterable

_OBSERVED = (
    r"(obs|observation|study|followup|fu|a)?(period)?({})(obs|fu|followup)?(day|date|dt|age)?"
)
ROLES = {
    "case": r"(case|indiv|individual|person|patient|subject|subj|child|pat|p)?(id|no|number)?",
    "start": _OBSERVED.format("sta|start|begin|entry|from"),
    "end": _OBSERVED.format("end|stop|exit|to"),
    "type": r"(event|outcome)?(type|kind|site)",
    "birth_date": r"dob|born|birth(date|day|dt)?|dateofbirth",
}
# Each of these is looked for among a name's words.
EVENT = r"event|outcome|onset|diag|\bdx\b"
ILLNESS = (
    r"itis\b|admi(ss|t)|hospital|fracture|stroke|seizure|convuls|bleed|thromb|infarct|embol|palsy"
    r"|anaphyla|intussus|\b(gbs|itp|mi|ami|vte)\b"
)
DOSE = r"dose|vax|vacc|immuni[sz]|booster|\b(jab|shot)\b"
EXPOSURE = rf"{DOSE}|drug|expos|prescri|dispens|treat|medic|\brx\b"
DEATH = r"death|\b(died|dod)\b"
NO_TIME = r"discharge|censor|weight|height|\b(bmi|year|mg|supply|lot|batch|count|id)\b"

_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4", "fifth": "5"}
_FILLERS = r"\b(date|dt|day|age|time|at|of|on|st|nd|rd|th)\b|date\b"
_END = r"^(end|stop)|(end|stop)$"


def key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.casefold())


def _words(name: str) -> list[str]:
    """Of Dose1Date: dose, 1 and date."""
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def says(pattern: str, name: str) -> bool:
    return bool(re.search(pattern, " ".join(_words(name))))


def _parts(name: str) -> tuple[str, int, str]:
    """What it is a time of, the number of the dose, and whether it is a start or an end."""
    words = [_ORDINALS.get(word, word) for word in _words(name)]
    places = [n for n, word in enumerate(words) if word.isdecimal()]
    number = int(words.pop(places[-1])[:9]) if places else 1
    stem = re.sub(_FILLERS, "", " ".join(words)).replace(" ", "")
    role = "end" if re.search(_END, stem) else "start"
    return re.sub(rf"{_END}|^start|start$", "", stem), number, role


def number_of(name: str) -> int:
    return _parts(name)[1]


def grouped(names: Iterable[str]) -> list[dict[str, list[str]]]:
    """Group columns like dtp, dtpd2, dtpd3 as doses, and ones like ad, endad as an episode."""
    parts = {name: _parts(name) for name in names}
    stems = {stem for stem, _, _ in parts.values()}
    by_stem: dict[str, dict[str, list[str]]] = {}
    for name, (stem, _, role) in parts.items():
        shorter = re.sub(r"(dose|d)$", "", stem)
        columns = by_stem.setdefault(
            shorter if shorter in stems else stem, {"start": [], "end": []}
        )
        columns[role].append(name)
    groups = []
    for columns in by_stem.values():
        starts, ends = (sorted(columns[role], key=number_of) for role in ("start", "end"))
        numbers = list(map(number_of, starts))
        if not starts:
            continue
        if numbers == list(range(numbers[0], numbers[0] + len(numbers))) or (
            says("dose", starts[-1]) and len(set(numbers)) == len(numbers)
        ):
            all_end = list(map(number_of, ends)) == numbers
            groups.append({"start": starts, "end": ends} if all_end else {"start": starts})
        else:  # pcv7 and pcv13 are two vaccines
            groups += [{"start": [name]} for name in starts]
    return groups
