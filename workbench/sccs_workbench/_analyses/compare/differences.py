"""How one analysis differs from another, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..._estimation.core.specification import Specification
from ..._schema.sections import CONTROLS, DATA, DECLARED, EXPOSURE_COLUMNS, LINKED, OMOP, SELECT
from ..._schema.settings import Setting
from ..._support.formatting import describe, listing

Options = Mapping[str, Any]  # the checked arguments of `read_cases` or `read_omop`


def kept_values(options: Options) -> dict[str, list[Any]]:
    """The rules of `where`, equal wherever their meaning is."""
    return {
        column: sorted(values if isinstance(values, list) else [values], key=str)
        for column, values in options.get("where", {}).items()
    }


def differences(
    main: Specification, main_options: Options, model: Specification, options: Options
) -> str:
    """Such as 'only where sex is F; without correction'. Empty if there are none."""
    of_model = _of_settings(model.settings(), main.given(), model.given())
    return "; ".join([*_of_cases(main_options, options), *_of_terms(main, model), *of_model])


def _of_cases(before: Options, after: Options) -> Iterator[str]:
    was, now = kept_values(before), kept_values(after)
    for column in {**was, **now}:
        if column not in now:
            yield f"any {column}"
        elif now[column] != was.get(column):
            yield f"only where {column} is {' or '.join(map(str, now[column]))}"
    # Exposures and measures that come or go do so with their terms.
    for name, columns in before.get("exposures", {}).items():
        changed = after.get("exposures", {}).get(name, columns)
        yield from _of_settings(EXPOSURE_COLUMNS, columns, changed, f" of {name}")
    for name in LINKED:
        noun = name.replace("_", " ")
        if name in before and name in after:
            yield from _of_settings(DECLARED[name], before[name], after[name], f" in the {noun}")
        elif name in before or name in after:
            yield f"{'with' if name in after else 'without'} {noun}"
    of_fit = Specification.schema().at_stage("layout")
    settings = {item.name: item for item in (*OMOP, *DATA, *SELECT, CONTROLS, *of_fit)}
    del settings["where"], settings["synthetic"]
    yield from _of_settings(settings.values(), before, after)


def _of_terms(main: Specification, model: Specification) -> Iterator[str]:
    before = {term.name: term for term in main.terms}
    after = {term.name: term for term in model.terms}
    for name, term in {**before, **after}.items():
        if name not in after:
            yield f"without {term.shown_name}"
        elif type(before.get(name)) is not type(term):
            yield f"with {term.shown_name}"
        else:
            owner = f" of {term.shown_name}"
            yield from _of_settings(term.settings(), before[name].given(), term.given(), owner)


def _of_settings(
    settings: Iterable[Setting], before: Options, after: Options, owner: str = ""
) -> Iterator[str]:
    for item in settings:
        if item.kind not in ("file", "folder"):
            value = after.get(item.name, item.default)
            if value != before.get(item.name, item.default):
                yield _change(item, value, owner)


def _change(item: Setting, value: Any, owner: str) -> str:
    if item.key == "by":
        return f"effect{owner} by {_text(value)}" if value else f"one effect{owner}"
    if item.key == "first_event_only" and value:
        return "first events of each type only" if value == "each" else "first events only"
    subject = (item.noun or item.key.replace("_", " ")) + owner
    if value is None or value is False or value == ():
        return f"without {subject}"
    if item.kind == "choice":
        value = dict(item.choices).get(value, value)
    elif item.kind == "range":
        value = describe(value)
    elif item.kind == "ranges":
        value = [describe(window) for window in value]
    return f"with {subject}" if value is True else f"{subject}: {_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return listing([f"{key} = {_text(item)}" for key, item in value.items()])
    if isinstance(value, list | tuple):
        return listing([_text(item) for item in value])
    return f"{value:g}" if isinstance(value, float) else str(value)
