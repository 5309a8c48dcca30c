"""Write docs/study-keys.md from the schema of the study."""

from pathlib import Path

import tomlkit

from sccs_workbench._schema.settings import HOLDS
from sccs_workbench.frontend import schema

PAGE = Path(__file__).resolve().parents[1] / "docs" / "study-keys.md"
INTRODUCTION = """# Keys of a study

Every key of a [study file](study-files.md), with the name of its control on the dashboard. "Days"
stands for whatever the data's `unit` is. `[data]` needs `event`, `start` and `end`, unless it has
`at` and `count`; `[observation]` replaces `start` and `end`. A `[[variant]]` may also have any
section up to `[fit]`: see [Variants](study-files.md#variants).

`python .ci/key_reference.py` writes this page from the keys' declarations.
"""


def spelled(value: object) -> str:
    return f"`{tomlkit.item(value).as_string()}`"


def holds(item: schema.Setting) -> str:
    words = HOLDS[item.kind]
    if item.kind == "choice":
        choices = [value for value, _ in item.choices if value is not None]
        return f"{words} {', '.join(map(spelled, choices))}"
    if item.kind in ("whole", "number", "numbers") and item.least is not None:
        most = " or more" if item.most is None else f" to {item.most:,}".removesuffix(".0")
        return f"{words}, {item.least:,}{most}"
    return words


def default(item: schema.Setting) -> str:
    if item.is_required:
        return "required"
    return "" if item.default in (None, ()) else spelled(item.default)


def table(heading: str, section: schema.Section) -> list[str]:
    lines = [f"## {heading}", "", "| Key | Holds | Default | Control | Meaning |", "|---" * 5 + "|"]
    for item in section:
        worded = item.in_unit("days")
        cells = [f"`{item.key}`", holds(item), default(item), worded.label, worded.help]
        lines.append(f"| {' | '.join(cells)} |")
    return [*lines, ""]


def page() -> str:
    lines = [INTRODUCTION]
    for name, section in schema.sections().items():
        # A kind of term that is defined outside the package has no place here.
        if section.term is None or section.term.__module__.startswith("sccs_workbench."):
            lines += table(f"`[[{name}]]`" if section.is_repeated else f"`[{name}]`", section)
    return "\n".join([*lines, *table("An effect in a contrast", schema.EFFECT)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
