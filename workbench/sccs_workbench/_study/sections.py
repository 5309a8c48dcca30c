"""All the sections of a study, those of its terms and its model among them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any

from .._api.fit import Model
from .._schema.sections import CONTROLS, DECLARED, EFFECT
from .._schema.settings import Section, Setting, as_table
from .._support.errors import refusal
from .._terms.term import Term

_MOST_TABLES = 200  # of variants, or of contrasts


def sections() -> dict[str, Section]:
    """Each section by its name, in the order of a study file."""
    every = [*DECLARED.values(), *(kind.schema() for kind in Term.kinds().values()), Model.schema()]
    every.sort(key=lambda section: section.stage == "report")
    return {section.name: section for section in every}


def analysis_sections() -> dict[str, Section]:
    """Those that decide a fit, and that a variant can change."""
    return {name: section for name, section in sections().items() if section.stage != "report"}


def lookup(path: str) -> Setting | None:
    """The key at a path such as "data.birth_date", if there is one."""
    name, _, key = path.rpartition(".")
    section = EFFECT if name == EFFECT.name else sections().get(name)
    return section.settings.get(key.rstrip("_")) if section else None


def tables_of(study: Mapping[str, Any], section: Section) -> list[Mapping[str, Any]]:
    """The study's tables under one heading: none, one or, if it is repeated, several."""
    name = section.name
    if name not in study:
        return []
    if not section.is_repeated:
        return [as_table(name, study[name])]
    if not isinstance(study[name], list | tuple):
        template = "Write [[{name}]], with double brackets, above each {name}."
        raise refusal("single brackets", template, key=name, name=name)
    if section.term is None and len(study[name]) > _MOST_TABLES:
        template = "A study can have at most {most} of {section:{name}}."
        raise refusal(
            "too many tables", template, "Split it.", key=name, name=name, most=_MOST_TABLES
        )
    return [as_table(name, table) for table in study[name]]


def is_control(study: Mapping[str, Any], exposure: Mapping[str, Any]) -> bool:
    """The [[exposure]] of a negative control only says where it is in the data."""
    controls = CONTROLS.checked(study.get(CONTROLS.name)) or {}
    return exposure.get("name") in controls.get("exposures", ())


@contextmanager
def added(name: str, item: Setting) -> Iterator[None]:
    """Within the block, the section of that name has one more key, of its own stage.

    It is then checked, written, compared and varied like any other. The call that takes the
    section's keys takes it too, and keeps it: as an attribute of a term or a model, in a study's
    `report`, or in the `options` of cases.
    """
    section = sections()[name]
    if item.key in section.settings:
        template = "There is a key {key} already."
        raise refusal("key exists", template, key=section[item.key].path)
    section.add(item)
    try:
        if section[item.key].stage == "model":
            with _taking(section.term or Model, section[item.key]):
                yield
        else:
            yield
    finally:
        section.remove(item.key)


@contextmanager
def _taking(described: Any, item: Setting) -> Iterator[None]:
    """A data class that takes one more argument than it has fields."""
    make = described.__init__

    @wraps(make)
    def make_with_item(self: Any, *arguments: Any, **keywords: Any) -> None:
        vars(self)[item.name] = item.checked(keywords.pop(item.name, item.default))
        make(self, *arguments, **keywords)

    described.__init__ = make_with_item
    setattr(described, item.name, item.default)  # for those that were made before
    try:
        yield
    finally:
        described.__init__ = make
        delattr(described, item.name)
