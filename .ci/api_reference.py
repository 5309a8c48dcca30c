"""Write docs/api.md from the public names and their docstrings.

A name is public if its module's `__all__` has it. A member of a public class is a user's, unless
it starts with an underscore or is in the `__internal__` of the class or of one of its bases.
"""

import dataclasses
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import param

import sccs_widgets
import sccs_workbench as sccs

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
MODULES = (sccs, sccs.plots, sccs.export, sccs.simulations, sccs_widgets)
# Only the library makes these, so how they are constructed is not public.
MADE = ("Cases", "Checks", "Fit", "NestedTest", "Scan", "Signal", "Study", "Term", "TypeComparison")
MADE += ("Calibration", "Pooled")


def is_called_by_users(value: Any) -> bool:
    if inspect.isclass(value):
        return value.__name__ not in MADE and not issubclass(value, Exception)
    return inspect.isfunction(value) or inspect.ismethod(value)


def is_for_users(kind: type, name: str) -> bool:
    is_internal = any(name in vars(base).get("__internal__", ()) for base in kind.__mro__)
    return not name.startswith("_") and not is_internal


def fields(kind: type) -> list[str]:
    declared = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [field.name for field in declared if is_for_users(kind, field.name)]


def members(kind: type) -> list[str]:
    """The methods, properties and constants that are for users."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("sccs_")]
    # Every Panel component has a `name`, and a term's goes without saying.
    names = {name for base in ours for name in vars(base)} - {*fields(kind), "name"}
    return sorted(name for name in names if is_for_users(kind, name))


def entry(name: str, value: Any) -> str:
    if is_called_by_users(value):
        parameters = inspect.signature(value).parameters.values()
        bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
        name += str(inspect.Signature(bare))
    if isinstance(value, param.Parameter):
        return f"`{name}`: {' '.join(value.doc.split())}"
    if value is None or isinstance(value, int | float | str | tuple | frozenset | dict):
        return f"`{name}`"  # its docstring is Python's own, and changes with the release
    summary = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
    return f"`{name}`" + f": {summary}" * bool(summary)


def class_lines(name: str, kind: type) -> Iterator[str]:
    yield f"- {entry(name, kind)}"
    if name in MADE and fields(kind):
        yield "  - " + ", ".join(f"`{field}`" for field in fields(kind))
    for member in members(kind):
        is_parameter = isinstance(vars(kind).get(member), param.Parameter)
        yield f"  - {entry(member, kind.param[member] if is_parameter else getattr(kind, member))}"


def page() -> str:
    lines = [
        "# API",
        "",
        "Every public name. `help()` on one also explains its arguments. Members that are not",
        "listed here serve the engine and its front ends, and may change.",
    ]
    for module in MODULES:
        lines += ["", f"## {module.__name__}", ""]
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                lines += class_lines(name, value)
            elif inspect.isfunction(value):
                lines.append(f"- {entry(name, value)}")
            elif not inspect.ismodule(value):
                lines.append(f"- `{name}`: A mapping of {', '.join(value)}.")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page())
