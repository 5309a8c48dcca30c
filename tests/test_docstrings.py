"""Every public callable documents its arguments and its result, and its examples are true."""

import dataclasses
import doctest
import inspect
import re

import param
import pytest

import sccs_workbench as sccs
from api_reference import MODULES, is_called_by_users, members


def public():
    """Each public function, class, method and property, by name."""
    for module in MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield f"{module.__name__}.{name}", value
            for member in members(value) if inspect.isclass(value) else ():
                # Methods and properties are descriptors, and constants are not.
                static = inspect.getattr_static(value, member)
                if isinstance(static, param.Parameter):
                    yield f"{module.__name__}.{name}.{member}", static
                elif hasattr(static, "__get__"):
                    yield f"{module.__name__}.{name}.{member}", getattr(value, member)


def docstring(value):
    text = value.doc if isinstance(value, param.Parameter) else inspect.getdoc(value) or ""
    if dataclasses.is_dataclass(value) and text.startswith(f"{value.__name__}("):
        return ""  # the signature, which a data class puts in place of a missing docstring
    return text


def section(text, title):
    """The indented lines under a heading."""
    match = re.search(rf"^{title}:\n((?: .*\n|\n)*)", text + "\n", re.MULTILINE)
    return match[1] if match else ""


def faults(value):
    text = docstring(value)
    if not text:
        return ["no docstring"]
    if not is_called_by_users(value) or value is sccs.RelativeIncidence:  # its fields say all
        return []
    signature = inspect.signature(value)
    parameters = [name for name in signature.parameters if name != "self"]
    documented = re.findall(r"^    \*{0,2}(\w+):\s+\S", section(text, "Args"), re.MULTILINE)
    lacking = [f"`{name}` is not under Args" for name in parameters if name not in documented]
    lacking += [f"`{name}` is no argument" for name in documented if name not in parameters]
    has_result = not inspect.isclass(value) and signature.return_annotation not in (None, "None")
    if has_result and not section(text, "Returns").strip():
        lacking.append("no Returns")
    return lacking


PUBLIC = list(public())
# By text, so that an inherited example runs once.
EXAMPLES = {docstring(value): name for name, value in PUBLIC if ">>>" in docstring(value)}


def test_arguments_and_results_are_documented():
    lines = [f"{name}: {', '.join(faults(value))}" for name, value in PUBLIC if faults(value)]
    assert not lines, "\n".join(lines)


def test_a_member_is_a_users_unless_a_base_calls_it_internal():
    base = type("Base", (), {"__module__": "sccs_", "__internal__": ("a",), "a": 1, "b": 2})
    kind = type("Kind", (base,), {"__internal__": ("c",), "__module__": "sccs_", "c": 3, "_d": 4})
    assert members(kind) == ["b"]
    assert members(sccs.InputError) == members(sccs.DataWarning) == ["code", "key", "values"]
    for_front_ends = {"given", "kinds", "settings", "section", "is_repeated", "is_baseline"}
    assert not for_front_ends & {*members(sccs.Exposure), *members(sccs.Model)}
    assert members(sccs.Age) == ["with_settings"]


def test_what_a_docstring_lacks_is_noticed():
    def scaled(values, factor, *more) -> list:
        """Scale the values by a factor.

        Args:
            values: The values.
            *more: Further values.
            weight: Since renamed.
        """

    assert faults(scaled) == ["`factor` is not under Args", "`weight` is no argument", "no Returns"]
    assert faults(property(lambda self: 1)) == ["no docstring"]
    names = {name.removeprefix("sccs_workbench.") for name, _ in PUBLIC}
    assert {"power", "Model", "Fit.summary", "Study.from_model", "SplineBasis.size"} <= names


@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.values())
def test_an_example_gives_what_it_shows(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"sccs": sccs}, EXAMPLES[text], None, 0)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    output = []
    assert not runner.run(example, out=output.append).failed, "".join(output)
